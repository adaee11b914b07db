"""netCDF, in every version, with the values that its conventions call missing set to NaN."""

import functools
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from alsnb.io.arrays import Points
from alsnb.io.formats.hdf5 import checked_datasets
from alsnb.io.formats.variables import Stored, from_variables
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest, require
from alsnb.numeric import Array

# What the library puts where nothing was written. Bytes have too few values to spare one.
_DEFAULT_FILL = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806}
_DEFAULT_FILL |= {"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614}
_DEFAULT_FILL |= dict.fromkeys(("f4", "f8"), 15 * 2**119)


def read_netcdf(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    with ExitStack() as stack:
        stores = ((name, stack.enter_context(closing(store))) for name, store in _stores(file))
        opened = {name: _variables(store) for name, store in stores}
        groups = {name: arrays for name, arrays in opened.items() if _has_data(arrays)}
        tags = request.tags
        is_tagged = len(groups) > 1 or set(tags) & set(groups)
        request.tags = tuple(tag for tag in tags if tag in groups) or tags if is_tagged else ()
        arrays = groups[request.part(groups, "group")]
        request.tags = tuple(tag for tag in tags if tag not in request.tags)
        yield from_variables(arrays, request)


def _has_data(arrays: dict[str, Stored]) -> bool:
    return any(array.is_data and array.dims != (name,) for name, array in arrays.items())


def _stores(file: BinaryIO) -> Iterator[tuple[str, Any]]:
    """Yield xarray's store for each group. A Dataset would load every coordinate at once."""
    version = file.read(4)
    file.seek(0)
    if version == b"CDF\x05":
        # From a path, the library would fill in what a cut file lacks with zeros.
        root = require("netCDF4", "netcdf").Dataset("points", memory=file.read())
        yield "/", xr.backends.NetCDF4DataStore(root)
    elif version.startswith(b"CDF"):
        yield "/", xr.backends.ScipyDataStore(file.name)
    else:
        with require("h5py", "netcdf").File(file) as root:
            list(checked_datasets(root))
        with require("h5netcdf", "netcdf").File(file.name, "r", phony_dims="sort") as root:
            names = list(_group_names(root))
        for name in names:
            store = xr.backends.H5NetCDFStore.open(file.name, group=name, phony_dims="sort")
            yield name.lstrip("/") or "/", store


def _variables(store: Any) -> dict[str, Stored]:
    """Return a group's variables, but for those that only bound the cells of another."""
    variables = store.get_variables()
    bounds = {str(variable.attrs.get("bounds")) for variable in variables.values()}
    return {name: _stored(variable) for name, variable in variables.items() if name not in bounds}


def _stored(variable: xr.Variable) -> Stored:
    """The last dimension of an array of characters runs along its words."""
    rank = variable.ndim - (variable.dtype == "S1" and variable.ndim > 1)
    load = functools.partial(_decoded, variable)
    return Stored(variable.shape[:rank], variable.dtype, load, variable.dims[:rank])


def _group_names(group: Any) -> Iterator[str]:
    yield group.name
    for child in group.groups.values():
        yield from _group_names(child)


def _decoded(variable: xr.Variable) -> xr.Variable:
    """xarray unpacks and masks the declared fill value, but not the default one or a range."""
    check_size(variable.size * variable.dtype.itemsize)
    packed, attrs = variable.values, variable.attrs
    stored = xr.Variable(variable.dims, packed, attrs)
    missing = np.zeros(packed.shape, bool)
    if "_FillValue" not in attrs and packed.dtype.str[1:] in _DEFAULT_FILL:
        missing |= packed == packed.dtype.type(_DEFAULT_FILL[packed.dtype.str[1:]])
    decoded = xr.decode_cf(xr.Dataset({"v": stored}), decode_times=False, decode_timedelta=False)
    values = decoded["v"].values
    if values.dtype.kind not in "iuf":
        return decoded["v"].variable
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if limit is not None:
            missing |= beyond(*_comparable(packed, values, np.asarray(limit), attrs))
    return xr.Variable(
        stored.dims, np.where(missing, np.nan, values) if missing.any() else values, attrs
    )


def _comparable(packed: Array, values: Array, limit: Array, attrs: Any) -> tuple[Array, Array]:
    """A limit is in packed units, unless it is a fraction and the packed values are whole."""
    if limit.dtype.kind == "f" and packed.dtype.kind != "f":
        return values, limit
    if attrs.get("_Unsigned") == "true":
        unsigned = packed.dtype.str.replace("i", "u")
        return packed.astype(unsigned), limit.astype(unsigned)
    return packed, limit
