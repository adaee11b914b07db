import tracemalloc
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb.core.kernels.blocks import run_edges, run_sums
from alsnb.core.multidegrees import up_to
from alsnb.core.polynomial import Frame
from tests.helpers import assert_parallel, exact_known_sigma

pytestmark = pytest.mark.usefixtures("kernel")
CONIC, FRAME = up_to(2, 4), Frame(np.array([2.0, 1]), np.array([4.0, 8]))


def plain_sums(points, weights, frame, support):
    local = (points.astype(float) - frame.center) / frame.scale
    terms = np.prod(local[:, None] ** support.rows, axis=2)
    return terms.sum(0) if weights is None else weights @ terms


@pytest.mark.parametrize(("q", "order"), [(2, 4), (3, 4), (2, 13)])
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


LAYOUTS = {
    "float32": lambda a: a.astype(np.float32),
    "uint8": lambda a: a.astype(np.uint8),
    "int64, by columns": lambda a: np.asfortranarray(a, np.int64),
    "float16": lambda a: a.astype(np.float16),
    "big-endian": lambda a: a.astype(">f8"),
    "reversed": lambda a: a[::-1].copy()[::-1],
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "unaligned": lambda a: np.frombuffer(b"." + a.tobytes(), offset=1).reshape(a.shape),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_any_array_gives_the_exact_sums_of_whole_numbers(layout):
    rng = np.random.default_rng(0)
    points, weights = rng.integers(0, 200, (20_001, 2)), rng.integers(0, 4, 20_001)
    exact = weights @ np.prod((points - [2, 1])[:, None] ** CONIC.rows, axis=2)
    found = run_sums(layout(points * 1.0), layout(weights * 1.0), FRAME, CONIC, 1)[0]
    assert_array_equal(found * CONIC.powers(FRAME.scale), exact)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, 2.0**-400), (3, 2.0**400)])
def test_a_million_points_lose_few_digits_anywhere(offset, scale):
    some = scale * (np.random.default_rng(0).uniform(1, 2, (50, 2)) + offset)
    frame = Frame(np.full(2, scale * offset), np.full(2, float(scale)))
    local = np.vectorize(lambda value: Fraction(value) / Fraction(scale) - Fraction(offset))(some)
    exact = np.prod(local[:, None] ** CONIC.rows.astype(object), axis=2).sum(0) * 20_000
    found = run_sums(np.tile(some, (20_000, 1)), None, frame, CONIC, 1)[0]
    assert_allclose(found, exact.astype(float), rtol=1e-14)


@pytest.mark.parametrize(("offset", "scale"), [(1e3, 1), (1e6, 1), (0, 1e-9), (3, 1e9)])
def test_many_points_give_the_papers_estimate_anywhere(offset, scale):
    some = scale * (alsnb.datasets.ellipse(25, 0.04).points + offset * np.array([1, 0.7]))
    basis, sigma = alsnb.Basis.triangular(2, 2), 0.04 * scale
    fit = alsnb.fit(np.tile(some, (2000, 1)), basis, sigma=sigma, norm="euclidean")
    exact = exact_known_sigma(some, basis.multidegrees, sigma)
    sizes = np.abs(some).max() ** basis.multidegrees.sum(1)
    assert_parallel(fit.theta * sizes, exact * sizes, atol=1e-9)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_row_outside_the_sample_is_named(value):
    points = alsnb.datasets.ellipse(100_000).points.copy()
    points[54_321, 1] = value
    with pytest.raises(alsnb.InputError, match=r"54,?321"):
        alsnb.fit(points, "ellipse")


def test_threads_change_no_bit_and_a_host_may_have_none(monkeypatch):
    def sums(threads):
        monkeypatch.setenv("ALSNB_NUM_THREADS", threads)
        return run_sums(points, None, FRAME, CONIC, 24)

    def refuse(*arguments):
        refused.append(arguments)
        raise RuntimeError("can't start new thread")

    points, refused = np.random.default_rng(0).random((2_000_003, 2)), []
    expected = sums("1")
    for threads in "235":
        assert_array_equal(sums(threads), expected)
    monkeypatch.setattr("_thread.start_new_thread", refuse)
    assert_array_equal(sums("3"), expected)
    assert refused


@pytest.mark.parametrize("name", ["float32", "strided"])
def test_the_points_are_not_copied(name, monkeypatch):
    monkeypatch.setenv("ALSNB_NUM_THREADS", "1")
    points, weights = (LAYOUTS[name](np.ones(shape)) for shape in [(2_000_000, 2), 2_000_000])
    run_sums(points[:20_000], weights[:20_000], FRAME, CONIC, 1)
    tracemalloc.start()
    run_sums(points, weights, FRAME, CONIC, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6e6
