"""Many sets of points, from any container, as blocks of equal length."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from alsnb.errors import InputError
from alsnb.io.arrays import aligned, as_points, default_names, real_array
from alsnb.numeric import Array

_BLOCK_POINTS = 2**15


class Block(NamedTuple):
    """Sets ``places`` as ``(S, N, q)`` points. Shorter sets are padded with points of weight 0."""

    places: Array
    points: Array
    weights: Array | None


class Sets:
    """``points[k]`` is set k as given; ``dims``, ``shape`` and ``coords`` arrange them."""

    def __init__(self, sets: Any, weights: Any) -> None:
        self.coords: dict[Any, Any] = {}
        self.points: Any
        if isinstance(sets, xr.DataArray):
            sets, weights = self._unlabel(sets, weights)
        elif isinstance(sets, np.ndarray) and sets.dtype != object:
            leading = sets.ndim - 2
            self.dims = ("set",) if leading == 1 else tuple(f"set_{k}" for k in range(leading))
            self.names = default_names(sets.shape[-1] if sets.ndim else 0)
        else:
            self._take_list(sets, weights)
            return
        values = real_array(sets)
        if values.ndim < 3:
            raise InputError(
                f"fit_many takes an array (..., N, q) or a list of sets; got shape {values.shape}. "
                "For one set, use fit."
            )
        self.shape = values.shape[:-2]
        self.points = values.reshape(int(np.prod(self.shape)), *values.shape[-2:])
        try:
            spread = (
                None
                if weights is None
                else np.broadcast_to(real_array(weights, "weights"), values.shape[:-1])
            )
        except ValueError:
            raise InputError(f"weights must be numbers of shape {values.shape[:-1]}.") from None
        self.weights: Any = None if spread is None else spread.reshape(self.points.shape[:2])

    def _unlabel(self, sets: xr.DataArray, weights: Any) -> tuple[Array, Any]:
        sets = sets.transpose(..., *(dim for dim in ("point", "variable") if dim in sets.dims))
        if sets.ndim > 2:
            self.dims = tuple(map(str, sets.dims[:-2]))
            self.names = as_points(xr.zeros_like(sets[..., :0, :]).sum(self.dims)).names
            self.coords = {n: c for n, c in sets.coords.items() if set(c.dims) <= set(self.dims)}
            if isinstance(weights, xr.DataArray):
                weights = (
                    weights.reindex_like(sets)
                    .broadcast_like(sets[..., 0])
                    .transpose(*sets.dims[:-1])
                )
        return sets.values, weights

    def _take_list(self, sets: Any, weights: Any) -> None:
        if isinstance(sets, str) or not hasattr(sets, "__iter__"):
            raise InputError("fit_many takes an array (..., N, q) or a list of sets of points.")
        self.points, self.weights = list(sets), None if weights is None else list(weights)
        self.dims, self.shape = ("set",), (len(self.points),)
        if self.weights is not None and len(self.weights) != len(self.points):
            raise InputError(
                f"weights needs a list of {len(self.points)} arrays, one for each set."
            )
        self._read = [_try_to_read(points) for points in self.points]
        names = [points.names for points in self._read if points and len(points.values)]
        self.names = max(dict.fromkeys(names), key=names.count, default=())

    def blocks(self) -> Iterator[Block]:
        """Yield the sets that can be fitted together. Any other is left for ``fit`` to explain."""
        if isinstance(self.points, np.ndarray):
            count, length, _ = self.points.shape
            if 0 < length <= _BLOCK_POINTS:
                for start in range(0, count, step := _BLOCK_POINTS // length):
                    rows = slice(start, start + step)
                    weights = None if self.weights is None else self.weights[rows]
                    yield Block(np.arange(count)[rows], self.points[rows], weights)
            return
        lengths = np.array(
            [len(p.values) if p and p.names == self.names else 0 for p in self._read]
        )
        places = np.flatnonzero((lengths > 0) & (lengths <= _BLOCK_POINTS))
        places = places[np.argsort(-lengths[places], kind="stable")]
        while len(places):
            longest = lengths[places[0]]
            taken, places = np.split(places, [_BLOCK_POINTS // longest])
            yield self._padded(taken, longest)

    def _padded(self, places: Array, length: int) -> Block:
        points = np.empty((len(places), length, len(self.names)))
        weights = np.zeros((len(places), length))
        for row, k in enumerate(places):
            values = self._read[k].values
            points[row, : len(values)], points[row, len(values) :] = values, values[0]
            given = (
                1
                if self.weights is None or self.weights[k] is None
                else _weights_of(self.weights[k], self.points[k])
            )
            usable = np.shape(given) == (len(values),) and np.asarray(given).dtype.kind in "iufb"
            weights[row, : len(values)] = given if usable or isinstance(given, int) else np.nan
        return Block(places, points, weights)


def _weights_of(weights: Any, points: Any) -> Array:
    try:
        return real_array(aligned(weights, points), "weights")
    except InputError:
        return np.empty(0)


def _try_to_read(points: Any) -> Any:
    try:
        return as_points(points)
    except InputError:
        return None
