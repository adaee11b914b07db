import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import hermite_e, laguerre, legendre
from numpy.testing import assert_allclose, assert_array_equal

from alsnb import Basis, InputError, Moments, datasets, hermite_table
from tests.helpers import seeds

POINTS = datasets.special_data()
_ = np.nan


def M(i, j):
    return sum(int(x) ** i * int(y) ** j for x, y in POINTS)


def test_table_1():
    rows = {
        0: [1] * 9,
        2: [-1, -3, -6, -10, -15, -21, -28],
        4: [3, 15, 45, 105, 210],
        6: [-15, -105, -420],
        8: [105],
    }
    table = hermite_table(8)
    for i in range(9):
        assert table.sel(i=i).values[: 9 - i].tolist() == rows.get(i, [0] * (9 - i))


def test_the_papers_worked_arrays_exactly():
    moments = Moments.from_points(POINTS, 4)
    assert moments.array.dims == ("x", "y")
    assert_array_equal(
        moments.array, [[M(i, j) if i + j <= 4 else _ for j in range(5)] for i in range(5)]
    )
    shift = [
        [0, 0, M(0, 0), 3 * M(0, 1), 6 * M(0, 2)],
        [0, 0, M(1, 0), 3 * M(1, 1), _],
        [0, 0, M(2, 0), _, _],
        [0, 0, _, _, _],
        [0, _, _, _, _],
    ]
    first = [
        [0, 0, M(0, 0), 3 * M(0, 1), 6 * M(0, 2)],
        [0, 0, M(1, 0), 3 * M(1, 1), _],
        [M(0, 0), M(0, 1), M(0, 2) + M(2, 0), _, _],
        [3 * M(1, 0), 3 * M(1, 1), _, _, _],
        [6 * M(2, 0), _, _, _, _],
    ]
    second = [[0, 0, 0, 0, 24], [0, 0, 0, 0, _], [0, 0, 8, _, _], [0, 0, _, _, _], [24, _, _, _, _]]
    assert_array_equal(-moments.shift([0, 2]), shift)
    assert_array_equal(moments.basis_arrays(), [moments.array, -np.array(first), second])
    assert not moments.shift([1, 2]).fillna(0).any()


def test_basis_arrays_are_sums_of_shifts_for_diagonal_noise():
    moments = Moments.from_points(np.random.default_rng(0).normal(size=(9, 3)), 6)
    variances = np.array([2, 0, 0.5])
    for k, array in enumerate(moments.basis_arrays(noise_cov=variances)):
        betas = Basis.homogeneous(3, k).multidegrees
        total = sum(np.prod(variances**beta) * moments.shift(2 * beta) for beta in betas)
        assert_allclose(array, total, atol=1e-10)


def quadrature(law):
    """Return nodes and weights that integrate low degrees exactly under a standardised law."""
    if law == "gaussian":
        nodes, weights = hermite_e.hermegauss(5)
    elif law == "uniform":
        nodes, weights = legendre.leggauss(5)
        nodes = nodes * 3**0.5
    elif law == "laplace":
        nodes, weights = laguerre.laggauss(5)
        nodes, weights = np.r_[nodes, -nodes] / 2**0.5, np.r_[weights, weights]
    else:
        nodes, weights = np.array([-1.0, 1]), np.ones(2)
    return nodes, weights / weights.sum()


@given(
    seed=seeds,
    law=st.sampled_from(["gaussian", "uniform", "laplace", (1, 0, 1, 0, 1, 0, 1)]),
    rank=st.integers(1, 2),
)
def test_the_adjusted_matrix_is_unbiased(seed, law, rank):
    rng, basis, sigma = np.random.default_rng(seed), Basis.parse("x^3 - y, x y^2, x y, x, 1"), 0.4
    truth, factor = rng.normal(size=(4, 2)), rng.normal(size=(2, 2)) * (np.arange(2) < rank)
    factor = factor if law == "gaussian" else np.diag(np.diag(factor))
    nodes, weights = (np.array(list(itertools.product(v, v))) for v in quadrature(law))
    noisy = (truth[:, None] + sigma * nodes @ factor.T).reshape(-1, 2)
    expectation = Moments.from_points(noisy, 6, np.tile(weights.prod(1), 4))
    x, y = truth.T
    design = np.array([x**3 - y, x * y**2, x * y, x, x**0])
    adjusted = expectation.hankel(basis, sigma, factor @ factor.T, law)
    assert_allclose(adjusted, design @ design.T, atol=1e-8)
    assert not np.allclose(expectation.hankel(basis), design @ design.T, atol=1e-8)


def test_the_matrix_polynomial_sums_to_the_adjusted_matrix():
    moments, basis = Moments.from_points(POINTS, 6), Basis.triangular(2, 2)
    psi = moments.matrix_polynomial(basis)
    assert psi.dims == ("sigma_power", "term", "term2")
    assert_allclose((psi * 0.3**psi.sigma_power).sum("sigma_power"), moments.hankel(basis, 0.3))


def test_many_variables_are_stacked():
    points = np.random.default_rng(0).normal(size=(80, 10))
    moments, basis = Moments.from_points(points, 4), Basis.triangular(10, 2)
    assert moments.array.sizes == {"multidegree": 1001}
    design = np.prod(points[:, None] ** basis.multidegrees, axis=2)
    assert_allclose(moments.hankel(basis), design.T @ design, atol=1e-10)


@pytest.mark.parametrize(("q", "order"), [(1, 6), (2, 4), (2, 3), (3, 4), (2, 12), (5, 4)])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_blocked_kernel_gives_the_plain_sums(q, order, weighted):
    rng = np.random.default_rng(0)
    points = rng.uniform(1, 2, (70_001, q))
    weights = rng.uniform(0, 2, len(points)) if weighted else None
    array = Moments.from_points(points, order, weights).array
    for alpha in rng.permutation(np.argwhere(array.notnull().values))[:15]:
        expected = np.sum(np.prod(points**alpha, axis=1) * (weights if weighted else 1))
        assert array.values[tuple(alpha)] == pytest.approx(expected, rel=1e-12)


def test_the_thread_count_changes_no_bit(monkeypatch):
    points, found = datasets.ellipse(400_001).points, []
    for threads in "1235":
        monkeypatch.setenv("ALSNB_NUM_THREADS", threads)
        found.append(Moments.from_points(points, 4).array.values)
        assert_array_equal(found[0], found[-1])


@given(seed=seeds)
def test_moments_merge_whatever_their_frames(seed):
    rng = np.random.default_rng(seed)
    parts = [
        10.0 ** rng.integers(-3, 4) * (rng.random((n, 2)) + rng.random()) for n in (1, 0, 7, 30)
    ]
    total, whole = sum(Moments.from_points(part, 4) for part in parts), np.vstack(parts)
    assert total.n_points == 38
    for i, j in Basis.triangular(2, 4).multidegrees:
        assert total.array[i, j] == pytest.approx(whole[:, 0] ** i @ whole[:, 1] ** j, rel=1e-9)


def test_missing_moments_are_named():
    with pytest.raises(InputError, match="order 6"):
        Moments.from_points(POINTS, 4).hankel(Basis.triangular(2, 3))
    with pytest.raises(InputError, match="do not add"):
        Moments.from_points(POINTS, 2) + Moments.from_points(POINTS[:, :1], 2)
