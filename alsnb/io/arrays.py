"""Points that are already in memory: arrays, tables and xarray objects."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.core.multidegrees import default_names
from alsnb.core.sums import Sums
from alsnb.errors import InputError, quoted
from alsnb.io.choices import ChoiceNeeded, pick_among
from alsnb.io.columns import Columns, distinct, find_columns
from alsnb.io.geodesy import TangentPlane
from alsnb.io.memory.frames import (
    Named,
    column_labels,
    dataset_table,
    in_one_unit,
    named_columns,
    unmasked,
)
from alsnb.notes import Aside, Message, Note, Option
from alsnb.numeric import Array

OMIT = Aside("nan_policy", Note(", or fit ", Option("nan_policy", "omit", "with")))


class Points(NamedTuple):
    """An ``(N, q)`` array of any real dtype, not copied, and what is known about it."""

    values: Array
    names: tuple[str, ...]
    notes: tuple[Message, ...] = ()


def as_points(source: Any, columns: Columns = None) -> Points:
    """Return the points in ``source``. Their values are not checked here."""
    if isinstance(source, Points):
        return source
    if columns is None and is_plain_table(source):
        return Points(source, default_names(source.shape[1]))
    if isinstance(source, xr.Dataset):
        table, said = dataset_table(source, columns)
        return as_points(table)._replace(notes=said)
    labels, notes = None, tuple[Message, ...]()
    if isinstance(source, xr.DataArray) and source.ndim == 2:
        source = points_first(source)
        labels = source.indexes.get(source.dims[1])
        notes = notes_in(source.attrs)
    elif (named := named_columns(source, columns)) is not None:
        return from_columns(named, len(named))
    values = _array(source, "Points")
    if values.dtype.kind == "c" and values.shape[1:] in ((), (1,)):
        values = np.column_stack([values.real, values.imag])
    values = real_array(values)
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
        chosen = find_columns(names_for(labels, values.shape[1]), columns)
        values, labels = values[:, chosen], None if labels is None else labels[chosen]
    return Points(values, names_for(labels, values.shape[1]), notes)


def as_attributes(notes: Sequence[Message]) -> dict[str, Any]:
    """Return notes as attributes that netCDF can hold: their text, and a map's origin."""
    attrs: dict[str, Any] = {"notes": "\n".join(map(str, notes))} if notes else {}
    plane = TangentPlane.among(notes)
    return attrs if plane is None else attrs | {"map_origin": list(plane)}


def notes_in(attrs: Mapping[Any, Any]) -> tuple[Message, ...]:
    """Return the notes that `as_attributes` wrote."""
    lines = attrs.get("notes", "").splitlines()
    if np.shape(origin := attrs.get("map_origin", ())) != (2,):
        return tuple(lines)
    on_the_map = TangentPlane(*map(float, np.asarray(origin))).note
    lines += [on_the_map] * (on_the_map not in lines)
    return tuple(on_the_map if line == on_the_map else line for line in lines)


def is_plain_table(source: Any) -> bool:
    """Say whether this is already a bare ``(N, q)`` array of real numbers."""
    is_array = type(source) is np.ndarray and source.dtype.kind in "fiu"
    return is_array and source.ndim == 2 and source.shape[1] > 0


def points_first(array: xr.DataArray) -> xr.DataArray:
    """Return the array with a row for each point, if its dimensions say that it is transposed."""
    return array.T if array.dims[0] == "variable" or array.dims[-1] == "point" else array


def _array(source: Any, what: str) -> Array:
    try:
        values = unmasked(source)
        return values.astype(float) if values.dtype == object else values
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be real numbers in rows of one length; this {type(source).__name__} "
            "holds something else."
        ) from None


def real_array(source: Any, what: str = "Points") -> Array:
    """Return an array of real numbers, with no copy if ``source`` is one."""
    values = _array(source, what)
    if values.dtype.kind not in "iuf" and (values.dtype != bool or what == "Points"):
        raise InputError(f"{what} must be real numbers; got {values.dtype}. Convert them first.")
    return values


def names_for(labels: Any, q: int) -> tuple[str, ...]:
    if labels is None or all(isinstance(label, int | np.integer) for label in labels):
        return default_names(q)
    return distinct([str(label) for label in labels])


