"""Points on shapes in any pose, and the least-squares fits of an independent solver."""

import numpy as np
from scipy.optimize import least_squares

from tests.helpers import rotation


def revolved(n, seed, radius=1.0, length=3.0, arc=1.0, taper=0.0, sigma=0.0, offset=(0, 0, 0)):
    """Return points about an axis, the point of the axis where it has ``radius``, and the axis."""
    rng, turned = np.random.default_rng(seed), rotation(3, seed)
    turn, height = 2 * np.pi * arc * rng.random(n), length * (rng.random(n) - 0.5)
    reach = radius + taper * height
    local = np.c_[reach * np.cos(turn), reach * np.sin(turn), height]
    return (
        offset + local @ turned.T + rng.normal(0, sigma, (n, 3)),
        np.array(offset, float),
        turned[:, 2],
    )


def cylindrical(points, center, axis):
    """Return the distances from an axis and along it."""
    axis = axis / np.linalg.norm(axis)
    return np.linalg.norm(np.cross(points - center, axis), axis=1), (points - center) @ axis


def off_cylinder(points, p):
    return cylindrical(points, p[:3], p[3:6])[0] - p[6]


def off_cone(points, p):
    reach, height = cylindrical(points, p[:3], p[3:6])
    return reach * np.cos(p[6]) - height * np.sin(p[6])


def least(misfit, start):
    """Return SciPy's minimum near ``start``."""
    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    # Its differences grow with the parameters, so it is given only the change from the start.
    found = least_squares(
        lambda change: misfit(start + change),
        0.0 * np.array(start),
        "3-point",
        x_scale="jac",
        **tight,
    )
    found.x += start
    return found


def flat(shape):
    return np.hstack([np.ravel(value) for value in shape.parameters().values()])
