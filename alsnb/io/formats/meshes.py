"""The vertices of OBJ and STL meshes."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from alsnb.io.arrays import Points
from alsnb.io.request import Request

_OBJ_VERTEX = re.compile(rb"(?:^|(?<=\r))[ \t]*v[ \t]+([^\r\n]*)", re.M)


def read_obj(file: BinaryIO, request: Request) -> Iterator[Points]:
    """Mesh libraries drop the vertices that no face uses, and repeat those on texture seams."""
    text = re.sub(rb"\\\r?\n", b" ", file.read().removeprefix(b"\xef\xbb\xbf"))
    if lines := _OBJ_VERTEX.findall(text):
        yield request.take_array(np.loadtxt(lines, usecols=(0, 1, 2), ndmin=2))


def read_stl(file: BinaryIO, request: Request) -> Iterator[Points]:
    """STL lists a vertex once for each of its triangles, which would shrink the errors."""
    from trimesh.exchange.stl import load_stl

    mesh = load_stl(file)
    solids = mesh["geometry"].values() if "geometry" in mesh else [mesh]
    corners = np.concatenate([solid["vertices"] for solid in solids], dtype=float)
    first = np.unique(corners + 0.0, axis=0, return_index=True)[1]
    yield request.take_array(corners[np.sort(first)])
