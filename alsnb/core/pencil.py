"""The matrix polynomial Psi(sigma), and the least sigma at which it is singular.

These are sections 2.5, 2.6 and 3.4, in well-scaled coordinates and for any batch of sets.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.kernels.jacobi import eigh_many
from alsnb.core.multidegrees import products
from alsnb.core.noise import Noise, basis_arrays
from alsnb.core.polynomial import Frame
from alsnb.core.space import Space
from alsnb.numeric import EPS, NUDGE, SMALL, Array, entries, nonzero

# In the frame the points have a spread near 1, so no noise that they hold comes near this.
_MAX_T = 1e4
ROUNDING = 8 * EPS  # An eigenvalue under this share of the largest cannot be told from 0.


class Pencil(NamedTuple):
    """``Psi(t) = sum of t^k matrices[k]``, per unit of weight. Leading axes hold a batch.

    A vector y stands for the polynomial whose coefficients in the frame are ``span @ y``,
    and t for ``sigma = unit * sqrt(t)``.
    """

    matrices: Array
    span: Array
    unit: Array
    has_one_root: bool

    @classmethod
    def of(cls, space: Space, frame: Frame, sums: Array, noise: Noise) -> Pencil:
        deviations = noise.deviations / frame.scale
        largest = np.maximum.reduce(deviations, axis=-1, keepdims=True)
        support = space.monomials.doubled
        arrays = basis_arrays(support, sums / sums[..., :1], noise, deviations / largest)
        has_one_root = space.is_closed and noise.law == "gaussian"  # Theorem 1.
        return cls.of_arrays(space, frame, arrays, 1 / largest[..., 0], has_one_root)

    @classmethod
    def of_arrays(
        cls, space: Space, frame: Frame, arrays: Array, unit: Array, has_one_root: bool
    ) -> Pencil:
        matrices = arrays.take(products(space.monomials, space.monomials).places, -1)
        span = space.span(frame)
        if not space.is_complete:
            matrices = span.mT[..., None, :, :] @ matrices @ span[..., None, :, :]
        # Scale to a unit diagonal, short of magnifying a term that is zero at every point.
        balance = (matrices[..., :1, :, :].diagonal(0, -2, -1) + 1e-3) ** -0.5
        matrices *= balance[..., None] * balance[..., None, :]
        return cls(matrices, span * balance, unit, has_one_root)

    def at(self, sigma: Array | float) -> Array:
        return psi_at(self.matrices, np.asarray((sigma / self.unit) ** 2))

    def take(self, chosen: Any) -> Pencil:
        """Return some of a batch."""
        return self._replace(
            matrices=self.matrices[chosen], span=self.span[chosen], unit=self.unit[chosen]
        )


def psi_at(matrices: Array, t: Array) -> Array:
    """Return a matrix polynomial at ``t``."""
    *batch, count, rows, columns = matrices.shape
    powers = t[..., None, None] ** np.arange(count)
    flat = powers @ matrices.reshape(*batch, count, rows * columns)
    return flat.reshape(*flat.shape[:-2], rows, columns)


def psi_and_slope_at(matrices: Array, t: Array) -> tuple[Array, Array]:
    """Return `psi_at` and its derivative in ``t``, from one product."""
    *batch, count, rows, columns = matrices.shape
    factors, exponents = _rules_of_powers(count)
    flat = (factors * t[..., None, None] ** exponents) @ matrices.reshape(
        *batch, count, rows * columns
    )
    both = flat.reshape(*batch, 2, rows, columns)
    return both[..., 0, :, :], both[..., 1, :, :]


@cache
def _rules_of_powers(count: int) -> tuple[Array, Array]:
    """Return the factors and exponents of the powers of t, and of their derivatives."""
    orders = np.arange(count, dtype=float)
    return np.array([np.ones(count), orders]), np.array([orders, np.maximum(orders - 1, 0)])


class Eigenpair(NamedTuple):
    """A vector y at t, or NaN for t if there is none. Leading axes hold a batch.

    ``gap`` separates y from its nearest rival, as a share of the largest eigenvalue. Rounding
    moves y by about ``EPS / gap``.
    """

    y: Array
    t: Array
    gap: Array


def least_root(pencil: Pencil) -> Eigenpair:
    """Solve ``Psi(t) y = 0``. If there may be several roots, the linearised problem picks one."""
    matrices, unique = pencil.matrices, pencil.has_one_root
    start = _perturbed_root(matrices) if unique else _linearised_root(matrices)
    return _newton(matrices, start, 0.0, _MAX_T if unique else start * 1.01, tries=80)


def _perturbed_root(matrices: Array) -> Array:
    """Return the root to fourth order in t, from the eigenvectors of Psi(0) alone, or else 0."""
    values, vectors = _eigh(matrices[..., 0, :, :])
    coupling = (vectors.mT @ (matrices[..., 1, :, :] @ vectors[..., :1]))[..., 0]
    (least, *_, largest), (slope, *_) = entries(values), entries(coupling)
    t = np.maximum(-slope, nonzero(abs(least), SMALL)) ** -1 * least
    turn = coupling * t[..., None] / (values[..., :1] * (1 - 1e-6) - NUDGE - values)
    turn[..., 0] = 1
    y = (vectors @ turn[..., None]).mT
    height = fall = 0.0  # Of y' Psi(t) y, by Horner's rule.
    for term in entries(np.vecdot((y[..., None, :] @ matrices)[..., 0, :], y))[::-1]:
        height, fall = height * t + term, fall * t - height
    root = t + height / np.maximum(fall, SMALL)
    return root * ((root > 0) & (root < 2 * t) & (least > ROUNDING * largest))


def _newton(matrices: Array, t: Array, low: Any, high: Any, tries: int) -> Eigenpair:
    """Find the zero of the least eigenvalue by Newton's method, inside a bracket."""
    psi, slope = psi_and_slope_at(matrices, t)
    values, vectors = _eigh(psi)
    (least, second, *_), size, y = entries(values), values[..., -1], vectors[..., :1]
    coupling = (vectors.mT @ (slope @ y))[..., 0]
    step = least / np.maximum(-coupling[..., 0], SMALL) * (abs(least) > ROUNDING * size)
    ahead, gap = t + step, second - least
    going = abs(step) > 3e-8 * gap
    remaining = np.count_nonzero(going)
    if remaining and tries:
        low, high = np.where(least > 0, t, low), np.where(least > 0, high, t)
        inside = (low < ahead) & (ahead < high)
        if np.count_nonzero(inside) < inside.size:
            halfway = np.minimum((low + high) / 2, 4 * low + 0.1)
            ahead = np.where(inside | ~going, ahead, halfway)
        if remaining == going.size:
            return _newton(matrices, ahead, low, high, tries - 1)

    # The last step is so small that first-order perturbation carries y along exactly.
    last_step = (step * ~going)[..., None]
    turn = coupling[..., 1:] * last_step / nonzero(values[..., 1:] - values[..., :1], SMALL)
    y = (y - vectors[..., 1:] @ turn[..., None])[..., 0]
    root = np.where(going, np.nan, ahead) if remaining else ahead
    solution = Eigenpair(y, root, gap / np.maximum(size, SMALL))
    if remaining and tries:
        rest = _newton(matrices[going], ahead[going], low[going], high[going], tries - 1)
        for whole, part in zip(solution, rest, strict=True):
            whole[going] = part
    return solution


def _linearised_root(matrices: Array) -> Array:
    """Return the least real root above 0 from the companion matrix in 1/t, or else 0."""
    *batch, count, m, _ = matrices.shape
    values, vectors = np.linalg.eigh(matrices[..., :1, :, :])
    whitening = vectors / np.sqrt(np.maximum(values, EPS))[..., None, :]
    blocks = whitening.mT @ matrices[..., 1:, :, :] @ whitening
    size = (count - 1) * m
    companion = np.zeros((*batch, size, size)) + np.eye(size, k=m)
    companion[..., :m] = -blocks.reshape(*batch, size, m)
    inverse_roots = np.linalg.eigvals(companion)
    real = np.abs(inverse_roots.imag) <= 1e-6 * np.abs(inverse_roots)
    largest = np.where(real, inverse_roots.real, 0).max(-1)
    exact = values[..., 0, 0] <= ROUNDING * values[..., 0, -1]
    return np.where(exact | (largest * _MAX_T < 1), 0, 1 / np.maximum(largest, 1 / _MAX_T))


def _eigh(matrices: Array) -> tuple[Array, Array]:
    return np.linalg.eigh(matrices) if matrices.ndim == 2 else eigh_many(matrices)
