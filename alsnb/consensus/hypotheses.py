"""Generate and score: shapes through random minimal samples, judged with no threshold.

A point's distance over the radius of its neighbourhood is about the chance that clutter lies so
near. A hypothesis scores the log-likelihood ratio of its most surprising count of near points.
"""

from functools import lru_cache

import numpy as np
import scipy

from alsnb.consensus import solvers
from alsnb.consensus.rounding import resolution
from alsnb.consensus.samples import Sampled
from alsnb.numeric import NUDGE, Array

_POOL = 64  # A minimal sample is drawn from a pool of this many points.
_DRAWS = 50  # From each pool.
_COUNTS = 32  # How many counts of near points are tried.
_AT_A_TIME = 2**17  # Distances, so that they stay in the cache.
_PREFERENCE = 4  # Flat or thin parts are drawn by this power of their rank.
# For each group of hypotheses: whether they are scored by their flanks, and the widest band.
_GROUPS = (False, 1), (True, 0.15), (False, 0.06), (True, 0.15)
# How many clumps are tried, and what shares of the points are left out about each.
_CLUMPS = 2
_LEFT_OUT = (0.3, 0.5)
# The share of the points that count as smooth, and how many of them make a small and a large patch.
_SMOOTH = 0.25
_PATCH_SIZES = (30, 90)
_CHECKED = 100  # How far down the ranking to look for hypotheses within the bounds.


def minimal_size(sampled: Sampled) -> int:
    return solvers.span_of(sampled.design).shape[-1] - sampled.task.family.equations


