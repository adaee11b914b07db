"""Errors where single points carry the fit: few points, or a few among very many."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import alsnb
from benchmarks.coverage import CASES, coverage, draw
from tests.shapes import surfaces

SIGMA = 1e-4


def ring(count, sigma, rng):
    angles = 2 * np.pi * np.arange(count) / count
    return np.c_[np.cos(angles), np.sin(angles)] + sigma * rng.normal(size=(count, 2))


@pytest.mark.parametrize("method", ["als", "ols", "geometric", "efficient"])
@pytest.mark.parametrize("count", [4, 5, 8])
def test_an_even_ring_has_the_textbook_interval(count, method):
    points = ring(count, SIGMA, np.random.default_rng(count))
    fit = alsnb.fit(points, "circle", method=method)
    noise = np.linalg.norm(fit.distance(points)) / (count - 3) ** 0.5
    half = stats.t.ppf(0.975, count - 3) * noise / count**0.5
    assert np.ptp(fit.shape_interval()["radius"]) / 2 == pytest.approx(half, rel=0.01)
    assert 1.96 * fit.shape_stderr["radius"] == pytest.approx(half, rel=0.01)


@pytest.mark.parametrize("count", [3, 6, 500])
def test_a_stated_sigma_is_used_however_small_the_residuals(count):
    fit = alsnb.fit(ring(count, 0, np.random.default_rng(0)), "circle", sigma=SIGMA)
    assert fit.shape_stderr["radius"] == pytest.approx(SIGMA / count**0.5, rel=0.01)


def test_many_points_overrule_a_stated_sigma_that_is_too_small():
    fit = alsnb.fit(ring(2000, 0.01, np.random.default_rng(0)), "circle", sigma=0.001)
    assert fit.shape_stderr["radius"] == pytest.approx(0.01 / 2000**0.5, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "spare", "runs"), [("ellipse", 2, 150), ("plane", 2, 150), ("short cylinder", 65, 40)]
)
def test_few_points_are_covered(name, spare, runs):
    inside, near, refused = coverage(CASES[name], spare, runs)
    assert refused == 0 and 0.9 < inside < 0.99 and 0.9 < near < 0.99


def test_a_cylinder_has_the_errors_of_least_squares():
    points, _ = draw(CASES["cylinder"], 4, np.random.default_rng(0), SIGMA)
    fit = alsnb.fit(points, "cylinder", method="geometric")
    peer = surfaces.least(lambda p: surfaces.off_cylinder(points, p), surfaces.flat(fit.shape))
    variance = np.linalg.pinv(peer.jac.T @ peer.jac, 1e-10)[6, 6] * 2 * peer.cost / 4
    expected = variance**0.5 * stats.t.ppf(0.975, 4) / 1.96
    assert fit.shape_stderr["radius"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("option", ["weights", "point_sigma"])
def test_a_few_precise_rows_count_in_any_order(option):
    rng = np.random.default_rng(0)
    points, sizes = np.r_[ring(6, 1e-5, rng), ring(30_000, 0.01, rng)], np.full(30_006, 0.01)
    sizes[:6] = 1e-5
    for order in (rng.permutation(len(points)) for _ in range(3)):
        values = sizes[order] ** (-2 if option == "weights" else 1)
        fit = alsnb.fit(points[order], "circle", **{option: values})
        assert fit.shape_stderr["radius"] == pytest.approx(np.sum(sizes**-2) ** -0.5, rel=0.1)


@pytest.mark.parametrize("how", ["als", "geometric", "chunks"])
def test_a_few_far_rows_count_in_any_order(how):
    rng = np.random.default_rng(0)
    x = np.r_[rng.random(30_000), 900, 1000, 1100]
    points = np.c_[x, 0 * x] + rng.normal(0, 0.01, (len(x), 2))
    for rows in (rng.permutation(points) for _ in range(4)):
        chunks = iter(np.array_split(rows, 4))
        fit = alsnb.fit(chunks, "line") if how == "chunks" else alsnb.fit(rows, "line", method=how)
        expected = 0.01 / np.linalg.norm(x - x.mean())
        assert fit.measures.stderr["slope"] == pytest.approx(expected, rel=0.1)


@pytest.mark.filterwarnings("ignore::alsnb.FitWarning")
def test_a_parameter_at_its_bound_keeps_its_error(tmp_path):
    points = ring(50, 0.01, np.random.default_rng(0))
    free = alsnb.fit(points, "circle")
    bound = free.shape.radius - 1e-3
    alsnb.fit(points, "circle", bounds={"radius": (None, bound)}).save(tmp_path / "fit.json")
    held = alsnb.load(tmp_path / "fit.json")
    error = free.shape_stderr["radius"]
    assert held.shape_stderr["radius"] == pytest.approx(error, rel=0.05)
    assert_allclose(held.shape_interval()["radius"], [bound - 1.96 * error, bound], atol=error / 9)
    assert held.measures.high["diameter"] == 2 * bound
    assert "±" in next(line for line in repr(held).splitlines() if "(at its bound" in line)
    fixed = alsnb.fit(points, "circle", fix={"radius": 1})
    assert fixed.shape_stderr["radius"] == 0 and fixed.shape_interval()["radius"] == (1, 1)
