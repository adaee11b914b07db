import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import Robust, datasets
from tests.consensus import cases


@pytest.mark.slow
@pytest.mark.parametrize("model", cases.FEW)
def test_one_stray_among_few_points(model):
    count = cases.FEW[model]
    for strays in (0, 1):
        kept = alsnb.fit(cases.probed(model, count, strays, 0), model, robust=True).inliers
        assert_array_equal(kept, np.arange(count) >= strays)


@pytest.mark.parametrize("robust", [True, Robust(threshold=4)])
def test_a_mark_that_jumped_in_each_frame(robust):
    frames = np.array([datasets.ellipse(12, 1, k, semi_axes=(52, 48)).points for k in range(20)])
    frames[:, 3] *= 1.6
    found = alsnb.fit_many(frames, "ellipse", robust=robust)
    assert (np.abs(found.semi_axes / [52, 48] - 1) < 0.05).all("axis").sum() >= 19


def test_a_stray_that_is_small_beside_the_part():
    points = cases.probed("circle", 9, 1, 0, sigma=1e-5)
    assert_array_equal(alsnb.fit(points, "circle", robust=True).inliers, np.arange(9) > 0)


@pytest.mark.slow
@pytest.mark.parametrize(("arc", "outliers", "threshold"), [(0.5, 60, None), (1, 0, 0.02)])
def test_errors_are_honest(arc, outliers, threshold):
    found = [cases.scores(arc, outliers, Robust(threshold), seed) for seed in range(40)]
    scores, sigmas = (np.array(each) for each in zip(*found, strict=True))
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.3 and scores.max() < 5
    assert sigmas.mean() == pytest.approx(0.02, rel=0.07)


def test_a_narrow_threshold_on_many_points():
    scores, sigma = cases.scores(1, 0, Robust(0.02), 0, count=40_000)
    assert scores.max() < 3.5 and sigma == pytest.approx(0.02, rel=0.03)


def test_a_wide_clump_beside_a_crossing_curve():
    for seed in range(3):
        data = datasets.eight_curve(300, 0.03, seed)
        fit = alsnb.fit(cases.cluttered(data, "wide clump", seed), 4, robust=True)
        assert np.sqrt(np.mean(fit.distance(data.true_points) ** 2)) < data.sigma


@pytest.mark.parametrize("digits", [17, 8])
@pytest.mark.parametrize("span", [100, 1e4])
def test_an_exact_sweep_that_dwells_at_one_place(span, digits):
    response = np.round(1 - 0.7 / (1 + 1j * np.linspace(-span, span, 4001)), digits)
    fit = alsnb.fit(np.c_[response.real, response.imag], "circle", robust=True)
    assert fit.inliers.all() and fit.shape.radius == pytest.approx(0.35, rel=1e-4)


@pytest.mark.parametrize("height", [1.5, 1.502, 1.505])
def test_heights_that_alone_are_rounded(height):
    rng = np.random.default_rng(0)
    floor = np.c_[rng.uniform(-2, 2, (500, 2)), rng.normal(height, 0.0025, 500).round(2)]
    floor[:5, 2] += 0.2
    assert_array_equal(alsnb.fit(floor, "plane", robust=True).inliers, np.arange(500) >= 5)


def test_a_raster_is_no_rounding():
    x, y = np.mgrid[:30, :30].reshape(2, -1)
    z = np.random.default_rng(0).normal(0.5 * x + 0.2 * y, 0.001) + 0.05 * (
        np.arange(900) % 20 == 7
    )
    kept = alsnb.fit(np.c_[x, y, z], "plane", robust=True).inliers
    assert not kept[7::20].any() and kept.sum() >= 850


def test_a_rough_rim_is_kept_whole():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    for seed in range(5):
        rng, waves = np.random.default_rng(seed), np.arange(2, 40)[:, None]
        bumps = np.cos(waves * angles + rng.uniform(0, 7, waves.shape)) * rng.normal(0, 40 / waves)
        radii = 700 + bumps.sum(0)
        rim = np.c_[radii * np.cos(angles), radii * np.sin(angles)]
        assert alsnb.fit(rim, "circle", robust=True).inliers.mean() > 0.9


def test_one_of_two_close_rings_is_chosen():
    inner, outer = (datasets.ellipse(n, 0.005, n, semi_axes=(1, 1)).points for n in (250, 200))
    fit = alsnb.fit(np.vstack([inner, 1.1 * outer]), "circle", robust=True)
    assert fit.inliers[:250].mean() > 0.98 and not fit.inliers[250:].any()


def test_readings_that_were_each_logged_ten_times():
    points = np.repeat(cases.probed("ellipsoid", 30, 2, 0), 10, axis=0)
    assert_array_equal(alsnb.fit(points, "ellipsoid", robust=True).inliers, np.arange(300) >= 20)


def test_a_fixed_radius_picks_its_circle():
    large = datasets.ellipse(300, 0.01, semi_axes=(1, 1)).points
    fit = alsnb.fit(
        np.vstack([large, large[::3] / 2 + 0.2]), "circle", robust=True, fix={"radius": 0.5}
    )
    assert_allclose(fit.shape.center, 0.2, atol=0.005)


def test_a_stem_among_its_branches(shared):
    points = alsnb.read_points(shared / "stems/spruce.laz").values
    stem = alsnb.fit(points[(points[:, 2] > 1) & (points[:, 2] < 1.6), :2], "circle", robust=True)
    assert_allclose([*stem.shape.center, stem.shape.radius], [0.16, 0, 0.12], atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("bounds", [None, {"radius": (0.05, 0.3)}])
def test_a_stem_among_its_branches_as_a_cylinder(shared, bounds):
    points = alsnb.read_points(shared / "stems/spruce.laz").values
    points = points[(points[:, 2] > 1) & (points[:, 2] < 1.6)]
    stem = alsnb.fit(points, "cylinder", robust=True, bounds=bounds).shape
    assert_allclose([*stem.center[:2], stem.radius], [0.16, 0, 0.12], atol=0.01)
    assert abs(stem.direction[2]) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(("model", "clumps"), [("cylinder", 0), ("cylinder", 40), ("cone", 0)])
def test_a_surface_with_a_twelfth_of_the_points(model, clumps):
    exact, points = cases.buried(model, 0, clumps)
    fit = alsnb.fit(points, model, robust=True)
    assert np.sqrt(np.mean(fit.distance(exact) ** 2)) < 0.002
    assert fit.inliers[: len(exact)].mean() > 0.9
