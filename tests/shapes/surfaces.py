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


def two_rings(seed):
    """Return a bore of radius 10 as a measuring machine probes it."""
    turn, height = np.tile(np.arange(8) * np.pi / 4, 2), np.repeat([0, 20], 8)
    exact = np.c_[10 * np.cos(turn), 10 * np.sin(turn), height] @ rotation(3, seed)
    return exact + np.random.default_rng(seed).normal(0, 0.002, exact.shape)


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


def on_torus(n, seed, major=1.0, minor=0.3, arc=1.0, tube=(0, 1), sigma=0.0, offset=(0, 0, 0)):
    """Return points, and the parameters in a row. ``tube`` is in turns, from the outer equator."""
    rng, turned = np.random.default_rng(seed), rotation(3, seed)
    turn, angle = 2 * np.pi * arc * rng.random(n), 2 * np.pi * rng.uniform(*tube, n)
    reach = major + minor * np.cos(angle)
    local = np.c_[reach * np.cos(turn), reach * np.sin(turn), minor * np.sin(angle)]
    points = offset + local @ turned.T + rng.normal(0, sigma, (n, 3))
    return points, np.r_[offset, turned[:, 2], major, minor]


def off_torus(points, p):
    reach, height = cylindrical(points, p[:3], p[3:6])
    near, far = (np.hypot(reach + side * p[6], height) - p[7] for side in (-1, 1))
    return np.where(np.abs(near) <= np.abs(far), near, far)


def on_paraboloid(n, seed, q=3, focal=1.0, width=2.0, aside=0.0, sigma=0.0, offset=0.0):
    """Return points within ``width`` of a place ``aside`` from the axis, and the parameters."""
    rng, turned = np.random.default_rng(seed), rotation(q, seed)
    across = rng.uniform(-width, width, (n, q - 1)) + aside * np.eye(q - 1)[0]
    local = np.c_[across, np.vecdot(across, across) / (4 * focal)]
    points = offset + local @ turned.T + rng.normal(0, sigma, (n, q))
    return points, np.r_[offset + np.zeros(q), turned[:, -1], focal]


def off_paraboloid(points, p):
    """Return the distances, by Newton's method along the meridian."""
    q = points.shape[1]
    axis, bend = p[q:-1] / np.linalg.norm(p[q:-1]), 1 / (4 * p[-1])
    height = (points - p[:q]) @ axis
    foot = reach = np.linalg.norm(points - p[:q] - np.outer(height, axis), axis=1)
    for _ in range(8):
        gap, slope = bend * foot**2 - height, 2 * bend * foot
        foot = foot - (foot - reach + gap * slope) / (1 + slope**2 + 2 * bend * gap)
    return np.copysign(np.hypot(foot - reach, bend * foot**2 - height), bend * reach**2 - height)
