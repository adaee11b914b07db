import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import alsnb
from alsnb import Basis, datasets
from alsnb.fitting import descent


def test_it_is_the_optimum_over_shape_and_feet_together():
    factor = np.array([[1.5, 0], [0.5, 1]])
    data = datasets.ellipse(40, 0.02, arc=0.8, angle=0.4, noise_cov=factor @ factor.T)

    def misfit(p):
        curve = (
            (p[2] * np.cos(p[5:]) + 1j * p[3] * np.sin(p[5:])) * np.exp(1j * p[4])
            + p[0]
            + 1j * p[1]
        )
        return np.linalg.solve(factor, [curve.real, curve.imag] - data.points.T).ravel()

    start = np.r_[0, 0, 1, 0.5, 0.4, 1.6 * np.pi * np.arange(40) / 40]
    best = least_squares(misfit, start, "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15)
    fit = alsnb.fit(data, "ellipse", method="geometric", noise_cov=factor @ factor.T)
    assert_allclose(np.hstack(list(fit.shape.parameters().values())), best.x[:5], atol=1e-7)
    assert fit.sigma == pytest.approx(np.sqrt(2 * best.cost / 40))


def test_noise_in_y_alone_is_regression():
    x, y = datasets.parabola(noise_cov=[0, 1]).points.T
    fit = alsnb.fit(
        np.c_[x, y], Basis.parse("x^3, x^2, x, 1, y"), method="geometric", noise_cov=[0, 1]
    )
    assert_allclose(-fit.theta[:4] / fit.theta[4], np.polyfit(x, y, 3), atol=1e-8)


def test_points_that_cannot_reach_the_curve_are_refused_by_name():
    with pytest.raises(alsnb.FitError, match=r"geometric.*noise_cov"):
        alsnb.fit(datasets.ellipse(), method="geometric", noise_cov=[0, 1])


def test_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(descent, "MAX_STEPS", 1)
    with pytest.warns(alsnb.FitWarning, match="did not converge"):
        assert "did not converge" in alsnb.fit(datasets.ellipse(), method="geometric").notes[0]
