"""One shape for each of many groups, by Taubin's fit to their moments alone.

The final fit of a shape is by ALS, which takes the noise out to all orders.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alsnb.core.multidegrees import LowerSet
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.core.sums import Sums
from alsnb.core.taubin import Taubin
from alsnb.numeric import Array
from alsnb.search.pieces.moments import sizes_of
from alsnb.shapes.family import Family

_RIDGE = 1e-14  # Of a matrix's trace: just above its rounding.


class Fits(NamedTuple):
    """A batch of polynomials, each in its own frame, and the noise of the points about each."""

    polynomials: Polynomial
    sigmas: Array


def fit_groups(family: Family, pieces: Sums, metric: Array | None = None) -> Fits:
    """Fit the family's linear span to each piece. A step ``metric @ e`` has the length ``|e|``."""
    sizes = sizes_of(pieces)
    frame = Frame(pieces.frame.center, np.where(sizes > 0, sizes, 1)[:, None] * pieces.frame.scale)
    taubin = _taubin(family.monomials, frame, pieces, metric)
    coefficients, variances = least_noise(taubin, span_in(family, frame))
    sigmas = frame.scale[:, 0] * np.sqrt(variances)
    return Fits(Polynomial(family.monomials, frame, coefficients), sigmas)


def sigmas_about(polynomials: Polynomial, pieces: Sums, metric: Array | None) -> Array:
    """Return the root mean square distance of each piece from the shape in the same place."""
    taubin = _taubin(polynomials.monomials, polynomials.frame, pieces, metric)
    variances = np.abs(taubin(polynomials.coefficients[:, None])[:, 0])
    return polynomials.frame.scale[:, 0] * np.sqrt(variances)


def least_noise(taubin: Taubin, span: Array) -> tuple[Array, Array]:
    """Return Taubin's fit in a span, and its variance, which is never under its own rounding."""
    psi, gram = taubin.within(span)
    ridge = _RIDGE * (np.trace(psi, axis1=-2, axis2=-1) + 1)[..., None, None]
    raised = Taubin(psi + ridge * np.eye(span.shape[-1]), gram)
    weights = raised.least()[..., None, :]
    return (weights @ span.mT)[..., 0, :], np.abs(raised(weights)[..., 0])


def span_in(family: Family, frame: Frame) -> Array:
    """Return the span in frames that have one scale on all axes. A named shape's never changes."""
    return family.span(Frame.identity(family.basis.q) if family.is_named else frame)


def _taubin(monomials: LowerSet, frame: Frame, pieces: Sums, metric: Array | None) -> Taubin:
    metric = np.eye(monomials.q) if metric is None else metric
    return Taubin.of(monomials, pieces.hankel(monomials, frame), metric)
