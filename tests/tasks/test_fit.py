import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import Basis, FitError, FitWarning, InputError, Moments, datasets

POINTS = datasets.ellipse(50).points
LINE = np.outer(np.linspace(0, 1, 30), [1, 0.3]) + 7


def with_row(row, value):
    points = POINTS.copy()
    points[row, 1] = value
    return points


@pytest.mark.parametrize(
    ("points", "options", "error", "words"),
    [
        (POINTS[:3], {}, InputError, "A conic needs at least 5 points; got 3"),
        (POINTS[:0], {}, InputError, "got 0"),
        ([], {}, InputError, "no points"),
        (np.tile(POINTS[:4], (9, 1)), {}, InputError, "5 distinct points; got 4"),
        (np.ones((9, 2)), {"model": "line"}, InputError, "distinct"),
        (LINE, {}, FitError, 'all lie on a line.*Fit "line"'),
        (LINE, {"method": "ols"}, FitError, "all lie on a line"),
        (LINE, {"sigma": 0.1}, FitError, "all lie on a line"),
        (LINE * [1, 0], {}, FitError, "all lie on a line"),
        (LINE, {"model": "circle"}, FitError, "No circle"),
        (np.c_[POINTS, np.full(50, 0.1)], {}, FitError, r'"z" is constant.*columns=\["x", "y"\]'),
        (
            np.c_[POINTS, np.full(50, 0.1)],
            {"model": "ellipse"},
            InputError,
            '"ellipsoid".*columns=',
        ),
        (datasets.ellipse(sigma=0), {"model": 3}, FitError, "simpler shape"),
        (datasets.ellipse(sigma=0, semi_axes=(1, 1)), {"model": 1}, FitError, "symmetry"),
        (datasets.ellipse(sigma=1e-3), {"model": 10}, FitError, "rounding"),
        (with_row(17, np.nan), {}, InputError, 'row 17.*nan_policy="omit"'),
        (with_row(4, -np.inf), {"robust": True}, InputError, "row 4"),
        (np.ma.masked_greater(with_row(9, 99), 50), {}, InputError, "row 9"),
        (with_row(4, 3.4e38), {}, FitError, "so far out.*robust=True"),
        (POINTS.T, {}, InputError, "transpose"),
        (POINTS + 0j, {}, InputError, "real numbers"),
        ([[1, 2], [3]], {}, InputError, "one length"),
        (None, {}, InputError, "shape"),
        (np.ones((4, 5, 2)), {}, InputError, "fit_many"),
        (pd.DataFrame({"x": [1.0], "who": ["a"]}), {}, InputError, '"who".*columns='),
        (POINTS, {"noise_cov": [[1, 2], [2, 1]]}, InputError, "semidefinite"),
        (POINTS, {"noise_cov": [1, -1e-20]}, InputError, "semidefinite"),
        (POINTS, {"noise_cov": [[1, 0.5], [0, 1]]}, InputError, "symmetric"),
        (POINTS, {"noise_cov": [1, 1, 1]}, InputError, "2 by 2"),
        (POINTS, {"noise_cov": [0, 0]}, InputError, "zero"),
        (POINTS, {"noise_cov": [[2, 1], [1, 2]], "noise": "uniform"}, InputError, "diagonal"),
        (POINTS, {"noise": [1, 0, 1, 0.5, 3]}, InputError, "symmetric law"),
        (POINTS, {"noise": [1, 0, 1, 0, 0.5]}, InputError, "No law"),
        (POINTS, {"noise": [1, 3], "model": 3}, InputError, "up to order 6"),
        (POINTS, {"sigma": -1}, InputError, "sigma"),
        (POINTS, {"sigma": 1e200}, FitError, "overflow"),
        (POINTS, {"sigma": 1, "method": "geometric"}, InputError, "geometric.*sigma"),
        (POINTS, {"weights": -np.ones(50)}, InputError, "row 0"),
        (POINTS, {"weights": np.zeros(50)}, InputError, "got 0"),
        (POINTS, {"weights": [1, 2]}, InputError, "each of 50"),
        (POINTS, {"norm": [1, 2]}, InputError, "6 weights"),
        (POINTS, {"method": "best"}, InputError, '"als"'),
        (POINTS, {"model": "oval"}, InputError, '"ellipse"'),
        (POINTS, {"model": 0}, InputError, "degree"),
        (POINTS, {"model": 400}, InputError, "too large"),
        (POINTS, {"model": Basis.triangular(3, 1)}, InputError, "3 variables"),
        (POINTS, {"robust": 0.5}, InputError, "Robust"),
        (Moments.from_points(POINTS, 2), {}, InputError, "order=4"),
    ],
)
def test_bad_input_names_cause_and_way_out(points, options, error, words):
    with pytest.raises(error, match=words):
        alsnb.fit(points, **options)


