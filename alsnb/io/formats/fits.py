"""FITS: tables as points, and images as pixels."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.columns import axis_groups, distinct, has_columns
from alsnb.io.formats.marks import keep_one_stream
from alsnb.io.formats.pictures import MIN_SIDE, check_pixels, refuse_picture
from alsnb.io.limits import check_size
from alsnb.io.memory.frames import split_field
from alsnb.io.request import ReadRequest, require
from alsnb.numeric import Array

_BLOCK_BYTES = 2880  # Data is padded to whole blocks, and some writers leave the padding out.


@contextmanager
def _parts(file: BinaryIO) -> Iterator[dict[str, Any]]:
    """Yield the header-data units that hold data, by name. Only their headers are read."""
    fits, size = require("astropy.io.fits", "fits"), file.seek(0, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Its remarks are on the spelling of headers.
        with fits.open(file.name, memmap=False) as units:
            for unit in units:
                if (place := unit.fileinfo())["datLoc"] + place["datSpan"] - size >= _BLOCK_BYTES:
                    raise ValueError("it is shorter than its header says")
            names = distinct([unit.name or f"HDU {k}" for k, unit in enumerate(units)])
            yield {n: u for n, u in zip(names, units, strict=True) if _has_data(u)}


def _has_data(unit: Any) -> bool:
    return bool(_shape(unit)) or (not unit.is_image and bool(unit.header.get("TFIELDS")))


def _shape(unit: Any) -> list[int]:
    """Return an image's sides that are longer than 1, or none for a table."""
    is_image = unit.is_image or type(unit).__name__ == "CompImageHDU"
    return [side for side in unit.shape if side != 1] if is_image else []


def _is_picture(unit: Any) -> bool:
    return len(shape := _shape(unit)) > 1 and min(shape[-2:]) >= MIN_SIDE


def holds_picture(file: BinaryIO) -> bool:
    with _parts(file) as parts:
        return any(map(_is_picture, parts.values()))


def fits_pixels(file: BinaryIO, request: ReadRequest) -> Array:
    with _parts(file) as parts:
        pictures = [name for name, unit in parts.items() if _is_picture(unit)]
        if not pictures:
            raise InputError("It holds no image. For a table of points, use read_points.")
        unit = parts[pictures[0]]
        *planes, rows, columns = _shape(unit)
        check_pixels(rows, columns)
        check_size(8 * math.prod(unit.shape))
        if len(pictures) > 1 or planes:
            request.warn(f'It holds several images. The first of "{pictures[0]}" was read.')
        return np.asarray(unit.data).reshape(-1, rows, columns)[0]


def read_fits(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    with _parts(file) as parts:
        tables = [name for name, unit in parts.items() if not _is_picture(unit)]
        if parts and not tables:
            yield from refuse_picture(file, request)
        columns = {name: parts[name].columns.names for name in tables if not _shape(parts[name])}
        asked = [name for name, names in columns.items() if has_columns(names, request.columns)]
        plain = [name for name, names in columns.items() if axis_groups(names)]
        likely, tags = asked or plain or tables, request.tags
        request.tags = tuple(tag for tag in tags if tag.casefold() in map(str.casefold, parts))
        if not request.tags and len(likely) > 1:
            request.tags = tags
        unit = parts[request.part(parts, "extension", likely)]
        request.tags = tuple(tag for tag in tags if tag not in request.tags)
        if _is_picture(unit):
            yield from refuse_picture(file, request)
        elif shape := _shape(unit):
            check_size(8 * math.prod(shape))
            values = np.asarray(unit.data, float).squeeze()
            yield request.take_array(values.T if shape[0] < shape[-1] else values)
        else:
            yield _from_table(unit, request)


def _from_table(unit: Any, request: ReadRequest) -> Points:
    check_size(unit.header["NAXIS2"] * max(unit.header["NAXIS1"], 8 * len(unit.columns)))
    columns = dict(part for column in unit.columns for part in _decoded(unit.data, column))
    numeric = [k for k, column in enumerate(columns.values()) if column.dtype.kind in "iuf"]
    points = request.take(list(columns), columns.get, numeric)
    marks = [name for name, column in columns.items() if column.dtype.kind in "SUiu"]
    return keep_one_stream(points, list(columns), marks, columns.__getitem__, request)


def _decoded(data: Any, column: Any) -> list[tuple[str, xr.Variable]]:
    """Return a column, or one for each part of its vectors, scaled and with nulls as NaN."""
    values, stored = np.asarray(data[column.name]), np.asarray(data)[column.name]
    if values.dtype.kind in "iuf":
        if stored.dtype.kind == "S":  # An ASCII table.
            is_null = np.isin(np.char.strip(stored), [b"", str(column.null).strip().encode()])
        else:
            is_null = stored == column.null
        values = np.where(is_null, np.nan, values) if is_null.any() else values
    units = {"units": column.unit}
    return [(name, xr.Variable("row", v, units)) for name, v in split_field(column.name, values)]
