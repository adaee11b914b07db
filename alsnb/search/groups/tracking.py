"""Pull hypotheses onto the edges: look across each outline for edge points, refit, and repeat."""

from typing import NamedTuple

import numpy as np

from alsnb.numeric import Array
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Ellipses, Outlines, Segments

_REACH = 2  # Pixels to either side of an outline.
_LEAST_COSINE = np.cos(np.radians(25))
_SAMPLES = 32
_LEAST_RADIUS = 1.0
_MOST_ELONGATION = 6
_BATCH = 1024  # Outlines at a time, so that their samples stay in the processor's cache.
# For each round, the share of its samples that a hypothesis must have matched to go on.
_LEAST_SHARES = (0.15, 0.22, 0.28, 0.3, 0.3)


class Match(NamedTuple):
    """For each sample of each outline: its edge point or -1, and how that point lies to it."""

    rows: Array
    points: Array
    offsets: Array
    cosines: Array
    visible: Array


def match(level: Level, outlines: Outlines, count: int) -> Match:
    samples, normals = outlines.sample(count)
    rows = level.nearest(samples, normals, _REACH, _LEAST_COSINE)
    points = np.where(rows < 0, samples, level.crests.points[rows])
    offsets, normals = outlines.offsets(points)
    return Match(rows, points, offsets, level.cosines(rows, normals), level.holds(samples))


def _pulled(
    level: Level, outlines: Outlines, least_share: float, scale: float
) -> tuple[Array, Array, Array]:
    samples, normals = outlines.sample(_SAMPLES)
    rows = level.nearest(samples, normals, _REACH, _LEAST_COSINE)
    kept = (rows >= 0).mean(1) >= least_share * np.maximum(level.holds(samples).mean(1), 0.5)
    rows, samples, normals = rows[kept], samples[kept], normals[kept]
    points = np.where(rows < 0, samples, level.crests.points[rows])
    offsets = ((points - samples) * normals.conj()).real
    return kept, points, (rows >= 0) / (1 + (offsets / scale) ** 2) ** 2


def track_ellipses(level: Level, guesses: Ellipses) -> Ellipses:
    """Return the hypotheses that find more of their outline. A circle also tries as an ellipse."""
    for round_, least_share in enumerate(_LEAST_SHARES):
        guesses = _distinct(_plausible(level, guesses))
        if round_ == 2:
            guesses += guesses.take(guesses.round).freed()
        moved = guesses.take(slice(0))
        for start in range(0, len(guesses), _BATCH):
            batch = guesses.take(slice(start, start + _BATCH))
            kept, points, weights = _pulled(level, batch, least_share, 2 if round_ < 3 else 1)
            moved += batch.take(kept).refitted(points, weights)
        guesses = moved
    return _distinct(_plausible(level, guesses))


def track_segments(level: Level, guesses: Segments) -> Segments:
    for least_share in _LEAST_SHARES[-2:]:
        kept, points, weights = _pulled(level, guesses, least_share, 1)
        guesses = guesses.take(kept).refitted(points, weights)
    return guesses


def _plausible(level: Level, guesses: Ellipses) -> Ellipses:
    minor, major = guesses.least_radii, guesses.reaches
    return guesses.take(
        (minor > _LEAST_RADIUS) & (major < _MOST_ELONGATION * minor) & (minor < max(level.shape))
    )


def _distinct(guesses: Ellipses) -> Ellipses:
    """Return one of those that are the same to a pixel."""
    parts = [guesses.centers, guesses.radii + 1j * (guesses.signs + guesses.round), guesses.skews]
    keys = np.zeros(len(guesses), np.int64)
    for part in parts:
        for values in (part.real, part.imag):
            keys = keys * 1009 + np.rint(values).astype(np.int64)
    return guesses.take(np.unique(keys, return_index=True)[1])
