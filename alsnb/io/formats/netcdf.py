"""netCDF, in every version, with the values that its conventions call missing set to NaN."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from alsnb.io.arrays import Points
from alsnb.io.choices import pick_part
from alsnb.io.formats.containers import from_arrays
from alsnb.io.request import Request, require
from alsnb.numeric import Array

# What the library puts where nothing was written. Bytes have too few values to spare one.
_DEFAULT_FILL = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806}
_DEFAULT_FILL |= {"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614}
_DEFAULT_FILL |= dict.fromkeys(("f4", "f8"), 15 * 2**119)
_RAW: dict[str, Any] = {"mask_and_scale": False, "decode_times": False, "decode_timedelta": False}


def read_netcdf(file: BinaryIO, request: Request) -> Iterator[Points]:
    with ExitStack() as stack:
        opened = {name: stack.enter_context(data) for name, data in _groups(file, request)}
        groups = {name: data for name, data in opened.items() if _has_arrays(data)}
        is_tagged = len(groups) > 1 or set(request.tags) & set(groups)
        data = groups[pick_part(groups, request.tags if is_tagged else (), "group")]
        request.tags = () if is_tagged else request.tags
        names = [name for name, array in data.data_vars.items() if array.ndim]
        if len(names) != 1 or data[names[0]].ndim != 2:  # Else its coordinates only label it.
            names = list(data.variables)
        yield from_arrays({str(name): data[name] for name in names}, request, _decoded)


def _has_arrays(data: xr.Dataset) -> bool:
    return any(
        array.size > 1 and array.dtype.kind in "iuf"
        for name, array in data.variables.items()
        if name not in data.dims
    )


def _groups(file: BinaryIO, request: Request) -> Iterator[tuple[str, xr.Dataset]]:
    version = file.read(4)
    file.seek(0)
    if version == b"CDF\x05":
        # From a path, the library would fill in what a cut file lacks with zeros.
        root = require("netCDF4", "netcdf").Dataset("points", memory=file.read())
        yield "/", xr.open_dataset(xr.backends.NetCDF4DataStore(root), **_RAW)
    elif version.startswith(b"CDF"):
        yield "/", xr.open_dataset(file.name, engine="scipy", **_RAW)
    else:
        with require("h5netcdf", "netcdf").File(file.name, "r", phony_dims="sort") as root:
            names = list(_group_names(root))
        options: dict[str, Any] = {"engine": "h5netcdf", "phony_dims": "sort"} | _RAW
        for name in names:
            yield name.lstrip("/") or "/", xr.open_dataset(file.name, group=name, **options)


def _group_names(group: Any) -> Iterator[str]:
    yield group.name
    for child in group.groups.values():
        yield from _group_names(child)


def _decoded(array: xr.DataArray) -> Array:
    """xarray unpacks and masks the declared fill value, but not the default one or a range."""
    stored, attrs = array.variable.load(), array.attrs
    packed = stored.values
    missing = np.zeros(packed.shape, bool)
    if "_FillValue" not in attrs and packed.dtype.str[1:] in _DEFAULT_FILL:
        missing |= packed == packed.dtype.type(_DEFAULT_FILL[packed.dtype.str[1:]])
    decoded = xr.decode_cf(xr.Dataset({"v": stored}), decode_times=False, decode_timedelta=False)
    values = decoded["v"].values
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if limit is not None:
            missing |= beyond(*_comparable(packed, values, np.asarray(limit), attrs))
    return np.where(missing, np.nan, values)


def _comparable(packed: Array, values: Array, limit: Array, attrs: Any) -> tuple[Array, Array]:
    """A limit is in packed units, unless it is a fraction and the packed values are whole."""
    if limit.dtype.kind == "f" and packed.dtype.kind != "f":
        return values, limit
    if attrs.get("_Unsigned") == "true":
        unsigned = packed.dtype.str.replace("i", "u")
        return packed.astype(unsigned), limit.astype(unsigned)
    return packed, limit
