"""Which of a file's named arrays are the points: one table, or a vector for each coordinate."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from alsnb.core.multidegrees import default_names
from alsnb.io.arrays import Points, names_for
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.columns import axis_groups, has_columns, is_bookkeeping, unclear_columns
from alsnb.io.limits import check_size
from alsnb.io.memory.frames import named_columns
from alsnb.io.request import ReadRequest, some
from alsnb.notes import Note, Option
from alsnb.numeric import Array

# Tables that go with points, but are none.
_COMPANION = re.compile(r"(.*[._])?(bnds|bounds|faces|triangles|normals|colou?rs|rgb)", re.I)
_MATRIX_SIDE = 4  # Up to this size, a table beside longer arrays is a rotation or a pose.


class Stored(NamedTuple):
    """An array as its header describes it. ``dims`` are netCDF's names for its axes."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Any]
    dims: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, array: Array) -> "Stored":
        return cls(array.shape, array.dtype, lambda: array)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def sides(self) -> tuple[int, ...]:
        return tuple(side for side in self.shape if side != 1)

    @property
    def is_data(self) -> bool:
        return self.size > 1 and (self.dtype.kind in "iufc" or bool(self.dtype.names))

    @property
    def is_table(self) -> bool:
        return self.is_data and len(self.sides) == (1 if self.dtype.kind in "cV" else 2)


def from_variables(arrays: Mapping[str, Stored], request: ReadRequest) -> Points:
    data = {name: array for name, array in arrays.items() if array.is_data}
    if not request.tags and has_columns(list(data), request.columns):
        return _from_vectors(list(data), arrays, request)
    tables = [name for name, array in data.items() if array.is_table]
    sets = _vector_sets(data)
    parts = [*tables, *sets]
    if not parts and data and not request.tags:
        return _from_vectors(list(data), arrays, request)
    longest = max((max(array.shape) for array in data.values()), default=0)
    likely = [n for n in tables if _may_list_points(n, data[n], longest) and not _in(n, sets)]
    name = request.part(parts, "array", likely + list(sets), noted=False)
    members = sets.get(name, [name])
    rest = [n for n in data if n not in (*members, *request.others, *request.labels)]
    if rest and not request.tags:
        request.note(f"The points are those of {some(members)}. Not used: {some(rest)}.")
    if name in sets:
        return _from_vectors(members, arrays, request)
    return _from_table(name, arrays, request)


def _in(name: str, sets: dict[str, list[str]]) -> bool:
    return any(name in members for members in sets.values())


def _vector_sets(data: Mapping[str, Stored]) -> dict[str, list[str]]:
    """Return the sets of arrays of one shape that could be coordinates. Grids need x and y."""
    alike: dict[Hashable, list[str]] = defaultdict(list)
    for name, array in data.items():
        if array.dtype.kind in "iuf" and array.dims != (name,):  # A dimension's own is an axis.
            alike[array.dims or array.sides].append(name)
    sets = []
    for names in alike.values():
        is_vector = len(data[names[0]].sides) == 1
        axes = [
            name for name in data if is_vector and data[name].dims == (name,) == data[names[0]].dims
        ]
        measured = [name for name in axes + names if not is_bookkeeping(name)]
        if axis_groups(names) or (is_vector and len(measured) > 1):
            sets.append([name for name in data if name in axes + names])
    return {", ".join(names): names for names in sets}


def _may_list_points(name: str, table: Stored, longest: int) -> bool:
    is_matrix = max(table.shape) <= _MATRIX_SIDE and max(table.shape) < longest
    return not (is_matrix or _COMPANION.fullmatch(name))


def _from_vectors(names: list[str], arrays: Mapping[str, Stored], request: ReadRequest) -> Points:
    numeric = range(len(names))
    names = names + [
        n for n in arrays if n not in names and n in (*request.others, *request.labels)
    ]
    chosen = [names[k] for k in request.pick(names, numeric)]
    widest = max((arrays[name] for name in chosen), key=lambda array: array.size)
    sizes = dict(zip(widest.dims, widest.shape, strict=False))
    for name in chosen:
        own = arrays[name]
        # A grid's axes are spread over it; any other broadcast would repeat points.
        is_axis = own.dims == (name,) and name in sizes
        if not (is_axis or (set(own.dims) == set(sizes) if sizes else own.sides == widest.sides)):
            raise unclear_columns(names, f": {', '.join(chosen)} are over different dimensions")
    check_size(8 * widest.size * len(chosen))

    def load(name: str) -> Any:
        array = arrays[name].load()
        if not sizes:
            return np.ravel(array)
        return xr.Variable("point", array.set_dims(sizes).values.ravel(), array.attrs)

    return request.take(names, load, numeric)


def _from_table(name: str, arrays: Mapping[str, Stored], request: ReadRequest) -> Points:
    """The points run along the longer side. Weights and labels may be arrays of their own."""
    table = arrays[name]
    check_size(table.size * max(8, table.dtype.itemsize, 8 * len(table.dtype.names or ())))
    if len(table.sides) == 1:
        return from_array(np.ravel(table.load()), request)
    side = int(table.sides[1] <= table.sides[0])
    width = table.sides[side]
    dims = [str(dim) for dim, size in zip(table.dims, table.shape, strict=False) if size > 1]
    if width > 3 and request.columns is None and "variable" not in dims:
        grid = Note(" To fit the grid, ", Option("columns", [*dims[::-1], name], "give"), ".")
        rows = " If its rows are points, pick the coordinates by position from 0 "
        raise ChoiceNeeded(
            f'"{name}" has {width} columns, as a grid does.',
            Note(rows, Option("columns", verb="with"), ".", grid if dims else ""),
            "columns",
            [*dims[::-1], name] if dims and set(dims) <= set(arrays) else default_names(width),
        )
    values = np.asarray(table.load()).squeeze()
    labels = np.ravel(arrays[dims[side]].load()) if dims and dims[side] in arrays else None
    names = names_for(
        labels.astype(str) if labels is not None and labels.dtype.kind == "S" else labels, width
    )
    beside = [n for n in arrays if n in (*request.others, *request.labels) and n not in names]
    if not beside:
        return request.take_array(values if side else values.T, names)
    check_size(8 * sum(arrays[each].size for each in beside))
    columns = dict(zip(names, values.T if side else values, strict=True))
    columns |= {each: np.ravel(arrays[each].load()) for each in beside}
    return request.take(list(columns), columns.get, whole=True)


def from_array(array: Array, request: ReadRequest) -> Points:
    if not array.dtype.names:
        return request.take_array(array)
    columns = dict(named_columns(array) or ())
    numeric = [k for k, column in enumerate(columns.values()) if column.dtype.kind in "iuf"]
    check_size(8 * array.size * len(request.pick(list(columns), numeric)))
    return request.take(list(columns), columns.get, numeric)
