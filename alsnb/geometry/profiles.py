"""Points as an inspector sees them: how far each stands out from a feature, and where on it."""

from dataclasses import replace

import numpy as np

from alsnb.geometry.cylinder import Cylinder
from alsnb.geometry.shapes import Hyperplane, Sphere
from alsnb.geometry.space_curves import Circle3D, Line3D
from alsnb.numeric import Array, unit

Feature = Hyperplane | Sphere | Circle3D | Cylinder | Line3D


def across(direction: Array) -> Array:
    """Return orthonormal columns across a direction, as near to the coordinate axes as can be."""
    columns = [direction]
    for axis in np.delete(np.eye(len(direction)), np.abs(direction).argmax(), 0):
        columns.append(unit(axis - sum(column * (column @ axis) for column in columns)))
    return np.transpose(columns[1:])


def section(feature: Feature) -> tuple[Array, Array]:
    """Return an origin and orthonormal columns: the coordinates in which deviations are taken."""
    if isinstance(feature, Hyperplane):
        return feature.normal * feature.offset, feature.normal[:, None]
    if isinstance(feature, Sphere):
        return feature.center, np.eye(len(feature.center))
    if isinstance(feature, Circle3D):
        return feature.center, across(feature.normal)
    origin = feature.point if isinstance(feature, Line3D) else feature.center
    return origin, across(feature.direction)


def offsets(feature: Feature, points: Array) -> Array:
    """Return the points in the feature's `section`, with a row for each coordinate."""
    origin, axes = section(feature)
    return axes.T @ np.subtract(points, origin, order="F").T


def deviations(feature: Feature, points: Array) -> Array:
    """Return distances that are positive outside, or along the normal.

    A circle in space is judged in its own plane. From a line in space, all are positive.
    """
    if isinstance(feature, Hyperplane):
        return points @ feature.normal - feature.offset
    local = offsets(feature, points)
    return np.sqrt(np.einsum("kn,kn->n", local, local)) - getattr(feature, "radius", 0.0)


def grown(feature: Feature, amount: float) -> Feature:
    """Return the parallel feature, whose deviations are less by ``amount``."""
    if isinstance(feature, Hyperplane):
        return replace(feature, offset=feature.offset + amount)
    if isinstance(feature, Line3D):
        return feature
    return replace(feature, radius=feature.radius + amount)


def unrolled(feature: Feature, points: Array) -> Array:
    """Return where on the feature each point is, in lengths: an angle counts times the radius.

    The columns are a line's length, a plane's two directions, a circle's angle, a cylinder's angle
    and height, or a sphere's longitude and latitude.
    """
    if isinstance(feature, Hyperplane):
        return points @ across(feature.normal)
    if isinstance(feature, Line3D):
        return points @ feature.direction[:, None]
    x, y, *z = offsets(feature, points)
    places = [feature.radius * (np.arctan2(y, x) % (2 * np.pi))]
    if isinstance(feature, Cylinder):
        places.append(points @ feature.direction)
    elif z:
        places.append(feature.radius * np.arctan2(z[0], np.hypot(x, y)))
    return np.transpose(places)
