"""The test of an outline in a picture: how much of it has an edge that faces its way?"""

from dataclasses import dataclass

import numpy as np
import scipy

from alsnb.numeric import Array
from alsnb.search.edges.calipers import masked_median
from alsnb.search.edges.ellipses import Ellipses
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Batch, Outlines
from alsnb.search.groups.tracking import Match
from alsnb.search.significance.false_alarms import log_false_alarms

_ANGLES = np.radians([20, 10, 5, 2.5])  # The first decides what is on an outline. All are tested.
_RETRIES = 20  # About how often one edge is tested: at several levels, and as several shapes.
# Gradients point to any peak of a texture. So round a blob, of a few widths, they agree more often
# than at random: in proportion to the share of pixels that are edge points, above this share.
_BLOB_WIDTHS = 3
_CROWDED = 0.05
_MOST_CROWDING = 3
# Pixels: the least error of a centre, and the most.
_CENTER_ERROR = 0.25
_SAME_CENTER = 2


@dataclass(frozen=True, eq=False)
class Support(Batch):
    """Which samples of each outline have an edge point, and those points in the full picture.

    A polarity is -1 where the edge faces against the outline's normal. ``covers`` are the hits'
    shares of the samples inside the picture. ``log_nfa`` is the logarithm of the number of false
    alarms, and ``shaped`` says that the edge has this form and no other. Of two outlines on one
    edge, the better has the higher rank.
    """

    hits: Array
    points: Array
    polarities: Array
    steps: Array
    covers: Array
    ranks: Array
    log_nfa: Array
    shaped: Array

    @classmethod
    def of(
        cls, level: Level, found: Match, hits: Array, ranks: Array, log_nfa: Array, shaped: Array
    ) -> "Support":
        polarities = np.where(level.cosines(found.rows, found.normals) < 0, -1, 1)
        covers = hits.sum(1) / np.maximum(found.visible.sum(1), 1)
        steps, points = np.full(len(hits), level.step), found.points * level.step
        return cls(hits, points, polarities, steps, covers, ranks, log_nfa, shaped)


def hits_of(found: Match, bands: Array) -> Array:
    """Say which samples have an edge point within their outline's band that faces their way."""
    near = (found.rows >= 0) & (np.abs(found.offsets) < bands[:, None])
    return np.asarray(near & (np.abs(found.errors) < _ANGLES[0]))


def edge_widths(level: Level, found: Match, hits: Array) -> Array:
    return np.maximum(masked_median(level.crests.widths[found.rows], hits), 1)


def false_alarms(
    level: Level, outlines: Outlines, found: Match, hits: Array, log_sizes: Array
) -> Array:
    """Return the logarithm of their number, if gradients pointed any way at random.

    A hypothesis starts at any edge point, and has any of ``exp(log_sizes)`` sizes and tilts.
    """
    # Directions that are closer together than twice the edge's width are not independent.
    widths = edge_widths(level, found, hits)
    trials = outlines.lengths / (2 * widths)
    angles, visible = _ANGLES[:, None], found.visible.mean(1)
    shares = (hits & (np.abs(found.errors) < angles[..., None])).mean(2)
    chances = angles / np.pi * (1 + (level.ridges | outlines.mixed))
    crowding = max(len(level.chain) / np.prod(level.shape) / _CROWDED, 1)
    chances *= np.where(outlines.reaches < _BLOB_WIDTHS * widths, min(crowding, _MOST_CROWDING), 1)
    log_tests = log_sizes + np.log(len(_ANGLES) * len(level.chain))
    return np.asarray(
        log_false_alarms(shares * trials, visible * trials, chances, log_tests).min(0)
    )


def significant(outlines: Outlines, support: Support, area: float) -> Array:
    """Say which outlines pass, in a picture of this area.

    Few of the false alarms would lie on the centre of another shape, as the hole in a washer does.
    """
    passed = support.shaped & (support.log_nfa + np.log(_RETRIES) < 0)
    if isinstance(outlines, Ellipses) and passed.any():
        waiting = np.flatnonzero(support.shaped & ~passed)
        centers = np.c_[outlines.centers.real, outlines.centers.imag]
        apart = scipy.spatial.KDTree(centers[passed]).query(centers[waiting])[0]
        apart = np.maximum(apart, _CENTER_ERROR * support.steps[waiting])
        others = len(np.unique(np.round(outlines.centers[passed] / _SAME_CENTER)))
        rare = support.log_nfa[waiting] + np.log(others * np.pi * apart**2 / area) < 0
        passed[waiting] = rare & (apart < _SAME_CENTER * support.steps[waiting])
    return np.asarray(passed)
