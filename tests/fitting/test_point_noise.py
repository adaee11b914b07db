import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb import datasets
from tests.shapes.surfaces import flat, least, revolved


def uneven(n, seed, size, truth=None):
    """Return points of half an ellipse, each with a covariance of its own."""
    rng = np.random.default_rng(seed)
    truth = datasets.ellipse(n, 0, arc=0.6).points if truth is None else truth
    q = truth.shape[1]
    factors = size * rng.normal(size=(n, q, q)) * rng.choice([0.1, 1], (n, 1, 1))
    return truth + (factors @ rng.normal(size=(n, q, 1)))[..., 0], factors @ factors.mT


@pytest.mark.parametrize("method", ["als", "geometric"])
@pytest.mark.parametrize("model", ["line", "ellipse", 3])
def test_the_same_noise_for_each_is_the_shared_noise(method, model):
    cov = np.array([[2, 0.5], [0.5, 1]])
    points = (datasets.folium if model == 3 else datasets.ellipse)(80, 0.01, noise_cov=cov).points
    shared = alsnb.fit(points, model, method=method, noise_cov=cov)
    for options in ({"noise_cov": [cov] * 80}, {"noise_cov": cov / 9, "point_sigma": [3] * 80}):
        own = alsnb.fit(points, model, method=method, errors="independent", **options)
        assert_allclose([*own.theta, own.sigma], [*shared.theta, shared.sigma], atol=1e-7)
        plain = alsnb.fit(points, model, method=method, noise_cov=cov, errors="independent")
        assert_allclose(own.stderr, plain.stderr, rtol=1e-4)


@pytest.mark.slow
def test_als_is_unbiased_with_true_errors_and_finds_the_factor():
    sets = (uneven(12_000, seed, 0.08) for seed in range(20))
    fits = [alsnb.fit(points, "ellipse", noise_cov=covs / 4) for points, covs in sets]
    scores = [(fit.shape.semi_axes - [1, 0.5]) / fit.shape_stderr["semi_axes"] for fit in fits]
    assert_allclose(np.mean(scores, axis=0), 0, atol=3 / 20**0.5)
    assert np.std(scores) == pytest.approx(1, abs=3 / 80**0.5)
    assert np.mean([fit.sigma for fit in fits]) == pytest.approx(2, rel=0.01)


def test_precise_points_count_for_more():
    rng, truth = np.random.default_rng(1), revolved(1000, 0, arc=0.5)[0]
    sizes = rng.choice([0.001, 0.05], 1000)
    points = truth + sizes[:, None] * rng.normal(size=(1000, 3))
    fit, precise = (
        alsnb.fit(points, "cylinder", point_sigma=sizes),
        alsnb.fit(points[sizes < 0.01], "cylinder"),
    )
    assert fit.shape_stderr["radius"] == pytest.approx(precise.shape_stderr["radius"], rel=0.05)
    assert abs(fit.shape.radius - 1) < 4 * fit.shape_stderr["radius"]
    assert "per degree of freedom" in repr(fit)


def test_the_geometric_fit_minimises_mahalanobis_distances():
    points, covs = uneven(30, 2, 0.01)
    whitening = np.linalg.inv(np.linalg.cholesky(covs))

    def misfit(p):
        curve = (p[2] * np.cos(p[5:]) + 1j * p[3] * np.sin(p[5:])) * np.exp(1j * p[4])
        return (whitening @ (np.c_[curve.real, curve.imag] + p[:2] - points)[..., None]).ravel()

    best = least(misfit, np.r_[0, 0, 1, 0.5, 0, 1.2 * np.pi * np.arange(30) / 30])
    fit = alsnb.fit(points, "ellipse", method="geometric", noise_cov=covs, sigma=1)
    assert_allclose(flat(fit.shape)[:4], best.x[:4], atol=1e-7)
    errors = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert_allclose(np.hstack(list(fit.shape_stderr.values())), errors[:5], rtol=0.01)


@pytest.mark.parametrize("method", ["als", "geometric"])
def test_a_circle_in_space(method):
    points, covs = uneven(500, 3, 0.01, revolved(500, 0, length=0)[0])
    fit = alsnb.fit(points, "circle", method=method, noise_cov=covs)
    assert abs(fit.shape.radius - 1) < 4 * fit.shape_stderr["radius"] < 5e-4
    assert fit.sigma == pytest.approx(1, rel=0.15)


def test_named_columns_are_not_coordinates(tmp_path):
    points, covs = uneven(60, 4, 0.01)
    sizes = np.sqrt(covs.diagonal(0, 1, 2))
    table = pd.DataFrame(
        {"ex": sizes[:, 0], "u": points[:, 0], "ey": sizes[:, 1], "v": points[:, 1]}
    )
    table.to_csv(tmp_path / "own.csv", index=False)
    expected = alsnb.fit(points, "ellipse", point_sigma=sizes)
    for source in (table, tmp_path / "own.csv"):
        fit = alsnb.fit(source, "ellipse", point_sigma=["ex", "ey"])
        assert fit.basis.variables == ("u", "v")
        assert_allclose(fit.theta, expected.theta, atol=1e-12)
    expected.save(tmp_path / "fit.json")
    assert repr(alsnb.load(tmp_path / "fit.json")) == repr(expected)


def test_rows_that_are_left_out_take_their_noise_with_them():
    points, covs = uneven(60, 5, 0.01)
    expected = alsnb.fit(points[3:], "ellipse", noise_cov=covs[3:])
    points[0], covs[1] = np.nan, np.nan
    fit = alsnb.fit(
        points, "ellipse", noise_cov=covs, weights=np.arange(60) != 2, nan_policy="omit"
    )
    assert_allclose(fit.theta, expected.theta, atol=1e-10)
    assert np.flatnonzero(~fit.inliers).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"point_sigma": 0.1}, "use sigma"),
        ({"point_sigma": np.ones(19)}, "each of 20 points"),
        ({"point_sigma": -np.ones(20)}, "row 0 is negative"),
        ({"point_sigma": np.arange(20)}, "row 0 .* no noise"),
        ({"point_sigma": np.r_[np.ones(19), np.nan]}, "row 19"),
        ({"point_sigma": ["ex", "ey"]}, "No single column"),
        ({"noise_cov": [[[1, 2], [2, 1]]] * 20}, "row 0 is not symmetric and positive"),
        ({"noise_cov": [[[2, 1], [1, 2]]] * 20, "noise": "uniform"}, "diagonal"),
        ({"point_sigma": np.ones(20), "method": "efficient"}, 'Use "geometric"'),
    ],
)
def test_refusals(options, words):
    with pytest.raises(alsnb.InputError, match=words):
        alsnb.fit(datasets.ellipse(20).points, "ellipse", **options)
