import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb import datasets

NORMALS = np.array([[0, 1, 0], [1, 1, 0], [1, 1, 1]]) / np.sqrt([[1], [2], [3]])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shift", [None, (500, -20, 3)])
def test_the_papers_three_planes(seed, shift):
    points = datasets.three_planes(20_000, 0.05, seed).points + (shift or 0)
    found = alsnb.fit_hyperplanes(points, 3, affine=shift is not None)
    cosines = np.abs(found.normals @ NORMALS.T)
    assert np.degrees(np.arccos(cosines.max(0))).max() < 1
    assert_allclose(found.offsets, found.normals @ (shift or np.zeros(3)), atol=0.005)
    assert (cosines.argmax(1)[found.labels] == np.arange(20_000) % 3).mean() > 0.75


def test_parallel_lines_with_unequal_noise_and_rows_left_out():
    rng = np.random.default_rng(0)
    side = np.arange(900) % 3 == 0
    points = np.c_[rng.uniform(0, 5, 900), 2 + side] + rng.normal(0, [0.1, 0.02], (900, 2))
    points[1] = np.nan
    found = alsnb.fit_hyperplanes(points, 2, True, noise_cov=[25, 1], nan_policy="omit")
    assert_allclose(found.offsets / found.normals[:, 1], [2, 3], atol=0.01)
    assert found.labels[1] == -1 and (found.labels[2:] == side[2:]).all()


def test_points_that_are_no_such_union_give_a_warning():
    with pytest.warns(alsnb.FitWarning, match="not such a union"):
        alsnb.fit_hyperplanes(datasets.ellipse(sigma=0.01), 2, affine=True)


@pytest.mark.parametrize("affine", [False, True])
def test_robust_leaves_out_the_clutter(affine):
    clutter = np.random.default_rng(0).uniform(-1, 1, (1000, 3))
    points = np.vstack([datasets.three_planes(1500, 0.005, 0).points, clutter]) + 2 * affine
    found = alsnb.fit_hyperplanes(points, 3, affine, robust=True)
    assert np.degrees(np.arccos(np.abs(found.normals @ NORMALS.T).max(0))).max() < 0.5
    assert (found.labels[1500:] == -1).mean() > 0.85 and (found.labels[:1500] >= 0).mean() > 0.95
    with pytest.raises(alsnb.FitError, match="Only 0 of the 3"):
        alsnb.fit_hyperplanes(clutter, 3, affine, robust=True)
