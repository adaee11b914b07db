"""Sets of multidegrees (section 2.1), as integer arrays with one row each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.errors import InputError
from alsnb.numeric import Array, frozen

MAX_DEGREE = 20
MAX_MONOMIALS = 500
MAX_VARIABLES = 64
_MOST_DENSE = 35  # Up to this many monomials, a dense product fills a batch of matrices sooner.


def check_size(variables: int, degree: int, monomials: int) -> None:
    """Refuse a model past the stated limits. Call it before building anything."""
    for size, limit, what in (
        (variables, MAX_VARIABLES, "number of variables"),
        (degree, MAX_DEGREE, "degree"),
        (monomials, MAX_MONOMIALS, "number of monomials, with those that divide them,"),
    ):
        if size > limit:
            raise InputError(
                f"The model is too large: its {what} is {size:,} or more, and the limit is "
                f"{limit}. Lower the degree, or use fewer variables."
            )


@lru_cache(maxsize=64)
@cache
def default_names(q: int) -> tuple[str, ...]:
    """Return the names of variables that were given none."""
    return tuple("xyz"[:q]) if q <= 3 else tuple(f"x{k + 1}" for k in range(q))


def binomials(n: Array, k: Array | int) -> Array:
    return np.vectorize(math.comb, [float])(n, k)


def _keys(rows: Array) -> Array:
    """Return one value per row, whose order is the graded one: 1, x, y, x^2, x y, y^2."""
    digits = np.concatenate([1 + rows.sum(-1, keepdims=True), 255 - rows], axis=-1)
    return digits.astype(np.uint8, order="C").view(f"S{digits.shape[-1]}")[..., 0]


def graded(rows: Array) -> Array:
    """Return the distinct rows in graded order."""
    return rows[np.unique(_keys(rows), return_index=True)[1]]


def homogeneous(q: int, degree: int) -> Array:
    """Return the multidegrees whose total is ``degree``."""
    factors = itertools.combinations_with_replacement(range(q), degree)
    return np.array([np.bincount(np.array(axes, dtype=int), minlength=q) for axes in factors])


def triangular(q: int, degree: int) -> Array:
    """Return the multidegrees whose total is at most ``degree``."""
    return np.concatenate([homogeneous(q, total) for total in range(degree + 1)])


def box(limits: Sequence[int]) -> Array:
    """Return the multidegrees that are at most ``limits`` in each variable."""
    return graded(np.array(list(itertools.product(*(range(limit + 1) for limit in limits)))))


def minkowski_sum(first: Array, second: Array) -> Array:
    """Return every sum of a row of ``first`` and a row of ``second``."""
    sums = first.astype(np.int16)[:, None] + second.astype(np.int16)
    return graded(sums.reshape(-1, first.shape[1])).astype(int)


def lower_closure(rows: Array, limited: bool = True) -> Array:
    """Return the least lower set that holds ``rows``: they and all that divide them."""
    found = edge = graded(rows)
    while len(edge):
        if limited:
            check_size(rows.shape[1], 0, len(found))
        row, axis = np.nonzero(edge)
        edge = graded(edge[row] - np.eye(rows.shape[1], dtype=int)[axis])
        found = graded(np.concatenate([found, edge]))
    return found


class Splits(NamedTuple):
    """Every way to write a member as ``whole = part + rest``, by position, sorted by ``whole``."""

    whole: Array
    part: Array
    rest: Array
    binomial: Array
    starts: Array


class Halves(NamedTuple):
    """Each member of a set is ``half[left] + half[right]``, where ``half`` has half the degree."""

    half: LowerSet
    left: Array
    right: Array


class LowerSet:
    """A lower set in graded order, with the index tables that the kernels reuse.

    Get one from :func:`lower_set`, so that equal sets share their tables.
    """

    def __init__(self, rows: Array) -> None:
        self.rows = frozen(rows, int)
        self.q: int = rows.shape[1]
        self.degrees: Array = self.rows.sum(1)
        self.degree = int(self.degrees[-1])
        self._keys = _keys(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __reduce__(self) -> tuple[object, ...]:
        return lower_set, (self.rows,)

    def index(self, rows: Array) -> Array:
        """Return the position of each row, or -1 where it is not a member."""
        keys = _keys(np.maximum(rows, 0))
        at = np.searchsorted(self._keys, keys).clip(max=len(self) - 1)
        return np.where((self._keys[at] == keys) & (rows >= 0).all(-1), at, -1)

    def covers(self, other: LowerSet) -> bool:
        return other is self or (other.q == self.q and bool((self.index(other.rows) >= 0).all()))

    @cached_property
    def doubled(self) -> LowerSet:
        """The set plus itself: the moments that a fit needs."""
        return products(self, self).support

    @cached_property
    def halves(self) -> Halves:
        odd = self.rows % 2
        left = self.rows // 2 + odd * (odd.cumsum(1) % 2)
        right = self.rows - left
        half = lower_set(lower_closure(np.concatenate([left, right]), limited=False))
        return Halves(half, half.index(left), half.index(right))

    @cached_property
    def below(self) -> Array:
        """The position of ``rows[k]`` less one power of variable ``i`` at ``[i, k]``, or -1."""
        return np.array([self.index(self.rows - unit) for unit in np.eye(self.q, dtype=int)])

    @cached_property
    def pure_powers(self) -> Array:
        """The positions of the variables and, in a second row, of their squares; or -1."""
        units = np.eye(self.q, dtype=int)
        return self.index(np.array([units, 2 * units]))

    @cached_property
    def recipe(self) -> list[tuple[int, int, int]]:
        """``(k, parent, axis)``: monomial ``k`` is an earlier one times a variable."""
        axes = (self.rows > 0).argmax(1)
        return [(k, int(self.below[axes[k], k]), int(axes[k])) for k in range(1, len(self))]

    @cached_property
    def splits(self) -> Splits:
        whole, part = np.arange(len(self)), np.zeros(len(self), dtype=int)
        binomial = np.ones(len(self))
        rest = whole
        for axis in range(self.q):
            # Move one power after another of this variable from the rest to the part.
            above = self.index(self.rows + np.eye(self.q, dtype=int)[axis])
            found = [(whole, part, rest, binomial)]
            for power in range(1, int(self.rows[:, axis].max()) + 1):
                more = self.below[axis, rest] >= 0
                whole, binomial = whole[more], binomial[more]
                part, rest = above[part[more]], self.below[axis, rest[more]]
                ways = binomials(self.rows[whole, axis], power)
                found.append((whole, part, rest, binomial * ways))
            whole, part, rest, binomial = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(whole, kind="stable")
        starts = np.searchsorted(whole[order], np.arange(len(self)))
        return Splits(whole[order], part[order], rest[order], binomial[order], starts)

    def monomials(self, coordinates: Array) -> Array:
        """Return each monomial's values: ``(q, ...)`` becomes ``(len(self), ...)``."""
        table = np.empty((len(self), *coordinates.shape[1:]))
        table[0] = 1
        for k, parent, axis in self.recipe:
            np.multiply(table[parent], coordinates[axis], out=table[k, ...])
        return table

    def powers(self, vector: Array) -> Array:
        """Return ``vector ** alpha`` for each member: ``(..., q)`` becomes ``(..., len(self))``."""
        if vector.ndim > 1 and vector.dtype == float:  # On many, products are quicker than powers.
            return np.moveaxis(self.monomials(np.moveaxis(vector, -1, 0)), 0, -1)
        return np.multiply.reduce(vector[..., None, :] ** self.rows, axis=-1)

    def convolve(self, first: Array, second: Array) -> Array:
        """Return the sums over nu of ``binomial(alpha, nu) first[nu] second[alpha - nu]``.

        These are the moments of a sum of independent parts. So one operation both moves the
        origin of moments and takes noise out of them.
        """
        splits = self.splits
        terms = first[..., splits.part] * splits.binomial * second[..., splits.rest]
        return np.add.reduceat(terms, splits.starts, axis=-1)

    def convolution_matrix(self, first: Array) -> Array:
        """Return the matrix of ``convolve(first, .)``."""
        if first.ndim > 1 and len(self) <= _MOST_DENSE:
            # A row at a time, since one large product would wake the threads of BLAS.
            return (first[..., None, :] @ self._convolutions).reshape(*first.shape, len(self))
        splits = self.splits
        matrix = np.zeros((*first.shape[:-1], len(self), len(self)), np.result_type(first, 0.0))
        matrix[..., splits.whole, splits.rest] = first[..., splits.part] * splits.binomial
        return matrix

    @cached_property
    def _convolutions(self) -> Array:
        return np.array([self.convolution_matrix(unit).ravel() for unit in np.eye(len(self))])

    def convolve_polynomials(self, first: Array, coefficients: Array) -> Array:
        """Return the polynomials g, in rows, with ``g @ M = coefficients @ convolve(first, M)``."""
        if first.ndim > 1 or len(self) <= 200:
            return coefficients @ self.convolution_matrix(first)
        splits = self.splits
        entries = first[splits.part] * splits.binomial
        matrix = scipy.sparse.csr_array((entries, (splits.whole, splits.rest)), (len(self),) * 2)
        return coefficients @ matrix

    def differentiate(self, coefficients: Array) -> Array:
        """Return the gradient of polynomials: ``(..., len(self))`` becomes ``(q, ...)`` of them."""
        above, powers = self._above
        gradient = coefficients.take(above, axis=-1) * powers
        return gradient.transpose(-2, *range(gradient.ndim - 2), -1)

    @cached_property
    def derivatives(self) -> Array:
        """For each variable, the matrix by which a row of coefficients is differentiated."""
        return frozen(self.differentiate(np.eye(len(self))))

    @cached_property
    def _above(self) -> tuple[Array, Array]:
        """The position of each member times each variable, and the variable's power there."""
        above = self.index(self.rows + np.eye(self.q, dtype=int)[:, None])
        return np.maximum(above, 0), (self.rows.T + 1.0) * (above >= 0)


