import numpy as np
import pytest

import alsnb


@pytest.mark.parametrize(("model", "q"), [("line", 2), ("circle", 2), ("plane", 3)])
def test_a_robust_fit_through_a_few_of_many_clumps_is_not_trusted(model, q):
    rng = np.random.default_rng(q)
    clumps = rng.normal(rng.uniform(-1, 1, (8, q)), 0.03, (100, 8, q)).reshape(-1, q)
    fit = alsnb.fit(clumps, model, robust=True)
    assert fit.trusted is False and "trace no" in fit.verdict


def test_a_noisy_arc_beside_one_clump_is_trusted():
    arc = alsnb.datasets.ellipse(300, 0.03, semi_axes=(1, 1), arc=0.5).points
    clump = np.random.default_rng(0).normal([0.3, -0.6], 0.03, (150, 2))
    fit = alsnb.fit(np.vstack([arc, clump]), "circle", robust=True)
    assert fit.trusted and fit.shape.radius == pytest.approx(1, abs=0.02)
