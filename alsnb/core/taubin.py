"""Taubin's ratio: a polynomial's mean square at the points over that of its gradient.

It is the noise's variance to first order, so its minimum is ALS to that order. It starts the fit
of every curved family, and it is all that a search needs. Leading axes hold a batch.
"""

from typing import NamedTuple

import numpy as np

from alsnb.core.multidegrees import LowerSet
from alsnb.core.polynomial import Frame
from alsnb.core.space import Space
from alsnb.numeric import Array, least_ratio, nonzero


class Taubin(NamedTuple):
    """The ratio ``c' psi c / c' gram c`` of a polynomial's coefficients c."""

    psi: Array
    gram: Array

    @classmethod
    def of(cls, monomials: LowerSet, psi0: Array, metric: Array) -> "Taubin":
        """Return the ratio of the points whose Psi(0) this is, in a metric of the frame."""
        return cls(psi0, gradient_gram(monomials, psi0, metric))

    def __call__(self, rows: Array) -> Array:
        """Return the ratio of each polynomial, in rows."""
        return np.vecdot(rows @ self.psi, rows) / nonzero(np.vecdot(rows @ self.gram, rows))

    def for_equations(self, count: int) -> "Taubin":
        """Return the ratio of so many polynomials, whose coefficients stand end to end."""
        return Taubin(for_each_equation(self.psi, count), for_each_equation(self.gram, count))

    def within(self, span: Array) -> "Taubin":
        """Return the ratio as a function of the weights of some columns."""
        return Taubin(span.mT @ self.psi @ span, span.mT @ self.gram @ span)

    def least(self) -> Array:
        """Return the unit vector whose ratio is least."""
        return least_ratio(self.psi, self.gram)

    def least_in(self, span: Array) -> Array:
        """Return the combination of some columns whose ratio is least."""
        return (span @ self.within(span).least()[..., None])[..., 0]


def ratio_and_slope(c: Array, square: Array, psi_c: Array, gram_c: Array) -> tuple[Array, Array]:
    """Return the ratio at c, and half its gradient there times ``c' gram c``.

    ``square`` is ``c' psi c``. It and ``psi_c`` have twice the digits if they come from the
    polynomial's values, and not from the moments.
    """
    ratio = square / nonzero(np.vecdot(gram_c, c))
    return ratio, psi_c - ratio[..., None] * gram_c


def gradient_gram(monomials: LowerSet, psi0: Array, metric: Array) -> Array:
    """Return B, for which ``c' B c`` is the mean squared gradient in a metric of the frame."""
    size = len(monomials)
    derivatives = monomials.derivatives.reshape(monomials.q, -1)
    slopes = (metric.mT @ derivatives).reshape(*metric.shape[:-2], -1, size, size)
    return (slopes @ psi0[..., None, :, :] @ slopes.mT).sum(-3)


def for_each_equation(matrices: Array, count: int) -> Array:
    return matrices if count == 1 else np.kron(np.eye(count), matrices)


def free_fit(space: Space, frame: Frame, psi0: Array) -> Array:
    """Return the polynomial of a space whose ratio is least, in Euclidean distances."""
    metric = np.diag(frame.scale.min() / frame.scale)
    return Taubin.of(space.monomials, psi0, metric).least_in(space.span(frame))
