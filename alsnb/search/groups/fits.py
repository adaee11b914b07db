"""One shape for each of many groups, from their moments alone.

This is ALS to first order in the noise's variance, which is also Taubin's fit: one small
eigenproblem, whose least eigenvalue is the variance. The final fit of a shape uses all orders.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet, products
from alsnb.algebra.polynomial import Polynomial
from alsnb.models.family import Family
from alsnb.numeric import TINY, Array, nonzero, positive_root, unit
from alsnb.search.pieces.moments import Pieces

_RIDGE = 1e-14  # Of a matrix's trace: just above its rounding, so that exact points have a root.


@dataclass(frozen=True, eq=False)
class Fits:
    """A batch of polynomials, each in its own frame, and the noise of the points about each."""

    monomials: LowerSet
    frame: Frame
    coefficients: Array
    sigmas: Array
    metric: Array

    def __len__(self) -> int:
        return len(self.sigmas)

    def take(self, chosen: Array | slice) -> Fits:
        frame = Frame(self.frame.center[chosen], self.frame.scale[chosen])
        return Fits(
            self.monomials, frame, self.coefficients[chosen], self.sigmas[chosen], self.metric
        )

    def polynomial(self, k: int) -> Polynomial:
        frame = Frame(self.frame.center[k], self.frame.scale[k])
        return Polynomial(self.monomials, frame, self.coefficients[k])

    def slope(self, points: Array) -> tuple[Array, Array]:
        """Return each polynomial's values and gradients at its own ``(G, N, q)`` points."""
        local = (points - self.frame.center[:, None]) / self.frame.scale[:, None]
        table = self.monomials.monomials(local.transpose(2, 0, 1)).swapaxes(0, 1)
        slopes = self.monomials.differentiate(self.coefficients).swapaxes(0, 1)
        gradients = (slopes / self.frame.scale[..., None]) @ table
        return (self.coefficients[:, None] @ table)[:, 0], gradients.mT

    def distances(self, points: Array) -> Array:
        """Return the signed distances of ``(G, N, q)`` points, to first order."""
        values, gradients = self.slope(points)
        gradients = gradients @ self.metric
        return values / nonzero(np.sqrt(np.vecdot(gradients, gradients)))

    def sigmas_of(self, pieces: Pieces) -> Array:
        """Return the root mean square distance of each piece from the shape in the same place."""
        plain, gram = matrices(self.monomials, pieces, self.frame, self.metric)
        y = self.coefficients[:, None]
        squares = (y @ plain @ y.mT) / np.maximum(y @ gram @ y.mT, TINY)
        return self.frame.scale[:, 0] * np.sqrt(np.abs(squares[:, 0, 0]))


def fit_groups(family: Family, pieces: Pieces, metric: Array | None = None) -> Fits:
    """Fit the family's linear span to each piece. A step ``metric @ e`` has the length ``|e|``."""
    q, monomials = pieces.support.q, family.monomials
    metric = np.eye(q) if metric is None else metric
    sizes = pieces.sizes
    frame = Frame(pieces.centers, np.where(sizes > 0, sizes, 1)[:, None].repeat(q, 1))
    plain, gram = matrices(monomials, pieces, frame, metric)
    coefficients, variances = least_noise(span_in(family, frame), plain, gram)
    return Fits(monomials, frame, coefficients, frame.scale[:, 0] * np.sqrt(variances), metric)


def least_noise(span: Array, plain: Array, gram: Array) -> tuple[Array, Array]:
    """Return the unit polynomials of a span that need the least noise, and its variance."""
    plain, gram = span.mT @ plain @ span, span.mT @ gram @ span
    ridge = _RIDGE * (np.trace(plain, axis1=-2, axis2=-1) + 1)[..., None, None]
    whitening = np.linalg.inv(positive_root(plain + ridge * np.eye(span.shape[-1])))
    values, vectors = np.linalg.eigh(whitening @ gram @ whitening.mT)
    coefficients = unit((span @ whitening.mT @ vectors[..., -1:])[..., 0])
    return coefficients, 1 / np.maximum(values[..., -1], TINY)


def span_in(family: Family, frame: Frame) -> Array:
    """Return the span in frames that have one scale on all axes. A named shape's never changes."""
    return family.span(Frame.identity(family.basis.q) if family.genus else frame)


def matrices(
    monomials: LowerSet, pieces: Pieces, frame: Frame, metric: Array
) -> tuple[Array, Array]:
    """Return the forms of a polynomial's mean square and of its gradient's, in each frame."""
    support = pieces.support
    sums = pieces.sums if frame.center is pieces.centers else pieces.about(frame.center)
    means = sums / (np.maximum(sums[:, :1], TINY) * support.monomials(frame.scale.T).T)
    places, gram = _tables(monomials, support, (metric @ metric.T).astype(float).tobytes())
    return means[:, places], (means @ gram).reshape(-1, *places.shape)


@lru_cache(maxsize=32)
def _tables(monomials: LowerSet, support: LowerSet, cov: bytes) -> tuple[Array, Array]:
    """Return the moments' places in the first form, and the map from them to the second."""
    table = products(monomials, monomials)
    places = support.index(table.support.rows)[table.places]
    slopes = monomials.differentiate(np.eye(len(monomials)))
    mixed = np.tensordot(np.frombuffer(cov).reshape(monomials.q, -1), slopes, 1)
    each = (places == np.arange(len(support))[:, None, None]).astype(float)
    gram = sum(first @ each @ second.T for first, second in zip(slopes, mixed, strict=True))
    return places, np.reshape(gram, (len(support), -1))
