"""The equations that an estimate solves, and how a change of them moves the estimate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from alsnb.core.multidegrees import LowerSet
from alsnb.core.noise import Noise, shift_weights
from alsnb.core.polynomial import Frame
from alsnb.core.sums import Sample
from alsnb.notes import Kind, Message, Note
from alsnb.numeric import Array, in_blocks, nonzero, norms

_MOST_CELLS = 2**21  # In a table of monomials at the points, which is then 16 MB.
_MOST_CONDITION = 1e14  # Beyond this, rounding leaves under two digits of an inverse.


class Errors(NamedTuple):
    """``root @ root.T`` is the covariance of a polynomial's coefficients in its frame.

    The noise is known to so many degrees of ``freedom``, and ``root`` includes their `widening`.
    """

    root: Array
    sigma: float | None = None
    freedom: float = math.inf


def undetermined(what: str = "the fit well enough") -> Note:
    """Return why a fit has no errors, if the points leave it free."""
    return Note(f"the points do not determine {what}", kind=Kind.UNDETERMINED)


def quantile(freedom: Any, level: float = 0.95) -> Any:
    """Return the half width of the central interval of Student's t."""
    return scipy.special.stdtrit(np.minimum(freedom, 1e12), (1 + level) / 2)


def widening(freedom: Any) -> Any:
    """Return the factor on a standard error with which 1.96 of them still cover 95 %."""
    return quantile(freedom) / quantile(math.inf)


class CountedRows(NamedTuple):
    """Rows that each stand for ``counts`` of all. ``stretch`` corrects the errors from them."""

    sample: Sample
    counts: Array
    stretch: Array | None = None

    @classmethod
    def evenly(cls, sample: Sample) -> CountedRows:
        return cls(sample, np.full(len(sample.points), sample.total / len(sample.points)))


@dataclass(frozen=True, eq=False)
class AdjustedScores:
    """Scores that are ``polynomials`` with the noise taken out, so linear in the moments."""

    polynomials: Array
    support: LowerSet
    frame: Frame
    noise: Noise
    sigma: Any

    @property
    def shifts(self) -> Array:
        deviations = np.asarray(self.sigma)[..., None] * self.noise.deviations / self.frame.scale
        return shift_weights(self.support, self.noise, deviations)

    def adjusted(self) -> Array:
        return self.support.convolve_polynomials(self.shifts, self.polynomials)

    def __call__(self, sample: Sample) -> Array:
        adjusted = self.adjusted()

        def at(points: Array) -> Array:
            return (adjusted @ self.frame.table(self.support, points)).mT

        if sample.points.ndim > 2:
            return at(sample.points)
        return in_blocks(at, sample.points, max(_MOST_CELLS // len(self.support), 1))


@dataclass(frozen=True, eq=False)
class Equations:
    """The mean of ``scores``, one row a point, is zero at the estimate.

    ``jacobian`` is its slope along the columns of ``directions``, and then along any other
    unknown. That unknown, times ``to_sigma``, is a change of sigma.

    To first order, a point's scores are the polynomial's values there times its ``instruments``,
    which are over (point, equation, score). Least squares on the distances needs none.
    Leading axes hold a batch.
    """

    sample: Sample
    scores: Callable[[Sample], Array]
    jacobian: Array
    directions: Array
    to_sigma: Any = 0
    instruments: Callable[[Sample], Array] | None = None
    rows: CountedRows | None = (
        None  # For the errors, where the sample does not stand for all the points.
    )
    inflation: float = 1  # Errors are so many times larger where a band cut off the noise's tails.

    def errors(self, scatter: Array) -> Errors | Message:
        """Return the errors, given a root of the covariance of the mean scores."""
        if np.isnan(root := inverse_of(self.jacobian) @ scatter).any():
            return undetermined()
        fitted = self.directions.shape[1]
        of_sigma = float(np.linalg.norm(root[fitted:])) * self.to_sigma
        return Errors(self.directions @ root[:fitted], of_sigma or None)


@np.errstate(all="ignore")
def inverse_of(jacobian: Array) -> Array:
    """Return how the unknowns change with the mean scores, or NaN where these leave them free."""
    rows = nonzero(norms(jacobian))[..., None]
    columns = nonzero(norms(jacobian / rows, axis=-2))[..., None, :]
    balanced = jacobian / rows / columns
    try:
        inverse = np.linalg.inv(balanced)
    except np.linalg.LinAlgError:  # One singular matrix must not stop the rest of a batch.
        is_regular = np.isfinite(np.linalg.slogdet(balanced)[1])[..., None, None]
        inverse = np.linalg.inv(np.where(is_regular, balanced, np.nan))
    # The columns have length 1, so the length of the inverse is about the condition number.
    condition = norms(inverse.reshape(*inverse.shape[:-2], -1))[..., None, None]
    return np.where(condition <= _MOST_CONDITION, inverse / columns.mT / rows.mT, np.nan)
