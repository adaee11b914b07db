"""Points with a label each, as PLY or LAS for CloudCompare and its kind."""

import io
import os
from pathlib import Path

import numpy as np

from alsnb.errors import InputError
from alsnb.io.atomic import write_atomically
from alsnb.io.request import require
from alsnb.numeric import Array

SUFFIXES = (".ply", ".las", ".laz")
_GREY = 170
_GOLDEN = (5**0.5 - 1) / 2  # Hues that step by this never come close to their recent neighbours.


def is_labelled_format(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in SUFFIXES


def write_labelled(path: str | os.PathLike[str], points: Array, labels: Array) -> None:
    """Write the finite points, coloured by label, with the label in a field named "shape"."""
    suffix, q = Path(path).suffix.lower(), points.shape[1]
    if q > 3:
        raise InputError(
            f"A {suffix} file holds three coordinates, and these points have {q}. "
            "Save the shapes as .json, or write out the labels alone."
        )
    finite = np.isfinite(points).all(1)
    points, labels = np.pad(points[finite], [(0, 0), (0, 3 - q)]), labels[finite]
    colours = _colours(labels.max(initial=-1) + 1)[labels]
    if suffix == ".ply":
        write_atomically(path, _as_ply(points, labels, colours))
    else:
        write_atomically(path, _as_las(points, labels, colours, suffix == ".laz"))


def _colours(count: int) -> Array:
    """Return a colour for each label, and grey last, for -1."""
    hues = 2 * np.pi * (0.6 + _GOLDEN * np.arange(count)[:, None] - np.arange(3) / 3)
    return np.vstack([135 + 105 * np.cos(hues), [_GREY] * 3]).astype(np.uint8)


def _as_ply(points: Array, labels: Array, colours: Array) -> bytes:
    rows = np.empty(len(points), [("place", "<f8", 3), ("colour", "u1", 3), ("shape", "<i4")])
    rows["place"], rows["colour"], rows["shape"] = points, colours, labels
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(points)}",
        *(f"property double {name}" for name in "xyz"),
        *(f"property uchar {name}" for name in ("red", "green", "blue")),
        "property int scalar_shape",  # CloudCompare loads a field with this prefix unasked.
        "end_header\n",
    ]
    return "\n".join(header).encode() + rows.tobytes()


def _as_las(points: Array, labels: Array, colours: Array, compressed: bool) -> bytes:
    laspy = require("laspy", "las")
    header = laspy.LasHeader(point_format=2, version="1.4")
    header.add_extra_dim(laspy.ExtraBytesParams("shape", np.int32))
    if len(points):  # LAS holds 32-bit integers, so take the finest decimal step that fits.
        step = 10.0 ** np.ceil(np.log10((np.ptp(points, axis=0).max() or 1) / 2**30))
        header.offsets, header.scales = np.floor(points.min(0) / step) * step, np.full(3, step)
    data = laspy.LasData(header)
    data.x, data.y, data.z = points.T
    data.red, data.green, data.blue = 257 * colours.T.astype(np.uint16)
    data["shape"] = labels
    data.write(packed := io.BytesIO(), do_compress=compressed)
    return packed.getvalue()
