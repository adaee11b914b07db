"""The quick way to the nearest point gives the right one, or none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

from alsnb.core.multidegrees import up_to
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.geometry.nearby import near_any, near_quadric

T = np.linspace(0, 2 * np.pi, 200_001)
ELLIPSE = {(2, 0): 1, (0, 2): 16, (0, 0): -1}, np.c_[np.cos(T), np.sin(T) / 4]
EIGHT = {(4, 0): 1, (2, 0): -1, (0, 2): 1}, np.c_[np.sin(T), np.sin(2 * T) / 2]


@pytest.mark.parametrize(
    ("near", "shape"), [(near_quadric, ELLIPSE), (near_any, ELLIPSE), (near_any, EIGHT)]
)
@pytest.mark.parametrize("each_its_own", [False, True])
def test_a_step_that_is_given_is_the_shortest(near, shape, each_its_own):
    (terms, curve), monomials = shape, up_to(2, max(map(sum, shape[0])))
    coefficients = np.array([terms.get(tuple(row), 0.0) for row in monomials.rows.tolist()])
    polynomial = Polynomial(monomials, Frame.identity(2), coefficients)
    rng, metric = np.random.default_rng(0), np.array([[1, 0], [0.3, 0.7]])
    spreads = np.repeat([0.005, 0.1, 0.5], 300)[:, None]
    points = rng.choice(curve, 900) + spreads * rng.normal(size=(900, 2))
    with np.errstate(all="ignore"):
        steps = near(polynomial, points, np.tile(metric, (900, 1, 1)) if each_its_own else metric)

    given, whiten = ~np.isnan(steps[:, 0]), np.linalg.inv(metric).T
    assert given[:300].mean() > 0.9 and not given.all()
    shortest = KDTree(curve @ whiten).query(points[given] @ whiten)[0]
    assert_allclose(np.linalg.norm(steps[given], axis=1), shortest, atol=4e-5)
    assert np.abs(polynomial(points[given] + steps[given] @ metric.T)).max() < 1e-12
