"""The quantities that people ask of a shape, such as a diameter or a slope.

A shape's class lists its own in ``measures``. Reports, tables and the panel read that list.
"""

import math
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import scipy

from alsnb.geometry.roles import Role
from alsnb.numeric import Array


class Measure(NamedTuple):
    """One number that follows from a shape's parameters.

    ``formula`` reads them as attributes, and must allow for leading batch axes. A measure that
    ``leads`` stands in reports and in short tables. ``kinds`` names the kinds of shape that have
    it, if not all of its class do. A plain number may have a ``power`` of length as its unit.
    """

    formula: Callable[[Any], Any]
    role: Role = Role.NUMBER
    leads: bool = False
    kinds: tuple[str, ...] = ()
    power: int = 0


def evaluate(measures: Mapping[str, Measure], parameters: Mapping[str, Any]) -> dict[str, Array]:
    """Return the measures of one shape or of a batch. The slope of an upright line is infinite."""
    shape = SimpleNamespace(**{name: np.asarray(value) for name, value in parameters.items()})
    with np.errstate(all="ignore"):
        return {name: measure.formula(shape) for name, measure in measures.items()}


def _slope(shape: Any, axis: int) -> Array:
    return -shape.normal[..., axis] / shape.normal[..., -1] + 0.0


def _tilt(vector: Array) -> Array:
    """Return the angle between a line in space and the last axis."""
    return np.arctan2(np.hypot(vector[..., 0], vector[..., 1]), np.abs(vector[..., 2]))


def _unit_ball(q: int) -> float:
    return math.pi ** (q / 2) / math.gamma(q / 2 + 1)


def _sphere_volume(shape: Any) -> Array:
    return _unit_ball(q := shape.center.shape[-1]) * shape.radius**q


def _ellipsoid_volume(shape: Any) -> Array:
    return _unit_ball(shape.center.shape[-1]) * shape.semi_axes.prod(-1)


def _ellipsoid_area(shape: Any) -> Array:
    """Carlson's symmetric integral gives it in three dimensions."""
    if shape.center.shape[-1] != 3:
        return np.full(shape.center.shape[:-1], np.nan)
    mean = scipy.special.elliprg(*np.moveaxis(shape.semi_axes**-2.0, -1, 0))
    return 3 * _ellipsoid_volume(shape) * mean


def _ratio(shape: Any) -> Array:
    return shape.semi_axes[..., -1] / shape.semi_axes[..., 0]


HYPERPLANE = {
    "slope": Measure(lambda s: _slope(s, 0), leads=True, kinds=("line",)),
    "slope_x": Measure(lambda s: _slope(s, 0), kinds=("plane",)),
    "slope_y": Measure(lambda s: _slope(s, 1), kinds=("plane",)),
    "intercept": Measure(
        lambda s: s.offset / s.normal[..., -1] + 0.0,
        Role.OFFSET,
        leads=True,
        kinds=("line", "plane"),
    ),
    "inclination": Measure(lambda s: np.arctan(_slope(s, 0)), Role.ANGLE, kinds=("line",)),
    "tilt": Measure(lambda s: _tilt(s.normal), Role.ANGLE, leads=True, kinds=("plane",)),
}
AXIS = {"tilt": Measure(lambda s: _tilt(s.direction), Role.ANGLE)}
ROUND = {
    "diameter": Measure(lambda s: 2 * s.radius, Role.LENGTH, leads=True),
    "curvature": Measure(lambda s: 1 / s.radius, power=-1),
}
CIRCLE = ROUND | {
    "perimeter": Measure(lambda s: 2 * np.pi * s.radius, Role.LENGTH),
    "area": Measure(lambda s: np.pi * s.radius**2, power=2),
}
CIRCLE_IN_SPACE = CIRCLE | {"tilt": Measure(lambda s: _tilt(s.normal), Role.ANGLE)}
SPHERE = ROUND | {
    "area": Measure(lambda s: s.center.shape[-1] * _sphere_volume(s) / s.radius, power=2),
    "volume": Measure(_sphere_volume, power=3),
}
CYLINDER = ROUND | {"perimeter": CIRCLE["perimeter"]} | AXIS
CONE = {
    "cone_angle": Measure(lambda s: 2 * s.half_angle, Role.ANGLE, leads=True),
    "taper": Measure(lambda s: 2 * np.tan(s.half_angle)),
} | AXIS
_OVAL = {
    "major_diameter": Measure(lambda s: 2 * s.semi_axes[..., 0], Role.LENGTH),
    "minor_diameter": Measure(lambda s: 2 * s.semi_axes[..., -1], Role.LENGTH),
    # That of the circle or sphere which holds as much.
    "diameter": Measure(lambda s: 2 * np.exp(np.log(s.semi_axes).mean(-1)), Role.LENGTH),
    "axis_ratio": Measure(_ratio),
}
ELLIPSE = _OVAL | {
    "eccentricity": Measure(lambda s: np.sqrt(1 - _ratio(s) ** 2), leads=True),
    "perimeter": Measure(
        lambda s: 4 * s.semi_axes[..., 0] * scipy.special.ellipe(1 - _ratio(s) ** 2), Role.LENGTH
    ),
    "area": Measure(_ellipsoid_volume, leads=True, power=2),
}
ELLIPSOID = _OVAL | {
    "area": Measure(_ellipsoid_area, power=2),
    "volume": Measure(_ellipsoid_volume, leads=True, power=3),
}
QUADRIC = {
    "eccentricity": Measure(lambda s: np.hypot(1, _ratio(s)), leads=True, kinds=("hyperbola",)),
    "focal_length": Measure(
        lambda s: s.focal_lengths[..., 0], Role.LENGTH, kinds=("parabola", "parabolic cylinder")
    ),
}
