"""The answer as a report shows it: each value to the digits that its error allows."""

import math
from typing import Any

import numpy as np

from alsnb.geometry.roles import Role, label_of
from alsnb.geometry.shapes import Shape
from alsnb.results.record import Record


def number(value: float, error: float | None, size: float) -> str:
    """Return a value to its error's second digit, or with no error to five digits of ``size``."""
    shown = error if error is not None and error > 1e-7 * size else None
    place = math.floor(math.log10(shown or size or 1)) - (1 if shown else 4)
    place = min(
        place, math.floor(math.log10(max(size, error or 0) or 1)) - 2
    )  # However large the error.
    place = min(place, 0) if place <= 4 else place
    value = round(value, -place) + 0.0
    digits = max(math.floor(math.log10(abs(value) or 10.0**place)) - place, 0)
    plain = -8 <= place <= 4
    text = f"{value:.{max(-place, 0)}f}" if plain else f"{value:.{digits}e}"
    if shown is None:
        return text.rstrip("0").rstrip(".") if plain and "." in text else text
    return f"{text} ± {shown:.{max(-place, 0)}f}" if plain else f"{text} ± {shown:.1e}"


def numbers(values: Any, errors: Any, sizes: Any) -> str:
    triples = np.broadcast(values, errors, sizes)
    return ", ".join(number(float(value), error, float(size)) for value, error, size in triples)


def shape_fields(record: Record, shape: Shape) -> list[tuple[str, str]]:
    fields, scale = [], record.polynomial.frame.scale
    fixed, held = record.family.fixed, record.family.at_bounds(record.polynomial)
    sizes = {Role.POSITION: scale, Role.OFFSET: scale.max(), Role.DIRECTION: 1}
    for name, values in shape.parameters().items():
        errors, role = (record.shape_errors or {}).get(name), shape.roles[name]
        label = label_of(name)
        partly = "partly " * bool(np.isnan(fixed.get(name, 0)).any())
        mark = " (at its bound)" if name in held else f" ({partly}fixed)" * (name in fixed)
        if role is Role.ANGLE:
            degrees = number(math.degrees(values), errors and math.degrees(errors), 10)
            fields.append((label, f"{degrees} degrees{mark}"))
        elif role is Role.AXES:
            fields += [(f"axis {k}", numbers(axis, None, 1)) for k, axis in enumerate(values.T, 1)]
        else:
            fields.append((label, numbers(values, errors, sizes.get(role, values)) + mark))
    return fields
