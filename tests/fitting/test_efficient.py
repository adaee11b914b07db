import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb import datasets, studies
from tests.helpers import rotation


def rms(generator, methods, runs, **settings):
    study = studies.monte_carlo(generator, methods, runs=runs, progress=False, **settings)
    return (study.rms_error / study.bound).to_series()


def test_few_points_do_as_well_as_the_geometric_fit():
    errors = rms(
        datasets.ellipse, ["als", "geometric", "efficient"], 100, n=30, sigma=0.005, arc=0.5
    )
    assert errors["efficient"] < min(1.05 * errors["geometric"], errors["als"])


def test_a_few_noisy_points_on_an_arc_do_better_than_the_geometric_fit():
    errors = rms(datasets.ellipse, ["geometric", "efficient"], 100, n=200, sigma=0.02, arc=1 / 3)
    assert errors["efficient"] < 0.97 * errors["geometric"]


def test_many_noisy_points_do_better_than_als():
    errors = rms(datasets.ellipse, ["als", "efficient"], 40, n=30_000, sigma=0.05, arc=1 / 3)
    assert errors["efficient"] < 0.85 * errors["als"]


@pytest.mark.parametrize(
    "noise", [{}, {"noise": "uniform"}, {"noise_cov": [[1, 0.5], [0.5, 1]]}, {"noise_cov": [0, 1]}]
)
@pytest.mark.parametrize("sigma", [None, 0.08])
def test_it_is_consistent(noise, sigma):
    data = datasets.ellipse(500_000, 0.08, arc=0.6, **noise)
    fit = alsnb.fit(data, method="efficient", sigma=sigma, **noise)
    assert (abs(fit.theta - data.theta) < 4 * fit.stderr).all() and fit.stderr.max() < 0.002
    assert fit.sigma == pytest.approx(0.08, rel=0.005)


def test_it_moves_with_the_points():
    points = datasets.ellipse(arc=0.6).points
    plain, moved = (
        alsnb.fit(p, method="efficient").shape
        for p in (points, 1e3 * points @ rotation(2, 0) + 1e8)
    )
    assert_allclose(moved.semi_axes, 1e3 * plain.semi_axes, rtol=1e-6)


def test_a_model_too_large_for_it_says_so():
    with pytest.warns(alsnb.FitWarning, match="this is the ALS fit"):
        alsnb.fit(np.random.default_rng(0).normal(size=(300, 10)), method="efficient")
