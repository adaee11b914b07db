"""``robust=True``: find the points that belong to the shape, with no threshold to guess."""

from dataclasses import dataclass

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.consensus.band import Band, band_of
from alsnb.consensus.inliers import inliers_of
from alsnb.consensus.ransac import consensus, on_more_points, quick_consensus
from alsnb.consensus.refinement import Candidates
from alsnb.consensus.samples import Sampled, Task
from alsnb.core.sample import pick
from alsnb.errors import FitError, InputError, real_number, whole_number
from alsnb.estimators.degenerate import check_count
from alsnb.estimators.problem import Problem
from alsnb.io.arrays import OMIT, check_finite
from alsnb.numeric import Array


@dataclass(frozen=True)
class Robust:
    """Settings for ``fit(..., robust=)``.

    Parameters
    ----------
    threshold
        The largest distance of an inlier, in the units of sigma. By default it is found from
        the points.
    trials
        How many minimal samples to draw. By default 48 to 16,000, as the share of outliers
        requires.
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


def settings_of(robust: bool | Robust) -> Robust | None:
    if not isinstance(robust, bool | np.bool_ | Robust):
        raise InputError(f"robust must be True, False or a Robust(...); got {robust!r}.")
    return robust if isinstance(robust, Robust) else Robust() if robust else None


def _task(problem: Problem, settings: Robust, sets: Array, weights: Array | None) -> Task:
    noise = problem.noise
    return Task(
        problem.family, sets, noise.factor, weights, None, settings.threshold, noise.has_heavy_tails
    )


def _consensus(cloud: ArrayCloud, problem: Problem, settings: Robust) -> tuple[Sampled, Candidates]:
    check_finite(cloud.values, OMIT)
    check_count(problem.family, len(cloud.values))
    weights, own = (None if a is None else a[None] for a in (cloud.weights, cloud.factors))
    task = _task(problem, settings, cloud.values[None], weights)._replace(own=own)
    return consensus(task, settings.trials, settings.seed)


def description_length(cloud: ArrayCloud, problem: Problem, settings: Robust) -> float:
    """Return the cost per point, in nats, of the points as noise about a shape plus outliers."""
    sampled, best = _consensus(cloud, problem, settings)
    return float(-best.score.item() / sampled.weights.sum())


def find_inliers(cloud: ArrayCloud, problem: Problem, settings: Robust) -> tuple[Array, Band]:
    """Return a mask of the points that are near the shape, and the band that holds them."""
    sampled, best = _consensus(cloud, problem, settings)
    if band_of(sampled, best).needs_more_points:
        sampled, best = on_more_points(sampled, best, settings.seed)
    inliers = inliers_of(sampled, best)[0]
    if inliers.sum() < problem.family.least_points:
        raise FitError(
            f"No {problem.family.name} was found with enough points near it. "
            "Raise the threshold or the number of trials, or choose another model."
        )
    return inliers, Band(*(each.item() for each in band_of(sampled, best)))


def plain_inliers(
    sets: Array, weights: Array | None, problem: Problem, settings: Robust
) -> tuple[Array, Array]:
    """Return the masks of `find_inliers` for (sets, points, q), and which of them are settled.

    The others need the whole search, as do sets with a weight of 0 or a value that is not finite.
    """
    family = problem.family
    inliers, settled = np.zeros(sets.shape[:2], bool), np.asarray(np.isfinite(sets).all((1, 2)))
    if weights is not None:
        settled &= (np.isfinite(weights) & (weights > 0)).all(1)
    settled &= settings.trials is None and not family.bounds and sets.shape[1] > family.size
    if settled.any():
        places = np.flatnonzero(settled)
        task = _task(problem, settings, sets[places], pick(weights, places))
        sampled, best, sure = quick_consensus(task, settings.seed)
        settled[places] = sure & ~band_of(sampled, best).matters
        inliers[places] = inliers_of(sampled, best)
    return inliers, settled
