"""The test of an outline in a picture: how much of it has an edge that faces its way?

Beating chance shows that there is an edge. The other conditions show that it is this shape, and
not a polygon or a part of some other curve.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from alsnb.numeric import Array
from alsnb.search.edges.calipers import masked_median
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Batch, Ellipses, Outlines, Segments
from alsnb.search.groups.tracking import Match, match
from alsnb.search.significance.false_alarms import log_false_alarms

_SAMPLES = 64
_RETRIES = 20  # About how often one edge is tested: at several levels, and as several shapes.
_ANGLES = np.radians([20, 10, 5, 2.5])  # The first decides what is on an outline. All are tested.
# An outline may stray by this share of its least radius, within these limits in pixels.
_ROUGHNESS, _LEAST_BAND, _MOST_BAND = 0.05, 0.4, 1.0
# Smoothing rounds off a polygon, or straightens a curve, that has fewer pixels than these.
_DETAILED_RADIUS, _DETAILED_LENGTH = 12, 48

# How much of its outline inside the picture a shape must show, and how much of all of it.
# Any gently bent line is a part of some ellipse.
_CIRCLE_COVER, _ELLIPSE_COVER, _MIXED_COVER, _LEAST_SEEN = 0.4, 0.5, 0.6, 0.28
# What hides a shape meets it at a corner. An edge that bends away from it smoothly, within
# _RUN_ON of its length, is more likely another curve, and must show more.
_RUN_ON, _RUN_ON_COSINE, _RUN_ON_COST = 1 / 12, np.cos(np.radians(35)), 0.2
_WHOLE = 0.7  # With so much of it in sight, an outline is no part of another curve.
_WOBBLE = 0.025  # Of the radius. An edge that is no farther off has not left.
_LEAST_TURNING = 0.6  # Of the outline's, how fast its edge must turn. A polygon's sides do not.
_TURNING_LAG = 3  # Samples: 17 degrees, which is more than the noise of a direction.

_SPOT_RADII = (1.7, 2.5)  # Pixels of the first level and of the others. A point looks this large.
_DASH_WIDTHS, _DASH_ELONGATION = 2, 2.5  # Blur makes an ellipse of any dash this thin and long.

_CENTER_ERROR, _SAME_CENTER = 0.25, 2  # Pixels: the least error of a centre, and the most.

_LINE_COVER = 0.5
# Every curve is straight over a short way. A line is this many times as long as it is blurred,
# and this share of the picture, so that an enlargement shows no new lines.
_LINE_WIDTHS, _LINE_SHARE = 20, 0.05
_MOST_BEND, _BEND_NOISE = 0.006, 0.15  # A line's sagitta over its length, and pixels more.
# What is left of a rank a level coarser, for an ellipse and for a line. And the cover that an
# ellipse must gain over a circle, to be the better.
_COARSER_ELLIPSE, _COARSER_LINE, _SIMPLER = 0.9, 0.97, 0.05


@dataclass(frozen=True, eq=False)
class Support(Batch):
    """Which samples of each outline have an edge point, and those points in the full picture.

    ``log_nfa`` is the logarithm of the number of false alarms, and ``shaped`` says that the other
    conditions hold. Of two outlines on one edge, the better has the higher rank.
    """

    hits: Array
    points: Array
    polarities: Array
    steps: Array
    covers: Array
    ranks: Array
    log_nfa: Array
    shaped: Array


def judge_ellipses(level: Level, ellipses: Ellipses) -> Support:
    found = match(level, ellipses, _SAMPLES)
    bands = np.clip(_ROUGHNESS * ellipses.least_radii, _LEAST_BAND, _MOST_BAND)
    hits = _hits(found, bands)
    detailed = _DETAILED_RADIUS * np.where(hits.mean(1) < _WHOLE, 2, 1)
    hits = _unless_sharper(level, found, hits, ellipses.least_radii < detailed)
    seen = hits.mean(1)
    needed = np.where(ellipses.round, _CIRCLE_COVER, _ELLIPSE_COVER)
    needed[ellipses.mixed] = _MIXED_COVER
    partial = np.flatnonzero((seen > _LEAST_SEEN) & (seen < _WHOLE))
    ends = _smooth_ends(
        level, ellipses.take(partial), np.where(hits, found.rows, -1)[partial], bands[partial]
    )
    needed[partial] += np.minimum(2 * ends, 1) * _RUN_ON_COST
    shaped = (seen >= np.maximum(needed * found.visible.mean(1), _LEAST_SEEN)) & _turns(found, hits)
    shaped &= ellipses.radii > _SPOT_RADII[level.step > 1]
    thin = ellipses.least_radii < _DASH_WIDTHS * _widths(level, found, hits)
    shaped &= ~thin | (ellipses.reaches < _DASH_ELONGATION * ellipses.least_radii)
    log_sizes = np.where(ellipses.round, 1, 3) * np.log(ellipses.radii)
    ranks = seen - _SIMPLER * (1 - ellipses.round + 2 * ellipses.mixed)
    ranks *= _COARSER_ELLIPSE ** np.log2(level.step)
    return _support(level, ellipses, found, hits, ranks, log_sizes, shaped)


def judge_segments(level: Level, segments: Segments) -> Support:
    found = match(level, segments, _SAMPLES)
    lengths = segments.lengths
    hits = _hits(found, np.full(len(segments), _MOST_BAND))
    hits = _unless_sharper(level, found, hits, lengths < _DETAILED_LENGTH)
    seen = hits.mean(1)
    shaped = segments.sagittas(found.points, hits) < _MOST_BEND * lengths + _BEND_NOISE
    needed = np.maximum(_LINE_WIDTHS * _widths(level, found, hits), _LINE_SHARE * max(level.shape))
    shaped &= (seen >= _LINE_COVER) & (seen * lengths >= needed)
    log_sizes = np.log(np.prod(level.shape))
    ranks = seen * lengths * level.step * _COARSER_LINE ** np.log2(level.step)
    return _support(level, segments, found, hits, ranks, log_sizes, shaped)


def significant(outlines: Outlines, support: Support, area: float) -> Array:
    """Say which outlines pass, in a picture of this area.

    Few of the false alarms would lie on the centre of another shape, as the hole in a washer does.
    """
    passed = support.shaped & (support.log_nfa < -np.log(_RETRIES))
    if isinstance(outlines, Ellipses) and passed.any():
        waiting = np.flatnonzero(support.shaped & ~passed)
        centers = np.c_[outlines.centers.real, outlines.centers.imag]
        apart = scipy.spatial.KDTree(centers[passed]).query(centers[waiting])[0]
        apart = np.maximum(apart, _CENTER_ERROR * support.steps[waiting])
        others = len(np.unique(np.round(outlines.centers[passed] / _SAME_CENTER)))
        rare = support.log_nfa[waiting] + np.log(others * np.pi * apart**2 / area) < 0
        passed[waiting] = rare & (apart < _SAME_CENTER * support.steps[waiting])
    return np.asarray(passed)


def _support(
    level: Level,
    outlines: Outlines,
    found: Match,
    hits: Array,
    ranks: Array,
    log_sizes: Array,
    shaped: Array,
) -> Support:
    widths = _widths(level, found, hits)
    trials = outlines.lengths / (2 * widths)  # Directions that are closer together are alike.
    angles, visible = _ANGLES[:, None], found.visible.mean(1)
    shares = (hits & (np.abs(found.errors) < angles[..., None])).mean(2)
    chances = angles / np.pi * (1 + (level.ridges | outlines.mixed))
    log_tests = log_sizes + np.log(len(_ANGLES) * len(level.chain))  # Each starts at an edge point.
    log_nfa = log_false_alarms(shares * trials, visible * trials, chances, log_tests).min(0)
    return Support(
        hits,
        found.points * level.step,
        np.where(level.cosines(found.rows, found.normals) < 0, -1, 1),
        np.full(len(hits), level.step),
        hits.mean(1) / np.maximum(visible, 1 / _SAMPLES),
        ranks,
        log_nfa,
        shaped,
    )


def _hits(found: Match, bands: Array) -> Array:
    near = (found.rows >= 0) & (np.abs(found.offsets) < bands[:, None])
    return np.asarray(near & (np.abs(found.errors) < _ANGLES[0]))


def _unless_sharper(level: Level, found: Match, hits: Array, small: Array) -> Array:
    """Return the hits, less those of small outlines that a finer level is a better judge of."""
    doubtful, hits = hits & small[:, None], hits.copy()
    hits[doubtful] = ~level.is_sharper(found.rows[doubtful])
    return hits


def _widths(level: Level, found: Match, hits: Array) -> Array:
    return np.maximum(masked_median(level.crests.widths[found.rows], hits), 1)


def _turns(found: Match, hits: Array) -> Array:
    """Say which outlines' edges turn with them along most of the way."""
    ahead = np.roll(np.arange(_SAMPLES), -_TURNING_LAG)
    turns = np.angle(found.normals[:, ahead] * found.normals.conj())
    both = hits & hits[:, ahead] & (turns > 0)
    lagging = found.errors - found.errors[:, ahead] > (1 - _LEAST_TURNING) * turns
    return np.asarray(2 * (lagging & both).sum(1) < both.sum(1))


def _smooth_ends(level: Level, outlines: Ellipses, rows: Array, bands: Array) -> Array:
    """Return about how many times the edge of these points leaves each outline with no corner."""
    chains = level.chain[rows]
    first, last = level.starts[chains], level.starts[chains + 1] - 1
    steps = np.ceil(_RUN_ON * outlines.lengths).astype(int)[:, None]
    shares, aside = np.zeros(len(outlines)), np.maximum(1.5 * bands, _WOBBLE * outlines.radii)
    for way in (-1, 1):
        ahead = np.clip(rows + way * steps, first, last)
        offsets, normals = outlines.offsets(level.crests.points[ahead])
        smooth = level.cosines(ahead, normals) > _RUN_ON_COSINE
        shares += ((rows >= 0) & smooth & (np.abs(offsets) > aside[:, None])).mean(1)
    return shares / _RUN_ON