def lower_set(rows: Array) -> LowerSet:
    """Return the shared tables of a lower set whose ``rows`` are in graded order."""
    return _lower_set(rows.astype(np.uint8).tobytes(), rows.shape[1])


@lru_cache(maxsize=128)
def _lower_set(data: bytes, q: int) -> LowerSet:
    return LowerSet(np.frombuffer(data, dtype=np.uint8).reshape(-1, q))


@lru_cache(maxsize=64)
def up_to(q: int, degree: int) -> LowerSet:
    """Return the tables of a triangular set."""
    return lower_set(triangular(q, degree))


class Products(NamedTuple):
    """The Minkowski sum of two lower sets, and the position in it of ``first[k] + second[l]``."""

    support: LowerSet
    places: Array

    def times(self, coefficients: Array) -> Array:
        """Return each monomial of the first set times a polynomial over the second, in rows."""
        matrix = np.zeros((*coefficients.shape[:-1], len(self.places), len(self.support)))
        matrix[..., np.arange(len(self.places))[:, None], self.places] = coefficients[..., None, :]
        return matrix


@lru_cache(maxsize=64)
def products(first: LowerSet, second: LowerSet) -> Products:
    support = lower_set(minkowski_sum(first.rows, second.rows))
    return Products(support, np.array([support.index(second.rows + row) for row in first.rows]))
