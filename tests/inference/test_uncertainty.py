from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb import datasets

ELLIPSE = {"center": (3, -2), "semi_axes": (1, 0.5), "angle": 0.6}
TILTED = [[2, 0.8], [0.8, 1]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "generator", "truth", "options"),
    [
        (
            "circle",
            partial(datasets.ellipse, semi_axes=(1, 1)),
            {"center": (0, 0), "radius": 1},
            {},
        ),
        ("ellipse", partial(datasets.ellipse, **ELLIPSE), ELLIPSE, {}),
        ("ellipse", partial(datasets.ellipse, **ELLIPSE), ELLIPSE, {"sigma": 0.03}),
        (
            "ellipse",
            partial(datasets.ellipse, noise_cov=TILTED, **ELLIPSE),
            ELLIPSE,
            {"noise_cov": TILTED},
        ),
        (
            "ellipse",
            partial(datasets.ellipse, **ELLIPSE),
            ELLIPSE,
            {"weights": 0.01 * (1 + np.arange(200) % 5)},
        ),
        ("ellipsoid", datasets.ellipsoid, {"center": (0, 0, 0), "semi_axes": (1, 0.7, 0.5)}, {}),
    ],
)
def test_intervals_cover(model, generator, truth, options):
    hits = []
    for seed in range(800):
        fit = alsnb.fit(generator(200, 0.03, seed), model, **options)
        errors = fit.shape_stderr
        hits.append(
            np.hstack(
                [
                    abs(getattr(fit.shape, k) - np.array(v)) < 1.96 * errors[k]
                    for k, v in truth.items()
                ]
            )
        )
    coverage = np.mean(hits, axis=0)
    assert ((coverage >= 0.92) & (coverage <= 0.98)).all(), coverage


@pytest.mark.slow
@pytest.mark.parametrize(
    ("generator", "method"),
    [
        (datasets.folium, "als"),
        (datasets.three_planes, "als"),
        (datasets.ellipse, "ols"),
        (datasets.ellipse, "geometric"),
        (datasets.ellipse, "efficient"),
    ],
)
def test_the_covariance_is_that_of_repeated_fits(generator, method):
    fits = [
        alsnb.fit(data := generator(300, 0.01, seed), data.basis, method=method)
        for seed in range(150)
    ]
    spread = np.trace(
        np.cov([fit.theta * np.sign(fit.theta @ data.theta) for fit in fits], rowvar=False)
    )
    assert np.mean([np.trace(fit.cov) for fit in fits]) == pytest.approx(spread, rel=0.25)


def test_errors_from_a_sample_scale_to_all_the_points():
    fit = alsnb.fit(datasets.ellipse(200_000, 0.01, semi_axes=(1, 1)), "circle")
    assert_allclose(fit.shape_stderr["radius"], 0.01 / 200_000**0.5, rtol=0.03)


@pytest.mark.slow
def test_the_report_says_when_errors_are_missing_or_large():
    points = datasets.ellipse().points
    for source in (points[::40], alsnb.Moments.from_points(points, 4)):
        fit = alsnb.fit(source)
        assert "Cannot be given" in repr(fit)
        with pytest.raises(alsnb.FitError, match="no standard errors"):
            _ = fit.stderr
    for seed in range(20):
        assert "hardly determine" in alsnb.fit(datasets.ellipse(100, 0.02, seed, arc=0.15)).notes[0]
        assert not alsnb.fit(datasets.ellipse(100, 0.02, seed)).notes
    assert "±" in alsnb.fit(points)._repr_html_()


@pytest.mark.parametrize("model", ["circle", "ellipse"])
def test_errors_of_a_position_keep_their_digits_far_from_the_origin(model):
    points = datasets.ellipse(200, 1e-3, semi_axes=(1, 1 if model == "circle" else 0.5)).points
    near, far = (alsnb.fit(points + shift, model).shape_stderr for shift in (0, 1e9))
    assert_allclose(far["center"], near["center"], rtol=1e-3)


def test_the_error_of_a_line_s_offset_grows_with_its_lever():
    points = np.c_[np.linspace(-1, 1, 200), np.random.default_rng(0).normal(0, 0.01, 200)]
    errors = alsnb.fit(points + np.array([1e4, 0]), "line").shape_stderr
    assert errors["offset"] == pytest.approx(1e4 * errors["normal"][0], rel=1e-3)
