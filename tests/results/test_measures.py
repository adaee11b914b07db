"""Measures against textbook formulas, and their intervals against Student and Fieller."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import alsnb
from alsnb import datasets
from tests.shapes import surfaces

PI = np.pi
ELLIPSE = datasets.ellipse(60, 0, semi_axes=(5, 3), angle=0.4).points
GRID = np.random.default_rng(0).uniform(-1, 1, (30, 2))
BALL = datasets.ellipsoid(60, 0, semi_axes=(1, 1, 1)).points
ROUND_THE_ELLIPSE = integrate.quad(lambda t: np.hypot(5 * np.sin(t), 3 * np.cos(t)), 0, 2 * PI)[0]


def circle(rng, count=30, center=(0, 0), radius=1, turns=1, sigma=0.01):
    angles = 2 * PI * turns * (np.arange(count) + rng.random(count)) / count
    points = center + radius * np.c_[np.cos(angles), np.sin(angles)]
    return points + rng.normal(0, sigma, points.shape)


def apart(first, second):
    return np.linalg.norm(first.center - second.center)


@pytest.mark.parametrize(
    ("model", "points", "expected"),
    [
        ("line", np.c_[GRID[:, 0], 3 - 2 * GRID[:, 0]], {"slope": -2, "intercept": 3}),
        (
            "plane",
            np.c_[GRID, GRID @ [0.6, -0.8] + 2],
            {"slope_x": 0.6, "slope_y": -0.8, "intercept": 2, "tilt": PI / 4},
        ),
        (
            "circle",
            datasets.ellipse(20, 0, semi_axes=(4, 4)).points,
            {"diameter": 8, "curvature": 0.25, "perimeter": 8 * PI, "area": 16 * PI, "radius": 4},
        ),
        (
            "ellipse",
            ELLIPSE,
            {"eccentricity": 0.8, "area": 15 * PI, "perimeter": ROUND_THE_ELLIPSE, "angle": 0.4},
        ),
        ("sphere", 3 * BALL, {"diameter": 6, "area": 36 * PI, "volume": 36 * PI}),
        (
            "ellipsoid",
            BALL * [5, 3, 3],
            {"volume": 60 * PI, "area": 18 * PI * (1 + 5 / 2.4 * np.arcsin(0.8))},
        ),
        ("cylinder", surfaces.revolved(60, 0, radius=2)[0], {"diameter": 4}),
        (
            "cone",
            surfaces.revolved(60, 0, taper=0.25)[0],
            {"taper": 0.5, "cone_angle": 2 * np.arctan(0.25)},
        ),
        ("conic", np.c_[2 + GRID[:, 0], 1 / (2 + GRID[:, 0])], {"eccentricity": 2**0.5}),
        ("conic", np.c_[GRID[:, 0], GRID[:, 0] ** 2 / 8], {"focal_length": 2}),
    ],
)
def test_measures_follow_the_textbook(model, points, expected):
    fit = alsnb.fit(points, model)
    assert list(fit.measures) == ["value", "stderr", "low", "high"]
    assert_allclose(fit.measures.value[list(expected)], list(expected.values()), rtol=1e-6)
    assert all(getattr(fit.shape, name) == fit.measures.value[name] for name in expected)


@pytest.mark.parametrize("angle", [0, 0.6])
def test_a_level_line_has_the_errors_of_a_tilted_one(angle):
    x, y = np.arange(4.0), np.array([0.01, -0.01, 0.03, 0.02])
    turned = (x + 1j * y) * np.exp(1j * angle)
    fit = alsnb.fit(np.c_[turned.real, turned.imag], "line")
    expected = stats.linregress(x, y).stderr * stats.t.ppf(0.975, 2) / 1.96
    assert fit.measures.stderr["inclination"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_a_regression_line_has_student_s_interval(level):
    x = np.arange(5.0)
    y = 2 * x + 1 + np.random.default_rng(0).normal(0, 0.2, 5)
    fit, peer = alsnb.fit(np.c_[x, y], "line", noise_cov=[0, 1]), stats.linregress(x, y)
    found = alsnb.measure(lambda line: [line.slope, line.intercept], fit, level=level)
    half = stats.t.ppf((1 + level) / 2, 3) * np.array([peer.stderr, peer.intercept_stderr])
    assert_allclose([found.value - found.low, found.high - found.value], [half] * 2, rtol=5e-3)


def test_york_s_line_has_its_published_errors():
    x = [0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4]
    y = [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5]
    weights = np.c_[
        [1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1], [1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]
    ]
    fit = alsnb.fit(np.c_[x, y], "line", method="geometric", point_sigma=weights**-0.5, sigma=1)
    found = fit.measures.loc[["slope", "intercept"], ["value", "stderr"]]
    assert_allclose(found, [[-0.480533, 0.057985], [5.479910, 0.29497]], rtol=2e-5)


@pytest.mark.parametrize(("sag", "is_open"), [(0.4, False), (0.05, True)])
def test_a_nearly_straight_track_has_the_interval_of_a_parabola(sag, is_open):
    x = np.linspace(-50, 50, 10)
    y = sag * (x / 50) ** 2 + np.random.default_rng(1).normal(0, 0.1, 10)
    (half_curvature, *_), cov = np.polyfit(x, y, 2, cov=True)
    ends = 2 * (abs(half_curvature) + np.array([1, -1]) * stats.t.ppf(0.975, 7) * cov[0, 0] ** 0.5)
    fit = alsnb.fit(np.c_[x, y], "circle")
    low, high = fit.shape_interval()["radius"]
    assert_allclose([1 / low, 1 / high], np.maximum(ends, 0), rtol=0.01)
    assert (high == np.inf) == is_open == ("or more)" in repr(fit)) and "interval" in repr(fit)


def test_a_fit_given_twice_is_one_fit_and_survives_saving(tmp_path):
    rng = np.random.default_rng(0)
    first, second = (alsnb.fit(circle(rng, 6), "circle") for _ in range(2))
    first.save(tmp_path / "fit.json")
    loaded = alsnb.load(tmp_path / "fit.json")
    assert_allclose(loaded.measures, first.measures)
    assert loaded.shape_interval(0.99)["radius"] == first.shape_interval(0.99)["radius"]
    assert alsnb.measure(lambda a, b: a.radius - b.radius, first, loaded)[:4] == (0, 0, 0, 0)
    doubled = alsnb.measure(lambda a, b: a.radius + b.radius, first, first)
    assert_allclose(doubled[:4], first.measures.loc["diameter"], rtol=1e-3)
    assert alsnb.measure(lambda a, b: a.radius - b.radius, first, second).stderr > 0


def test_the_full_covariance_is_used():
    """The near side of a short arc is known far better than its centre or its radius."""
    fit = alsnb.fit(circle(np.random.default_rng(0), 400, turns=0.1, sigma=1e-3), "circle")
    middle = np.array([np.cos(PI / 10), np.sin(PI / 10)])
    near = alsnb.measure(lambda c: c.center @ middle + c.radius, fit)
    assert near.stderr == pytest.approx(1.5 * 1e-3 / 400**0.5, rel=0.15)
    assert fit.shape_stderr["radius"] > 20 * near.stderr


def test_a_distance_of_0_is_within_its_interval():
    rng, lows = np.random.default_rng(0), []
    for _ in range(40):
        arcs = circle(rng), circle(rng, radius=2, turns=0.5)
        lows.append(alsnb.measure(apart, *(alsnb.fit(each, "circle") for each in arcs)).low)
    assert np.mean(np.equal(lows, 0)) > 0.8 and min(lows) == 0
    far = alsnb.fit(circle(rng, center=(0.03, 0)), "circle", errors="independent")
    near = alsnb.fit(arcs[0], "circle", errors="independent")
    assert alsnb.measure(apart, near, far).low > 0.015


def test_a_normal_keeps_its_sign_where_its_convention_changes():
    points = np.c_[GRID[:, 0], GRID[:, 0]] + np.random.default_rng(0).normal(0, 0.05, (30, 2))
    fit = alsnb.fit(np.add(points, [0, 3]), "line")
    low, high = fit.shape_interval()["normal"]
    assert (low < np.sign(low) * 0.5**0.5).all() and (high - low < 0.1).all()
    assert np.ptp(fit.shape_interval()["offset"]) < 0.3


def test_the_report_leads_with_measures():
    rng = np.random.default_rng(0)
    round_, level = alsnb.fit(circle(rng), "circle"), GRID * [1, 0.01]
    assert repr(round_).index("diameter") < repr(round_).index("center")
    assert "equation" not in repr(round_) and "interval" not in repr(round_)
    assert "slope" in repr(alsnb.fit(level, "line"))
    assert "slope" not in repr(alsnb.fit(np.c_[0 * GRID[:, 0], GRID[:, 1]], "line"))
    assert "slope" not in repr(alsnb.fit(GRID * [1e-17, 1], "line"))


def test_what_cannot_be_measured_is_said():
    fit, bare = alsnb.fit(ELLIPSE), alsnb.fit([[1, 0], [0, 1], [-1, 0]], "circle")
    assert bare.measures.value["diameter"] == pytest.approx(2) and bare.measures.low.isna().all()
    for call, error, words in [
        (bare.shape_interval, alsnb.FitError, "at least 4 points"),
        (lambda: alsnb.fit(datasets.folium(), 3).measures, alsnb.FitError, "no shape"),
        (lambda: fit.shape_interval(95), alsnb.InputError, "between 0 and 1"),
        (lambda: alsnb.measure(apart, fit.shape, fit.shape), alsnb.InputError, "a fit for each"),
        (lambda: alsnb.measure(lambda shape: shape.kind, fit), alsnb.InputError, "real number"),
    ]:
        with pytest.raises(error, match=words):
            call()


@pytest.mark.parametrize("seed", range(3))
def test_signed_distances_are_positive_outside(seed):
    probes = np.random.default_rng(seed).normal(0, 2, (200, 3))
    for model, points, distances in [
        ("cylinder", surfaces.revolved(80, seed)[0], surfaces.off_cylinder),
        ("torus", surfaces.on_torus(200, seed)[0], surfaces.off_torus),
        ("sphere", 2 * BALL, lambda p, row: np.linalg.norm(p, axis=1) - 2),
        ("plane", np.c_[GRID, GRID @ [-3, 1] + seed], lambda p, row: p @ row[:3] - row[3]),
    ]:
        fit = alsnb.fit(points, model)
        expected = distances(probes, surfaces.flat(fit.shape))
        assert_allclose(fit.distance(probes, signed=True), expected, atol=1e-6)
    cone = alsnb.fit(surfaces.revolved(80, seed, 4, taper=2)[0], "cone")
    dish = alsnb.fit(surfaces.on_paraboloid(80, seed)[0], "paraboloid")
    for fit, tip in (cone, cone.shape.apex), (dish, dish.shape.vertex):
        along = tip + np.outer([-0.5, 0.5], fit.shape.direction)
        assert list(np.sign(fit.distance(along, signed=True))) == [1, -1]
    with pytest.raises(alsnb.InputError, match="no sides"):
        alsnb.fit(np.c_[ELLIPSE, ELLIPSE[:, 0]], "line").distance(probes, signed=True)
