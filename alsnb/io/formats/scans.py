"""The files of laser scanners and depth cameras: LAS, LAZ and PCD."""

import io
import itertools
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from alsnb.io.arrays import Points
from alsnb.io.limits import check_size, check_whole
from alsnb.io.request import ReadRequest, require
from alsnb.io.text.encodings import narrowed
from alsnb.numeric import Array

_LAS_CHUNK_BYTES = 2**24
_PCD_HEADER_LINES = 100
_PAGE_BYTES = 4096


def read_las(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    reader = require("laspy", "las").open(file, closefd=False, read_evlrs=False)
    layout, declared = reader.header.point_format, reader.header.point_count
    names = ["x", "y", "z", *(name for name in layout.dimension_names if name not in "XYZ")]
    if request.is_loaded:
        check_size(8 * declared * len(request.pick(names)))
    count = 0
    for chunk in reader.chunk_iterator(_LAS_CHUNK_BYTES // layout.size):
        count += len(chunk)
        withheld = np.asarray(chunk.withheld, bool)  # The standard's word for a deleted point.
        points = request.take(names, chunk.__getitem__)
        yield request.keep(points, ~withheld, "which the file flags as withheld")
    check_whole(count, declared)


def read_pcd(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    pypcd4, file = require("pypcd4", "pcd"), narrowed(file)
    lines = _pcd_header(file)
    header = pypcd4.MetaData.parse_header(lines)
    check_size(max(header.points, 1) * max(int(np.dot(header.size, header.count)), 1))
    check_size(1000 * sum(header.count))  # The library makes Python objects for each field.
    dtype = header.build_dtype()
    names = [name for name in dtype.names if name[0] != "#"]  # Those are padding.
    loaded = len(dtype) if header.data == "ascii" else len(request.pick(names))
    check_size(8 * header.points * loaded)
    if header.data == "ascii":  # The library would round the digits to the declared float32.
        records = np.loadtxt(file, [(name, float) for name in dtype.names], ndmin=1)
    elif header.data == "binary":
        records = _pcd_records(file, dtype, header.points)
    else:
        packed = file.read()
        check_size(int.from_bytes(packed[4:8], "little"))
        whole = io.BytesIO("".join(f"{line}\n" for line in lines).encode() + packed)
        records = pypcd4.PointCloud.from_fileobj(whole).pc_data
    check_whole(len(records), header.points)
    points = request.take(names, records.__getitem__)
    seen = np.all(np.isfinite(points.values), axis=1)  # NaN marks a pixel with no depth.
    yield request.keep(points, seen, "which the file marks as not measured")


def _pcd_header(file: BinaryIO) -> list[str]:
    """Return the header in the form of version 0.7, with the defaults of earlier versions."""
    given: dict[str, list[str]] = {}
    for line in itertools.islice(file, _PCD_HEADER_LINES):
        key, *words = line.decode(errors="replace").split() or [""]
        given["FIELDS" if key == "COLUMNS" else key] = words
        if key == "DATA":
            break
    width, height = (int(given.get(key, ["1"])[0]) for key in ("WIDTH", "HEIGHT"))
    count, points = len(given["FIELDS"]), given.get("POINTS", [str(width * height)])
    header = {"FIELDS": [], "SIZE": ["4"] * count, "TYPE": ["F"] * count, "COUNT": ["1"] * count}
    header = {key: given.get(key, default) for key, default in header.items()}
    header |= {"WIDTH": points, "HEIGHT": ["1"], "POINTS": points, "DATA": given["DATA"]}
    return ["VERSION 0.7", *(" ".join([key, *words]) for key, words in header.items())]


def _pcd_records(file: BinaryIO, dtype: np.dtype[Any], count: int) -> Array:
    """Early writers padded the header with zeros to a whole page, and later ones the end."""
    gap, data = _PAGE_BYTES - file.tell(), file.read()
    is_padded = gap > 0 and len(data) == gap + count * dtype.itemsize and not any(data[:gap])
    offset = gap if is_padded else 0
    return np.frombuffer(data, dtype, min(count, (len(data) - offset) // dtype.itemsize), offset)
