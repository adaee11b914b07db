"""Files of arrays: npy, npz, MAT and Parquet. Nothing is ever unpickled."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from alsnb.io.arrays import Points, names_for
from alsnb.io.choices import ChoiceNeeded, pick_part
from alsnb.io.columns import axis_groups, unclear_columns
from alsnb.io.memory.frames import named_columns
from alsnb.io.request import Request, check_size, require
from alsnb.io.text.tags import choose_by_column, is_stream_heading
from alsnb.numeric import Array

_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


def read_npy(file: BinaryIO, request: Request) -> Iterator[Points]:
    yield _from_array(np.load(file.name, mmap_mode="r", allow_pickle=False), request)


def read_npz(file: BinaryIO, request: Request) -> Iterator[Points]:
    with np.load(file, allow_pickle=False) as archive:
        check_size(sum(member.file_size for member in archive.zip.infolist()))
        arrays = {}
        for name in archive:
            try:
                arrays[name] = np.asarray(archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):  # Objects, such as settings, are no points.
                    raise
    yield from_arrays(arrays, request)


def read_mat(file: BinaryIO, request: Request) -> Iterator[Points]:
    from scipy.io import loadmat

    if file.read(8) == b"MATLAB 7":
        with require("h5py", "netcdf").File(file) as root:
            stored = dict(_hdf5_arrays(root))
            check_size(sum(array.nbytes for array in stored.values()))
            arrays = {name: _from_hdf5(array) for name, array in stored.items()}
    else:
        check_size(sum(_mat_sizes(file)))
        arrays = dict(_fields(loadmat(file, simplify_cells=True)))
    yield from_arrays(arrays, request)


def _mat_sizes(file: BinaryIO) -> Iterator[int]:
    """Yield the unpacked size of each variable, which its first bytes declare."""
    file.seek(_MAT_HEADER_BYTES - 2)
    layout = "<II" if file.read(2) == b"IM" else ">II"
    while tag := file.read(8):
        kind, size = struct.unpack(layout, tag)
        end = file.tell() + size
        if kind == _MAT_COMPRESSED:
            size = struct.unpack(layout, zlib.decompressobj().decompress(file.read(4096), 8))[1]
        file.seek(end)
        yield size
    file.seek(0)


def _fields(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and not name.startswith("__"):
            yield prefix + name, value


def _hdf5_arrays(root: Any) -> list[tuple[str, Any]]:
    items: list[tuple[str, Any]] = []
    root.visititems(lambda name, item: items.append((name.replace("/", "."), item)))
    return [
        (name, item)
        for name, item in items
        if hasattr(item, "dtype") and name[0] != "#" and "MATLAB_empty" not in item.attrs
        if item.attrs.get("MATLAB_class", b"").startswith((b"double", b"single", b"int", b"uint"))
    ]


def _from_hdf5(stored: Any) -> Array:
    array = stored[()].T.squeeze()
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def read_parquet(file: BinaryIO, request: Request) -> Iterator[Points]:
    table = require("pyarrow.parquet", "parquet").ParquetFile(file)
    empty = table.schema_arrow.empty_table().to_pandas(ignore_metadata=True)
    fields = [name for name in empty if not name.startswith("__index_level_")]
    numeric = [name for name in fields if empty[name].dtype.kind in "iuf"]
    places = [fields.index(name) for name in numeric]
    names = [fields[k] for k in request.pick(fields, places)]
    check_size(8 * table.metadata.num_rows * len(names))

    def column(name: str) -> pd.Series:
        return table.read([name]).column(0).to_pandas().rename(name)

    values, labels, _ = request.take(fields, column, places)
    others = [n for n in fields if n not in names and (n not in numeric or is_stream_heading(n))]
    marks = [column(name).astype(str) for name in others if empty[name].dtype.kind in "iuO"]
    leading = fields[: fields.index(names[-1 - len(request.others) - len(request.labels)])]
    described = [(str(each.name), each.tolist(), each.name in leading) for each in marks]
    found, wanted, notes = choose_by_column(described, request.tags)
    if found is not None and request.tags:
        values = values[marks[found].isin(wanted).to_numpy()]
    yield Points(values, labels, tuple(notes))


def from_arrays(
    arrays: Mapping[str, Any], request: Request, load: Callable[[Any], Array] = np.asarray
) -> Points:
    """Return the points among named arrays: one for each coordinate, or one with them all."""
    arrays = {n: a for n, a in arrays.items() if _is_data(a) or n in request.labels}
    tables = [name for name, array in arrays.items() if _is_table(array)]
    named = [column for column in request.columns or () if isinstance(column, str)]
    by_name = set(named) <= set(arrays) if named else axis_groups(list(arrays))
    if (tables and (len(arrays) == 1 or not by_name)) or request.tags or not arrays:
        name = pick_part(tables, request.tags, "table")
        check_size(8 * math.prod(arrays[name].shape))
        return _from_table(name, arrays[name], load(arrays[name]), request)
    names = [list(arrays)[k] for k in request.pick(list(arrays))]
    if len({getattr(arrays[name], "dims", arrays[name].shape) for name in names}) > 1:
        raise unclear_columns(list(arrays), f": {', '.join(names)} are over different dimensions")
    check_size(8 * sum(math.prod(arrays[name].shape) for name in names))
    return request.take(list(arrays), lambda name: load(arrays[name]).ravel())


def _is_data(array: Any) -> bool:
    return math.prod(array.shape) > 1 and (array.dtype.kind in "iufc" or bool(array.dtype.names))


def _is_table(array: Any) -> bool:
    long_sides = sum(side > 1 for side in array.shape)
    return long_sides == (1 if array.dtype.kind in "cV" else 2)


def _from_table(name: str, stored: Any, values: Array, request: Request) -> Points:
    """The points run along the longer side."""
    values = values.squeeze()
    if values.ndim == 1:
        return _from_array(values, request)
    side = int(values.shape[1] <= values.shape[0])
    values = values if side else values.T
    dims = [dim for dim, size in getattr(stored, "sizes", {}).items() if size > 1]
    if values.shape[1] > 3 and request.columns is None and "variable" not in dims:
        raise ChoiceNeeded(
            f'"{name}" has {values.shape[1]} columns, as a grid does. If its rows are points, '
            "pick the coordinates by position from 0 with columns=.",
            "columns",
            [f"x{k + 1}" for k in range(values.shape[1])],
        )
    labels = stored.indexes.get(dims[side]) if dims else None
    return request.take_array(values, None if labels is None else names_for(labels, len(labels)))


def _from_array(array: Array, request: Request) -> Points:
    fields = array.dtype.names
    return request.take(*_named(array)) if fields else request.take_array(array)


def _named(records: Array) -> tuple[list[str], Any]:
    columns = dict(named_columns(records) or ())
    return list(columns), columns.__getitem__
