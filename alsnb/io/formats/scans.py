"""The files of laser scanners and depth cameras: LAS, LAZ and PCD."""

import itertools
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from alsnb.io.arrays import Points
from alsnb.io.request import Request, check_size, check_whole, require

_LAS_CHUNK = 500_000
_PCD_HEADER_LINES = 100


def read_las(file: BinaryIO, request: Request) -> Iterator[Points]:
    reader = require("laspy", "las").open(file, closefd=False)
    fields = [n for n in reader.header.point_format.dimension_names if n not in ("X", "Y", "Z")]
    names, count = ["x", "y", "z", *fields], 0
    if request.is_loaded:
        check_size(8 * reader.header.point_count * len(request.pick(names)))
    for chunk in reader.chunk_iterator(_LAS_CHUNK):
        count += len(chunk)
        points = request.take(names, chunk.__getitem__)
        withheld = np.asarray(chunk.withheld, bool)  # The standard's word for a deleted point.
        yield request.keep(points, ~withheld, "which the file flags as withheld")
    check_whole(count, reader.header.point_count)


def read_pcd(file: BinaryIO, request: Request) -> Iterator[Points]:
    pypcd4 = require("pypcd4", "pcd")
    lines = []
    for line in itertools.islice(file, _PCD_HEADER_LINES):
        lines.append(line.decode(errors="replace").strip())
        if line.startswith(b"DATA"):
            break
    header = pypcd4.MetaData.parse_header(lines)
    check_size(max(header.points, 1) * int(np.dot(header.size, header.count)))
    fields = header.build_dtype().names
    if header.data == "ascii":  # The library would round the digits to the declared float32.
        records = np.loadtxt(file, [(name, float) for name in fields], ndmin=1)
    else:
        if header.data != "binary":
            check_size(int.from_bytes(file.read(8)[4:], "little"))
        file.seek(0)
        records = pypcd4.PointCloud.from_fileobj(file).pc_data
    check_whole(len(records), header.points)
    points = request.take([name for name in fields if name[0] != "#"], records.__getitem__)
    seen = np.isfinite(points.values).all(1)  # NaN is the format's mark for a pixel with no depth.
    yield request.keep(points, seen, "which the file marks as not measured")
