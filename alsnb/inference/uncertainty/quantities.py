"""A shape's parameters, its measures, and any function of shapes, with errors and intervals."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from alsnb.fitting.problem import Solution, derived
from alsnb.inference.uncertainty.intervals import intervals, linearised
from alsnb.inference.uncertainty.spread import ShapeUncertainty, as_flat, from_flat, uncertainty_of
from alsnb.numeric import Array
from alsnb.shapes.roles import Role, evaluate, named_entries
from alsnb.shapes.shape import Shape

_LEAST_STEP = 0.01  # In standard errors. A user's function may lose digits, as arccos does.


class Quantity(NamedTuple):
    """A value, its standard error, and the ends of its interval. NaN stands for no errors."""

    value: Any
    stderr: Any
    low: Any
    high: Any


def of_shape(
    shape: Shape, spread: ShapeUncertainty | None, level: float | None = 0.95
) -> dict[str, Quantity]:
    """Return the parameters, whose parts may be arrays, and then the measures.

    With no ``level`` the intervals, which take most of the time, are left as NaN.
    """
    own = shape.parameters()
    measures = evaluate(shape.measures_of(shape.kind), own)
    own |= {name: float(value) for name, value in measures.items() if not np.isnan(value)}
    values = as_flat({name: np.asarray(value) for name, value in own.items()}, 1)[0]
    columns = [values, *np.full((3, len(values)), np.nan)]
    if spread is not None and own:
        listed = partial(_listed, spread, own)
        linear = linearised(partial(listed, False), [spread.steps], [spread.errors.freedom])
        columns[1] = linear.stderr
        if level is not None:
            columns[2:] = intervals(partial(listed, True), linear._replace(values=values), level)
    parts = [from_flat(own, column) for column in columns]
    return {
        name: _within_range(shape.role_of(name), Quantity(*(part[name] for part in parts)))
        for name in own
    }


def as_rows(shape: Shape, found: dict[str, Quantity]) -> dict[str, Quantity]:
    """Return single numbers, named as in a table: the measures first, and no matrix of axes."""
    rows: dict[str, Quantity] = {}
    for name in sorted(found, key=lambda name: name in shape.roles):
        if (role := shape.role_of(name)) is not Role.AXES:
            parts = [named_entries(name, role, part, shape.variables) for part in found[name]]
            rows |= {row: Quantity(*(part[row] for part in parts)) for row in parts[0]}
    return rows


def _listed(spread: ShapeUncertainty, own: dict[str, Any], bounded: bool, z: Array) -> Array:
    shape, found = spread.shape, spread.parameters(z, bounded)
    measures = {name: shape.measures[name] for name in own if name not in found}
    for name, value in evaluate(measures, found).items():
        turns = shape.role_of(name) is Role.ANGLE
        found[name] = own[name] + Role.ANGLE.change(own[name], value) if turns else value
    return as_flat({name: found[name] for name in own}, len(z))


def _within_range(role: Role, quantity: Quantity) -> Quantity:
    value, _, low, high = quantity
    if role is Role.ANGLE:
        return quantity._replace(low=max(low, value - np.pi / 2), high=min(high, value + np.pi / 2))
    if role in (Role.DIRECTION, Role.AXES):
        return quantity._replace(low=np.maximum(low, -1), high=np.minimum(high, 1))
    return quantity


def of_function(
    function: Callable[..., Array], value: Array, spreads: list[ShapeUncertainty], level: float
) -> Quantity:
    """Return a function of one shape from each of some independent fits, given its ``value``."""
    edges = np.cumsum([len(spread.steps) for spread in spreads])[:-1]

    def at(shapes: tuple[Shape | None, ...]) -> Array:
        try:
            return value if None in shapes else function(*shapes)
        except (ArithmeticError, ValueError):
            return value

    def listed(bounded: bool, z: Array) -> Array:
        parts = zip(spreads, np.split(z, edges, axis=1), strict=True)
        batches = [spread.shapes(part, bounded) for spread, part in parts]
        found = np.array([at(shapes) for shapes in zip(*batches, strict=True)], dtype=float)
        # Where the function is not defined, it must not move either end of the interval.
        return np.where(np.isnan(found), value, found).reshape(len(z), -1)

    steps = [np.maximum(spread.steps, _LEAST_STEP) for spread in spreads]
    linear = linearised(partial(listed, False), steps, [s.errors.freedom for s in spreads])
    ends = intervals(partial(listed, True), linear._replace(values=value.ravel()), level)
    parts = (np.reshape(each, value.shape) for each in (value, linear.stderr, *ends))
    return Quantity(*(part if part.ndim else float(part) for part in parts))


@derived
def quantities_of(solution: Solution) -> dict[str, Quantity]:
    """The shape's parameters and measures, each with its error and its 95 % interval."""
    return {} if solution.shape is None else of_shape(solution.shape, uncertainty_of(solution))


def measures_of(solution: Solution) -> dict[str, Quantity]:
    """The quantities as single numbers, named as in a table."""
    return {} if solution.shape is None else as_rows(solution.shape, quantities_of(solution))


@derived
def estimates_of(solution: Solution) -> dict[str, Quantity]:
    """The measures without their intervals, which take too long for a list of shapes."""
    shape = solution.shape
    return {} if shape is None else as_rows(shape, of_shape(shape, uncertainty_of(solution), None))
