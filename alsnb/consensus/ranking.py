"""Which refined shape is the answer, and whether more search could find a better one."""

import numpy as np

from alsnb.consensus.densities import mean
from alsnb.consensus.hypotheses import minimal_size
from alsnb.consensus.refinement import Candidates
from alsnb.consensus.samples import Sampled
from alsnb.numeric import SMALL, Array, nonzero

_SIGNIFICANT = 10  # In nats. The best shape in even clutter scores less.
# In nats for each inlier. Patchy clutter reaches the first, and rarely the second.
_FAINT = 0.7
_SHARP = 1.2
_CLEAN_SAMPLES = 4  # With this many samples of inliers expected, a better shape is rarely missed.
_FEW = 4  # Points for each term. With fewer, a minimal sample takes too many of them.
# Shares of the points.
_MAJORITY = 0.55
_ALL = 0.95

# A quick answer's sigma is under this share of a neighbourhood's radius, or with no outliers this.
_THIN = 0.05
_THIN_IF_CLEAN = 0.15
_TWO_SIDED = 0.9  # Mean distance over RMS distance. It is 0.8 for noise, and 1 between two shapes.

# A band whose sigma is over this share of a neighbourhood's radius can string clumps together.
# Unless it is sharp, it is real only if it holds most of the points.
_THICK = 0.12
_MOST = 0.75
# A surface that holds all of so many points, and gains so few nats for each, may be a layer of
# clutter with the shape inside it. An even layer gains up to 0.85, between the halves of a cone.
_MANY = 500
_LAYER = 1.0

_FINER = 3  # A blur is this many times as thick as a shape that is rather the answer,
# and that has this share of its points, or of its score.
_PART = 0.25
_RIVAL = 0.15
# Squared sigmas, and the share of inliers, of an empty flank.
_GAP = (3**2, 6**2)
_EMPTY = 0.03


def are_few(sampled: Sampled) -> bool:
    return len(sampled.rows) < _FEW * (minimal_size(sampled) + 1)


def choose(sampled: Sampled, found: Candidates) -> Array:
    """Return the number of the first set's best shape: real, within the bounds, and no blur."""
    score, members = found.score[0, :, 0], found.members[0] * found.votes[0]
    real, counts = score > _SIGNIFICANT, members.sum(1)
    blurred = np.zeros(len(score), bool)
    if not are_few(sampled):
        radii = mean(sampled.neighbourhoods.radii[:, None], found.members * found.votes)
        thick = (found.sigma > _THICK * radii)[0, :, 0] & (score < _SHARP * counts)
        real &= ~thick | (counts > _MOST * found.votes[0].sum(1))
        if not real.any() and sampled.task.threshold is None:
            return np.asarray(counts.argmax())  # Nothing stands out, so fit most of the points.
        sigma, sizes = found.sigma[0, :, 0], found.sizes[0]
        gains = score / (counts + 1)
        finer = real & (_FINER * sigma < sigma[:, None]) & (gains > gains[:, None])
        # A thin shape with a gap beside it is no part of another's noise.
        apart = ((sizes > _GAP[0]) & (sizes < _GAP[1])) @ sampled.weights[0] < _EMPTY * counts
        part = apart & (members @ found.members[0].T > _PART * counts[:, None])
        rival = (gains < _SHARP)[:, None] & (score > _RIVAL * score[:, None])
        blurred = (finer & (part | rival)).any(1)
    wanted = real & within_bounds(sampled, found)
    return np.asarray(np.lexsort([-score, blurred, ~wanted])[0])


def within_bounds(sampled: Sampled, found: Candidates) -> Array:
    design = sampled.design
    if not design.family.bounds:
        return np.ones(found.shapes.shape[1], bool)
    return np.array([design.family.allows(design.polynomial(0, s)) for s in found.shapes[0]])


def is_unbeatable(sampled: Sampled, best: Candidates, trials: int) -> bool:
    """Say whether the first set's shape is clear, and too large for a better one to be missed."""
    share = mean(best.members, best.votes).item()
    clear = best.score.item() > _FAINT * np.vecdot(best.members, best.votes).item()
    clear &= not _may_be_clutter(sampled, best).item()
    large = share > _MAJORITY or _enough(sampled, share, trials)
    return bool(clear and large and within_bounds(sampled, best)[0])


def beyond_doubt(sampled: Sampled, best: Candidates, trials: int) -> Array:
    """Return a mask of the sets whose shape holds most points, and is as thin and even as noise.

    A shape that has bent to take in a clump, or that runs between two, is none of these.
    """
    family, few, weights = sampled.task.family, are_few(sampled), sampled.weights[:, None]
    used, share = best.members * weights, mean(best.members, weights)
    thickness = best.sigma / mean(sampled.neighbourhoods.radii[:, None], used)
    sure = (share > _MAJORITY) & _enough(sampled, share, trials)
    sure &= mean(best.votes / nonzero(weights, SMALL), used) > _ALL
    if (
        family.monomials.degree > 2 and not family.is_named
    ):  # It has branches to spare for outliers.
        sure &= (share > _ALL) & (thickness < _THIN)
    sure &= thickness < np.where(share > _ALL, _THIN_IF_CLEAN, _THIN)
    sure &= ~_may_be_clutter(sampled, best)
    if few:  # A curved family takes too many of them for its minimal samples.
        return np.asarray(sure & (best.score > 0) & (not family.curved)).ravel()
    sizes = np.where(used > 0, best.sizes, 0)
    sure &= mean(np.sqrt(sizes), used) ** 2 <= _TWO_SIDED**2 * mean(sizes, used)
    return np.asarray(sure & (best.score > _SIGNIFICANT)).ravel()


def _may_be_clutter(sampled: Sampled, best: Candidates) -> Array:
    """Return a mask of the sets whose surface may only be the middle of a layer of clutter."""
    count, among_many = np.vecdot(best.members, best.votes)[..., None], len(sampled.rows) >= _MANY
    faint = (mean(best.members, best.votes) > _ALL) & (best.score < _LAYER * count)
    return np.asarray(faint & among_many & (sampled.task.family.basis.q > 2))


def _enough(sampled: Sampled, share: Array | float, trials: int) -> Array:
    """Say whether so many trials would have found a shape that holds this share of the points."""
    return np.asarray(trials * share ** minimal_size(sampled) >= _CLEAN_SAMPLES)
