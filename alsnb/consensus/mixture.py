"""Distances from a shape, seen as noise about it plus a background, and the fit that they weigh."""

import math
from typing import NamedTuple

import numpy as np

from alsnb.consensus.contrast import STEP, contrast
from alsnb.consensus.patch import Patch
from alsnb.consensus.scene import Rules
from alsnb.models.family import Family
from alsnb.numeric import Array

_FLANK = 7 / 3  # The background is counted from the band's edge to this many times as far.
_WIDTHS = 11  # The half-widths to try, from a quarter of the scale to eight scales.
_CLEAN = 0.08  # Flanks with under this share of the band's points are a true gap.


class Crowd(NamedTuple):
    """What is known of a patch's points, a row for each set. Lengths are in the noise's metric."""

    weights: Array
    spacing: Array
    reach: Array
    least: Array
    normals: Array | None = None
    neighbours: Array | None = None


class Mixture(NamedTuple):
    """Noise of a ``scale`` about a shape, whose peak is ``odds`` times as dense as the background.

    ``members`` is each point's chance of being noise about it. Arrays have a row for each set.
    """

    shapes: Array
    scale: Array
    odds: Array
    members: Array
    votes: Array
    slack: Array
    evidence: Array
    clean: Array

    def cutoff(self, rules: Rules) -> Array:
        """Return the distance at which a point is as likely background as not; 3 scales or more."""
        if rules.threshold is not None:
            return np.full_like(self.scale, rules.threshold)
        power = 2 - rules.heavy_tails
        return self.scale * (power * np.maximum(np.log(self.odds), 4.5)) ** (1 / power)


def settle(
    patch: Patch, crowd: Crowd, rules: Rules, shapes: Array, scale: Array, rounds: int
) -> Mixture:
    """Alternate between the mixture and a fit weighted by it."""
    family, votes = patch.family, crowd.weights
    slack = shapes[:, :0]
    for done in range(rounds + 1):
        distances, gradients = patch.measure(shapes)
        squares = np.einsum("bkm,bkm->bm", gradients, gradients) + 1e-200
        if crowd.normals is not None and patch.equations == 1:
            distances = np.where(faces_away(crowd.normals, gradients), np.inf, distances)
        if rules.threshold is None:
            members = _chances(distances, votes, scale, rules, patch.equations)[0]
            for _ in range(1 if done else 3):
                votes = crowd.weights * _thinned(crowd.spacing, members * votes)
            scale, evidence = _rescaled(distances, votes, scale, crowd, rules, family)
        else:
            narrowest, reach = 2 * scale, np.maximum(crowd.reach, 4 * scale)
            evidence = contrast(distances, votes, narrowest, reach, 1, family)[:, 0]
        members, odds, clean = _chances(distances, votes, scale, rules, patch.equations)
        if crowd.neighbours is not None:
            members = members * ~_strays(members * (crowd.weights > 0), crowd.neighbours)
        weights = members * votes
        if done < rounds:
            shapes, slack = _refit(patch, shapes, weights, squares)
    odds = _odds_at_large(
        np.abs(distances), votes, scale, crowd.reach, rules, patch.equations, odds, clean
    )
    return Mixture(shapes, scale, odds, members, votes, slack, evidence, clean)


def _odds_at_large(
    distances: Array,
    votes: Array,
    scale: Array,
    reach: Array,
    rules: Rules,
    codim: int,
    odds: Array,
    clean: Array,
) -> Array:
    """Return the odds against the background as far as the reach, if there is little nearby.

    What little there is will be the tails of the noise.
    """
    edge = (6 if rules.heavy_tails else 3) * scale
    reach = np.maximum(reach, 3 * edge)
    inside, near, all = (
        np.vecdot(distances <= end, votes)[:, None] for end in (edge, _FLANK * edge, reach)
    )
    ratio = (
        (near - inside + 0.5)
        / (all - inside + 0.5)
        * (reach**codim - edge**codim)
        / (edge**codim * (_FLANK**codim - 1))
    )
    return np.where(near - inside < 0.02 * inside, odds * np.maximum(ratio, 1), odds)


def faces_away(normals: Array, gradients: Array) -> Array:
    """Return a mask of the points whose own surface crosses the shape at over 53 degrees."""
    along = np.einsum("bkm,bkm->bm", normals, gradients) ** 2
    return (along < 0.36 * np.einsum("bkm,bkm->bm", gradients, gradients)) & normals.any(1)


