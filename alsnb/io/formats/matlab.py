"""MAT files of every version, and the text that MATLAB and Octave save under that suffix."""

import functools
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from alsnb.io.arrays import Points
from alsnb.io.columns import distinct
from alsnb.io.formats.hdf5 import checked_datasets
from alsnb.io.formats.variables import Stored, from_variables
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest, require
from alsnb.io.text.encodings import as_text
from alsnb.io.text.reader import read_text
from alsnb.numeric import Array

_HEADER_BYTES = 128
_COMPRESSED = 15
_NUMERIC_CLASSES = (b"double", b"single", b"int", b"uint")
_OCTAVE_VARIABLE = re.compile(r"^[#%] name: (.*?)\s*\n[#%] type: (?:global )?(.*?)\s*$", re.M)
_OCTAVE_NUMBERS = re.compile(r"(float )?(complex )?matrix|u?int\d+ matrix")


def read_mat(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    start = file.read(_HEADER_BYTES)
    file.seek(0)
    if start.startswith(b"MATLAB 7"):
        with require("h5py", "netcdf").File(file) as root:
            yield from_variables(dict(_hdf5_variables(root)), request)
    elif start.startswith(b"MATLAB") or _is_version_4(start):
        yield from_variables(_binary_variables(file, start.startswith(b"MATLAB")), request)
    elif _OCTAVE_VARIABLE.search(text := as_text(file.read())):
        yield from_variables(_octave_variables(text), request)
    else:  # save -ascii writes a plain table.
        file.seek(0)
        yield from read_text(file, request)


def _is_version_4(start: bytes) -> bool:
    """It has no signature, and starts with five small integers, whose bytes are mostly 0."""
    return start[:4].count(0) >= 2 and start[:20].count(0) > 10


def _binary_variables(file: BinaryIO, is_version_5: bool) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    check_size(sum(_unpacked_sizes(file)) if is_version_5 else 0)
    check_size(sum(8 * math.prod(shape) for _, shape, kind in whosmat(file) if kind != "sparse"))
    variables = loadmat(file, simplify_cells=True)
    named = (pair for name, value in variables.items() for pair in _flattened(name, value))
    return {name: Stored.of(array) for name, array in named if not name.startswith("__")}


def _unpacked_sizes(file: BinaryIO) -> Iterator[int]:
    """Yield the unpacked size of each variable, which its first bytes declare."""
    file.seek(_HEADER_BYTES - 2)
    layout = "<II" if file.read(2) == b"IM" else ">II"
    while tag := file.read(8):
        kind, size = struct.unpack(layout, tag)
        end = file.tell() + size
        if kind == _COMPRESSED:
            size = struct.unpack(layout, zlib.decompressobj().decompress(file.read(4096), 8))[1]
        file.seek(end)
        yield size
    file.seek(0)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """Yield the arrays in a variable, named as ``scan.points`` and ``runs(2).x`` are."""
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flattened(f"{name}.{field}", inner)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield name, value
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim):
        fields = value[0] if len(value) and all(isinstance(item, dict) for item in value) else ()
        scalars = [f for f in fields if all(np.isscalar(item.get(f)) for item in value)]
        for field in scalars:  # A struct for each point gives a vector for each field.
            yield f"{name}.{field}", np.array([item[field] for item in value])
        if not fields or len(scalars) < len(fields):
            for number, item in enumerate(value, 1):
                yield from _flattened(f"{name}({number})", item)


def _hdf5_variables(root: Any) -> Iterator[tuple[str, Stored]]:
    for path, item in list(checked_datasets(root)):
        is_numeric = np.bytes_(item.attrs.get("MATLAB_class", b"")).startswith(_NUMERIC_CLASSES)
        if is_numeric and path[1] != "#" and "MATLAB_empty" not in item.attrs:
            dtype = np.dtype(complex) if item.dtype.names else item.dtype
            load = functools.partial(_from_hdf5, item)
            yield path[1:].replace("/", "."), Stored(item.shape[::-1], dtype, load)


def _from_hdf5(item: Any) -> Array:
    array = item[()].T
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _octave_variables(text: str) -> dict[str, Stored]:
    """Fields of structs are listed as variables are, and go by their own names."""
    pieces = _OCTAVE_VARIABLE.split(text)[1:]
    found = zip(distinct(pieces[::3]), pieces[1::3], pieces[2::3], strict=True)
    return {
        name: Stored.of(_octave_matrix(body, "complex" in kind))
        for name, kind, body in found
        if _OCTAVE_NUMBERS.fullmatch(kind)
    }


def _octave_matrix(body: str, is_complex: bool) -> Array:
    """A matrix is written by rows; one that states ``ndims`` by columns, after its sides."""
    stated = {key: int(value) for key, value in re.findall(r"^[#%] (\w+): (\d+)", body, re.M)}
    words = re.sub(r"^[#%].*|[(),]", " ", body, flags=re.M).replace("NA", "nan").split()
    dims = stated.get("ndims", 0)
    shape = [int(word) for word in words[:dims]] or [stated["rows"], stated["columns"]]
    check_size(8 * math.prod(shape))
    values = np.array(words[dims:], float)
    return (values.view(complex) if is_complex else values).reshape(
        shape, order="F" if dims else "C"
    )
