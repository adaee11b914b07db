import numpy as np
import pytest
from scipy import stats

import alsnb
from alsnb import datasets

pytestmark = pytest.mark.filterwarnings("ignore:The best conic:alsnb.FitWarning")


def rms(fit, points):
    return np.sqrt(np.mean(fit.distance(points) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("n", [12, 100, 2000])
def test_an_active_constraint_gives_a_compact_ellipse(n):
    """Ever longer ellipses come ever closer to a parabola, but noise hides most of that gain."""
    arcs = [datasets.parabola(n, 0.001 * n**0.5, seed).points for seed in range(60)]
    arcs = [arc for arc in arcs if alsnb.fit(arc).shape.kind == "hyperbola"]
    fits = [alsnb.fit(arc, "ellipse") for arc in arcs]
    assert len(fits) > 10 and max(fit.shape.semi_axes[0] for fit in fits) < 40
    losses = [rms(fit, arc) / rms(alsnb.fit(arc), arc) for fit, arc in zip(fits, arcs, strict=True)]
    region = 1 + 5 / (n - 5) * stats.f.isf(0.01, 5, n - 5)
    assert 1 < np.median(losses) ** 2 < region
    check = fits[0].checks["shape"]
    assert check.passed is False and "size is not determined" in check.message
