import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import alsnb
from alsnb import Basis, datasets
from alsnb.geometry.tracing import mesh_surface, trace_curve
from alsnb.results.fit import solution_of

CURVES = {
    "ellipse": (2, [lambda t: (np.cos(t), 0.5 * np.sin(t))]),
    "thin ellipse": (2, [lambda t: (np.cos(t), 0.01 * np.sin(t))]),
    "circle": ("circle", [lambda t: (np.cos(t), np.sin(t))]),
    "parabola": (2, [lambda t: (t, t**2)]),
    "hyperbola": (2, [lambda t, s=s: (s * 0.5 * np.cosh(t), np.sinh(t)) for s in (1, -1)]),
    "two lines": (2, [lambda t, s=s: (t, s * t / 2) for s in (1, -1)]),
    "line": (1, [lambda t: (t, 0.3 * t + 0.1)]),
    "eight": (4, [lambda t: (np.sin(t), np.sin(t) * np.cos(t))]),
    "rose": (4, [lambda t: (np.cos(3 * t) * np.cos(t), np.cos(3 * t) * np.sin(t))]),
}


def brute_force(branch, point):
    """Search the parameter densely, then zoom in on each local minimum."""

    def gaps(t):
        return np.hypot(*(np.array(branch(t)).T - point).T)

    coarse = np.linspace(-4, 4, 4001)
    found = gaps(coarse)
    dips = np.flatnonzero((found <= np.roll(found, 1)) & (found <= np.roll(found, -1)))
    best = []
    for t in coarse[dips[:12]]:
        for width in 2e-3 * 0.02 ** np.arange(6):
            grid = t + np.linspace(-width, width, 101)
            t = grid[gaps(grid).argmin()]
        best.append(gaps(grid).min())
    return min(best)


@pytest.mark.parametrize("name", CURVES)
def test_distances_agree_with_brute_force(name):
    model, branches = CURVES[name]
    fit = alsnb.fit(np.hstack([b(np.linspace(-3, 3, 60)) for b in branches]).T, model)
    special = [[0, 0], [0.2, 0], [0.9, 0], [0, 0.3], [0, 2], [1e-12, 1e-9], [2, 0], [0.75, 1e-15]]
    points = np.vstack([special, np.random.default_rng(0).uniform(-1.5, 1.5, (150, 2))])
    expected = np.array(
        [min(brute_force(branch, point) for branch in branches) for point in points]
    )
    # The fitted polynomial's rounding, 1e-16, moves a crossing by its square root or cube root.
    crossing = name in ("two lines", "eight", "rose")
    regular = np.hypot(*points.T) > 1e-3 if crossing else np.full(len(points), True)
    assert_allclose(fit.distance(points)[regular], expected[regular], atol=1e-8, rtol=0)
    assert_allclose(fit.distance(points), expected, atol=1e-4, rtol=0)
    feet = fit.project(points)
    assert_allclose(fit.evaluate(feet), 0, atol=1e-12)
    assert_allclose(np.hypot(*(feet - points).T), fit.distance(points), atol=1e-14)


def test_an_ellipsoid_from_its_centre_axes_and_elsewhere():
    fit = alsnb.fit(datasets.ellipsoid(60, 0, center=(1e4, 0, 0)), "ellipsoid")
    u, v = np.meshgrid(np.linspace(0, 6.3, 200), np.linspace(0, 3.15, 100))

    def gap(angles, point):
        u, v = angles
        surface = [np.cos(u) * np.sin(v), 0.7 * np.sin(u) * np.sin(v), 0.5 * np.cos(v)]
        return sum((s - p) ** 2 for s, p in zip(surface, point, strict=True))

    for point in [[0, 0, 0], [0.3, 0, 0], [0, 0.2, 0], [0.3, 0.1, 0], [3, 2, 1], [0.1, 0.2, 0.3]]:
        at = gap((u, v), point).argmin()
        best = minimize(gap, [u.flat[at], v.flat[at]], (point,), "Nelder-Mead", tol=1e-12).fun
        assert fit.distance(np.add(point, [1e4, 0, 0])) == pytest.approx(best**0.5, abs=1e-8)


def test_from_very_far_away():
    far = np.array([[1e3, 0], [0, -1e5], [1e7, 0]])
    distances = alsnb.fit(datasets.ellipse(sigma=0)).distance(far)
    assert_allclose(distances, [1e3 - 1, 1e5 - 0.5, 1e7 - 1], atol=1e-8, rtol=0)


def test_a_torus():
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (500, 3))
    exact = np.abs(np.hypot(np.hypot(*points.T[:2]) - 1, points[:, 2]) - 0.4)
    assert_allclose(alsnb.fit(datasets.torus(sigma=0), 4).distance(points), exact, atol=1e-8)


def test_a_shape_that_only_touches_zero_and_one_that_is_empty():
    line = np.c_[np.arange(5.0), np.ones(5)]
    assert_allclose(alsnb.fit(line, Basis.parse("y^2 - 2 y, 1")).distance([[7, 4]]), 3)
    cloud = np.random.default_rng(0).normal(size=(200, 2))
    empty = alsnb.fit(cloud, Basis.parse("x^2 + y^2, 1"), sigma=3)
    assert empty.shape.kind == "empty"
    with pytest.raises(alsnb.FitError, match="No real point"):
        empty.distance(cloud)


def test_the_eight_curve_is_drawn_through_its_node():
    fit = alsnb.fit(datasets.eight_curve(sigma=0), 4)
    vertices = trace_curve(solution_of(fit).polynomial, np.array([[-1.213, -0.91], [1.3, 0.87]]))
    assert np.nanmin(np.hypot(*vertices.T)) < 1e-9
    assert np.nansum(np.hypot(*np.diff(vertices, axis=0).T)) == pytest.approx(6.09722, rel=1e-3)


def test_a_mesh_has_the_area_of_its_surface():
    box = np.array([[-1.6, -1.6, -0.6], [1.6, 1.6, 0.6]])
    vertices, triangles = mesh_surface(datasets.true_polynomial(datasets.torus()), box)
    a, b, c = vertices[triangles.T]
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert area == pytest.approx(4 * np.pi**2 * 0.4, rel=5e-3)
