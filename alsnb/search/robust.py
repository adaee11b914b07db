"""``robust=True``: find the points that belong to the shape, with no threshold to guess."""

from dataclasses import dataclass

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.core.sample import Sample
from alsnb.errors import FitError, real_number, whole_number
from alsnb.estimators.degenerate import check_count
from alsnb.estimators.problem import Problem
from alsnb.geometry.distance import signed_distances
from alsnb.io.arrays import OMIT, check_finite
from alsnb.numeric import Array, in_blocks
from alsnb.search.consensus import Consensus, Search, within_reach

_SEARCH_POINTS = 1000


@dataclass(frozen=True)
class Robust:
    """Settings for ``fit(..., robust=)``.

    Parameters
    ----------
    threshold
        The largest distance of an inlier, in the units of sigma. By default it is found from
        the points, of which more than half must then be inliers.
    trials
        How many minimal sets to draw. By default, enough for half of the points to be outliers,
        from 1,000 to 20,000.
    seed
        The same seed gives the same fit.
    """

    threshold: float | None = None
    trials: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.threshold is not None:
            real_number("threshold", self.threshold)
        if self.trials is not None:
            whole_number("trials", self.trials, 1)
        whole_number("seed", self.seed)


def consensus(cloud: ArrayCloud, problem: Problem, settings: Robust) -> Consensus:
    check_finite(cloud.values, OMIT)
    check_count(problem.family, len(cloud.values))
    search = Search(Sample.of(cloud.values, cloud.weights, _SEARCH_POINTS), problem)
    trials = settings.trials or min(max(1000, 7 * 2**search.minimal), 20_000)
    return search.run(trials, settings.threshold, settings.seed)


def find_inliers(cloud: ArrayCloud, problem: Problem, settings: Robust) -> Array:
    """Return a mask of the points that are near the shape, where the others pin it down."""
    polynomial, cutoff, slack, _ = consensus(cloud, problem, settings)
    frame, metric = polynomial.frame, problem.noise.factor
    gradients = polynomial.slope(within_reach(frame, cloud.sample.points))[1]
    typical = np.median(np.linalg.norm(gradients @ metric, axis=1))

    def belongs(points: Array) -> Array:
        tamed = within_reach(frame, points)
        distances, feet, strengths = signed_distances(polynomial, tamed, metric, 1024, True)
        pinned = np.linalg.norm(slack @ polynomial.table(feet), axis=0) <= strengths + 0.1 * typical
        return pinned & (np.abs(distances) <= cutoff) & (tamed == points).all(1)

    inliers = in_blocks(belongs, cloud.values, 2**16)
    if inliers.sum() < problem.family.size:
        raise FitError(
            f"No {problem.family.name} was found with enough points near it. "
            "Raise the threshold or the number of trials, or choose another model."
        )
    return inliers
