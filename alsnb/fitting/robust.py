"""``robust=True``: the points that belong to the shape, and what choosing them does to the fit.

A band cuts off the noise's tails and lets clutter in. Sigma and the errors allow for that.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from alsnb.consensus.band import Band, band_of, variance_left
from alsnb.consensus.inliers import inliers_of
from alsnb.consensus.ransac import consensus, on_more_points, quick_consensus
from alsnb.consensus.refinement import Candidates
from alsnb.consensus.samples import Sampled, Task
from alsnb.core.sums import pick
from alsnb.errors import FitError
from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.equations import Equations
from alsnb.fitting.problem import Estimate, LazyEquations, Problem, Robust
from alsnb.io.arrays import OMIT, check_finite
from alsnb.notes import Message
from alsnb.numeric import Array
from alsnb.shapes.catalogue import check_count

_ITERATIONS = 30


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


def quick_inliers(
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


def allowing_for_band(estimate: Estimate, band: Band, stated: bool) -> Estimate:
    """Return an estimate from the points in a band that a fit to all the noise has placed."""
    if not band.matters:
        return estimate
    # Errors from a stated sigma already count the tails that were cut off.
    inflation = band.inflation * (min(math.sqrt(band.variance), 1) if stated else 1)
    sigma = estimate.sigma
    if sigma and not stated:
        sigma /= math.sqrt(band.variance)
    return _inflated(estimate._replace(sigma=sigma), max(inflation, 1))


def allowing_for_cutoff(
    estimate: Estimate, cutoff: float, codim: int, clutter: float = 0.0
) -> Estimate:
    """Return an estimate from the points within ``cutoff`` of itself, with the sigma of all.

    A share ``clutter`` of those points is spread evenly over the band.
    """
    if not estimate.sigma:
        return estimate
    variance = (estimate.sigma**2 - clutter * cutoff**2 / (codim + 2)) / (1 - clutter)
    variance = whole = max(variance, estimate.sigma**2 / 4)
    for _ in range(_ITERATIONS):
        left = float(variance_left(cutoff**2 / whole, codim))
        whole = min(variance / left, max(cutoff**2, variance))
    # The band moves with the shape, so the points pull it back by only that same share.
    return _inflated(estimate._replace(sigma=math.sqrt(whole)), 1 / (left * (1 - clutter)))


def _inflated(estimate: Estimate, factor: float) -> Estimate:
    return estimate._replace(equations=partial(_inflated_equations, estimate.equations, factor))


def _inflated_equations(lazy: LazyEquations, factor: float) -> Equations | Message:
    equations = lazy()
    return equations if isinstance(equations, Message) else replace(equations, inflation=factor)
