"""Points with outliers, for the tests and the benchmark."""

import numpy as np
from scipy.spatial.transform import Rotation

import alsnb
from alsnb import datasets

CLUTTER = {"scattered": None, "tight clump": 0.01, "wide clump": 0.2}
FEW = {"line": 8, "plane": 9, "circle": 9, "sphere": 12, "ellipse": 12, "parabola": 12}
FEW |= {"cylinder": 14, "cone": 16, "paraboloid": 16, "ellipsoid": 18, "torus": 24}


def cluttered(data, kind, seed, count=200):
    """Return the points, and then outliers that fill a box of side 3 or lie anywhere in it."""
    rng, size = np.random.default_rng([seed, 1]), (count, data.basis.q)
    if CLUTTER[kind] is None:
        return np.vstack([data.points, rng.uniform(-1.5, 1.5, size)])
    return np.vstack(
        [data.points, rng.normal(rng.uniform(-1.5, 1.5, size[1]), CLUTTER[kind], size)]
    )


def _surface(model, u, v):
    """Return the points of a shape at two parameters, which run from 0 to 1."""
    cos, sin, height = np.cos(2 * np.pi * u), np.sin(2 * np.pi * u), 2 * v - 1
    level, tube = np.sqrt(1 - height**2), 1 + 0.4 * np.cos(2 * np.pi * v)
    columns = {
        "line": [2 * u, 0 * u],
        "circle": [cos, sin],
        "ellipse": [cos, 0.7 * sin],
        "parabola": [2 * u - 1, (2 * u - 1) ** 2],
        "plane": [2 * u, height, 0 * u],
        "sphere": [level * cos, level * sin, height],
        "ellipsoid": [level * cos, 0.8 * level * sin, 0.6 * height],
        "cylinder": [cos, sin, 1.5 * height],
        "cone": [(0.5 + v) * cos, (0.5 + v) * sin, height],
        "paraboloid": [v**0.5 * cos, v**0.5 * sin, v],
        "torus": [tube * cos, tube * sin, 0.4 * np.sin(2 * np.pi * v)],
    }
    return np.transpose(columns[model])


def probed(model, count, strays, seed, sigma=0.005):
    """Return well spread points of a turned shape. The first are 15 to 40 sigma off it."""
    rng = np.random.default_rng(seed)
    steps = rng.permutation(count) + 0.5
    u, v = (steps * 0.618034 + rng.random()) % 1, steps / count
    points = _surface(model, u, v)
    along = [_surface(model, u + 1e-6, v) - points, _surface(model, u, v + 1e-6) - points]
    q = points.shape[1]
    normals = np.linalg.svd(np.stack(along[: q - 1], axis=1))[2][:, -1]
    jumps = sigma * rng.uniform(15, 40, (strays, 1)) * rng.choice([-1, 1], (strays, 1))
    points[:strays] += jumps * normals[:strays]
    turn = Rotation.from_rotvec(rng.normal(size=3) * [q == 3, q == 3, 1]).as_matrix()[:q, :q]
    return rng.normal(points @ turn + 5, sigma)


def buried(model, seed, clumps=0, count=240, outliers=2760):
    """Return a small shape's true points, and their measurements followed by a layer of clutter."""
    rng = np.random.default_rng(seed)
    exact = _surface(model, rng.choice([0.6, 1]) * rng.random(count), rng.random(count))
    exact = exact * rng.uniform(0.1, 0.2) + [*rng.uniform(-0.5, 0.5, 2), 0]
    clutter = rng.uniform(-1, 1, (outliers, 3)) * [1.2, 1.2, 0.3]
    if clumps:
        clutter = rng.normal(clutter[rng.integers(clumps, size=outliers)], 0.07)
    turn = Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    return exact @ turn, np.vstack([rng.normal(exact, 0.004), clutter]) @ turn


def scores(arc, outliers, robust, seed, count=200):
    """Return how many errors a robust ellipse's centre and semi-axes are off, and sigma."""
    data = datasets.ellipse(count, 0.02, seed, arc=arc)
    fit = alsnb.fit(cluttered(data, "scattered", seed, outliers), "ellipse", robust=robust)
    misses = np.r_[fit.shape.center, fit.shape.semi_axes - [1, 0.5]]
    errors = np.r_[fit.shape_stderr["center"], fit.shape_stderr["semi_axes"]]
    return np.abs(misses) / errors, fit.sigma