def generate(sampled: Sampled, trials: int, rng: np.random.Generator) -> Array:
    """Return hypotheses for each set. A few are drawn from the same rows of every set."""
    design, size = sampled.design, minimal_size(sampled)
    pool = min(max(_POOL, 2 * size), len(sampled.rows))
    several = len(design.table) > 1 or trials <= _POOL + _DRAWS or pool == len(sampled.rows)
    pools = np.arange(pool)[None] if several else _pools(sampled, -(-trials // _DRAWS), pool, rng)
    draws = rng.random((-(-trials // len(pools)), pool)).argsort()[:, :size]
    samples = pools[:, draws].reshape(-1, size)
    shapes = solvers.through(design, solvers.span_of(design), samples)
    if design.family.curved:
        shapes[:, ::2] = solvers.into_family(design, shapes[:, ::2])
    return shapes


def _pools(sampled: Sampled, count: int, size: int, rng: np.random.Generator) -> Array:
    """Return rows of point numbers: in turn from anywhere, flat parts, thin parts and one place."""
    places, weights = sampled.neighbourhoods.places[0].T, sampled.weights[0] + 1e-12
    preferences = [1, *sampled.ranks**_PREFERENCE, sampled.ranks[0]]
    pools = []
    for k in range(count):
        keys = rng.exponential(size=len(places)) / (weights * preferences[k % 4])
        if k % 4 == 3:
            gaps = np.square(places - places[keys.argmin()]).sum(1)
            reach = round(size * max(len(places) / size / 2, 1) ** rng.random())
            keys[np.argsort(gaps)[reach:]] = np.inf
        pools.append(np.argpartition(keys, size - 1)[:size])
    return np.array(pools)


def without_clumps(sampled: Sampled) -> Array:
    """Return masks of the first set that each leave out the points about one of its clumps."""
    places, flat = sampled.neighbourhoods.places[0].T, sampled.ranks[0]
    likeness = (1 - flat) / sampled.neighbourhoods.radii[0]
    masks = []
    for _ in range(_CLUMPS):
        gaps = np.square(places - places[likeness.argmax()]).sum(1)
        masks += [gaps > limit for limit in np.quantile(gaps, _LEFT_OUT)]
        likeness = likeness * masks[-1]
    return np.array([masks])


def smooth_patches(sampled: Sampled, count: int) -> Array:
    """Return masks of the first set's flat and thin points about ``count`` places far apart.

    A small shape in much clutter gets no clean minimal sample, but it grows from a patch of itself.
    """
    places, merit = sampled.neighbourhoods.places[0].T, sampled.ranks.prod(0)
    smooth = merit >= np.quantile(merit, 1 - _SMOOTH)
    masks = []
    for _ in range(count):
        gaps = np.square(places - places[merit.argmax()]).sum(1)
        limits = np.sort(gaps[smooth]).take(_PATCH_SIZES, mode="clip")
        masks += [smooth & (gaps <= limit) for limit in limits]
        merit = merit * ~masks[-2]
    return np.array([masks])


def chances(sampled: Sampled, shapes: Array, count: int | None = None) -> Array:
    """Return how likely clutter is to lie as near to each shape as the first points do."""
    design, threshold = sampled.design, sampled.task.threshold
    radii = sampled.neighbourhoods.radii[:, None, :count]
    unit = design.unit[:, None, None]
    least = np.maximum(resolution(design, sampled.steps), (threshold or 0) / 2) / unit
    ignored = (sampled.weights[:, None, :count] == 0).astype(np.float32)
    scale, least = np.square(unit / radii).astype(np.float32), np.square(least, dtype=np.float32)
    step, parts = max(_AT_A_TIME // radii.size, _POOL), []
    for start in range(0, shapes.shape[1], step):
        squares = design.rough_squares(shapes[:, start : start + step], count)
        parts.append(np.fmin(np.maximum(squares, least) * scale + ignored, 1))
    squares = np.concatenate(parts, axis=1)
    return np.sqrt(squares) if design.family.equations == 1 else squares


def score(chance: Array, free: int, by_flanks: bool, widest: float) -> tuple[Array, Array]:
    """Return each hypothesis's score, and the chance at the edge of its best band.

    It passes through ``free`` points, which say nothing. A band is compared with all the points,
    or ``by_flanks`` with as many again beside it, which suits a small shape in patchy clutter.
    """
    counts, totals, entropy = _counts(chance.shape[-1] - free, by_flanks)
    ordered = np.sort(chance)[..., free:]
    edges = ordered[..., counts - 1]
    shares = (edges / ordered[..., totals - 1] if by_flanks else edges).clip(NUDGE, 1 - 1e-6)
    ratios = -entropy - counts * np.log(shares) - (totals - counts) * np.log1p(-shares)
    ratios = np.where((shares < counts / totals) & (edges < widest), ratios, 0)
    return ratios.max(-1), np.take_along_axis(edges, ratios.argmax(-1)[..., None], -1)[..., 0]


@lru_cache(maxsize=64)
def _counts(total: int, by_flanks: bool) -> tuple[Array, Array, Array]:
    """Return the counts to try in a band, among how many points, and the entropy of that split."""
    counts = np.unique(np.ceil(total * np.linspace(0, 1, _COUNTS + 1)[1:] ** 2)).astype(int)
    totals = np.minimum(2 * counts if by_flanks else total + 0 * counts, total)
    shares = counts / totals
    return counts, totals, totals * (scipy.special.entr(shares) + scipy.special.entr(1 - shares))


def best_bands(
    sampled: Sampled, shapes: Array, n_scoring_points: int, each: int, groups: int
) -> Array:
    """Return masks of the points near the best hypotheses, as (sets, hypotheses, points).

    Each group is scored in its own way. From the third on, a group is the best among the points
    that the leader of the group before it leaves, so that the groups find different shapes.
    """
    free, sets = minimal_size(sampled), np.arange(len(shapes))[:, None]
    chance, chosen, edges = chances(sampled, shapes, max(n_scoring_points, 2 * free)), [], []
    for group in range(groups):
        scores, edge = score(chance, free, *_GROUPS[group])
        if sampled.task.family.curved and group:
            scores[:, 1::2] = 0
        order = np.argsort(-scores, kind="stable")
        if sampled.task.family.bounds and len(shapes) == 1:
            order = _allowed_first(sampled, shapes[0], order[0, :_CHECKED])[None]
        chosen.append(order[:, :each])
        edges.append(edge[sets, order[:, :each]])
        if group:
            taken = chance[sets, order[:, :1]] <= edges[-1][:, :1, None]
            chance = np.maximum(chance, taken)
    near = chances(sampled, shapes[sets, np.hstack(chosen)])
    return np.asarray(near <= 1.001 * np.hstack(edges)[..., None])


def _allowed_first(sampled: Sampled, shapes: Array, order: Array) -> Array:
    design, shapes = sampled.design, shapes[None, order]
    members = solvers.into_family(design, shapes) if design.family.curved else shapes
    allowed = [design.family.allows(design.polynomial(0, shape)) for shape in members[0]]
    return order[np.argsort(~np.array(allowed), kind="stable")]
