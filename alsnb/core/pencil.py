"""The matrix polynomial Psi(sigma) of section 3.4, in well-scaled coordinates."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import products
from alsnb.algebra.space import Space
from alsnb.core.hermite import basis_arrays
from alsnb.core.noise import Noise
from alsnb.numeric import Array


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
        return value(self.matrices, np.asarray((sigma / self.unit) ** 2))


def value(matrices: Array, t: Array) -> Array:
    """Return a matrix polynomial at ``t``."""
    *batch, count, rows, columns = matrices.shape
    powers = t[..., None, None] ** np.arange(count)
    flat = powers @ matrices.reshape(*batch, count, rows * columns)
    return flat.reshape(*flat.shape[:-2], rows, columns)


def value_and_slope(matrices: Array, t: Array) -> tuple[Array, Array]:
    """Return `value` and its derivative in ``t``, from one product."""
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
