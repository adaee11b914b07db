"""A first look at many sets at once. Where most points are plainly on one shape, it is the last."""

import numpy as np

from alsnb.consensus.mixture import Crowd, Mixture, settle
from alsnb.consensus.patch import Patch
from alsnb.consensus.scene import Rules, grid_step, tamed
from alsnb.consensus.seeds import best_guess, minimal, minimal_sets, thinned
from alsnb.core.sample import sample_rows
from alsnb.models.family import Family
from alsnb.numeric import Array

_POINTS = 1000
_JUDGES = 64


def glance(
    sets: Array,
    weights: Array | None,
    family: Family,
    rules: Rules,
    seed: int,
    own: Array | None = None,
) -> tuple[Patch, Mixture, Array]:
    """Return a shape for each of (sets, points, q), and a mask of the sets where it is plain.

    Each set gets the same random numbers, so its result does not depend on the others.
    """
    rng = np.random.default_rng(seed)
    rows = rng.permutation(sample_rows(sets.shape[1], _POINTS))
    points, middle = tamed(np.asarray(sets[:, rows], dtype=float))
    places = rules.places(points, middle)
    shares = np.ones(points.shape[:2]) if weights is None else weights[:, rows]
    shares = shares / shares.mean(1, keepdims=True)
    radii = np.sort(np.sqrt(np.vecdot(places, places)))
    extent = radii[:, [len(rows) * 11 // 20]] + 1e-100
    reach = np.clip(radii[:, [len(rows) * 9 // 10]], extent, 10 * extent)
    rounding = grid_step(points)[:, None] / (12**0.5 * np.linalg.norm(rules.metric, 2))
    least = np.maximum(rounding, 1e-9 * extent)
    nearest, spacing = _nearest_judges(places)
    crowd = Crowd(shares, np.maximum(spacing, least), reach, least)

    patch = Patch(family, points, rules.metric, None, None if own is None else own[:, rows])
    judges = Patch(family, points[:, :_JUDGES], rules.metric, patch.frame)
    votes = shares[:, :_JUDGES] * thinned(places[:, :_JUDGES], reach)
    draws = int(np.clip(2 * 2 ** minimal(family), 24, 200))
    chosen = minimal_sets(np.ones((1, votes.shape[1])), draws, minimal(family), rng, False)
    guess = best_guess(judges, chosen, votes, reach, least, rules.threshold)
    shapes = guess.shapes
    if family.curved and family.equations == 1:
        inside = np.abs(patch.rough_distances(shapes)[:, 0]) <= guess.width
        shapes = patch.first_fit(shares * inside + 1e-12)
    # At first it leaves out strays, lest a few outliers hold the far side of an arc.
    wary = crowd._replace(neighbours=nearest if len(rows) > 12 * family.size else None)
    before = settle(patch, wary, rules, shapes, guess.width / 2, 3)
    mixture = settle(patch, crowd, rules, before.shapes, before.scale, 2)

    # A spare branch of a higher degree can meet outliers, and it takes neighbourhoods to see that.
    needed = 0.55 if family.monomials.degree <= 2 else 0.97
    support = np.vecdot(mixture.members, mixture.votes)
    plain = (support > needed * len(rows)) & (support > 0.9 * np.vecdot(mixture.members, shares))
    plain &= support > 3 * family.size
    plain &= (mixture.scale / extent)[:, 0] < np.where(support > 0.9 * len(rows), 0.06, 0.03)
    plain &= np.abs(np.log(mixture.scale / before.scale))[:, 0] < 0.1
    return patch, mixture, plain & (mixture.odds > 15)[:, 0]


def _nearest_judges(places: Array) -> tuple[Array, Array]:
    """Return each point's five nearest among the first few, and how far the last of them is."""
    squares = np.vecdot(places, places)
    gaps = squares[:, None, :_JUDGES] - 2 * places @ places[:, :_JUDGES].mT
    rank = min(4, gaps.shape[2] - 1)
    nearest = np.argpartition(gaps, rank)[..., : rank + 1]
    farthest = np.take_along_axis(gaps, nearest[..., rank:], 2)[..., 0] + squares
    return nearest, np.sqrt(np.maximum(farthest, 0))
