"""The vertices of a PLY file, whatever other elements and lists it has.

trimesh rounds text to the declared float32, and fails on lists of unequal lengths.
"""

import itertools
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.limits import check_size, check_whole
from alsnb.io.request import ReadRequest
from alsnb.io.text.encodings import narrowed
from alsnb.numeric import Array

_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}


class _Property(NamedTuple):
    """A number, or with ``length`` a list whose length comes first, in that type."""

    name: str
    dtype: np.dtype[Any]
    length: np.dtype[Any] | None


class _Element(NamedTuple):
    name: str
    size: int
    properties: list[_Property]

    @property
    def scalars(self) -> list[tuple[str, np.dtype[Any]]]:
        return [(each.name, each.dtype) for each in self.properties if each.length is None]

    @property
    def has_lists(self) -> bool:
        return len(self.scalars) < len(self.properties)


def read_ply(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    file = narrowed(file)
    order, elements = _header(file)
    for element in elements:
        check_size(8 * element.size * len(element.properties))
        records = _binary(file, element) if order else _text(file, element)
        if element.name == "vertex":
            check_whole(len(records), element.size)
            yield request.take([name for name, _ in element.scalars], records.__getitem__)
            return
    raise InputError('It has no element "vertex". Export the points again.')


def _header(file: BinaryIO) -> tuple[str, list[_Element]]:
    order, elements = "", []

    def dtype(name: str) -> np.dtype[Any]:
        return np.dtype(order + np.dtype(_TYPES.get(name, name)).str[1:])

    for line in file:
        match line.decode(errors="replace").split():
            case ["format", name, _]:
                order = _ORDERS[name]
            case ["element", name, size]:
                elements.append(_Element(name, int(size), []))
            case ["property", "list", length, kind, name]:
                elements[-1].properties.append(_Property(name, dtype(kind), dtype(length)))
            case ["property", kind, name]:
                elements[-1].properties.append(_Property(name, dtype(kind), None))
            case ["end_header"]:
                return order, elements
            case ["element" | "property" | "format", *_]:
                raise ValueError(f"a damaged header: {line!r}")
    raise ValueError("no end_header")


def _text(file: BinaryIO, element: _Element) -> Array:
    """Every digit that was written is kept, whatever type the header declares."""
    lines = list(itertools.islice(filter(bytes.strip, file), element.size))
    if element.has_lists:
        lines = [b" ".join(_scalar_words(line, element)) for line in lines]
    dtype = np.dtype([(name, float) for name, _ in element.scalars])
    return np.loadtxt(lines, dtype, ndmin=1) if lines and dtype.names else np.empty(0, dtype)


def _scalar_words(line: bytes, element: _Element) -> Iterator[bytes]:
    words, at = line.split(), 0
    for each in element.properties:
        if each.length is None:
            yield words[at]
        at += 1 if each.length is None else 1 + int(words[at])


def _binary(file: BinaryIO, element: _Element) -> Array:
    dtype = np.dtype(element.scalars)
    if element.has_lists:
        data = b"".join(part for _ in range(element.size) for part in _scalar_bytes(file, element))
    else:
        data = file.read(element.size * dtype.itemsize)
    return np.frombuffer(data, dtype, len(data) // dtype.itemsize) if data else np.empty(0, dtype)


def _scalar_bytes(file: BinaryIO, element: _Element) -> Iterator[bytes]:
    for each in element.properties:
        if each.length is None:
            yield file.read(each.dtype.itemsize)
        else:
            length = int(np.frombuffer(file.read(each.length.itemsize), each.length)[0])
            file.seek(max(length, 0) * each.dtype.itemsize, 1)
