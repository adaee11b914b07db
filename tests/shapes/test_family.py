"""A curved family that the package has never heard of gets every estimator."""

import jedi
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import alsnb
from alsnb import Basis
from alsnb.shapes.catalogue import LinearFamily
from tests.conftest import ROOT

CENTER, RADIUS = np.array([30.0, -20.0]), 2.0


class KnownRadius(LinearFamily):
    curved, size = True, 2

    def center(self, frame, coefficients):
        """From the frame's centre. The monomials are 1, x, y, x^2 and y^2."""
        return (
            -coefficients[..., 1:3] / frame.scale * frame.scale[0] ** 2 / coefficients[..., 3:4] / 2
        )

    def members(self, frame, coefficients):
        center = self.center(frame, coefficients)
        level = np.vecdot(center, center)[..., None] - RADIUS**2
        terms = np.concatenate([level, -2 * center * frame.scale, 0 * center + frame.scale**2], -1)
        return terms / np.linalg.norm(terms, axis=-1, keepdims=True)

    def tangent(self, member):
        center = self.center(member.frame, member.coefficients)
        moves = np.c_[center, -np.diag(member.frame.scale), np.zeros((2, 2))]
        return np.linalg.qr(np.vstack([member.coefficients, moves]).T)[0][:, 1:]


FAMILY = KnownRadius("circle", Basis.parse("1, x, y, x^2 + y^2"))


def arc(n, sigma, seed):
    turn = np.linspace(0, 2.5, n)
    noise = np.random.default_rng(seed).normal(0, sigma, (n, 2))
    return CENTER + RADIUS * np.c_[np.cos(turn), np.sin(turn)] + noise


@pytest.mark.parametrize("method", ["als", "geometric", "efficient"])
def test_the_errors_are_those_of_the_theory(method):
    fit = alsnb.fit(arc(4000, 0.02, 0), FAMILY, method=method)
    normals = (arc(4000, 0, 0) - CENTER) / RADIUS
    bound = 0.02 * np.sqrt(np.diag(np.linalg.inv(normals.T @ normals)))
    assert fit.shape.radius == pytest.approx(RADIUS, abs=1e-12)
    assert_allclose(fit.shape_stderr["center"], bound, rtol=0.06)
    assert (np.abs(fit.shape.center - CENTER) < 4 * bound).all()
    assert fit.shape_stderr["radius"] < 1e-6 * bound.min()


def test_als_has_no_bias_under_heavy_noise():
    fit = alsnb.fit(arc(400_000, 0.4, 1), FAMILY)
    assert_allclose([*fit.shape.center, fit.sigma], [*CENTER, 0.4], atol=0.005)


def test_the_geometric_fit_is_the_least_squares_one():
    points = arc(50, 0.1, 2)
    best = least_squares(
        lambda c: np.linalg.norm(points - c, axis=1) - RADIUS, CENTER, xtol=1e-15, ftol=1e-15
    )
    assert_allclose(alsnb.fit(points, FAMILY, method="geometric").shape.center, best.x, atol=1e-6)


def test_robust_and_many():
    strays = CENTER + np.random.default_rng(3).uniform(-4, 4, (100, 2))
    fit = alsnb.fit(np.vstack([arc(200, 0.02, 3), strays]), FAMILY, robust=True)
    assert fit.inliers[:200].mean() > 0.97 and fit.inliers[200:].mean() < 0.1
    assert (np.abs(fit.shape.center - CENTER) < 4 * fit.shape_stderr["center"]).all()
    found = alsnb.fit_many([arc(100, 0.01, seed) for seed in range(3)], FAMILY)
    assert_allclose(found.radius, RADIUS, atol=1e-12)
    assert_allclose(found.center, [CENTER] * 3, atol=0.01)


@pytest.mark.slow
def test_an_editor_completes_the_shape():
    source = "import alsnb\nalsnb.fit([]).shape."
    script = jedi.Script(
        source, project=jedi.Project(ROOT), environment=jedi.InterpreterEnvironment()
    )
    assert {"radius", "semi_axes", "normal"} <= {each.name for each in script.complete()}
