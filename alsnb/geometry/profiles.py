"""Points as an inspector sees them: how far each stands out from a feature, and where on it."""

from dataclasses import replace

import numpy as np

from alsnb.numeric import Array
from alsnb.shapes.circle3d import Circle3D
from alsnb.shapes.cylinder import Cylinder
from alsnb.shapes.hyperplane import Hyperplane
from alsnb.shapes.line3d import Line3D
from alsnb.shapes.queries import axes_across, section
from alsnb.shapes.roles import Role
from alsnb.shapes.sphere import Sphere

Feature = Hyperplane | Sphere | Circle3D | Cylinder | Line3D


def offsets(feature: Feature, points: Array) -> Array:
    """Return the points in the feature's `section`, with a row for each coordinate."""
    origin, axes, *_ = section(feature)
    return axes.T @ np.subtract(points, origin, order="F").T


def deviations(feature: Feature, points: Array) -> Array:
    """Return distances that are positive outside, or along the normal.

    A circle in space is judged in its own plane. From a line in space, all are positive.
    """
    view, local = section(feature), offsets(feature, points)
    return local[0] if view.is_flat else np.sqrt(np.einsum("kn,kn->n", local, local)) - view.radius


def grown(feature: Feature, amount: float) -> Feature:
    """Return the parallel feature, whose deviations are less by ``amount``."""
    sizes = (name for name, role in feature.roles.items() if role in (Role.OFFSET, Role.LENGTH))
    return replace(feature, **{name: getattr(feature, name) + amount for name in sizes})


def unrolled(feature: Feature, points: Array) -> Array:
    """Return where on the feature each point is, in lengths: an angle counts times the radius.

    The columns are a line's length, a plane's two directions, a circle's angle, a cylinder's angle
    and height, or a sphere's longitude and latitude.
    """
    view, places = section(feature), []
    if view.is_flat:
        return points @ axes_across(view.axes[:, 0])
    if view.radius:
        x, y, *z = offsets(feature, points)
        places.append(view.radius * (np.arctan2(y, x) % (2 * np.pi)))
        places += [view.radius * np.arctan2(height, np.hypot(x, y)) for height in z]
    if view.along is not None:
        places.append(points @ view.along)
    return np.transpose(places)


def placed(feature: Feature, shift: Array, tilt: Array | None = None) -> Feature:
    """Return a round feature or a line with its position shifted, and its axis tilted."""
    position = next(name for name, role in feature.roles.items() if role is Role.POSITION)
    changes = {position: shift} | ({} if tilt is None else {"direction": tilt})
    return replace(feature, **{name: getattr(feature, name) + by for name, by in changes.items()})
