"""A shape's centre, axis or plane, and the distance and the angle between two of those."""

from typing import NamedTuple

import numpy as np

from alsnb.numeric import Array
from alsnb.shapes.roles import Role
from alsnb.shapes.shape import Shape

# Axes and planes within this angle count as parallel. They meet or pass somewhere far from the
# data, so their distance is taken where the points are.
NEARLY_PARALLEL = np.radians(10)


class Flat(NamedTuple):
    """A "centre", an "axis" along ``direction``, or a "plane" across it, through ``point``."""

    kind: str
    point: Array
    direction: Array

    def foot(self, place: Array) -> Array:
        """Return its point that is nearest to a place."""
        along = self.direction * ((place - self.point) @ self.direction)
        return place - along if self.kind == "plane" else self.point + along


def flat_of(shape: Shape) -> Flat | None:
    parameters = shape.parameters()
    if "offset" in parameters:
        return Flat("plane", parameters["normal"] * parameters["offset"], parameters["normal"])
    points = [value for name, value in parameters.items() if shape.roles[name] is Role.POSITION]
    if not points:
        return None
    if "direction" in parameters:
        return Flat("axis", points[0], parameters["direction"])
    return Flat("centre", points[0], 0 * points[0])


def angle(one: Flat, other: Flat) -> float:
    """Return the angle between two axes or planes, from 0 to a right angle."""
    along = one.direction @ other.direction
    across = np.linalg.norm(other.direction - along * one.direction)
    sides = (across, abs(along)) if one.kind == other.kind else (abs(along), across)
    return float(np.arctan2(*sides))


def bearing(one: Flat, other: Flat, near: float = 0) -> float:
    """Return the angle of the line through two centres.

    In the plane it is from the first axis, within a right angle of ``near``. In space it is from
    the plane of the first two.
    """
    step = other.point - one.point
    if len(step) > 2:
        return float(np.arctan2(abs(step[2]), np.hypot(step[0], step[1])))
    return float(near + (np.arctan2(step[1], step[0]) - near + np.pi / 2) % np.pi - np.pi / 2)


def distance_at(one: Flat, other: Flat, place: Array) -> float:
    """Return the distance from a centre to anything, or between parallels at this place."""
    first, second = sorted(
        (one, other), key=lambda flat: ("centre", "axis", "plane").index(flat.kind)
    )
    start = first.foot(place)
    end = second.foot(place if first.kind == second.kind else start)
    return float(np.linalg.norm(end - start))


def least_distance(one: Flat, other: Flat) -> float:
    """Return the length of the common perpendicular of two skew axes in space."""
    across = np.cross(one.direction, other.direction)
    return float(abs((other.point - one.point) @ across) / np.linalg.norm(across))