def test_rounding_is_owned_up_to():
    with pytest.warns(FitWarning, match="Rounding has left"):
        alsnb.fit(datasets.ellipse(sigma=2e-7), 3)
    with pytest.warns(FitWarning, match="far from the origin"):
        alsnb.fit(POINTS + 1e14)
    assert "terms of the equation cancel" in alsnb.fit(POINTS + 1e7).notes[0]


def test_every_container_gives_one_answer():
    frame = pd.DataFrame(POINTS, columns=["u", "v"])
    labelled = xr.DataArray(POINTS, {"variable": ["u", "v"]}, ("point", "variable"))
    plain = alsnb.fit(POINTS)
    for source in (
        POINTS.tolist(),
        POINTS[:, None],
        zip(*POINTS.T, strict=True),
        Moments.from_points(POINTS, 6),
    ):
        assert_allclose(alsnb.fit(source).theta, plain.theta, atol=1e-12)
    for source in (frame, labelled, labelled.T, frame.to_xarray(), frame.to_records(index=False)):
        fit = alsnb.fit(source)
        assert fit.basis.terms[-2:] == ("u v", "v^2")
        assert_allclose(fit.theta, plain.theta, atol=1e-12)
    assert_allclose(fit.evaluate(frame[["v", "u"]]), plain.evaluate(POINTS), atol=1e-12)
    assert_allclose(alsnb.fit(frame.assign(w="a"), columns=["u", 1]).theta, plain.theta, atol=1e-12)


def test_omitted_rows_are_noted():
    fit = alsnb.fit(with_row(3, np.nan), nan_policy="omit")
    assert_array_equal(fit.theta, alsnb.fit(np.delete(POINTS, 3, axis=0)).theta)
    assert np.flatnonzero(~fit.inliers).tolist() == [3]
    assert "Left out 1 " in fit.notes[0]


@pytest.mark.parametrize(
    "options", [{}, {"method": "geometric"}, {"method": "efficient"}, {"robust": True}]
)
def test_a_fit_is_immutable_and_apart_from_the_callers_array(options):
    points, reference = POINTS.copy(), alsnb.fit(POINTS, **options)
    fit = alsnb.fit(points, **options)
    assert_array_equal(points, POINTS)
    points[:] = 0
    assert_allclose(pickle.loads(pickle.dumps(fit)).stderr, reference.stderr)
    assert not hasattr(fit, "model")
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.sigma = 1
    with pytest.raises(ValueError, match="only"):
        fit.theta.values[0] = 1


def test_theta_equation_and_evaluate_agree():
    fit = alsnb.fit(POINTS + 3, 3)
    values = fit.theta.values @ fit.basis.vandermonde(POINTS).values
    assert_allclose(fit.evaluate(POINTS), values, rtol=1e-9)
    written = Basis.parse(fit.equation.removesuffix("= 0")).vandermonde(POINTS)[0]
    assert_allclose(written, values, atol=1e-5)
    assert alsnb.fit(datasets.parabola(sigma=0)).equation == "0.707107 x^2 - 0.707107 y = 0"


def test_an_ellipse_is_an_ellipse_or_a_refusal():
    t = np.linspace(-1, 1, 30)
    hyperbola = np.c_[np.cosh(t), np.sinh(t)]
    with pytest.warns(FitWarning, match="constraint was active"):
        fit = alsnb.fit(hyperbola, "ellipse")
    assert "constraint was active" in repr(fit)
    with pytest.raises(FitError, match="parabola"):
        alsnb.fit(np.c_[t, t**2], "ellipse")
    u = np.arange(30.0)
    with pytest.warns(FitWarning, match="hyperboloid"):
        fit = alsnb.fit(np.c_[np.cosh(t) * np.cos(u), np.cosh(t) * np.sin(u), t], "ellipsoid")
    assert fit.shape.kind == "ellipsoid"


def test_without_noise_the_constrained_ellipse_is_fitzgibbons(skimage_ellipse):
    t = np.linspace(-1, 1, 30)
    hyperbola = np.c_[np.cosh(t), np.sinh(t)]
    with pytest.warns(FitWarning, match="constraint was active"):
        fit = alsnb.fit(hyperbola, "ellipse")
    assert_allclose(fit.shape.semi_axes, skimage_ellipse(hyperbola).axis_lengths, rtol=1e-6)


def test_a_line_and_one_point():
    points = [*LINE[:7], [7.2, 9]]
    with pytest.warns(FitWarning, match="second is not determined"):
        fit = alsnb.fit(points, "conic")
    assert fit.shape.kind == "intersecting lines" and fit.distance(points).max() < 1e-7
    with pytest.raises(FitError, match="No ellipse"):
        alsnb.fit(points, "ellipse")
