"""Tables of every library as one thing: a list of named columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.core.multidegrees import default_names
from alsnb.errors import quoted
from alsnb.io.choices import ChoiceNeeded, pick_among
from alsnb.io.columns import Columns, distinct, find_columns
from alsnb.io.memory.units import common_unit, unit_of
from alsnb.notes import Message

Named = list[tuple[Any, Any]]

_NOT_FOR_NARWHALS = ("builtins", "numpy", "pandas", "xarray", "pyarrow")


def column_labels(source: Any) -> list[Any]:
    frame = _as_narwhals(source)
    if frame is not None:
        return list(frame.collect_schema().names())
    return [label for label, _ in _all_columns(source) or ()]


def named_columns(source: Any, columns: Columns = None) -> Named | None:
    """Return the labels and values of the columns asked for, or None if it is no table."""
    frame = _as_narwhals(source)
    if frame is not None:
        names = column_labels(source)
        frame = frame.select([names[k] for k in _positions(names, columns)]).lazy().collect()
        return [(name, _from_narwhals(frame.get_column(name))) for name in frame.columns]
    found = _all_columns(source)
    if found is None:
        return None
    chosen = [found[k] for k in _positions([label for label, _ in found], columns)]
    is_arrow = type(source).__module__.startswith("pyarrow")
    return [(label, from_arrow(values)) for label, values in chosen] if is_arrow else chosen


def from_arrow(column: Any) -> Any:
    """Return an Arrow column as an array, with decimals as floats and nulls among those as NaN."""
    is_decimal = str(column.type).startswith("decimal")
    return np.asarray(column.cast("float64") if is_decimal else column)


def _as_narwhals(source: Any) -> Any:
    if isinstance(source, pd.DataFrame) or type(source).__module__.startswith(_NOT_FOR_NARWHALS):
        return None
    import narwhals as nw

    frame = nw.from_native(source, pass_through=True)
    return frame if isinstance(frame, nw.DataFrame | nw.LazyFrame) else None


def _from_narwhals(series: Any) -> Any:
    import narwhals as nw

    return (series.cast(nw.Float64) if series.dtype.is_numeric() else series).to_numpy()


def _positions(labels: list[Any], columns: Columns) -> list[int]:
    names = [str(label) for label in labels]
    if columns is not None and all(isinstance(label, int) for label in labels):
        unnamed = default_names(len(labels))  # Numbered columns also answer to x, y and z.
        if set(map(str, columns)) <= set(unnamed):
            names = list(unnamed)
    return list(range(len(labels))) if columns is None else find_columns(names, columns)


def _all_columns(source: Any) -> Named | None:
    if isinstance(source, pd.DataFrame | Mapping):
        return list(source.items())
    if isinstance(source, tuple) and _are_coordinates(source):
        labels = [getattr(item, "name", None) for item in source]
        is_named = all(labels) and len(set(labels)) == len(labels)
        return list(zip(labels if is_named else range(len(source)), source, strict=True))
    if type(source).__module__.startswith("pyarrow") and hasattr(source, "column_names"):
        return list(zip(distinct(source.column_names), source.columns, strict=True))
    for attribute in ("colnames", "column_names"):  # astropy's tables, and those built on Arrow.
        if hasattr(type(source), attribute):
            return [(name, source[name]) for name in getattr(source, attribute)]
    fields = getattr(getattr(source, "dtype", None), "names", None)
    if fields:
        records = source.reshape(-1)
        return [column for name in fields for column in split_field(name, records[name])]
    return None


def _are_coordinates(items: tuple[Any, ...]) -> bool:
    """``(x, y)`` or ``(x, y, z)``. Arrays of up to three numbers are points instead."""
    return len(items) in (2, 3) and all(_is_vector(item) and len(item) > 3 for item in items)


def _is_vector(item: Any) -> bool:
    if isinstance(item, list | tuple | range):
        return bool(item) and np.isscalar(item[0])
    return len(getattr(item, "shape", ())) == 1


def split_field(name: str, values: Any) -> Named:
    """A field that holds a vector gives a column for each of its parts."""
    if values.ndim == 1:
        return [(name, values)]
    parts = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
    return [(f"{name}_{a}", part) for a, part in zip(default_names(len(parts)), parts, strict=True)]


def in_one_unit(named: Named, q: int) -> tuple[Named, tuple[Message, ...]]:
    """Convert the columns that carry units to the first of those, and say so."""
    labels, units = [label for label, _ in named], [unit_of(values) for _, values in named]
    factors, notes = common_unit(labels, units, q)
    pairs = zip(named, factors, strict=True)
    return [(label, v if k == 1 else unmasked(v) * k) for (label, v), k in pairs], notes


def in_degrees(column: Any) -> Any:
    is_radians = str(unit_of(column)) in ("rad", "radian", "radians")
    return np.degrees(unmasked(column)) if is_radians else column


def unmasked(source: Any) -> Any:
    """Return a plain array, with NaN for what NumPy's, astropy's or pandas' masks hide."""
    if isinstance(source, pd.Series) and source.dtype.kind in "iuf":
        return source.to_numpy(dtype=float, na_value=np.nan)
    values = np.asarray(getattr(source, "unmasked", source))
    is_masked = np.ma.isMaskedArray(source) or hasattr(type(source), "unmasked")
    if is_masked and values.dtype.kind in "iufcb" and np.any(source.mask):
        return np.where(source.mask, np.nan, values)
    return values


def dataset_table(data: xr.Dataset, columns: Columns) -> tuple[xr.DataArray, tuple[Message, ...]]:
    """Return the variables asked for, over ``(point, variable)``, and notes. Dask stays lazy."""
    names = [*data.dims, *(name for name in data.variables if name not in data.dims)]
    if columns is None:
        chosen = [name for name, array in data.data_vars.items() if array.ndim]
    else:
        chosen = [names[k] for k in find_columns([str(name) for name in names], columns)]
    arrays = [data[name].variable for name in chosen]
    widest = max(arrays, key=lambda array: array.ndim, default=None)
    # A grid's coordinates are spread over it; any other broadcast would repeat points.
    may_spread = [columns is not None and name in data.coords for name in chosen]
    if widest is None or not all(
        array.dtype.kind in "iuf"
        and (set(array.dims) == set(widest.dims) or (spread and set(array.dims) < set(widest.dims)))
        for array, spread in zip(arrays, may_spread, strict=True)
    ):
        raise ChoiceNeeded(
            f"The variables {quoted(chosen)} are not numbers over the same dimensions, so they do "
            f"not list points.",
            pick_among(names),
            "columns",
            map(str, names),
        )
    sizes = {dim: size for dim, size in data.sizes.items() if dim in widest.dims}
    factors, notes = common_unit(chosen, [unit_of(array) for array in arrays], len(arrays))
    flat = [array.set_dims(sizes).data.reshape(-1) for array in arrays]
    values = np.stack([v if k == 1 else v * k for v, k in zip(flat, factors, strict=True)], axis=1)
    return xr.DataArray(values, {"variable": list(map(str, chosen))}, ("point", "variable")), notes
