import itertools
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import alsnb
from alsnb import Basis, InputError


def test_built_in_sets_are_graded():
    assert Basis.triangular(2, 2).terms == ("1", "x", "y", "x^2", "x y", "y^2")
    assert Basis.homogeneous(2, 2, 0).terms == ("1", "x^2", "x y", "y^2")
    assert Basis.box([2, 1]).terms == ("1", "x", "y", "x^2", "x y", "x^2 y")
    assert Basis.triangular(1, 3) == Basis.box([3])


@pytest.mark.parametrize(("q", "degree"), list(itertools.product([1, 2, 3, 5], [1, 2, 3])))
def test_sizes_are_binomial_coefficients(q, degree):
    assert len(Basis.triangular(q, degree)) == math.comb(q + degree, q)
    assert len(Basis.homogeneous(q, degree)) == math.comb(q + degree - 1, degree)


def test_the_papers_minkowski_sums():
    assert Basis.box([1, 2]).minkowski_sum(Basis.box([2, 1])) == Basis.box([3, 3])
    assert Basis.triangular(3, 1).minkowski_sum(Basis.triangular(3, 2)) == Basis.triangular(3, 3)
    assert Basis.homogeneous(2, 1).minkowski_sum(Basis.homogeneous(2, 3)) == Basis.homogeneous(2, 4)


def test_lower_sets():
    assert Basis.homogeneous(2, 3).lower_set() == Basis.triangular(2, 3)
    assert Basis.from_multidegrees([[2, 1]]).lower_set() == Basis.box([2, 1])
    assert Basis.box([2, 1]).closed_under_derivatives
    assert not Basis.homogeneous(2, 2).closed_under_derivatives


def test_parse_keeps_order_and_expands():
    basis = Basis.parse("(x - 1)**2 + 2*y, xy, -3e0")
    assert basis.vandermonde([[3, 5], [0, 1]]).values.tolist() == [[14, 3], [15, 0], [-3, -3]]
    assert Basis.parse(", ".join(basis.terms)) == basis
    assert Basis.parse("x^2 + y^2, x") == Basis.from_coefficients(
        [[1, 1, 0], [0, 0, 1]], [[2, 0], [0, 2], [1, 0]]
    )


def test_written_variables_meet_columns_by_name():
    t = np.arange(6.0)
    fit = alsnb.fit(pd.DataFrame({"v": 2 * t**2, "t": t}), Basis.parse("t^2, v"))
    assert fit.theta.sel(term="t^2") / fit.theta.sel(term="v") == pytest.approx(-2)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "x^-1, y",
        "x^y",
        "x,, y",
        "",
        "x / 2",
        "(" * 999,
        "x^0.5",
        "1e999 x, y",
    ],
)
def test_parse_refuses_what_is_no_polynomial(text):
    with pytest.raises(InputError):
        Basis.parse(text)


@pytest.mark.parametrize("text", ["x, y, x + y", "x, x", "x - x, y"])
def test_dependent_bases_are_refused(text):
    with pytest.raises(InputError, match="dependent"):
        Basis.parse(text)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Basis.triangular(30, 15),
        lambda: Basis.triangular(2, 10**12),
        lambda: Basis.triangular(10**9, 1),
        lambda: Basis.box([1] * 19),
        lambda: Basis.from_multidegrees([[1] * 20, [0] * 20]),
        lambda: Basis.parse("(x + y + z + 1)^20^20, x"),
        lambda: Basis.parse("x^999999999, y"),
        lambda: alsnb.Moments.from_points(np.ones((60, 50)), 30),
    ],
)
def test_large_models_are_refused_before_allocating(build):
    tracemalloc.start()
    with pytest.raises(InputError, match="too large"):
        build()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


def test_existence():
    assert Basis.triangular(2, 2).solution_exists()
    assert Basis.homogeneous(3, 3).solution_exists()
    assert not Basis.parse("1, x^2").solution_exists()
    assert Basis.parse("x y, x^2").solution_exists(noise_cov=[0, 1])
    assert not Basis.parse("x y, x^2").solution_exists()
    assert not Basis.parse("x, y^2").solution_exists(noise_cov=[0, 1])
