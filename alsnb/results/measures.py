"""Measures of one fit as a table, and any function of several fits."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alsnb.errors import FitError, InputError
from alsnb.geometry.shapes import Shape
from alsnb.inference.uncertainty import quantities
from alsnb.inference.uncertainty.quantities import Quantity
from alsnb.inference.uncertainty.spread import Spread
from alsnb.results.answer import with_interval
from alsnb.results.record import Record


class Measurement(NamedTuple):
    """A ``value``, its standard error, and the interval that holds the truth at some ``level``."""

    value: Any
    stderr: Any
    low: Any
    high: Any
    level: float

    def __repr__(self) -> str:
        entries = (Quantity(*map(float, each)) for each in np.broadcast(*self[:4]))
        return "\n".join(with_interval(each, abs(each.value), self.level) for each in entries)


def as_level(level: Any) -> float:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(f"level must be a probability between 0 and 1, as 0.95; got {level!r}.")
    return float(level)


def require_shape(record: Record) -> Shape:
    if record.shape is None:
        raise FitError(
            "This fit has no shape to measure, as only named shapes and polynomials of degree 1 "
            "or 2 have one. Use theta and stderr, or fit a named shape."
        )
    return record.shape


def require_spread(record: Record) -> Spread:
    require_shape(record)
    record.require_errors()
    if record.spread is None:
        raise FitError(
            "The shape has no errors, because the least noise would change its kind. "
            "Use stderr, for theta, or fit a named shape."
        )
    return record.spread


def table(record: Record) -> pd.DataFrame:
    require_shape(record)
    rows = record.measures
    names = pd.Index(list(rows), name="measure")
    return pd.DataFrame(list(rows.values()), names, list(Quantity._fields), float)


def shape_interval(record: Record, level: Any) -> dict[str, tuple[Any, Any]]:
    spread = require_spread(record)
    found = quantities.of_shape(spread.shape, spread, as_level(level))
    return {name: (found[name].low, found[name].high) for name in spread.shape.parameters()}


def measure(function: Callable[..., Any], records: Sequence[Record], level: Any) -> Measurement:
    """Return a function of the records' shapes. Records of the very same estimate count as one."""
    level, spreads = as_level(level), [require_spread(record) for record in records]
    keys = [
        b"".join(part.tobytes() for part in (s.polynomial.coefficients, *s.polynomial.frame))
        for s in spreads
    ]
    distinct = dict(zip(keys, spreads, strict=True))
    places = [list(distinct).index(key) for key in keys]

    def of_distinct(*shapes: Shape) -> Any:
        return function(*(shapes[place] for place in places))

    result = function(*(spread.shape for spread in spreads))
    value = np.asarray(result)
    if value.dtype.kind not in "fiu" or not value.size or np.isnan(value).any():
        raise InputError(
            f"The function must return a real number or an array of them, but gave {result!r}."
        )
    found = quantities.of_function(of_distinct, value.astype(float), [*distinct.values()], level)
    return Measurement(*found, level)
