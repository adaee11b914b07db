"""From the best shape on a sample to a decision on every point."""

import numpy as np

from alsnb.consensus.densities import mean, support
from alsnb.consensus.design import floored, squared_distances
from alsnb.consensus.neighbourhoods import places_of
from alsnb.consensus.refinement import Candidates
from alsnb.consensus.samples import Sampled
from alsnb.numeric import Array

# No stray can pull the shape where its variance is under this share of the noise's, or under this
# many times its mean at the inliers. Elsewhere, nearly all of a point's neighbours must be inliers.
_PINNED = 0.15
_LEVERAGES = 5
_UNANIMOUS = 0.85
_CROWDED = 0.045  # At this density of clutter, the band holds an eighth of a neighbourhood.
_CLUMP = 0.3  # A point that keeps less of its weight is in a clump, which cannot vouch for itself.
_BESIDE = 1.4  # In noise variances. A clump that is farther off lies beside the shape, not on it.
_WIDEST = 9  # For a point that the sample left out, the shape's doubt widens the cutoff threefold.
_CLEAN = 0.99  # The share of inliers in a sample that has next to no clutter.
_BLOCK = 2**14


@np.errstate(all="ignore")
def inliers_of(sampled: Sampled, best: Candidates) -> Array:
    """Return a mask of each set's inliers. ``best`` holds one shape for each."""
    task, design, weights = sampled.task, sampled.design, sampled.weights[:, None]
    local = support(sampled, best.sizes, best.members, best.votes)
    near = best.sizes <= (best.cutoff / best.sigma) ** 2
    clumped = best.votes < _CLUMP * weights
    stray = np.zeros_like(near)
    if task.threshold is None:
        stray = clumped & (mean(np.where(near, best.sizes, 0), near & clumped) > _BESIDE)
        near = ((near & (local.clutter < _CROWDED)) | (best.members > 0.5)) & ~stray
    slopes = floored(design.residuals(best.shapes), best.slope).squared_gradients
    variances = design.variances(best.roots, slopes)
    if task.threshold is None:
        expected = best.sizes <= (best.cutoff / best.sigma) ** 2 * (1 + variances)
        near |= _is_clean(sampled, best) & expected & ~stray
    pinned = variances <= _pinned(sampled, best)
    chosen = near & (pinned | ((local.share > _UNANIMOUS) & ~clumped))

    inliers = np.empty(task.points.shape[:2], bool)
    if task.points.shape[1] > len(sampled.rows):
        for start in range(0, task.points.shape[1], _BLOCK):
            rows = slice(start, start + _BLOCK)
            inliers[:, rows] = _outside_the_sample(sampled, best, stray, rows)[:, 0]
    inliers[:, sampled.rows] = chosen[:, 0] & ~design.wild
    return inliers


def _pinned(sampled: Sampled, best: Candidates) -> Array:
    """Return the variance of the shape up to which a point needs no neighbours."""
    leverage = sampled.task.family.size / np.vecdot(best.members, best.votes)[..., None]
    return np.where(_is_clean(sampled, best), np.inf, np.maximum(_PINNED, _LEVERAGES * leverage))


def _is_clean(sampled: Sampled, best: Candidates) -> Array:
    """With next to no clutter, a lone point where the shape may well run is on it."""
    return np.asarray(mean(best.members, sampled.weights[:, None]) > _CLEAN)


def _outside_the_sample(sampled: Sampled, best: Candidates, stray: Array, rows: slice) -> Array:
    """Neighbourhoods are slow to find, so they are asked only where the answer may turn on them."""
    task = sampled.task
    design = task.design(rows, sampled.design.frame)
    residuals = floored(design.residuals(best.shapes), best.slope)
    variances = design.variances(best.roots, residuals.squared_gradients)
    widest = np.where(_is_clean(sampled, best), np.inf, _WIDEST)
    widening = np.minimum(1 + variances, widest) if task.threshold is None else 1
    near = (squared_distances(residuals) <= best.cutoff**2 * widening) & ~design.wild[:, None]
    pinned = variances <= _pinned(sampled, best)
    doubtful = np.flatnonzero((near & (~pinned | stray.any())).any((0, 1)))
    if len(doubtful):
        places = places_of(design)[..., doubtful]
        share = support(sampled, best.sizes, best.members, best.votes, places).share
        count, strays = sampled.neighbourhoods.sums([1, stray], sampled.weights[:, None], places)
        sound = (share > _UNANIMOUS) | pinned[..., doubtful]
        near[..., doubtful] &= sound & (strays <= count / 2)
    return np.asarray(near)
