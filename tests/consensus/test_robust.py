import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage.measure import ransac

import alsnb
from alsnb import Robust, datasets
from tests.search.scenes import circles_of, in_clutter

SHAPES = {
    "circle": lambda seed, **noise: datasets.ellipse(300, 0.01, seed, semi_axes=(1, 1), **noise),
    "ellipse": lambda seed, **noise: datasets.ellipse(300, 0.01, seed, **noise),
    "ellipsoid": lambda seed, **noise: datasets.ellipsoid(300, 0.01, seed, **noise),
    3: lambda seed, **noise: datasets.folium(300, 0.01, seed, **noise),
}
OUTLIERS = {
    "scattered": lambda rng, size: rng.uniform(-1.5, 1.5, size),
    "far": lambda rng, size: rng.normal(0, 1000, size),
    "clump outside": lambda rng, size: rng.normal(-1.3, 0.1, size),
    "tight clump": lambda rng, size: rng.normal(0.2, 0.003, size) * [1, -1, 1][: size[1]],
}


def spoilt(data, kind="scattered", seed=0):
    return np.vstack(
        [data.points, OUTLIERS[kind](np.random.default_rng(seed), (200, data.basis.q))]
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", SHAPES)
@pytest.mark.parametrize("kind", OUTLIERS)
def test_forty_percent_outliers(model, kind):
    for seed in range(4):
        data = SHAPES[model](seed)
        fit = alsnb.fit(spoilt(data, kind, seed), model, robust=True)
        assert fit.inliers[:300].mean() > 0.95 and fit.inliers[300:].mean() < 0.15
        ours, clean = (f.distance(data.true_points).mean() for f in (fit, alsnb.fit(data, model)))
        assert ours < clean + 0.2 * data.sigma


def test_a_quartic_grows_no_branch_through_scattered_outliers():
    for seed in range(4):
        data = datasets.eight_curve(300, 0.03, seed)
        fit = alsnb.fit(spoilt(data, seed=seed), 4, robust=True)
        assert np.sqrt(np.mean(fit.distance(data.true_points) ** 2)) < data.sigma
        assert fit.inliers[300:].mean() < 0.25  # An eighth lie within 3 sigma of the true curve.


@pytest.mark.parametrize(
    ("place", "spread", "sigma"), [((1.2, -1.2), 0.01, 0.01), ((1, 1.1), 0.2, 0.04)]
)
def test_an_arc_does_not_bend_to_reach_a_clump(place, spread, sigma):
    for seed in range(4):
        data = datasets.ellipse(300, sigma, seed, arc=0.5)
        clump = np.random.default_rng([seed, 1]).normal(place, spread, (200, 2))
        fit = alsnb.fit(np.vstack([data.points, clump]), "ellipse", robust=True)
        assert np.sqrt(np.mean(fit.distance(data.true_points) ** 2)) < sigma


@pytest.mark.slow
@pytest.mark.parametrize(("arc", "sigma"), [(1, 0.12), (1 / 3, 0.04)])
def test_wide_noise_keeps_its_tails(arc, sigma):
    for seed in range(4):
        data = datasets.ellipse(2000, sigma, seed, arc=arc)
        assert alsnb.fit(data, robust=True).inliers.mean() >= 0.97


@pytest.mark.slow
@pytest.mark.parametrize("noise_cov", [None, [0, 1]])
def test_no_arm_of_a_noisy_parabola_is_taken_for_outliers(noise_cov):
    for seed in range(10):
        data = datasets.parabola(seed=seed, noise_cov=noise_cov)
        assert alsnb.fit(data, robust=True, noise_cov=noise_cov).inliers.mean() >= 0.97


def test_pixels_that_fall_exactly_on_a_shape_do_not_outvote_the_rest():
    x = np.arange(200)
    edge = np.c_[x, np.rint(x / 200 + np.random.default_rng(0).normal(0, 0.3, 200))]
    ring = np.rint(datasets.ellipse(500, 0.2, semi_axes=(5, 5)).points)
    for points, model in ((edge, "line"), (ring, "circle")):
        with_echo = np.vstack([points, np.add(points[::4], [0, 20])])
        kept = alsnb.fit(with_echo, model, robust=True).inliers
        assert kept[: len(points)].mean() >= 0.97 and not kept[len(points) :].any()


@pytest.mark.parametrize("model", SHAPES)
@pytest.mark.parametrize("noise", ["gaussian", "uniform", "laplace"])
def test_clean_points_are_kept(model, noise):
    for seed in range(4):
        data = SHAPES[model](seed, noise=noise)
        fit = alsnb.fit(data, model, robust=True, noise=noise)
        assert fit.inliers.mean() >= 0.97
        assert fit.sigma == pytest.approx(alsnb.fit(data, model, noise=noise).sigma, rel=0.05)


@pytest.mark.parametrize("method", ["als", "ols", "geometric", "efficient"])
def test_it_ends_in_the_chosen_estimator_on_the_inliers(method):
    options = {"method": method, "noise_cov": [4, 1]}
    points, weights = spoilt(SHAPES["ellipse"](0, noise_cov=[4, 1])), np.arange(500) % 4
    fit = alsnb.fit(points, robust=True, weights=weights, **options)
    kept = fit.inliers
    assert not kept[::4].any() and kept[:300].sum() > 215
    assert_array_equal(fit.theta, alsnb.fit(points[kept], weights=weights[kept], **options).theta)
    assert_array_equal(
        fit.inliers, alsnb.fit(points, robust=Robust(), weights=weights, **options).inliers
    )


def test_exact_points_and_a_threshold_past_half_outliers():
    exact = datasets.ellipse(300, 0)
    assert_array_equal(alsnb.fit(spoilt(exact), robust=True).inliers, np.arange(500) < 300)
    few = datasets.ellipse(90, 0.005, semi_axes=(1, 1))
    fit = alsnb.fit(spoilt(few), "circle", robust=Robust(threshold=0.02))
    assert fit.shape.radius == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("model", ["ellipse", 3])
def test_error_codes_among_the_readings(model):
    points = np.vstack([SHAPES[model](0).points, [[3.4e38, 0], [1e300, 1e300], [-9999, -9999]]])
    assert np.flatnonzero(~alsnb.fit(points, model, robust=True).inliers).tolist() == [
        300,
        301,
        302,
    ]


def test_a_sensor_that_mostly_sat_still():
    data = datasets.ellipsoid(500, 0.01)
    still = data.true_points[77] + np.random.default_rng(0).normal(0, 0.01, (1500, 3))
    assert (
        alsnb.fit(np.vstack([still, data.points]), "ellipsoid", robust=True).inliers.mean() > 0.97
    )


def test_model_classes_work_in_scikit_image():
    points = spoilt(SHAPES["ellipse"](0))
    model, inliers = ransac(points, alsnb.ransac.EllipseModel, 5, 0.04, max_trials=300, rng=0)
    assert_allclose(model.shape.semi_axes, [1, 0.5], atol=0.01)
    assert inliers[:300].mean() > 0.9
    assert not alsnb.ransac.CircleModel.from_estimate(np.ones((3, 2)))
    cubic = alsnb.ransac.PolynomialModel.using(3, method="ols").from_estimate(
        datasets.folium(sigma=0)
    )
    assert cubic.residuals([[1.5, 1.5]]) < 1e-9


@pytest.mark.parametrize("model", ["circle", "line", "cylinder", "cone"])
def test_shapes_in_space(model):
    rng = np.random.default_rng(0)
    turn, height = rng.uniform(0, 2 * np.pi, 300), rng.uniform(0, 2, 300) * (model != "circle")
    radius = {"line": 0, "cone": 1 + height / 2}.get(model, 1)
    points = np.c_[radius * np.cos(turn), radius * np.sin(turn), height]
    points = np.vstack([rng.normal(points, 0.01), rng.uniform(-2, 2, (200, 3))])
    kept = alsnb.fit(points, model, robust=True).inliers
    assert kept[:300].mean() > 0.97 and kept[300:].mean() < 0.1


def test_a_shape_of_one_point_in_ten_and_the_one_that_bounds_ask_for():
    points, truth = in_clutter(np.random.default_rng(0))
    assert_allclose(circles_of([alsnb.fit(points, "circle", robust=True)]), truth, atol=0.005)
    large = SHAPES["circle"](0).points
    both = np.vstack([large, large[::3] / 2])
    fit = alsnb.fit(both, "circle", robust=True, bounds={"radius": (0.2, 0.7)})
    assert_array_equal(fit.inliers, np.arange(400) >= 300)


def test_each_point_is_judged_by_its_own_noise():
    sizes = np.where(np.arange(300) % 3, 0.002, 0.05)
    points = np.random.default_rng(0).normal(datasets.ellipse(300, 0).points, sizes[:, None])
    points[1:30:3] *= 1.08
    kept = alsnb.fit(points, "ellipse", robust=True, point_sigma=sizes).inliers
    assert np.flatnonzero(~kept).tolist() == [*range(1, 30, 3)]