def from_columns(named: Named, q: int) -> Points:
    """Return the columns as one array. The first ``q`` are brought to one unit."""
    named, notes = in_one_unit(named, q)
    names = names_for([label for label, _ in named], len(named))
    first = named[0][1] if named else None
    arrays = [_column(aligned(values, first, f'The column "{label}"')) for label, values in named]
    if len(arrays) == 1 and arrays[0].dtype.kind == "c":
        return as_points(arrays[0])
    others = [
        n for n, a in zip(names, arrays, strict=True) if a.dtype.kind not in "iuf" or a.ndim != 1
    ]
    if others or not names:
        raise ChoiceNeeded(
            f"Not every column holds numbers: see {quoted(others)}.",
            pick_among(names),
            "columns",
            names,
        )
    if len(lengths := {len(array) for array in arrays}) > 1:
        raise InputError(
            f"The columns {quoted(names)} differ in length: {sorted(lengths)}. "
            "Give each one number for every point."
        )
    return Points(np.array(arrays, dtype=float).T, names, notes)


def _column(values: Any) -> Array:
    """Return a column as an array, of objects if it is not of numbers."""
    try:
        return _array(values, "") if isinstance(values, list | tuple) else unmasked(values)
    except ValueError:
        return np.empty(0, object)


def _index(source: Any) -> pd.Index | None:
    if isinstance(source, xr.Dataset) and len(source.dims) == 1:
        return source.indexes.get(next(iter(source.dims)))
    if isinstance(source, xr.DataArray) and source.ndim:
        return source.indexes.get(points_first(source).dims[0])
    return source.index if isinstance(source, pd.DataFrame | pd.Series) else None


def aligned(values: Any, source: Any, what: str = "weights") -> Any:
    """Return one value to a row in the order of the rows of ``source``, if both have an index."""
    given, wanted = _index(values), _index(source)
    if given is None or wanted is None or given.equals(wanted):
        return values
    if given.is_unique and (places := given.get_indexer(wanted)).min(initial=0) >= 0:
        return getattr(values, "iloc", values)[places]
    is_unlabelled = any(index.equals(pd.RangeIndex(len(index))) for index in (given, wanted))
    if is_unlabelled and len(given) == len(wanted):
        return values
    raise InputError(
        f"{what} has an index that does not match that of the points. Give it the same one, "
        "or pass its .to_numpy() to match by position."
    )


def check_finite(values: Array, remedy: Aside | str = "") -> None:
    """Raise for the first row that holds NaN or infinity."""
    bad = np.flatnonzero(~np.isfinite(values).all(1))
    if len(bad):
        others = f", and so do {len(bad) - 1:,} more" if len(bad) > 1 else ""
        raise InputError(
            f"The point in row {bad[0]} (counting from 0) holds NaN or infinity"
            f"{others}. Remove such rows",
            remedy,
            ".",
        )


def by_name(source: Any, variables: Sequence[str]) -> Points:
    """Return the columns named as the variables are, in that order; or else all as they come."""
    if type(source) is tuple and len(source) != len(variables):
        source = list(source)  # A few points, not one array for each coordinate.
    labels = {str(label) for label in labels_of(source)}
    return as_points(source, variables if set(variables) <= labels else None)


def labels_of(source: Any) -> Any:
    if isinstance(source, xr.DataArray) and source.ndim == 2:
        return source.indexes.get(points_first(source).dims[1], ())
    return source.variables if isinstance(source, xr.Dataset) else column_labels(source)


def coordinates(source: Any, variables: Sequence[str]) -> Array:
    """Return finite points over known variables, matching labelled columns by name."""
    values = by_name(source, variables).values
    if values.shape[1] == 1 < len(variables) and np.ndim(source) == 1:  # A single point.
        values = values.T
    if values.shape[1] != len(variables):
        raise InputError(
            f"Points need {len(variables)} coordinates ({quoted(variables)}), one row a point; "
            f"got shape {values.shape}."
        )
    check_finite(values)
    return values.astype(float, copy=False)


def as_weights(weights: Any, count: int, source: Any = None) -> Array | None:
    """Return one weight for each of the points of ``source``, checked and not copied."""
    if weights is None:
        return None
    values = real_array(aligned(weights, source), "weights")
    if values.shape != (count,):
        raise InputError(
            f"weights needs one number for each of {count:,} points; got shape {values.shape}."
        )
    if count and not 0 <= values.min() <= values.max() < np.inf:
        row = np.flatnonzero(~np.isfinite(values) | (values < 0))[0]
        raise InputError(f"weights must be finite and not negative; row {row} has {values[row]}.")
    return values


def check_orientation(values: Array) -> None:
    count, q = values.shape
    if 1 < count < q and q > 3:  # Two points in space make a line.
        raise InputError(
            f"Points of shape {values.shape} would be {count} points in {q:,} dimensions. "
            "If each column is a point, transpose them: points.T."
        )


def check_moments(sums: Sums, values: Array) -> Sums:
    """Return the sums over some points, or raise with the reason why they are not finite."""
    if not sums.are_finite:
        check_finite(values, OMIT)
        raise InputError(
            "Powers of the coordinates overflow. Remove the far points, or lower the degree."
        )
    return sums
