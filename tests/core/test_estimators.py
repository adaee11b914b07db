import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import Basis, datasets
from tests.helpers import assert_parallel, exact_known_sigma, seeds

# Fits computed from the paper's definitions in 80-digit arithmetic.
ROWS = json.loads((Path(__file__).parents[1] / "data" / "estimates.json").read_text())
GENERATORS = [
    getattr(datasets, name)
    for name in (
        "parabola",
        "ellipse",
        "eight_curve",
        "folium",
        "rose",
        "ellipsoid",
        "torus",
        "three_planes",
    )
]


@pytest.mark.parametrize("row", ROWS, ids=[row["name"] for row in ROWS])
def test_reference_estimates(row):
    basis = Basis.from_multidegrees(row["multidegrees"])
    if row.get("no_solution"):
        with pytest.raises(alsnb.FitError, match="no solution"):
            alsnb.fit(row["points"], basis, **row["options"])
        return
    fit = alsnb.fit(row["points"], basis, **row["options"])
    assert_parallel(fit.theta, row["theta"], rtol=1e-8)
    assert fit.sigma == (pytest.approx(row["sigma"], rel=1e-8) if "sigma" in row else None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "basis",
    [
        Basis.triangular(2, 2),
        Basis.triangular(2, 3),
        Basis.homogeneous(2, 3),
        Basis.parse("x y, x^3, y^3, 1"),
    ],
    ids=len,
)
@pytest.mark.parametrize(("offset", "scale"), [(1e3, 1), (1e6, 1), (0, 1e-9), (3, 1e9)])
@pytest.mark.parametrize("sigma", [0, 0.01, 0.08])
def test_known_sigma_keeps_its_digits_anywhere(basis, offset, scale, sigma):
    points = scale * (datasets.ellipse(25, 0.04).points + offset * np.array([1, 0.7]))
    fit = alsnb.fit(points, basis, sigma=sigma * scale, norm="euclidean")
    exact = exact_known_sigma(points, basis.multidegrees, sigma * scale)
    sizes = np.abs(points).max() ** basis.multidegrees.sum(1)
    assert_parallel(fit.theta * sizes, exact * sizes, atol=1e-9)
    if (
        sigma < 0.04
    ):  # With too large a sigma, some coefficients are what is left of a cancellation.
        assert_parallel(fit.theta, exact, rtol=1e-7)


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("method", ["als", "ols", "efficient", "geometric"])
def test_noise_free_points_give_the_exact_shape(generator, method):
    data = generator(300, sigma=0)
    fit = alsnb.fit(data, data.basis, method=method)
    assert_allclose(fit.theta, data.theta, atol=1e-8)
    assert (fit.sigma or 0) < 1e-7


@pytest.mark.parametrize("model", [1, "circle", 2, 4])
@pytest.mark.parametrize(("offset", "scale"), [(1e6, 1), (0, 1e-9), (0, 1e9), (1e6, 1e9)])
def test_als_ignores_shift_and_scale(model, offset, scale):
    points = datasets.eight_curve().points
    plain, moved = alsnb.fit(points, model), alsnb.fit(scale * (points + offset), model)
    assert moved.sigma == pytest.approx(scale * plain.sigma, rel=1e-7)
    assert_parallel(moved.evaluate(scale * (points + offset)), plain.evaluate(points), atol=1e-7)


@pytest.mark.parametrize("dtype", ["uint16", "int32", "int64", "float32", ">f8"])
@pytest.mark.parametrize("n", [50, 20_000])
def test_any_dtype_gives_what_its_values_give(dtype, n):
    points = (30_000 + 9000 * datasets.ellipse(n).points).astype(dtype)
    points.flags.writeable = False
    assert_array_equal(alsnb.fit(points).theta, alsnb.fit(points.astype(float)).theta)


@pytest.mark.slow
@given(seed=seeds, method=st.sampled_from(["als", "ols", "geometric", "efficient"]))
def test_a_weight_is_a_repeat(seed, method):
    points = datasets.ellipse(40, 0.02, seed).points
    weights = np.random.default_rng(seed).integers(0, 4, 40)
    weighted = alsnb.fit(points, weights=weights, method=method)
    repeated = alsnb.fit(points.repeat(weights, axis=0), method=method)
    assert_allclose(weighted.theta, repeated.theta, atol=1e-7)
    assert (weighted.sigma or 0) == pytest.approx(repeated.sigma or 0, rel=1e-7)


def test_norms():
    points, weights = datasets.special_data(), np.array([1, 1, 1, 1, 0.5, 1])
    bombieri = alsnb.fit(points, method="ols").theta
    assert (weights * bombieri**2).sum() == pytest.approx(1)
    assert_allclose(alsnb.fit(points, method="ols", norm=weights).theta, bombieri)


def test_a_law_by_its_moments_is_the_law_by_name():
    points = datasets.ellipse(noise="laplace").points
    for moments in ([1, 0, 1, 0, 6], [0, 1, 0, 6], [1, 6]):
        assert_allclose(
            alsnb.fit(points, noise=moments).theta, alsnb.fit(points, noise="laplace").theta
        )


@pytest.mark.parametrize(("q", "degree"), [(2, 10), (3, 6), (10, 2)])
def test_the_largest_promised_models(q, degree):
    points = np.random.default_rng(0).uniform(-1, 1, (3000, q))
    basis = Basis.triangular(q, degree)
    design = np.prod(points[:, None] ** basis.multidegrees, axis=2)
    ols = alsnb.fit(points, degree, method="ols", norm="euclidean")
    assert_parallel(ols.theta, np.linalg.svd(design, full_matrices=False)[2][-1], atol=1e-6)
    als = alsnb.fit(points, degree)
    values = np.linalg.eigvalsh(alsnb.Moments.from_points(points, basis).hankel(basis, als.sigma))
    assert als.sigma > 0 and abs(values[0]) < 1e-12 * values[-1]
