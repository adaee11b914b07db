"""Every named shape with points on it, and SciPy's least-squares fit from any start."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from tests.helpers import rotation
from tests.shapes import surfaces
from tests.shapes.surfaces import cylindrical

UNIT = ("normal", "direction")


class Case(NamedTuple):
    """``off(points, **parameters)`` gives signed distances, or two rows of them for a curve."""

    model: str
    points: np.ndarray
    truth: dict
    off: Callable


def off_hyperplane(points, normal, offset):
    return points @ normal - offset


def off_sphere(points, center, radius):
    return np.linalg.norm(points - center, axis=1) - radius


def off_ellipsoid(points, center, semi_axes, axes):
    """Solve for the multiplier of the nearest point by Newton's method, from its left."""
    local, squares = np.abs((points - center) @ axes), semi_axes**2
    t = (semi_axes * local - squares).max(1, keepdims=True)
    for _ in range(30):
        terms = (semi_axes * local / (t + squares)) ** 2
        step = (terms.sum(1) - 1) / (2 * terms / (t + squares)).sum(1)
        t = t + step[:, None]
        if np.abs(step).max(initial=0) < 1e-13:
            break
    return t[:, 0] * np.linalg.norm(local / (t + squares), axis=1)


def off_ellipse(points, center, semi_axes, angle):
    cos, sin = np.cos(angle), np.sin(angle)
    return off_ellipsoid(points, center, semi_axes, np.array([[cos, -sin], [sin, cos]]))


def off_ring(points, center, normal, radius):
    reach, height = cylindrical(points, center, normal)
    return np.array([reach - radius, height])


def off_rod(points, point, direction):
    return np.cross(points - point, direction).T


def _in_a_row(off):
    return lambda points, **values: off(points, np.hstack(list(values.values())))


def cases(n, seed, arc=0.7):
    """Return exact points on each shape, about 2 across and a few units from the origin."""
    rng = np.random.default_rng(seed)
    turned, middle, angle = rotation(3, seed), rng.uniform(-4, 4, 3), rng.uniform(0.3, 2.8)
    axis, flat = turned[:, 2], np.array([[1, -1], [1, 1]]) * np.sin([[0, angle], [angle, 0]])
    flat = flat + np.cos(angle) * np.eye(2)
    turn, height = 2 * np.pi * arc * rng.random(n), rng.uniform(-1, 1, n)
    ring = np.c_[np.cos(turn), np.sin(turn)]
    ball = np.c_[ring * np.sqrt(1 - height[:, None] ** 2), height]
    taper = 0.4

    def placed(local):
        return middle + local @ turned.T if local.shape[1] == 3 else middle[:2] + local @ flat.T

    torus = surfaces.on_torus(n, seed, arc=arc, offset=middle)[0]
    dish = surfaces.on_paraboloid(n, seed, focal=0.4, width=1, offset=middle)[0]
    arch, of_arch = surfaces.on_paraboloid(n, seed, 2, focal=0.4, width=1, offset=middle[:2])
    rod = placed(np.c_[0 * ring, height])
    tube = placed(np.c_[ring, height])
    abreast = middle + axis * height.mean()
    listed = {
        "line": (
            placed(ring * [1, 0]),
            off_hyperplane,
            {"normal": flat[:, 1], "offset": flat[:, 1] @ middle[:2]},
        ),
        "circle": (placed(ring), off_sphere, {"center": middle[:2], "radius": 1.0}),
        "ellipse": (
            placed(ring * [1.5, 1]),
            off_ellipse,
            {"center": middle[:2], "semi_axes": np.array([1.5, 1]), "angle": angle},
        ),
        "parabola": (
            arch,
            _in_a_row(surfaces.off_paraboloid),
            {"vertex": middle[:2], "direction": of_arch[2:4], "focal_length": 0.4},
        ),
        "plane": (
            placed(ball * [1, 1, 0]),
            off_hyperplane,
            {"normal": axis, "offset": axis @ middle},
        ),
        "sphere": (placed(ball), off_sphere, {"center": middle, "radius": 1.0}),
        "ellipsoid": (
            placed(ball * [1.6, 1.2, 0.9]),
            off_ellipsoid,
            {"center": middle, "semi_axes": np.array([1.6, 1.2, 0.9]), "axes": turned},
        ),
        "cylinder": (
            tube,
            _in_a_row(surfaces.off_cylinder),
            {"center": abreast, "direction": axis, "radius": 1.0},
        ),
        "cone": (
            placed(np.c_[ring * (1 + taper * height[:, None]), height]),
            _in_a_row(surfaces.off_cone),
            {"apex": middle - axis / taper, "direction": axis, "half_angle": np.arctan(taper)},
        ),
        "torus": (
            torus,
            _in_a_row(surfaces.off_torus),
            {"center": middle, "direction": axis, "major_radius": 1.0, "minor_radius": 0.3},
        ),
        "paraboloid": (
            dish,
            _in_a_row(surfaces.off_paraboloid),
            {"vertex": middle, "direction": axis, "focal_length": 0.4},
        ),
        "line in space": (rod, off_rod, {"point": abreast, "direction": axis}),
        "circle in space": (
            placed(np.c_[ring, 0 * height]),
            off_ring,
            {"center": middle, "normal": axis, "radius": 1.0},
        ),
    }
    return {
        name: Case(name.split()[0], points, truth, off)
        for name, (points, off, truth) in listed.items()
    }


def ends_of(pair, value):
    """Return the lows and highs of one parameter as two arrays."""
    lows, highs = (np.array(np.broadcast_to(end, np.shape(value)), float) for end in pair)
    return np.nan_to_num(lows, nan=-np.inf, neginf=-np.inf), np.nan_to_num(
        highs, nan=np.inf, posinf=np.inf
    )


def least_squares_fit(misfit, start, fix=(), bounds=None):
    """Return the least sum of squares of ``misfit(**parameters)``, within bounds.

    A unit vector has a heavy penalty on its length, so that bounds hold for its own entries.
    """
    free = [name for name in start if name not in fix]
    first = {name: np.zeros(3) if name == "axes" else np.array(start[name], float) for name in free}
    cuts = np.cumsum([value.size for value in first.values()])[:-1]
    ends = [ends_of((bounds or {}).get(name, (None, None)), first[name]) for name in free]
    lows, highs = (np.hstack(each) for each in zip(*ends, strict=True))

    def residuals(row):
        values, penalties = dict(start), []
        for name, value in zip(free, np.split(row, cuts), strict=True):
            values[name] = value.reshape(first[name].shape)
            if name == "axes":
                skew = np.cross(np.eye(3), value)
                values[name] = start[name] @ np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)
            elif name in UNIT:
                values[name] = value / np.linalg.norm(value)
                penalties.append(1e5 * (value @ value - 1) if name in (bounds or ()) else 0)
        return np.r_[np.ravel(misfit(**values)), penalties]

    row = np.clip(np.hstack(list(first.values())), lows, highs)
    return 2 * least_squares(residuals, row, bounds=(lows, highs), ftol=1e-10, xtol=1e-10).cost
