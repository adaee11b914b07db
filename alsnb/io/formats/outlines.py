"""Outlines that someone drew: ImageJ's selections, and GeoJSON."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from alsnb.core.multidegrees import default_names
from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.columns import distinct
from alsnb.io.formats.registry import unknown_format
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest, require
from alsnb.io.systems import conversion_advice
from alsnb.io.text.encodings import read_for_parsing
from alsnb.notes import Caveat, Kind, Note
from alsnb.numeric import Array

_OVAL_POINTS = 72  # As many as ImageJ stores for an ellipse.
_MAP_DEGREES = 5  # An outline this small, and in range, is more likely on the Earth than not.


def _from_outlines(outlines: dict[str, Array], request: ReadRequest, flat: bool = False) -> Points:
    """Return the chosen outlines' points, less the copy of the first that closes a ring."""
    chosen = request.parts(outlines, "outline")
    q = min(outlines[name].shape[1] for name in chosen)
    values = np.concatenate([outlines[name][:, :q] for name in chosen])
    counts = [len(outlines[name]) for name in chosen]
    columns: dict[str, Any] = dict(zip(default_names(q), values.T, strict=True))
    if "outline" in request.labels:
        columns["outline"] = np.repeat(np.array(chosen, object), counts)
    is_flat = q > 2 and (flat or not np.ptp(values[:, 2]))
    points = request.take(list(columns), columns.get, likely=["x", "y"] * bool(is_flat))
    ends, is_own = np.cumsum(counts), np.ones(len(values), bool)
    for first, last in zip(ends - counts, ends - 1, strict=True):
        is_own[last] = first == last or (values[first] != values[last]).any()
    return request.keep(points, is_own, "which only close a ring")


def read_roi(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    roifile = require("roifile", "imagej")
    if file.read(2) == b"PK":
        with zipfile.ZipFile(file) as archive:
            members = [each for each in archive.infolist() if _is_roi(Path(each.filename))]
            check_size(sum(4 * member.file_size for member in members))  # 16 bits become 64.
            names = distinct([Path(member.filename).stem for member in members])
            stored = dict(zip(names, map(archive.read, members), strict=True))
    else:
        file.seek(0)
        stored = {"selection": file.read()}
    rois = {name: roifile.ImagejRoi.frombytes(data) for name, data in stored.items()}
    outlines: dict[str, Array] = {}
    for name, roi in rois.items():
        paths = [np.asarray(path, float) for path in _roi_paths(roi) if len(path)]
        outlines |= {name + f" part {k}" * (len(paths) > 1): p for k, p in enumerate(paths, 1)}
    yield _from_outlines(outlines, request)
    if any(
        n in rois and rois[n].roitype.name == "OVAL" for n in request.parts(outlines, "outline")
    ):
        request.note("An oval is stored as its bounding box, so its points were computed.")


def _is_roi(path: Path) -> bool:
    return path.suffix.lower() == ".roi" and not path.name.startswith("._")  # macOS adds those.


def _roi_paths(roi: Any) -> list[Any]:
    """The library draws an oval on whole pixels, and takes no fractions for a box."""
    if roi.roitype.name not in ("OVAL", "RECT") or roi.composite:
        return list(roi.coordinates(multi=True))
    corner, size = (roi.left, roi.top), (roi.right - roi.left, roi.bottom - roi.top)
    if roi.subpixelrect:
        corner, size = (roi.xd, roi.yd), (roi.widthd, roi.heightd)
    angles = np.linspace(0, 2 * np.pi, _OVAL_POINTS, endpoint=False)
    oval = (1 + np.column_stack([np.cos(angles), np.sin(angles)])) / 2
    unit = oval if roi.roitype.name == "OVAL" else np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    return [unit * size + corner]


def read_geojson(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    document = json.loads(read_for_parsing(file))
    if not isinstance(document, dict) or not {"features", "type"} & set(document):
        raise unknown_format("It is JSON, but not GeoJSON")
    found = list(_geometries(document, "outline"))
    markers = [path[0] for _, path in found if len(path) == 1]
    found = [(name, path) for name, path in found if len(path) > 1]
    found += [("points", markers)] * bool(markers)
    names = distinct([name for name, _ in found])
    outlines = {name: _positions(path) for name, (_, path) in zip(names, found, strict=True)}
    points = _from_outlines(outlines, request, flat=request.coordinates is not None)
    yield points
    pairs = points.values[:, :2]
    if request.coordinates is None and request.columns is None and (abs(pairs) <= (180, 90)).all():
        is_small = np.ptp(pairs, axis=0).max() < _MAP_DEGREES
        request.note(
            (Caveat if is_small else Note)(
                "GeoJSON usually holds longitude and latitude, but the numbers are not converted.",
                conversion_advice("To fit in metres", "lonlat"),
                kind=Kind.UNCONVERTED_COLUMNS,
            )
        )


def _geometries(node: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield each list of positions, under the name of its feature."""
    if node is None:  # A feature may have no place.
        return
    kind, positions = node.get("type"), node.get("coordinates")
    if "features" in node:
        for number, feature in enumerate(node["features"], 1):
            yield from _geometries(feature, f"feature {number}")
    elif kind == "Feature":
        properties = {key.lower(): value for key, value in (node.get("properties") or {}).items()}
        yield from _geometries(
            node["geometry"], str(properties.get("name") or node.get("id", name))
        )
    elif kind == "GeometryCollection":
        for geometry in node["geometries"]:
            yield from _geometries(geometry, name)
    elif kind in ("MultiPolygon", "MultiLineString"):
        for part in positions:
            yield from _geometries({"type": kind[5:], "coordinates": part}, name)
    elif kind == "Polygon":
        yield from ((name + f" hole {k}" * (k > 0), ring) for k, ring in enumerate(positions))
    elif kind in ("LineString", "MultiPoint", "Point"):
        yield name, [positions] if kind == "Point" and positions else positions
    else:
        raise InputError(f"GeoJSON has no geometry of the type {kind!r:.40}. Export it again.")


def _positions(path: list[Any]) -> Array:
    """A height counts if every position has one. What follows it is no coordinate."""
    q = 3 if all(len(position) > 2 for position in path) else 2
    return np.array([position[:q] for position in path], float).reshape(len(path), q)
