"""A result's measures as the panel shows them: in the user's unit, with angles in degrees."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from alsnb.geometry import roles
from alsnb.geometry.roles import Role, label_of
from alsnb.inference.uncertainty.quantities import Quantity, as_rows, of_shape
from alsnb.results.answer import leading_measures, number, with_interval
from alsnb.results.fit import Fit
from alsnb.results.record import Record
from alsnb.tasks.between import between

DEGREES = "degrees"
_OVAL = ["major_diameter", "minor_diameter"]
_estimates: WeakKeyDictionary[Record, dict[str, Quantity]] = WeakKeyDictionary()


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
        text = with_interval(Quantity(*self[1:5]), self.size)
        return text.partition("interval: ")[2].removesuffix(")")


def with_power(unit: str, power: int) -> str:
    if not (unit and power):
        return ""
    return {1: unit, -1: f"1/{unit}"}.get(power, f"{unit}^{power}")


def estimates_of(record: Record) -> dict[str, Quantity]:
    """Return the measures without their intervals, which take too long for a list of shapes."""
    if record.shape is not None and record not in _estimates:
        _estimates[record] = as_rows(record.shape, of_shape(record.shape, record.spread, None))
    return _estimates.get(record, {})


def entries_of(record: Record, unit: str, intervals: bool = False) -> dict[str, Entry]:
    """Return a row for each of `Fit.measures`."""
    shape, found = record.shape, {}
    if shape is None:
        return {}
    extent, names = float(record.polynomial.frame.scale.max()), record.basis.variables
    owners = {
        row: name
        for name, value in shape.parameters().items()
        for row in roles.named_entries(name, shape.roles[name], value, names)
    }
    for row, quantity in (record.measures if intervals else estimates_of(record)).items():
        name = owners.get(row, row)
        role = shape.role_of(name)
        size = {Role.POSITION: extent, Role.OFFSET: extent, Role.DIRECTION: 1}.get(role, 0)
        found[row] = _entry(
            row, quantity, role is Role.ANGLE, with_power(unit, shape.power_of(name)), size
        )
    return found


def entries_between(one: Fit, other: Fit, unit: str) -> tuple[str, list[Entry]]:
    """Return what is measured between two shapes, and its distance and angle."""
    table = between(one, other)
    entries = [_entry(str(name), row, name == "angle", unit, 0) for name, row in table.iterrows()]
    return table.attrs["between"], entries


def headlines(record: Record) -> list[str]:
    """Return the rows that answer the usual question about a shape of this kind."""
    shape = record.shape
    if shape is None:
        return []
    leading = _OVAL if _OVAL[0] in shape.measures else leading_measures(shape)
    lengths = [name for name in shape.parameters() if shape.roles[name] is Role.LENGTH]
    return [name for name in (*leading, *lengths) if name in estimates_of(record)]


def size_of(record: Record, unit: str) -> Entry | None:
    """Return the diameter; of an ellipse, that of the circle with the same area."""
    quantity = estimates_of(record).get("diameter")
    return quantity and _entry("diameter", quantity, False, unit, 0)


def unit_of(record: Record, label: str, unit: str) -> str:
    """Return the unit of the line of a report that has this label."""
    shape = record.shape
    if label == "sigma":
        return "" if record.outcome.problem.noise.per_point else unit
    names = {label_of(name): name for name in (*shape.roles, *shape.measures)} if shape else {}
    return with_power(unit, shape.power_of(names[label])) if shape and label in names else ""


def _entry(name: str, quantity: Any, is_angle: bool, unit: str, size: float) -> Entry:
    parts = np.array([quantity.value, quantity.stderr, quantity.low, quantity.high], float)
    value, stderr, low, high = (np.degrees(parts) if is_angle else parts).tolist()
    size = 10 if is_angle else size or abs(value)
    return Entry(name, value, stderr, low, high, DEGREES if is_angle else unit, size)
