"""The answer as a report shows it: each value to the digits that its error allows."""

import math
from typing import Any

import numpy as np

from alsnb.geometry.roles import Role, label_of
from alsnb.geometry.shapes import Hyperplane, Shape
from alsnb.inference.uncertainty.quantities import Quantity
from alsnb.io.geodesy import TangentPlane
from alsnb.results.record import Record

_MISPLACED = 0.4  # In standard errors. That would halve or double the misses at one end.
LEAST_RATIO = 1e-3  # The size of a plain number. A level line's slope is 0, and not its rounding.
_FEW_SPARE = 6  # With fewer spare points, Student's t widens the errors by over a quarter.


def number(value: float, error: float | None, size: float) -> str:
    """Return a value to its error's second digit, or with no error to five digits of ``size``."""
    if not math.isfinite(value):
        return str(value)
    error = None if error is None or not math.isfinite(error) else error
    shown = error if error is not None and error > 1e-7 * size else None
    place = math.floor(math.log10(shown or size or 1)) - (1 if shown else 4)
    # Three digits are shown, however large the error.
    place = min(place, math.floor(math.log10(max(size, error or 0) or 1)) - 2)
    place = min(place, 0) if place <= 4 else place
    value = round(value, -place) + 0.0
    digits = max(math.floor(math.log10(abs(value) or 10.0**place)) - place, 0)
    plain = -11 <= place <= 4
    text = f"{value:.{max(-place, 0)}f}" if plain else f"{value:.{digits}e}"
    if shown is None:
        return text.rstrip("0").rstrip(".") if plain and "." in text else text
    return f"{text} ± {shown:.{max(-place, 0)}f}" if plain else f"{text} ± {shown:.1e}"


def numbers(values: Any, errors: Any, sizes: Any) -> str:
    triples = np.broadcast(values, errors, sizes)
    return ", ".join(number(float(value), error, float(size)) for value, error, size in triples)


def with_interval(quantity: Quantity, size: float, level: float = 0.95) -> str:
    """Return a value with its error, and then its interval."""
    text = number(quantity.value, quantity.stderr, size)
    ends = _interval(quantity, size)
    return f"{text} ({100 * level:g} % interval: {ends})" if quantity.stderr > 0 else text


def _interval(quantity: Quantity, size: float) -> str:
    value, stderr, low, high = quantity
    # Beside an open end the error is huge, and says nothing of the other end's digits.
    gaps = [gap for gap in (value - low, high - value) if 0 < gap < math.inf]
    error = min(stderr, max(gaps, default=stderr))
    first, last = (
        number(end, error, size).partition(" ±")[0] if math.isfinite(end) else ""
        for end in (low, high)
    )
    if first and last:
        return f"{first} to {last}"
    return f"{first} or more" if first else f"{last} or less" if last else "any value"


def _is_lopsided(quantity: Quantity) -> bool:
    """Say whether two standard errors to each side would misplace an end of the interval."""
    value, stderr, low, high = quantity
    misplaced = np.abs(np.array([value - low, high - value]) - 2 * stderr)
    return bool((misplaced > _MISPLACED * np.max(stderr) + 1e-7 * np.abs(value)).any())


def leading_measures(shape: Shape) -> list[str]:
    return [name for name, measure in shape.measures_of(shape.kind).items() if measure.leads]


def shape_fields(record: Record, shape: Shape) -> list[tuple[str, str]]:
    """Return the lines of a report: the measures that people ask for, and then the parameters."""
    found, family, scale = record.quantities, record.family, record.polynomial.frame.scale
    unshown = ("slope", "intercept") if _is_upright(shape, found) else ()
    leading = [name for name in leading_measures(shape) if name in found and name not in unshown]
    few = record.spread is not None and record.spread.errors.freedom < _FEW_SPARE
    sizes = {Role.POSITION: scale, Role.OFFSET: scale.max(), Role.DIRECTION: 1, Role.ANGLE: 10}
    fields = []
    for name in [*leading, *shape.parameters()]:
        quantity, role = found[name], shape.role_of(name)
        if role is Role.AXES:
            axes = enumerate(quantity.value.T, 1)
            fields += [(f"axis {k}", numbers(axis, None, 1)) for k, axis in axes]
            continue
        if role is Role.ANGLE:
            quantity = Quantity(*np.degrees(quantity))
        size = sizes.get(role, np.abs(quantity.value))
        if shape.power_of(name) == 0:
            size = np.maximum(size, LEAST_RATIO)
        text = numbers(quantity.value, quantity.stderr, size) + " degrees" * (role is Role.ANGLE)
        remarks = []
        if name in family.held:
            remarks.append("at its bound")
        elif name in family.fixed:
            remarks.append("partly fixed" if np.isnan(family.fixed[name]).any() else "fixed")
        wanted = _is_lopsided(quantity) or (few and name in leading)
        if wanted and role is not Role.DIRECTION and np.any(quantity.stderr > 1e-7 * size):
            entries = np.broadcast(*quantity, size)
            ends = ", ".join(_interval(Quantity(*each[:4]), each[4]) for each in entries)
            remarks.append(f"95 % interval: {ends}")
        fields.append((label_of(name), f"{text} ({'; '.join(remarks)})" if remarks else text))
    return fields + _on_the_map(record)


def _is_upright(shape: Shape, found: dict[str, Quantity]) -> bool:
    """Say whether a line or plane may run along the last axis, within its errors or rounding."""
    if not isinstance(shape, Hyperplane):
        return False
    value, _, low, high = (part[-1] for part in found["normal"])
    return bool(abs(value) < 1e-9 or low < 0 < high)


def center_in_degrees(record: Record) -> tuple[float, float] | None:
    """Return the centre's longitude and latitude, if the points were read in those."""
    plane = TangentPlane.among(record.outcome.notes)
    if plane is None or (center := getattr(record.shape, "center", None)) is None:
        return None
    longitude, latitude = map(float, plane.to_degrees(center))
    return (longitude, latitude) if math.isfinite(longitude + latitude) else None


def _on_the_map(record: Record) -> list[tuple[str, str]]:
    place = center_in_degrees(record)
    return [("on the map", "longitude {:.7f}, latitude {:.7f}".format(*place))] if place else []
