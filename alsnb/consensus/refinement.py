"""Refine: fit each shape as noise about it plus clutter, by expectation and maximisation."""

from typing import NamedTuple

import numpy as np

from alsnb.consensus import densities, solvers
from alsnb.consensus.design import Design, floored, squared_distances, typical_slope
from alsnb.consensus.rounding import resolution
from alsnb.consensus.samples import Sampled
from alsnb.numeric import SMALL, Array, nonzero

_CLUMP = 0.4  # A point is in a clump if its neighbourhood is this much smaller than the inliers'.
_HEAVY_TAILS = 5  # The degrees of freedom that stand for noise with heavy tails.
_TRIMMINGS = 4  # Rounds of least trimmed squares.
_LEAST_FREEDOM = 0.5  # Keeps sigma finite where no point is spare.
_NEGLIGIBLE = 0.1  # A smaller chance of being an inlier counts as none, lest far points pull.
_STEPS = 1.5  # The cutoff is at least this many steps of rounding.
_SIGMA_RANGE = 0.25, 1.5  # In thresholds, where the user gave one.


class Candidates(NamedTuple):
    """Refined shapes. Arrays are (sets, shapes, ...), and single numbers have a last axis of 1."""

    shapes: Array
    roots: Array  # Of the shapes' covariance, under unit noise.
    slope: Array  # The inliers' typical squared gradient.
    members: Array  # Each point's chance of being an inlier.
    votes: Array  # Its weight, which is less in a clump.
    sizes: Array  # Its squared distance, in sigmas.
    sigma: Array
    cutoff: Array
    score: Array  # The log-likelihood ratio against clutter alone, less the parameters' price.

    def take(self, chosen: Array) -> "Candidates":
        """Return the shapes with these numbers, which are (sets, shapes)."""
        sets = np.arange(len(chosen))[:, None]
        return Candidates(*(part[sets, chosen] for part in self))


def concentrate(sampled: Sampled, shapes: Array, members: Array) -> tuple[Array, Array]:
    """Refit each shape to as many of its nearest points as it has members (least trimmed squares).

    A rough first guess would otherwise take the outliers among its members for wide noise.
    """
    design, weights = sampled.design, sampled.weights[:, None]
    last = (members.sum(2, keepdims=True) - 1).astype(int).clip(0)
    for _ in range(_TRIMMINGS):
        residuals = design.residuals(shapes)
        residuals = floored(residuals, typical_slope(residuals, members * weights))
        sizes = squared_distances(residuals)
        members = 1.0 * (sizes <= np.take_along_axis(np.sort(sizes), last, 2))
        shapes = solvers.stepped(design, shapes, residuals, members * weights)[0]
    return shapes, members


def refine(sampled: Sampled, shapes: Array, members: Array, rounds: int) -> Candidates:
    """Return the shapes after some rounds, given a first guess of each one's inliers."""
    design, radii = sampled.design, sampled.neighbourhoods.radii[:, None]
    family, weights, threshold = design.family, sampled.weights[:, None], sampled.task.threshold
    codim, residuals = family.equations, design.residuals(shapes)
    slope = typical_slope(residuals, members * weights)
    residuals = floored(residuals, slope)
    for _ in range(rounds):
        radius = densities.mean(np.sqrt(radii), members * weights) ** 2
        votes = weights * np.minimum(radii / nonzero(_CLUMP * radius, SMALL), 1) ** 3
        used = members * votes
        shapes, roots = solvers.stepped(design, shapes, residuals, used)
        residuals = design.residuals(shapes)
        residuals = floored(residuals, slope := typical_slope(residuals, used))
        squares, variances = (
            squared_distances(residuals),
            design.variances(roots, residuals.squared_gradients),
        )

        freedom = np.maximum(codim * used.sum(2, keepdims=True) - family.size, _LEAST_FREEDOM)
        step = resolution(design, sampled.steps, shapes)
        sigma = np.sqrt(np.maximum(np.vecdot(used, squares)[..., None] / freedom, step**2 / 12))
        if threshold is not None:
            sigma = sigma.clip(*np.multiply(_SIGMA_RANGE, threshold))
        if sampled.task.heavy_tails:
            freedom = np.minimum(freedom, _HEAVY_TAILS)

        sizes = squares / sigma**2
        support = densities.support(sampled, sizes, members, votes)
        share = support.share * support.trust
        noise = share * densities.noise_density(sizes, variances, used, freedom, codim)
        room = 1 / np.maximum(support.clutter, (sigma / radii) ** codim)
        outliers = np.vecdot(1 - members, weights)[..., None]
        widened = np.maximum(room, densities.LEAST_ROOM**codim)
        clutter = (1 - share) * densities.clutter_density(sizes, widened, outliers, codim)
        members = noise / (noise + clutter)
        members = np.where((members > _NEGLIGIBLE) & ~design.wild[:, None], members, 0)

    gains = np.log(
        noise * room / _branches(design, shapes, residuals.squared_gradients, radii)
        + clutter * widened
    )
    room = np.maximum(radius / sigma, densities.LEAST_ROOM)
    score = np.vecdot(gains, votes)[..., None] - family.size * np.log(room)
    cutoff = np.maximum(
        sigma * densities.cutoff(support.usual, room**codim, freedom, codim), _STEPS * step
    )
    cutoff = cutoff if threshold is None else np.full_like(cutoff, threshold)
    # Among so many samples, some pass all but exactly through a point or two more.
    spare = codim * weights.sum(2, keepdims=True) - family.size
    confirmed = codim * np.vecdot(members, votes)[..., None] - family.size >= np.minimum(
        family.size, spare / 4
    )
    score = np.where(np.isfinite(score) & confirmed, score, -np.inf)
    return Candidates(shapes, roots, slope, members, votes, sizes, sigma, cutoff, score)


def _branches(design: Design, shapes: Array, slopes: Array, radii: Array) -> Array:
    """Return how many branches of each shape run through each neighbourhood, from 1 to 2.

    Two branches in one band of points halve the distances, and so would look twice as good.
    """
    if design.family.equations > 1:
        return np.ones(1)
    firsts = (shapes[:, None, :, 0] @ design.derivatives).transpose(0, 2, 1, 3)
    bends = design.residuals(firsts).squared_gradients.sum(2) * radii**2
    return np.asarray(1 + bends / (bends + 4 * slopes[:, :, 0]))
