"""Standard errors where neighbours share their errors."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import alsnb
from alsnb import datasets
from alsnb.inference.chance import student_limit, z_score


def wandering(n, correlation, seed=0):
    """Return a unit circle with AR(1) errors of deviation 0.02."""
    fresh = np.random.default_rng(seed).normal(0, 0.02 * (1 - correlation**2) ** 0.5, (n + 200, 2))
    noise = lfilter([1], [1, -correlation], fresh, axis=0)[200:]
    return datasets.ellipse(n, 0, semi_axes=(1, 1)).points + noise


def radius_error(points, **options):
    return alsnb.fit(points, "circle", **options).shape_stderr["radius"]


@pytest.mark.slow
@pytest.mark.parametrize("shuffled", [False, True])
def test_intervals_cover_under_strong_correlation(shuffled):
    hits = []
    for seed in range(100):
        points = wandering(2000, 0.95, seed)
        fit = alsnb.fit(
            np.random.default_rng(0).permutation(points) if shuffled else points, "circle"
        )
        off = np.r_[fit.shape.center, fit.shape.radius - 1]
        hits.append(np.abs(off) < 1.96 * np.hstack(list(fit.shape_stderr.values())))
    assert 0.88 <= np.mean(hits) <= 0.995


@pytest.mark.parametrize("method", ["als", "geometric", "efficient"])
@pytest.mark.parametrize("n", [4000, 60_000])
def test_errors_are_those_of_the_theory(n, method):
    expected = 0.02 * ((1 + 0.8) / (1 - 0.8) / n) ** 0.5
    assert 0.8 < radius_error(wandering(n, 0.8), method=method) / expected < 1.7


def test_every_route_sees_what_is_too_short_for_the_sample():
    points = wandering(400_000, 0.8)
    whole, expected = radius_error(points), 0.02 * (9 / len(points)) ** 0.5
    assert 0.8 < whole / expected < 1.7
    uneven = np.split(points, [5, 5, 5, 1000, 250_000])
    for source in (iter(np.split(points, 100)), uneven, da.from_array(points, chunks=(30_000, 2))):
        fit = alsnb.fit(source, "circle")
        assert fit.checks["independence"].passed is False
        assert fit.shape_stderr["radius"] == pytest.approx(whole, rel=0.2)


def test_a_short_stream_keeps_its_order():
    points = wandering(3000, 0.8)
    assert radius_error(iter(np.split(points, 30))) == pytest.approx(radius_error(points), rel=1e-6)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("n", [200, 5000])
def test_repeated_rows_add_nothing(n, shuffled):
    points = wandering(n, 0)
    held = np.repeat(points, 10, axis=0)
    fit = alsnb.fit(np.random.default_rng(0).permutation(held) if shuffled else held, "circle")
    assert [name for name, check in fit.checks.items() if not check.passed] == ["independence"]
    assert fit.shape_stderr["radius"] == pytest.approx(
        radius_error(points), rel=0.1 if n == 200 else 0.5
    )


def test_the_kinds_of_errors():
    points = wandering(2000, 0.9)
    auto, plain, blocks = (alsnb.fit(points, errors=e) for e in ("auto", "independent", "blocks"))
    assert auto.theta.equals(plain.theta) and auto.cov.equals(blocks.cov)
    assert (auto.stderr > 2.5 * plain.stderr).all()
    assert_allclose(auto.stderr**2, np.diag(auto.cov))
    assert "from blocks" in repr(auto) and "for independent points" in repr(plain)
    assert plain.checks["independence"].remedy == {"errors": "blocks"}
    assert blocks.checks["independence"].passed
    clean = wandering(2000, 0)
    assert radius_error(clean) == radius_error(clean, errors="independent")
    with pytest.raises(alsnb.InputError, match="errors must be one of"):
        alsnb.fit(clean, errors="jackknife")


def test_a_drifting_magnetometer(shared):
    errors = alsnb.fit(shared / "magnetometer_drift/mag.txt", "ellipsoid").shape_stderr["center"]
    assert ((errors > 0.002) & (errors < 0.004)).all()  # Block jackknives, from its README.


@pytest.mark.parametrize(("above", "below"), [(1, 20), (2, 100), (7, 12), (25, 5000)])
def test_the_approximate_laws(above, below):
    assert z_score(stats.f.isf(0.002, above, below), above, below) == pytest.approx(2.878, abs=0.1)
    assert student_limit(1e-4, below) == pytest.approx(stats.t.isf(5e-5, below), rel=0.02)
