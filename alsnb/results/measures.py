"""Measures of one fit as a table, and any function of several fits."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from alsnb.errors import FitError, InputError
from alsnb.fitting.problem import Solution
from alsnb.inference.uncertainty import quantities
from alsnb.inference.uncertainty.errors import require_errors
from alsnb.inference.uncertainty.quantities import Quantity, measures_of
from alsnb.inference.uncertainty.spread import ShapeUncertainty, uncertainty_of
from alsnb.results.digits import with_interval
from alsnb.shapes.shape import Shape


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


def require_shape(solution: Solution) -> Shape:
    if solution.shape is None:
        raise FitError(
            "This fit has no shape to measure, as only named shapes and polynomials of degree 1 "
            "or 2 have one. Use theta and stderr, or fit a named shape."
        )
    return solution.shape


def require_uncertainty(solution: Solution) -> ShapeUncertainty:
    require_shape(solution)
    require_errors(solution)
    if (uncertainty := uncertainty_of(solution)) is None:
        raise FitError(
            "The shape has no errors, because the least noise would change its kind. "
            "Use stderr, for theta, or fit a named shape."
        )
    return uncertainty


def table(solution: Solution) -> pd.DataFrame:
    require_shape(solution)
    rows = measures_of(solution)
    names = pd.Index(list(rows), name="measure")
    return pd.DataFrame(list(rows.values()), names, list(Quantity._fields), float)


def shape_interval(solution: Solution, level: Any) -> dict[str, tuple[Any, Any]]:
    spread = require_uncertainty(solution)
    found = quantities.of_shape(spread.shape, spread, as_level(level))
    return {name: (found[name].low, found[name].high) for name in spread.shape.parameters()}


def measure(function: Callable[..., Any], solutions: Sequence[Solution], level: Any) -> Measurement:
    """Return a function of the solutions' shapes. Those of the very same estimate count as one."""
    level, spreads = as_level(level), [require_uncertainty(solution) for solution in solutions]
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
