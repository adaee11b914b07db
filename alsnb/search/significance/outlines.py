"""Judge outlines in a picture.

Beating chance shows that there is an edge. The conditions here show that it is this shape, and
not a polygon, a speck or a part of some other curve. Lengths are in pixels of the level.
"""

import numpy as np

from alsnb.numeric import Array
from alsnb.search.edges.ellipses import Ellipses
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Segments
from alsnb.search.groups.tracking import Match, match
from alsnb.search.significance.gradients import Support, edge_widths, false_alarms, hits_of

_SAMPLES = 64
# An outline may stray by this share of its least radius, within these limits.
_ROUGHNESS = 0.05
_LEAST_BAND = 0.4
_MOST_BAND = 1.0
# Smoothing rounds off a polygon, or straightens a curve, that is smaller than these.
_DETAILED_RADIUS = 12
_DETAILED_LENGTH = 48

# How much of its outline inside the picture a shape must show, and how much of all of it.
# Any gently bent line is a part of some ellipse.
_CIRCLE_COVER = 0.4
_ELLIPSE_COVER = 0.5
_MIXED_COVER = 0.6
_LEAST_SEEN = 0.28
_WHOLE = 0.7  # With so much of it in sight, an outline is no part of another curve.
# What hides a shape meets it at a corner. An edge that bends away from it smoothly, within this
# share of its length and this angle, is more likely another curve, and must show this much more.
_RUN_ON = 1 / 12
_RUN_ON_COSINE = np.cos(np.radians(35))
_RUN_ON_COST = 0.2
# Of the radius and the band. An edge within both has not left.
_WOBBLE = 0.025
_LEFT_BAND = 1.5
_LEAST_TURNING = 0.6  # Of the outline's, how fast its edge must turn. A polygon's sides do not.
_TURNING_LAG = 3  # Samples: 17 degrees, which is more than the noise of a direction.
_SPOT_RADII = (1.7, 2.5)  # How large a mere point looks at the first level, and at the others.
# Blur makes an ellipse of any dash this thin and long.
_DASH_WIDTHS = 2
_DASH_ELONGATION = 2.5

_LINE_COVER = 0.5
# Every curve is straight over a short way. A line is this many times as long as it is blurred,
# and this share of the picture, so that an enlargement shows no new lines.
_LINE_WIDTHS = 20
_LINE_SHARE = 0.05
# A line's sagitta over its length, and pixels more.
_MOST_BEND = 0.006
_BEND_NOISE = 0.15

# What is left of a rank a level coarser, where the fit is less exact. And the cover that an
# ellipse must gain over a circle to be the better, or half what a mixed polarity must.
_COARSER_ELLIPSE = 0.9
_COARSER_LINE = 0.97
_SIMPLER = 0.05


def judge_ellipses(level: Level, ellipses: Ellipses) -> Support:
    found, minor = match(level, ellipses, _SAMPLES), ellipses.least_radii
    bands = np.clip(_ROUGHNESS * minor, _LEAST_BAND, _MOST_BAND)
    hits = hits_of(found, bands)
    detailed = _DETAILED_RADIUS * np.where(hits.mean(1) < _WHOLE, 2, 1)  # A part says less.
    hits = _unless_sharper(level, found, hits, minor < detailed)

    dash = minor < _DASH_WIDTHS * edge_widths(level, found, hits)
    dash &= ellipses.reaches > _DASH_ELONGATION * minor
    speck = dash | (ellipses.radii < _SPOT_RADII[level.step > 1])
    shaped = ~speck & _turns(found, hits) & _shows_enough(level, ellipses, found, hits, bands)
    log_sizes = np.where(ellipses.round, 1, 3) * np.log(ellipses.radii)
    ranks = hits.mean(1) - _SIMPLER * (1 - ellipses.round + 2 * ellipses.mixed)
    ranks *= _COARSER_ELLIPSE ** np.log2(level.step)
    log_nfa = false_alarms(level, ellipses, found, hits, log_sizes)
    return Support.of(level, found, hits, ranks, log_nfa, shaped)


def judge_segments(level: Level, segments: Segments) -> Support:
    found, lengths = match(level, segments, _SAMPLES), segments.lengths
    hits = hits_of(found, np.full(len(segments), _MOST_BAND))
    hits = _unless_sharper(level, found, hits, lengths < _DETAILED_LENGTH)

    seen, widths = hits.mean(1), edge_widths(level, found, hits)
    long = seen * lengths >= np.maximum(_LINE_WIDTHS * widths, _LINE_SHARE * max(level.shape))
    straight = segments.sagittas(found.points, hits) < _MOST_BEND * lengths + _BEND_NOISE
    ranks = seen * lengths * level.step * _COARSER_LINE ** np.log2(level.step)
    log_nfa = false_alarms(level, segments, found, hits, np.log(np.prod(level.shape)))
    return Support.of(level, found, hits, ranks, log_nfa, long & straight & (seen >= _LINE_COVER))


def _unless_sharper(level: Level, found: Match, hits: Array, small: Array) -> Array:
    """Return the hits, less those of small outlines that a finer level is a better judge of."""
    doubtful, hits = hits & small[:, None], hits.copy()
    hits[doubtful] = ~level.is_sharper(found.rows[doubtful])
    return hits


def _turns(found: Match, hits: Array) -> Array:
    """Say which outlines' edges turn with them along most of the way."""
    ahead = np.roll(np.arange(_SAMPLES), -_TURNING_LAG)
    turns = np.angle(found.normals[:, ahead] * found.normals.conj())
    both = hits & hits[:, ahead] & (turns > 0)
    lagging = found.errors - found.errors[:, ahead] > (1 - _LEAST_TURNING) * turns
    return np.asarray(2 * (lagging & both).sum(1) < both.sum(1))


def _shows_enough(
    level: Level, ellipses: Ellipses, found: Match, hits: Array, bands: Array
) -> Array:
    seen, needed = hits.mean(1), np.where(ellipses.round, _CIRCLE_COVER, _ELLIPSE_COVER)
    needed[ellipses.mixed] = _MIXED_COVER
    partial = np.flatnonzero((seen > _LEAST_SEEN) & (seen < _WHOLE))
    rows = np.where(hits, found.rows, -1)[partial]
    ends = _smooth_ends(level, ellipses.take(partial), rows, bands[partial])
    needed[partial] += np.minimum(2 * ends, 1) * _RUN_ON_COST
    return np.asarray(seen >= np.maximum(needed * found.visible.mean(1), _LEAST_SEEN))


def _smooth_ends(level: Level, ellipses: Ellipses, rows: Array, bands: Array) -> Array:
    """Return about how many times the edge of these points leaves each outline with no corner."""
    chains = level.chain[rows]
    first, last = level.starts[chains], level.starts[chains + 1] - 1
    steps = np.ceil(_RUN_ON * ellipses.lengths).astype(int)[:, None]
    shares, aside = (
        np.zeros(len(ellipses)),
        np.maximum(_LEFT_BAND * bands, _WOBBLE * ellipses.radii),
    )
    for way in (-1, 1):
        ahead = np.clip(rows + way * steps, first, last)
        offsets, normals = ellipses.offsets(level.crests.points[ahead])
        smooth = level.cosines(ahead, normals) > _RUN_ON_COSINE
        shares += ((rows >= 0) & smooth & (np.abs(offsets) > aside[:, None])).mean(1)
    return shares / _RUN_ON
