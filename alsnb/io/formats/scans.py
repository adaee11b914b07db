"""The files of laser scanners and depth cameras: LAS, LAZ and PCD."""

import itertools
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from alsnb.io.arrays import Points, as_points
from alsnb.io.request import Request, check_size, check_whole, require

_LAS_CHUNK = 500_000
_PCD_HEADER_LINES = 100


def read_las(file: BinaryIO, request: Request) -> Iterator[Points]:
    reader = require("laspy", "las").open(file, closefd=False)
    fields = [n for n in reader.header.point_format.dimension_names if n not in ("X", "Y", "Z")]
    names = tuple(request.choose(["x", "y", "z", *fields]))
    count = withheld = 0
    for chunk in reader.chunk_iterator(_LAS_CHUNK):
        deleted = np.asarray(chunk.withheld, bool)  # The standard's word for a deleted point.
        count, withheld = count + len(chunk), withheld + int(deleted.sum())
        values = np.column_stack([np.asarray(chunk[name], float) for name in names])
        yield Points(values[~deleted] if deleted.any() else values, names)
    check_whole(count, reader.header.point_count)
    if withheld:
        note = f"Left out {withheld:,} of the points, which the file flags as withheld."
        yield Points(np.empty((0, len(names))), names, (note,))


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
    values, names, _ = as_points(records, request.choose([f for f in fields if f[0] != "#"]))
    seen = np.isfinite(values).all(1)  # NaN is the format's mark for a pixel with no depth.
    note = f"Left out {np.sum(~seen):,} of the points, which the file marks as not measured."
    yield Points(values[seen], names, () if seen.all() else (note,))
