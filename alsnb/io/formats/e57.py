"""E57: the scans of a laser scanner, each moved by its pose into the file's common frame."""

import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.columns import distinct
from alsnb.io.limits import check_size, check_whole
from alsnb.io.request import ReadRequest, require
from alsnb.numeric import Array

_CHUNK = 250_000
_PAGE_BYTES = 1024
_CHECKSUM_BYTES = 4
_SYSTEMS = {
    "cartesian": ["cartesianX", "cartesianY", "cartesianZ"],
    "spherical": ["sphericalRange", "sphericalAzimuth", "sphericalElevation"],
}


def read_e57(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    library = require("pye57", "e57")
    _check_xml(file)
    with library.E57(file.name) as opened:
        headers = [opened.get_header(k) for k in range(opened.scan_count)]
        titles = [h["name"].value() if h.node.isDefined("name") else "" for h in headers]
        names = distinct([title or f"scan {k}" for k, title in enumerate(titles)])
        every = dict(zip(names, headers, strict=True))
        scans = {name: every[name] for name in request.parts(names, "scan", together=True)}
        shared = [
            field
            for field in headers[0].point_fields
            if not field.startswith(tuple(_SYSTEMS))
            if all(field in header.point_fields for header in scans.values())
        ]
        columns = ["x", "y", "z", *shared, *["scan"] * ("scan" in request.labels)]
        needed = [columns[k] for k in request.pick(columns)]
        if request.is_loaded:
            check_size(8 * len(needed) * sum(header.point_count for header in scans.values()))
        for name, header in scans.items():
            fields = [field for field in shared if field in needed]
            for chunk, valid in _chunks(library.libe57, opened.image_file, header, fields):
                chunk["scan"] = np.broadcast_to(np.array(name, object), valid.shape)
                points = request.take(columns, chunk.__getitem__)
                yield request.keep(points, valid, "which the file marks as invalid")


def _check_xml(file: BinaryIO) -> None:
    """A document type could make the library's XML parser open other files."""
    length, offset, size = struct.unpack("<16x3Q", file.read(40))
    if length > file.seek(0, 2):
        raise ValueError("it is shorter than its header says")
    check_size(size)
    file.seek(offset - offset % _PAGE_BYTES)
    pages = (file.read(_PAGE_BYTES) for _ in range(size // (_PAGE_BYTES - _CHECKSUM_BYTES) + 2))
    xml = b"".join(page[:-_CHECKSUM_BYTES] for page in pages)[offset % _PAGE_BYTES :][:size]
    is_utf8 = not re.match(rb"""[^>]*encoding\s*=\s*["'](?!utf-8)""", xml, re.I)
    if b"<!DOCTYPE" in xml or b"e57Root" not in xml or not is_utf8 or b"\0" in xml[:4]:
        raise InputError("Its XML is not plain E57, and could name other files. Export it again.")


def _chunks(
    libe57: Any, image: Any, header: Any, others: list[str]
) -> Iterator[tuple[dict[str, Array], Array]]:
    """Yield the columns of a scan's points, and which points are valid."""
    present = header.point_fields
    system = next((name for name, axes in _SYSTEMS.items() if set(axes) <= set(present)), None)
    if system is None:
        raise InputError("A scan has no Cartesian or spherical coordinates. Export it with them.")
    if not header.point_count:
        return
    states = [field for field in present if field == f"{system}InvalidState"]
    arrays = {field: np.empty(_CHUNK) for field in (*_SYSTEMS[system], *states, *others)}
    buffers = libe57.VectorSourceDestBuffer()
    for field, array in arrays.items():
        buffers.append(libe57.SourceDestBuffer(image, field, array, _CHUNK, True, True))
    rotation, translation = _pose(header.node)
    reader, total = header.points.reader(buffers), 0
    try:
        while count := reader.read():
            total += count
            local = np.array([arrays[axis][:count] for axis in _SYSTEMS[system]])
            with np.errstate(all="ignore"):  # Invalid points may hold anything.
                moved = rotation @ (_from_spherical(*local) if system == "spherical" else local)
            columns = dict(zip("xyz", moved + translation[:, None], strict=True))
            valid = arrays[states[0]][:count] == 0 if states else np.ones(count, bool)
            yield columns | {field: arrays[field][:count] for field in others}, valid
    finally:
        reader.close()
    check_whole(total, header.point_count)


def _from_spherical(distance: Array, azimuth: Array, elevation: Array) -> Array:
    level = distance * np.cos(elevation)
    return np.array(
        [level * np.cos(azimuth), level * np.sin(azimuth), distance * np.sin(elevation)]
    )


def _pose(scan: Any) -> tuple[Array, Array]:
    """Return a rotation matrix and a translation. Their parts come in any order, so go by name."""
    from scipy.spatial.transform import Rotation

    def vector(part: str, axes: str) -> Array:
        if not (scan.isDefined("pose") and scan["pose"].isDefined(part)):
            return np.zeros(len(axes))
        return np.array([scan["pose"][part][axis].value() for axis in axes], float)

    quaternion = vector("rotation", "xyzw")
    rotation = Rotation.from_quat(quaternion).as_matrix() if quaternion.any() else np.eye(3)
    return rotation, vector("translation", "xyz")