def _strays(members: Array, neighbours: Array) -> Array:
    """Return a mask of the points with far fewer members about them than members have."""
    known = neighbours >= 0
    beside = members[np.arange(len(members))[:, None, None], neighbours]
    company = np.vecdot(beside, known) / np.maximum(known.sum(2), 1)
    usual = np.vecdot(company, members) / (members.sum(1) + 1e-100)
    return np.asarray(company < 0.7 * usual[:, None])


def _refit(patch: Patch, shapes: Array, weights: Array, squares: Array) -> tuple[Array, Array]:
    total = weights.sum(1, keepdims=True) + 1e-100
    squares = squares + 0.02 * np.vecdot(weights, squares)[:, None] / total  # Tames nodes.
    fitted, slack = patch.refit(weights / squares, shapes)
    # A point or clump to which the shape bends for free proves nothing.
    plenty = (total >= 6 * patch.family.size)[..., None]
    loose = np.square(plenty * slack @ patch.table).sum(1) > 0.7 * squares
    if (weights * loose > 0.01).any():
        fitted, slack = patch.refit(weights * ~loose / squares, shapes)
    return fitted, plenty * slack


def _chances(
    distances: Array, votes: Array, scale: Array, rules: Rules, codim: int
) -> tuple[Array, Array, Array]:
    """Return each point's chance of being a member, the odds at the peak, and if it is clean."""
    sizes = np.minimum(np.abs(distances) / scale, 1e3)
    edge, power = (6, 1) if rules.heavy_tails else (3, 2)
    edge = edge if rules.threshold is None else 2
    inside = np.vecdot(sizes <= edge, votes)[:, None] + 1e-9
    beside = np.vecdot(sizes <= edge * _FLANK, votes)[:, None] - inside
    if rules.outlines:
        left = np.vecdot((sizes > edge) & (sizes <= edge * _FLANK) & (distances < 0), votes)[
            :, None
        ]
        beside = 2 * np.minimum(left, beside - left).clip(0)
    clutter = (beside + 0.5) / (_FLANK**codim - 1)  # How many the band would hold with no shape.
    peak = edge**codim * (
        1 / codim if power == 1 else math.sqrt(2 / math.pi) if codim == 1 else 0.5
    )
    odds = np.maximum(inside - clutter, 0.3 * inside) * peak / clutter
    if rules.threshold is not None:
        return (sizes <= edge).astype(float), odds, beside < _CLEAN * inside
    likely = odds * np.exp(-np.minimum(sizes**power / power, 200))
    return likely / (1 + likely) * (likely > 1e-4), odds, beside < _CLEAN * inside


def _thinned(spacing: Array, members: Array) -> Array:
    """Return votes that leave few to a clump, whose points are far closer than the members are."""
    usual = np.vecdot(members, spacing) / (members.sum(1) + 1e-100) + 1e-100
    return np.minimum(2.5 * spacing / usual[:, None], 1) ** 3


def _rescaled(
    distances: Array, votes: Array, scale: Array, crowd: Crowd, rules: Rules, family: Family
) -> tuple[Array, Array]:
    """Return a likelier scale, and the evidence.

    It leaps to the width of most contrast if that is far off, but never across a gap.
    """
    free, codim = family.least_points, family.equations
    narrowest = np.maximum(scale / 4, 2 * crowd.least)
    reach = np.maximum(crowd.reach, 4 * scale)
    ladder = contrast(distances, votes, narrowest, reach, _WIDTHS, family, outlines=rules.outlines)
    widths = narrowest * STEP ** np.arange(_WIDTHS)
    members, _, clean = _chances(distances, votes, scale, rules, codim)
    ladder = np.where((clean | (6 * widths > crowd.reach)) & (widths > 4.1 * scale), 0, ladder)
    best, power = narrowest * STEP ** ladder.argmax(1)[:, None], 2 - rules.heavy_tails
    weights = members * votes
    moment = np.vecdot(weights, np.minimum(np.abs(distances), 1e3 * scale) ** power)[:, None]
    spare = np.maximum(weights.sum(1, keepdims=True) - free, 0.5) * codim
    steady = (moment / spare) ** (1 / power)
    evidence = ladder.max(1)
    here = np.where(np.abs(np.log(widths / (2 * scale))) < 0.6, ladder, 0).max(1, keepdims=True)
    leap = (best > 4.1 * scale) | ((best < 0.9 * scale) & (evidence[:, None] > here + 6))
    scale = np.where(leap, best / 2, steady)
    if rules.outlines:  # A wider band would take in the texture beside the outline.
        scale = np.minimum(scale, np.maximum(crowd.reach / 60, 0.6))
    return np.maximum(scale, crowd.least), evidence
