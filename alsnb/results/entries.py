"""A result's measures as people read them: in the user's unit, with angles in degrees."""

import math
from typing import Any, NamedTuple

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.inference.uncertainty.quantities import (
    Quantity,
    estimates_of,
    measures_of,
)
from alsnb.results.digits import interval, number
from alsnb.results.fit_report import leading_measures
from alsnb.shapes import roles
from alsnb.shapes.roles import Role

DEGREES = "degrees"
_OVAL = ["major_diameter", "minor_diameter"]


class Entry(NamedTuple):
    """``size`` is what the value is small or large against. It sets an exact value's digits."""

    name: str
    value: float
    stderr: float
    low: float
    high: float
    unit: str
    size: float

    @property
    def text(self) -> str:
        if not math.isfinite(self.value):
            return "infinite"
        return number(self.value, self.stderr if math.isfinite(self.stderr) else None, self.size)

    @property
    def interval(self) -> str:
        return interval(Quantity(*self[1:5]), self.size) if self.stderr > 0 else ""


def with_power(unit: str, power: int) -> str:
    if not (unit and power):
        return ""
    return {1: unit, -1: f"1/{unit}"}.get(power, f"{unit}^{power}")


def entries_of(solution: Solution, unit: str, intervals: bool = False) -> dict[str, Entry]:
    """Return a row for each of `Fit.measures`."""
    shape, found = solution.shape, {}
    if shape is None:
        return {}
    extent, names = float(solution.polynomial.frame.scale.max()), solution.basis.variables
    owners = {
        row: name
        for name, value in shape.parameters().items()
        for row in roles.named_entries(name, shape.roles[name], value, names)
    }
    for row, quantity in (measures_of(solution) if intervals else estimates_of(solution)).items():
        name = owners.get(row, row)
        role = shape.role_of(name)
        size = {Role.POSITION: extent, Role.OFFSET: extent, Role.DIRECTION: 1}.get(role, 0)
        found[row] = as_entry(
            row, quantity, role is Role.ANGLE, with_power(unit, shape.power_of(name)), size
        )
    return found


def headlines(solution: Solution) -> list[str]:
    """Return the rows that answer the usual question about a shape of this kind."""
    shape = solution.shape
    if shape is None:
        return []
    leading = _OVAL if _OVAL[0] in shape.measures else leading_measures(shape)
    lengths = [name for name in shape.parameters() if shape.roles[name] is Role.LENGTH]
    return [name for name in (*leading, *lengths) if name in estimates_of(solution)]


def size_of(solution: Solution, unit: str) -> Entry | None:
    """Return the diameter; of an ellipse, that of the circle with the same area."""
    quantity = estimates_of(solution).get("diameter")
    return quantity and as_entry("diameter", quantity, False, unit, 0)


def as_entry(name: str, quantity: Any, is_angle: bool, unit: str, size: float) -> Entry:
    parts = np.array([quantity.value, quantity.stderr, quantity.low, quantity.high], float)
    value, stderr, low, high = (np.degrees(parts) if is_angle else parts).tolist()
    size = 10 if is_angle else size or abs(value)
    return Entry(name, value, stderr, low, high, DEGREES if is_angle else unit, size)
