"""The equations that an estimate solves, and the sandwich covariance that follows from them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.core.hermite import shift_weights
from alsnb.core.noise import Noise
from alsnb.core.sample import Sample
from alsnb.numeric import Array, gram_root, in_blocks

UNDETERMINED = "the points do not determine"


class Errors(NamedTuple):
    """``root @ root.T`` is the covariance of a polynomial's coefficients in its frame."""

    root: Array
    sigma: float | None = None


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
    """

    sample: Sample
    scores: Callable[[Sample], Array]
    jacobian: Array
    directions: Array
    to_sigma: float = 0
    each: int = 1  # How many parameters a point can fix: two, on a curve in space.

    @cached_property
    def sandwich(self) -> Errors | str:
        """The errors for independent points. Each row counts as one, whatever its weight."""
        sample, fitted = self.sample, -(-self.directions.shape[1] // self.each)
        shares = sample.shares
        count = sample.total / len(shares) / (shares @ shares)
        if round(count) < fitted + 3:
            return f"they take at least {fitted + 3} points, as {fitted} are used up by the fit"
        scale = np.sqrt(len(shares) / sample.total * count / (count - fitted))
        scores = self.scores(sample)
        return self.errors(gram_root(shares[:, None] * (scores - shares @ scores)).T * scale)

    def errors(self, scatter: Array) -> Errors | str:
        """Return the errors, given a root of the covariance of the mean scores."""
        jacobian, fitted = self.jacobian, self.directions.shape[1]
        rows = np.abs(jacobian).max(1, keepdims=True) + 1e-300
        columns = np.abs(jacobian / rows).max(0) + 1e-300
        if not np.isfinite(jacobian).all() or np.linalg.cond(jacobian / rows / columns) > 1e14:
            return f"{UNDETERMINED} the fit well enough"
        root = np.linalg.solve(jacobian / rows / columns, scatter / rows) / columns[:, None]
        of_sigma = float(np.linalg.norm(root[fitted:])) * self.to_sigma
        return Errors(self.directions @ root[:fitted], of_sigma or None)
