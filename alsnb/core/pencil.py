"""The matrix polynomial Psi(sigma) of section 3.4, in well-scaled coordinates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import products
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
    def of(cls, basis: Basis, frame: Frame, sums: Array, noise: Noise) -> Pencil:
        support, places = products(basis._monomials, basis._monomials)
        deviations = noise.deviations / frame.scale
        largest = np.maximum.reduce(deviations, axis=-1, keepdims=True)
        arrays = basis_arrays(support, sums / sums[..., :1], noise, deviations / largest)
        matrices = arrays[..., places]
        span = span_in_frame(basis, frame)
        if not basis._is_complete:
            matrices = span.mT[..., None, :, :] @ matrices @ span[..., None, :, :]
        # Scale to a unit diagonal, short of magnifying a term that is zero at every point.
        balance = (matrices[..., :1, :, :].diagonal(0, -2, -1) + 1e-3) ** -0.5
        matrices *= balance[..., None] * balance[..., None, :]
        has_one_root = basis.closed_under_derivatives and noise.law == "gaussian"  # Theorem 1.
        return cls(matrices, span * balance, 1 / largest[..., 0], has_one_root)

    def at(self, sigma: Array | float) -> Array:
        return value(self.matrices, np.asarray((sigma / self.unit) ** 2))


def value(matrices: Array, t: Array) -> Array:
    """Return a matrix polynomial at ``t``."""
    *batch, count, rows, columns = matrices.shape
    powers = t[..., None, None] ** np.arange(count)
    flat = powers @ matrices.reshape(*batch, count, rows * columns)
    return flat.reshape(*flat.shape[:-2], rows, columns)


def derivative(matrices: Array) -> Array:
    return matrices[..., 1:, :, :] * np.arange(1, matrices.shape[-3])[:, None, None]


def span_in_frame(basis: Basis, frame: Frame) -> Array:
    """Return orthonormal columns that span the basis, over the frame's monomials."""
    if basis._is_complete:
        return np.eye(len(basis))
    if basis.closed_under_derivatives:  # A shift keeps the span, and would only cost digits.
        frame = Frame(0 * frame.center, frame.scale)
    low_degrees_first = np.argsort(basis._term_degrees, kind="stable")
    terms = basis._unit_span[low_degrees_first] @ frame.substitution(basis._monomials)
    return np.linalg.qr(terms.mT)[0]


def theta_map(basis: Basis, frame: Frame) -> Array:
    """Return the matrix that takes a polynomial's coefficients in the frame to theta."""
    return basis._theta_map @ frame.inverse().substitution(basis._monomials).mT


@np.errstate(all="ignore")
def unit_theta_map(
    basis: Basis, frame: Frame, coefficients: Array, norm: Array
) -> tuple[Array, Array]:
    """Return `theta_map` over theta's norm, and that norm: NaN if floats cannot hold theta."""
    matrix = theta_map(basis, frame)
    length = np.hypot.reduce(norm @ (matrix @ coefficients[..., None]), axis=-2, initial=0)
    matrix = matrix / length[..., None]
    held = np.isfinite(matrix).all((-2, -1)) & matrix.any(-1).all(-1)
    return matrix, np.where(held, length[..., 0], np.nan)
