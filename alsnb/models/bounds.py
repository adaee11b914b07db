"""Whether a shape is within bounds, each of which is the lows and then the highs of a parameter."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from alsnb.geometry.roles import Role
from alsnb.numeric import Array

# The parameters that all change sign when the same shape is described the other way round.
SIGNED = (Role.DIRECTION, Role.OFFSET)
_ROUNDING = 1e-15


def unwrapped(angle: Any, bounds: Array) -> Any:
    """Return the angle of the same line that is nearest to the middle of some bounds."""
    start = (bounds[0] + bounds[1] - np.pi) / 2
    return (angle - start) % np.pi + start


def is_within(shape: Any, bounds: Mapping[str, Array]) -> bool:
    """Say whether a shape, with the sign that it has, is within the bounds to rounding."""
    for name, ends in bounds.items():
        value = getattr(shape, name, np.nan)
        value = unwrapped(value, ends) if name == "angle" else value
        slack = _ROUNDING * (np.pi if name == "angle" else np.abs(value))
        if np.any((value < ends[0] - slack) | (value > ends[1] + slack)):
            return False
    return True


def excess(values: Mapping[str, Any], bounds: Mapping[str, Array]) -> float:
    """Return how far the values lie outside their bounds, all together."""
    return sum(
        float(np.abs(value - np.clip(value, *bounds[name])).sum())
        for name, value in values.items()
        if name in bounds
    )


def facing(shape: Any, bounds: Mapping[str, Array]) -> Any:
    """Return the shape with its normal or direction reversed, if that suits the bounds better."""
    signed = {name: getattr(shape, name) for name, role in shape.roles.items() if role in SIGNED}
    other = {name: 0.0 - value for name, value in signed.items()}
    return replace(shape, **other) if excess(other, bounds) < excess(signed, bounds) else shape
