"""Points that are already in memory: arrays, DataFrames and xarray objects."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.errors import InputError, quoted
from alsnb.io.columns import Columns, distinct, find_columns
from alsnb.numeric import Array

OMIT = ', or fit with nan_policy="omit"'


class Points(NamedTuple):
    """An ``(N, q)`` array of any real dtype, not copied, and what is known about it."""

    values: Array
    names: tuple[str, ...]
    notes: tuple[str, ...] = ()


@lru_cache(maxsize=64)
def default_names(q: int) -> tuple[str, ...]:
    return tuple("xyz"[:q]) if q <= 3 else tuple(f"x{k + 1}" for k in range(q))


def as_points(source: Any, columns: Columns = None) -> Points:
    """Return the points in ``source``. Their values are not checked here."""
    if isinstance(source, Points):
        return source
    if isinstance(source, xr.Dataset):
        names = list(source.data_vars)
        source = source.to_dataframe().reset_index()
        source = source[names] if columns is None else source
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, columns)
    labels, notes = None, ()
    if isinstance(source, xr.DataArray) and source.ndim == 2:
        source = points_first(source)
        labels = source.indexes.get(source.dims[1])
        notes = tuple(source.attrs.get("notes", "").splitlines())
    elif getattr(getattr(source, "dtype", None), "names", None):
        return _from_frame(pd.DataFrame(source), columns)
    values = real_array(source)
    if values.ndim == 3 and values.shape[1] == 1:  # An OpenCV contour.
        values = values[:, 0]
    elif values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or not values.shape[1]:
        raise InputError(
            f"Points must have shape (N, q), one row a point; got shape {values.shape}. "
            "For many sets of points, use fit_many."
        )
    if columns is not None:
        chosen = find_columns(_names(labels, values.shape[1]), columns)
        values, labels = values[:, chosen], None if labels is None else labels[chosen]
    return Points(values, _names(labels, values.shape[1]), notes)


def points_first(array: xr.DataArray) -> xr.DataArray:
    """Return the array with a row for each point, if its dimensions say that it is transposed."""
    return array.T if array.dims[0] == "variable" or array.dims[-1] == "point" else array


def real_array(source: Any, what: str = "Points") -> Array:
    """Return an array of real numbers, with no copy if ``source`` is one."""
    if np.ma.isMaskedArray(source):
        source = np.where(np.ma.getmaskarray(source), np.nan, source.data)
    try:
        values = np.asarray(source)
        values = values.astype(float) if values.dtype == object else values
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be real numbers in rows of one length; this {type(source).__name__} "
            "holds something else."
        ) from None
    if values.dtype.kind not in "iuf" and (values.dtype != bool or what == "Points"):
        raise InputError(f"{what} must be real numbers; got {values.dtype}. Convert them first.")
    return values


def _names(labels: Any, q: int) -> tuple[str, ...]:
    if labels is None or pd.api.types.is_integer_dtype(labels):
        return default_names(q)
    return distinct([str(label) for label in labels])


def _from_frame(frame: pd.DataFrame, columns: Columns) -> Points:
    if columns is not None:
        frame = frame.iloc[:, find_columns([str(name) for name in frame.columns], columns)]
    names = _names(frame.columns, frame.shape[1])
    others = [n for n, dtype in zip(names, frame.dtypes, strict=True) if dtype.kind not in "iuf"]
    if others or not names:
        raise InputError(
            f"Not every column holds numbers: see {quoted(others)}. "
            f"Pick the coordinates among {quoted(names)} with columns=."
        )
    return Points(frame.to_numpy(dtype=float, na_value=np.nan), names)


def check_finite(values: Array, remedy: str = "") -> None:
    """Raise for the first row that holds NaN or infinity."""
    bad = np.flatnonzero(~np.isfinite(values).all(1))
    if len(bad):
        others = f", and so do {len(bad) - 1:,} more" if len(bad) > 1 else ""
        raise InputError(
            f"The point in row {bad[0]} (counting from 0) holds NaN or infinity"
            f"{others}. Remove such rows{remedy}."
        )


def coordinates(source: Any, variables: Sequence[str]) -> Array:
    """Return finite points over known variables, matching labelled columns by name."""
    labels = list(source.columns) if isinstance(source, pd.DataFrame) else []
    points = as_points(source, variables if set(variables) <= set(labels) else None)
    values = points.values
    if np.ndim(source) == 1 and len(variables) > 1:  # A single point.
        values = values.T
    elif isinstance(source, xr.DataArray | xr.Dataset) and set(variables) <= set(points.names):
        values = values[:, [points.names.index(name) for name in variables]]
    if values.shape[1] != len(variables):
        raise InputError(
            f"Points need {len(variables)} coordinates ({quoted(variables)}), one row a point; "
            f"got shape {values.shape}."
        )
    check_finite(values)
    return values.astype(float, copy=False)


def as_weights(weights: Any, count: int) -> Array | None:
    """Return one weight for each point, checked and not copied."""
    if weights is None:
        return None
    values = real_array(weights, "weights")
    if values.shape != (count,):
        raise InputError(
            f"weights needs one number for each of {count:,} points; got shape {values.shape}."
        )
    if count and not 0 <= values.min() <= values.max() < np.inf:
        row = np.flatnonzero(~np.isfinite(values) | (values < 0))[0]
        raise InputError(f"weights must be finite and not negative; row {row} has {values[row]}.")
    return values
