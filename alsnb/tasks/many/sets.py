"""Many sets of points, from any container, as blocks of equal length."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.core.multidegrees import default_names
from alsnb.core.sums import pick
from alsnb.errors import InputError, quoted
from alsnb.io.arrays import Points, aligned, as_points, is_plain_table, labels_of, real_array
from alsnb.io.source import PointSource, as_source
from alsnb.numeric import Array
from alsnb.tasks.many.groups import Groups

_BLOCK_POINTS = 2**15  # The monomials of this many points fit the cache.


def set_dims(ndim: int) -> tuple[str, ...]:
    """Return names for the dimensions of a plain array that come before its points."""
    return ("set",) if ndim == 3 else tuple(f"set_{k}" for k in range(ndim - 2))


def sets_first(sets: xr.DataArray) -> xr.DataArray:
    return sets.transpose(..., *(dim for dim in ("point", "variable") if dim in sets.dims))


class Block(NamedTuple):
    """Sets ``places`` as ``(S, N, q)`` points. Shorter sets are padded with points of weight 0."""

    places: Array
    points: Array
    weights: Array | None
    omitted: Array  # How many of each set's points were left out for holding NaN.

    def part(self, sets: slice | Array) -> "Block":
        return Block(
            self.places[sets], self.points[sets], pick(self.weights, sets), self.omitted[sets]
        )


class Sets:
    """``points[k]`` is set k as given; ``dims``, ``shape`` and ``coords`` arrange them."""

    def __init__(self, sets: Any, weights: Any, **reading: Any) -> None:
        """``reading`` holds the options of `as_source`, for each set of a list."""
        self.coords: Any = {}
        self.points: Any
        self._reading = {name: value for name, value in reading.items() if value is not None}
        if isinstance(sets, xr.DataArray):
            sets, weights = self._unlabel(sets, weights)
        elif isinstance(sets, np.ndarray) and sets.dtype != object:
            self.dims = set_dims(sets.ndim)
            self.names = default_names(sets.shape[-1] if sets.ndim else 0)
        else:
            self._take_list(sets, weights)
            return
        if self._reading:
            raise InputError(
                f"{quoted(self._reading)} applies to a table with by=, or to a list of sets. "
                "Pick the columns of an array by indexing it."
            )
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

    @classmethod
    def of_groups(cls, groups: Groups) -> "Sets":
        sets = cls([Points(values, groups.names) for values in groups.sets], groups.weights)
        sets.names = groups.names
        if isinstance(groups.labels, pd.MultiIndex):
            sets.coords = xr.Coordinates.from_pandas_multiindex(groups.labels, "set")
        else:
            sets.dims = (str(groups.labels.name),)
            sets.coords = {sets.dims[0]: groups.labels.to_numpy()}
        return sets

    def source(self, row: int) -> PointSource:
        points = self.points[row]
        named = points if isinstance(self.points, list) else Points(points, self.names)
        return as_source(named, **self._reading)

    def _unlabel(self, sets: xr.DataArray, weights: Any) -> tuple[Array, Any]:
        sets = sets_first(sets)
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
        if isinstance(sets, str | os.PathLike) or labels_of(sets) or not hasattr(sets, "__iter__"):
            raise InputError(
                "fit_many takes an array (..., N, q) or a list of sets of points. For a table or "
                'a file, name the column that tells its sets apart, as in by="frame".'
            )
        self.points, self.weights = list(sets), None if weights is None else list(weights)
        self.dims, self.shape = ("set",), (len(self.points),)
        if self.weights is not None and len(self.weights) != len(self.points):
            raise InputError(
                f"weights needs a list of {len(self.points)} arrays, one for each set."
            )
        self._read = [self._try_to_read(row) for row in range(len(self.points))]
        names = Counter(points.names for points in self._read if points and len(points.values))
        self.names = max(names, key=names.__getitem__, default=())

    def _try_to_read(self, row: int) -> Points | None:
        given = self.points[row]
        if not self._reading and (isinstance(given, Points) or is_plain_table(given)):
            return as_points(given)  # Thousands of plain sets are worth a short cut.
        try:
            return self.source(row).read()
        except InputError:
            return None

    def blocks(self, omit: bool) -> Iterator[Block]:
        """Yield the sets that can be fitted together. Any other is left for ``fit`` to explain.

        With ``omit``, points that hold NaN or infinity are left out.
        """
        if isinstance(self.points, list):
            yield from self._joined().blocks(omit)
            return
        count, length, q = self.points.shape
        if omit and not np.isfinite(self.points).all():
            weights = None if self.weights is None else self.weights.ravel()
            joined = _Rows(self.points.reshape(-1, q), weights, np.full(count, length))
            yield from joined.blocks(omit)
        elif 0 < length <= _BLOCK_POINTS:
            for start in range(0, count, step := _BLOCK_POINTS // length):
                rows = slice(start, start + step)
                places = np.arange(start, min(start + step, count))
                yield Block(places, self.points[rows], pick(self.weights, rows), 0 * places)

    def _joined(self) -> "_Rows":
        none = np.empty((0, len(self.names)))
        parts = [
            each.values
            if each
            and each.names == self.names
            and not each.notes
            and len(each.values) <= _BLOCK_POINTS
            else none
            for each in self._read
        ]
        lengths = np.array([len(part) for part in parts], int)
        weights = None
        if self.weights is not None:
            weights = np.concatenate([[], *map(self._weights_of, range(len(parts)), lengths)])
        return _Rows(np.concatenate([none, *parts]), weights, lengths)

    def _weights_of(self, row: int, length: int) -> Array:
        """Return NaN for weights that cannot be used, which leaves the set to ``fit``."""
        if self.weights[row] is None:
            return np.ones(length)
        with suppress(InputError):
            weights = real_array(aligned(self.weights[row], self.points[row]), "weights")
            if weights.shape == (length,):
                return weights
        return np.full(length, np.nan)


class _Rows(NamedTuple):
    """The points of all sets end to end, and how many each set has."""

    points: Array
    weights: Array | None
    lengths: Array

    def blocks(self, omit: bool) -> Iterator[Block]:
        """Sets of like length share a block, so that little of it is padding."""
        rows, lengths = np.arange(len(self.points)), self.lengths
        if omit:
            finite = reduce(np.logical_and, np.isfinite(self.points).T, rows >= 0)
            rows = np.flatnonzero(finite)
            lengths = np.diff(np.searchsorted(rows, self.lengths.cumsum()), prepend=0)
        starts = lengths.cumsum() - lengths
        waiting = np.flatnonzero((lengths > 0) & (lengths <= _BLOCK_POINTS))
        waiting = waiting[np.argsort(-lengths[waiting], kind="stable")]
        while len(waiting):
            steps = np.arange(lengths[waiting[0]])
            places, waiting = np.split(waiting, [_BLOCK_POINTS // len(steps)])
            inside = steps < lengths[places, None]
            taken = rows.take(starts[places, None] + steps * inside)
            weights = None if inside[-1, -1] else inside.astype(float)
            if self.weights is not None:
                weights = np.where(inside, self.weights[taken], 0.0)
            omitted = self.lengths[places] - lengths[places]
            yield Block(places, self.points.take(taken, axis=0), weights, omitted)
