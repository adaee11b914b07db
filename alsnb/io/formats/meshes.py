"""The vertices of OBJ and STL meshes."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from alsnb.io.arrays import Points
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest
from alsnb.io.text.encodings import narrowed
from alsnb.numeric import Array

_STL_HEADER_BYTES = 84
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_obj(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    """Mesh libraries drop the vertices that no face uses, and repeat those on texture seams."""
    # Comments go first, since a backslash at the end of one continues nothing.
    text = re.sub(rb"#[^\r\n]*", b"", narrowed(file).read())
    if lines := _after(rb"v", re.sub(rb"\\[ \t]*(\r\n?|\n)", b" ", text)):
        yield request.take_array(_numbers(lines))


def read_stl(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    """STL lists a vertex once for each of its triangles, which would shrink the errors."""
    count = int.from_bytes(file.read(_STL_HEADER_BYTES)[-4:], "little")
    if file.seek(0, 2) == _STL_HEADER_BYTES + count * _TRIANGLE.itemsize:
        check_size(8 * 9 * count)
        file.seek(_STL_HEADER_BYTES)
        corners = np.frombuffer(file.read(), _TRIANGLE)["corners"].reshape(-1, 3).astype(float)
    else:
        file.seek(0)
        corners = _text_corners(narrowed(file).read().lower())
    is_first = np.zeros(len(corners), bool)
    is_first[np.unique(corners + 0.0, axis=0, return_index=True)[1]] = True
    yield request.keep(request.take_array(corners), is_first, "which repeat a shared vertex")


def _text_corners(text: bytes) -> Array:
    lines, solids = _after(rb"vertex", text), re.findall(rb"(?:^|[\r\n])\s*(end|)[ \t]*solid", text)
    last = text.rstrip(b"\0\x1a \t\r\n").splitlines()[-1].strip()
    are_closed = solids and solids == [b"", b"end"] * (len(solids) // 2) and last[:3] == b"end"
    if not (lines and are_closed) or len(lines) % 3:
        raise ValueError("a solid has no end")
    return _numbers(lines)


def _after(word: bytes, text: bytes) -> list[bytes]:
    """Return the rest of each line that starts with the word."""
    return re.findall(rb"(?:^|(?<=\r))[ \t]*" + word + rb"[ \t]+([^\r\n]*)", text, re.M)


def _numbers(lines: list[bytes]) -> Array:
    check_size(8 * 3 * len(lines))
    return np.loadtxt(lines, usecols=(0, 1, 2), ndmin=2)
