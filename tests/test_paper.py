"""`alsnb.paper` gives the exact answers, and `alsnb.fit` gives those of `alsnb.paper`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import alsnb
from alsnb import Basis, Moments, datasets, paper
from tests.helpers import assert_parallel, seeds

# Fits computed from the paper's definitions in 80-digit arithmetic, for the options that it has.
ROWS = [
    row
    for row in json.loads((Path(__file__).parent / "data" / "estimates.json").read_text())
    if set(row["options"]) <= {"method", "sigma", "weights"} and "coordinates" not in row["name"]
]
MODELS = [
    (datasets.ellipse, Basis.triangular(2, 2)),
    (datasets.ellipse, Basis.parse("x^2 + y^2, x, y, 1")),
    (datasets.parabola, Basis.parse("x^2, y, 1")),
    (datasets.folium, Basis.parse("x^3, y^3, x y")),
    (datasets.eight_curve, Basis.triangular(2, 4)),
    (datasets.ellipsoid, Basis.triangular(3, 2)),
    (datasets.three_planes, Basis.homogeneous(3, 3)),
]


def by_the_paper(points, basis, method="als", sigma=None, weights=None):
    moments = Moments.from_points(points, 2 * basis.degree, weights)
    return paper.ols(moments, basis) if method == "ols" else paper.als(moments, basis, sigma)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["name"])
def test_reference_estimates(row):
    basis = Basis.from_multidegrees(row["multidegrees"])
    if row.get("no_solution"):
        with pytest.raises(alsnb.FitError, match="no solution"):
            by_the_paper(row["points"], basis, **row["options"])
        return
    theta, sigma = by_the_paper(row["points"], basis, **row["options"])
    assert_parallel(theta, row["theta"], atol=1e-8)
    assert sigma == pytest.approx(row.get("sigma", 0), rel=1e-8)


@pytest.mark.parametrize(("generator", "basis"), MODELS)
@given(
    seed=seeds,
    count=st.integers(40, 400),
    options=st.sampled_from([{}, {"sigma": 0.02}, {"method": "ols"}]),
)
def test_fit_gives_what_the_paper_gives(generator, basis, seed, count, options):
    points = generator(count, 0.02, seed).points
    theta, sigma = by_the_paper(points, basis, **options)
    fit = alsnb.fit(points, basis, **options)
    assert_allclose(fit.theta, theta, atol=1e-7)
    assert (fit.sigma or 0) == pytest.approx(sigma, rel=1e-7)


@pytest.mark.parametrize("count", [50, 30_000])
def test_each_kernel_and_a_batch_give_what_the_paper_gives(kernel, count):
    sets = [datasets.ellipse(count, 0.05, seed).points for seed in range(2 if count > 50 else 70)]
    many = alsnb.fit_many(sets, 2)
    for k in (0, -1):
        theta, sigma = by_the_paper(sets[k], Basis.triangular(2, 2))
        assert_allclose([many.theta[k], alsnb.fit(sets[k]).theta], [theta, theta], atol=1e-9)
        assert many.sigma[k] == pytest.approx(sigma, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_sigma_is_in_the_points_unit_and_theta_has_their_names(unit):
    table = pd.DataFrame(unit * datasets.ellipse().points, columns=["east", "north"])
    theta, sigma = by_the_paper(table, Basis.triangular(2, 2))
    assert sigma == pytest.approx(alsnb.fit(table).sigma, rel=1e-7)
    assert np.array_equal(theta.term, alsnb.fit(table).theta.term)


def test_bad_input_is_refused():
    points, conic = datasets.special_data(), Basis.triangular(2, 2)
    with pytest.raises(alsnb.InputError, match="order"):
        paper.als(Moments.from_points(points, 2), conic)
    with pytest.raises(alsnb.InputError, match="sigma"):
        paper.als(Moments.from_points(points, 4), conic, -1)
    with pytest.raises(alsnb.InputError, match="from_points"):
        paper.ols(points, conic)
    with pytest.raises(alsnb.InputError, match="Basis"):
        paper.als(Moments.from_points(points, 4), "conic")
