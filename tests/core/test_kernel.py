from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import up_to
from alsnb.core.kernel import run_edges, run_sums


def plain_sums(points, weights, frame, support):
    local = (points.astype(float) - frame.center) / frame.scale
    terms = np.prod(local[:, None] ** support.rows, axis=2)
    return terms.sum(0) if weights is None else weights @ terms


@pytest.mark.parametrize(("q", "order"), [(2, 4), (3, 8)])
@pytest.mark.parametrize(("count", "runs"), [(24, 24), (101, 24), (5_003, 64), (20_011, 7)])
@pytest.mark.parametrize("weighted", [False, True])
def test_each_run_of_rows_has_its_own_sums(q, order, count, runs, weighted):
    rng, support = np.random.default_rng(0), up_to(q, order)
    points, frame = rng.uniform(3, 7, (count, q)), Frame(np.full(q, 2.0), np.full(q, 4.0))
    weights = rng.uniform(0, 2, count) if weighted else None
    edges = run_edges(count, runs)
    assert edges[0] == 0 and edges[-1] == count and np.ptp(np.diff(edges)) <= 1
    expected = [
        plain_sums(points[a:b], weights[a:b] if weighted else None, frame, support)
        for a, b in pairwise(edges)
    ]
    assert_allclose(run_sums(points, weights, frame, support, runs), expected, rtol=1e-12)
