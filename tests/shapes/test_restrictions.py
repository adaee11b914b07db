"""``fix=`` and ``bounds=``."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import Basis, datasets
from tests.shapes.surfaces import flat, least, off_cylinder, revolved


def arc(n=200, share=0.3, sigma=0.02, center=(3.0, -2.0), seed=0):
    turn = 2 * np.pi * share * np.linspace(0, 1, n)
    return (
        center
        + 2 * np.c_[np.cos(turn), np.sin(turn)]
        + np.random.default_rng(seed).normal(0, sigma, (n, 2))
    )


ELLIPSE = datasets.ellipse(300, 0.01, center=(3, -2), angle=0.3, arc=0.7).points
ELLIPSOID = datasets.ellipsoid(300, 0.01, center=(1, 2, 3))
TUBE, CENTER, AXIS = revolved(300, 0, arc=0.4, sigma=0.01, offset=(4, 5, 6))
FUNNEL = revolved(300, 0, arc=0.6, taper=0.4, sigma=0.01, offset=(4, 5, 6))[0]
RING = revolved(300, 0, length=0, arc=0.4, sigma=0.01, offset=(4, 5, 6))[0]
ROD = revolved(300, 0, radius=0, sigma=0.01, offset=(4, 5, 6))[0]
SHEET = RING + np.cross(AXIS, RING - CENTER) * np.linspace(-2, 2, 300)[:, None]
CASES = [
    (arc(), "circle", {"radius": 2}),
    (arc(center=(6e5, 5e6)), "circle", {"center": [6e5, None]}),
    (arc(), "circle", {"center": [3, -2]}),
    (arc(), "circle", {"center": [None, -2], "radius": 2}),
    (ELLIPSE, "ellipse", {"angle": 0.3}),
    (ELLIPSE, "ellipse", {"center": [3, -2]}),
    (ELLIPSE, "ellipse", {"semi_axes": [1, 0.5]}),
    (ELLIPSE, "ellipse", {"semi_axes": [None, 0.5], "angle": 0.3}),
    (ELLIPSOID.points, "ellipsoid", {"center": [1, None, 3]}),
    (ELLIPSOID.points, "ellipsoid", {"semi_axes": [None, 0.7, None]}),
    (SHEET, "plane", {"normal": AXIS}),
    (SHEET, "plane", {"offset": float(AXIS @ CENTER)}),
    (SHEET, "plane", {"normal": [None, AXIS[1], None]}),
    (TUBE, "cylinder", {"radius": 1}),
    (TUBE, "cylinder", {"direction": AXIS}),
    (TUBE, "cylinder", {"center": CENTER + 7 * AXIS}),
    (TUBE, "cylinder", {"direction": -AXIS, "radius": 1}),
    (FUNNEL, "cone", {"half_angle": np.arctan(0.4)}),
    (FUNNEL, "cone", {"apex": CENTER - AXIS / 0.4}),
    (FUNNEL, "cone", {"direction": AXIS}),
    (RING, "circle", {"radius": 1}),
    (RING, "circle", {"normal": AXIS}),
    (RING, "circle", {"center": CENTER}),
    (ROD, "line", {"direction": AXIS}),
    (ROD, "line", {"point": CENTER + 3 * AXIS}),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "model", "fix"), CASES, ids=[f"{m} {list(f)}" for _, m, f in CASES]
)
@pytest.mark.parametrize("method", ["als", "geometric"])
def test_true_values_come_back_exactly_and_cost_nothing(points, model, fix, method, tmp_path):
    free, fit = (alsnb.fit(points, model, method=method, fix=each) for each in (None, fix))
    for name, value in fix.items():
        given = np.array(value, float)
        known = np.isfinite(given)
        assert_array_equal(np.array(getattr(fit.shape, name))[known], given[known])
        assert not np.array(fit.shape_stderr[name])[known].any()
    assert fit.sigma == pytest.approx(free.sigma, rel=0.02)
    assert np.linalg.norm(fit.stderr) < np.linalg.norm(free.stderr) * 1.02
    fit.save(tmp_path / "fit.json")
    assert repr(alsnb.load(tmp_path / "fit.json")) == repr(fit) and "fixed)" in repr(fit)


def test_the_other_errors_shrink_to_the_bound():
    normals = (arc(5000, sigma=0) - (3, -2)) / 2
    bound = 0.02 * np.sqrt(np.diag(np.linalg.inv(normals.T @ normals)))
    errors = alsnb.fit(arc(5000), "circle", fix={"radius": 2}).shape_stderr
    assert_allclose(errors["center"], bound, rtol=0.05)


def test_a_known_radius_keeps_als_consistent():
    fit = alsnb.fit(arc(200_000, sigma=0.4), "circle", fix={"radius": 2})
    assert_allclose([*fit.shape.center, fit.sigma], [3, -2, 0.4], atol=0.007)


@pytest.mark.parametrize("radius", [0.2, 1.5, 2.5, 40])
def test_the_geometric_fit_is_the_least_at_any_radius(radius):
    points = arc(40, 0.1)
    starts = [points.mean(0) + radius * np.array([np.cos(a), np.sin(a)]) for a in range(6)]
    fits = [least(lambda c: np.hypot(*(points - c).T) - radius, start) for start in starts]
    fit = alsnb.fit(points, "circle", method="geometric", fix={"radius": radius})
    assert fit.sigma == pytest.approx(np.sqrt(2 * min(each.cost for each in fits) / 40), rel=1e-6)


def test_a_vertical_axis_is_a_circle_seen_from_above():
    points = np.c_[arc(), np.linspace(0, 9, 200) % 2]
    circle = alsnb.fit(arc(), "circle").shape
    shape = alsnb.fit(points, "cylinder", fix={"direction": [0, 0, 5]}).shape
    assert_allclose(
        flat(shape), [*circle.center, points[:, 2].mean(), 0, 0, 1, circle.radius], atol=1e-7
    )

    fit = alsnb.fit(points, "cylinder", method="geometric", fix={"center": [3, -2, None]})
    best = least(
        lambda p: off_cylinder(points, np.r_[3, -2, fit.shape.center[2], p[:2], 1, p[2]]), [0, 0, 2]
    )
    assert fit.shape.radius == pytest.approx(best.x[2], abs=1e-4)
    assert (fit.shape.center - points.mean(0)) @ fit.shape.direction == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("sides", [(3, 1), (1, 3), (1, 2e4), (2, 3, 1)])
def test_along_the_axes_is_the_basis_without_cross_terms(sides):
    q, rng = len(sides), np.random.default_rng(0)
    points = rng.normal(size=(300, q))
    points = sides * (points / np.linalg.norm(points, axis=1)[:, None]) + rng.normal(
        5, 0.02, (300, q)
    )
    basis = Basis.from_multidegrees(np.vstack([np.zeros(q), np.eye(q), 2 * np.eye(q)]))
    model, fix = ("ellipse", {"angle": 0}) if q == 2 else ("ellipsoid", {"axes": np.eye(3)})
    fit = alsnb.fit(points, model, fix=fix)
    assert_allclose(flat(fit.shape), flat(alsnb.fit(points, basis).shape), rtol=1e-7, atol=1e-7)


def test_bounds_act_only_when_they_are_passed():
    free = alsnb.fit(arc(), "circle")
    assert_array_equal(alsnb.fit(arc(), "circle", bounds={"radius": (1, None)}).theta, free.theta)
    for bounds, fix in [
        ({"radius": (0.5, 1.9)}, {"radius": 1.9}),
        ({"center": ([3.1, None], None)}, {"center": [3.1, None]}),
    ]:
        held = alsnb.fit(arc(), "circle", bounds=bounds)
        assert_array_equal(flat(held.shape), flat(alsnb.fit(arc(), "circle", fix=fix).shape))
        assert "at its bound" in repr(held)
    assert alsnb.fit(TUBE, "cylinder", bounds={"radius": (1.1, 2)}).shape.radius == 1.1
    for angles, angle in [((-0.2, 0.2), 0.2), ((0.37, 0.55), 0.37), ((-0.5, -0.1), np.pi - 0.1)]:
        held = alsnb.fit(ELLIPSE, "ellipse", bounds={"angle": angles})
        assert held.shape.angle == pytest.approx(angle, abs=1e-15) and "its bound" in repr(held)
    assert alsnb.fit(ELLIPSE, "ellipse", bounds={"semi_axes": (0, 0.9)}).shape.semi_axes[0] == 0.9


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("circle", {"fix": {"centre": [0, 0]}}, 'choose among "center", "radius"'),
        ("circle", {"fix": {"radius": -1}}, "above 0"),
        ("circle", {"fix": {"radius": np.nan}}, "must be a number"),
        ("circle", {"fix": {"radius": "2"}}, "must be a number"),
        ("circle", {"fix": {"center": [0, 0, 0]}}, "2 numbers"),
        ("circle", {"fix": {"center": [0, 0], "radius": 1}}, "nothing to fit"),
        ("circle", {"fix": 2}, "must be a dict"),
        ("circle", {"bounds": {"radius": (3, 1)}}, "no possible value"),
        ("circle", {"bounds": {"radius": (-2, -1)}}, "no possible value"),
        ("circle", {"bounds": {"radius": 3}}, "a pair"),
        ("circle", {"fix": {"radius": 5}, "bounds": {"radius": (1, 3)}}, "outside its bounds"),
        ("circle", {"fix": {"radius": 2}, "method": "ols"}, 'Use "als"'),
        ("line", {"fix": {"normal": [0, 0]}}, "not all 0"),
        ("ellipse", {"fix": {"axes": [[1, 1], [0, 1]]}}, "orthonormal"),
        (3, {"fix": {"radius": 1}}, "named shape"),
        ("auto", {"fix": {"radius": 1}}, "named shape"),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(alsnb.InputError, match=words):
        alsnb.fit(arc(), model, **options)


def test_a_bound_may_take_the_last_freedom(tmp_path):
    fit = alsnb.fit(arc(), "circle", fix={"center": [3, -2]}, bounds={"radius": (2.1, 3)})
    assert_array_equal(flat(fit.shape), [3, -2, 2.1])
    fit.save(tmp_path / "fit.json")
    assert repr(alsnb.load(tmp_path / "fit.json")) == repr(fit) and "at its bound" in repr(fit)


def test_a_bound_stops_a_radius_that_would_grow_for_ever():
    fit = alsnb.fit(np.c_[np.arange(9.0), np.zeros(9)], "circle", bounds={"radius": (1, 100)})
    assert fit.shape.radius == 100 and fit.checks["shape"].passed is False
