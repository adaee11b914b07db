"""The test of an outline in a picture: how much of it has an edge that faces its way?"""

from dataclasses import dataclass

import numpy as np

from alsnb.numeric import Array
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Batch, Ellipses, Outlines, Segments
from alsnb.search.groups.tracking import Match, match
from alsnb.search.significance.false_alarms import log_false_alarms

SAMPLES = 64

_ANGLES = np.radians([16, 8, 4])  # The first decides what is on an outline; all are tested.
_ROUGHNESS = 0.05  # Of its least radius, how far an outline may stray, within these pixels:
_LEAST_BAND, _MOST_BAND = 0.4, 1.0
_DETAILED_RADIUS, _DETAILED_LENGTH = 12, 48  # Pixels. Smoothing rounds off any smaller polygon.
_LEAST_COVER = {"circle": 0.4, "ellipse": 0.5}
_LEAST_TURN = 0.3
_RUN_ON, _RUN_ON_COSINE, _RUN_ON_COST = 1 / 12, np.cos(np.radians(35)), 2
_MOST_BEND = 0.003
_FINER = 0.94


@dataclass(frozen=True, eq=False)
class Support(Batch):
    """Which samples of each outline have an edge point, and those points in the full picture.

    Of two outlines on one edge, the one of higher rank is the better.
    """

    hits: Array
    points: Array
    steps: Array
    ranks: Array
    passed: Array

    @classmethod
    def at(cls, level: Level, hits: Array, points: Array, ranks: Array, passed: Array) -> "Support":
        steps = np.full(len(hits), level.step)
        return cls(hits, points * level.step, steps, ranks * _FINER ** np.log2(level.step), passed)


def judge_ellipses(level: Level, ellipses: Ellipses) -> Support:
    found = match(level, ellipses, SAMPLES)
    bands = np.clip(_ROUGHNESS * ellipses.least_radii, _LEAST_BAND, _MOST_BAND)
    hits = _hits(level, found, bands, ellipses.least_radii < _DETAILED_RADIUS)
    log_tests = np.log(np.prod(level.shape)) + np.where(ellipses.round, 1, 3) * np.log(
        ellipses.radii
    )
    log_nfa = _log_nfa(level, ellipses, found, hits, log_tests)
    run_on = _running_on(level, ellipses, found, hits, bands, _RUN_ON)
    seen = hits.mean(1) - _RUN_ON_COST * run_on
    cover = seen / np.maximum(found.visible.mean(1), 0.1)
    needed = np.where(ellipses.round, _LEAST_COVER["circle"], _LEAST_COVER["ellipse"])
    passed = (log_nfa < 0) & (cover >= needed) & (seen >= _LEAST_TURN)
    return Support.at(level, hits, found.points, hits.mean(1) - 0.05 * ~ellipses.round, passed)


def judge_segments(level: Level, segments: Segments) -> Support:
    found = match(level, segments, SAMPLES)
    bands = np.full(len(segments), _MOST_BAND)
    hits = _hits(level, found, bands, segments.lengths < _DETAILED_LENGTH)
    log_nfa = _log_nfa(level, segments, found, hits, 2 * np.log(np.prod(level.shape)))
    straight = segments.sagittas(found.points, hits) < _MOST_BEND * segments.lengths + 0.2
    passed = (log_nfa < 0) & straight & (hits.mean(1) >= 0.5)
    ranks = hits.mean(1) * segments.lengths * level.step
    return Support.at(level, hits, found.points, ranks, passed)


def _hits(level: Level, found: Match, bands: Array, small: Array) -> Array:
    hits = (found.rows >= 0) & (np.abs(found.offsets) < bands[:, None])
    hits &= found.cosines > np.cos(_ANGLES[0])
    doubtful = hits & small[:, None]
    hits[doubtful] = ~level.is_sharper(found.rows[doubtful])
    return np.asarray(hits)


def _log_nfa(
    level: Level, outlines: Outlines, found: Match, hits: Array, log_tests: Array | float
) -> Array:
    widths = (level.crests.widths[found.rows] * hits).sum(1) / np.maximum(hits.sum(1), 1)
    trials = outlines.lengths / (2 * np.maximum(widths, 1))
    angles = _ANGLES[:, None]
    shares = (hits & (found.cosines > np.cos(angles)[..., None])).mean(2)
    chances = angles / np.pi * (1 + level.ridges)
    each = log_false_alarms(shares * trials, found.visible.mean(1) * trials, chances, log_tests)
    return np.asarray(each.min(0) + np.log(len(_ANGLES)))


def _running_on(
    level: Level, outlines: Outlines, found: Match, hits: Array, bands: Array, share: float
) -> Array:
    """Return the share of samples whose edge, a little farther on, has left them without a corner."""
    chains = level.chain[found.rows]
    first, last = level.starts[chains], level.starts[chains + 1] - 1
    steps = np.ceil(share * outlines.lengths).astype(int)[:, None]
    total = np.zeros(len(outlines))
    for way in (-1, 1):
        ahead = np.clip(found.rows + way * steps, first, last)
        offsets, normals = outlines.offsets(level.crests.points[ahead])
        smooth = level.cosines(ahead, normals) > _RUN_ON_COSINE
        total += (hits & smooth & (np.abs(offsets) > 1.5 * bands[:, None])).mean(1)
    return total
