"""The equations that an estimate solves, and how a change of them moves the estimate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.core.hermite import shift_weights
from alsnb.core.noise import Noise
from alsnb.core.sample import Sample
from alsnb.numeric import Array, in_blocks, nonzero

UNDETERMINED = "the points do not determine"


class Errors(NamedTuple):
    """``root @ root.T`` is the covariance of a polynomial's coefficients in its frame.

    The noise is known to so many degrees of ``freedom``, and ``root`` includes their `widening`.
    """

    root: Array
    sigma: float | None = None
    freedom: float = math.inf


def quantile(freedom: Any, level: float = 0.95) -> Any:
    """Return the half width of the central interval of Student's t."""
    return scipy.special.stdtrit(np.minimum(freedom, 1e12), (1 + level) / 2)


def widening(freedom: Any) -> Any:
    """Return the factor on a standard error with which 1.96 of them still cover 95 %."""
    return quantile(freedom) / quantile(math.inf)


class Rows(NamedTuple):
    """Rows that each stand for ``counts`` of all. ``stretch`` corrects the errors from them."""

    sample: Sample
    counts: Array
    stretch: Array | None = None

    @classmethod
    def evenly(cls, sample: Sample) -> Rows:
        return cls(sample, np.full(len(sample.points), sample.total / len(sample.points)))


@dataclass(frozen=True, eq=False)
class AdjustedScores:
    """Scores that are ``polynomials`` with the noise taken out, so linear in the moments."""

    polynomials: Array
    support: LowerSet
    frame: Frame
    noise: Noise
    sigma: float

    def adjusted(self) -> Array:
        deviations = self.sigma * self.noise.deviations / self.frame.scale
        weights = shift_weights(self.support, self.noise, deviations)
        return self.support.convolve_polynomials(weights, self.polynomials)

    def __call__(self, sample: Sample) -> Array:
        adjusted, size = self.adjusted(), max(2**21 // len(self.support), 1)
        local = self.frame.enter(sample.points)
        return in_blocks(lambda u: (adjusted @ self.support.monomials(u.T)).T, local, size)


@dataclass(frozen=True, eq=False)
class Equations:
    """The mean of ``scores``, one row a point, is zero at the estimate.

    ``jacobian`` is its slope along the columns of ``directions``, and then along any other
    unknown. That unknown, times ``to_sigma``, is a change of sigma.

    To first order, a point's scores are the polynomial's values there times its ``instruments``,
    which are over (point, equation, score). Least squares on the distances needs none.
    """

    sample: Sample
    scores: Callable[[Sample], Array]
    jacobian: Array
    directions: Array
    to_sigma: float = 0
    instruments: Callable[[Sample], Array] | None = None
    rows: Rows | None = None  # For the errors, where the sample does not stand for all the points.
    inflation: float = 1  # Errors are so many times larger where a band cut off the noise's tails.

    def errors(self, scatter: Array) -> Errors | str:
        """Return the errors, given a root of the covariance of the mean scores."""
        if isinstance(root := self.solved(scatter), str):
            return root
        fitted = self.directions.shape[1]
        of_sigma = float(np.linalg.norm(root[fitted:])) * self.to_sigma
        return Errors(self.directions @ root[:fitted], of_sigma or None)

    def solved(self, scores: Array) -> Array | str:
        """Return the changes of the unknowns that add these columns to the mean scores."""
        jacobian = self.jacobian
        rows = nonzero(np.abs(jacobian).max(1, keepdims=True))
        columns = nonzero(np.abs(jacobian / rows).max(0))
        if not np.isfinite(jacobian).all() or np.linalg.cond(jacobian / rows / columns) > 1e14:
            return f"{UNDETERMINED} the fit well enough"
        return np.linalg.solve(jacobian / rows / columns, scores / rows) / columns[:, None]
