"""Pull hypotheses onto the edges: look across each outline for edge points, refit, and repeat."""

from typing import NamedTuple, TypeVar

import numpy as np

from alsnb.numeric import Array
from alsnb.search.edges.ellipses import Ellipses
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Outlines, Segments, joined

Kind = TypeVar("Kind", bound=Outlines)

_REACH = 2  # Pixels to either side of an outline.
_LEAST_COSINE = np.cos(np.radians(28))
_SAMPLES = 32
_LEAST_RADIUS = 1.0  # Pixels. Smoothing leaves nothing smaller.
# The ratio of the axes may be twice the least radius in pixels, within these limits.
_ELONGATIONS = (4, 15)
_MIXED_RADIUS = 10  # Pixels. A smaller outline has one background, and too few points to spare.


class _Round(NamedTuple):
    progress: float  # How much of the share that it needs a hypothesis must have, to go on.
    scale: float  # In pixels, the offset at which a point has a quarter of its weight.


_ROUNDS = (_Round(0.5, 2), _Round(0.75, 2), _Round(0.9, 2), _Round(0.85, 1), _Round(0.95, 1))
# The share of its samples that a hypothesis needs. A short outline passes the test only if it is
# nearly whole, so this falls with the length in pixels.
_LENGTHS = (20, 60)
_SHARES = (0.65, 0.35)
_LEAST_VISIBLE = 1 / 3  # An outline that is mostly outside the picture still needs this much.
_SETTLED = 0.97  # With this share of full weight, a hypothesis has nothing more to find.
_MIXED_SHARE = 1.6  # Twice as many points face either way by chance.


class Match(NamedTuple):
    """For each sample of each outline: its edge point or -1, and how that point lies to it.

    ``errors`` are the angles from the outline's ``normals`` to the edge's.
    """

    rows: Array
    points: Array
    offsets: Array
    normals: Array
    errors: Array
    visible: Array


def match(level: Level, outlines: Outlines, count: int) -> Match:
    samples, normals = outlines.sample(count)
    rows = level.nearest(samples, normals, _REACH, _LEAST_COSINE, outlines.mixed[:, None])
    points = np.where(rows < 0, samples, level.crests.points[rows])
    offsets, normals = outlines.offsets(points)
    turns = level.crests.normals[rows] * normals.conj()
    errors = np.arctan(turns.imag / np.where(turns.real, turns.real, 1))
    return Match(rows, points, offsets, normals, errors, level.holds(samples))


def track_ellipses(level: Level, guesses: Ellipses) -> Ellipses:
    """Return the hypotheses that find more of their outline, each once."""
    guesses = _distinct(level, guesses, np.zeros(len(guesses)))[0]
    settled = Ellipses.none()
    for k, round_ in enumerate(_ROUNDS):
        if k == 1 and not level.ridges:  # Each large one also tries with either polarity,
            large = guesses.least_radii > _MIXED_RADIUS
            guesses += guesses.take(large & ~guesses.mixed).either_way()
        if k == 2:  # and each circle as an ellipse.
            guesses += guesses.take(guesses.round).freed()
        guesses, scores = _distinct(level, *_pulled(level, guesses, round_))
        settled += guesses.take(scores > _SETTLED)
        guesses = guesses.take(scores <= _SETTLED)
    return settled + guesses


def track_segments(level: Level, guesses: Segments) -> Segments:
    return _pulled(level, guesses, _ROUNDS[-1])[0]


def _pulled(level: Level, outlines: Kind, round_: _Round) -> tuple[Kind, Array]:
    """Return the outlines that go on, refitted, and how well each was matched."""
    moved, scores = [], []
    for batch in outlines.batches():
        samples, normals = batch.sample(_SAMPLES)
        rows = level.nearest(samples, normals, _REACH, _LEAST_COSINE, batch.mixed[:, None])
        points = np.where(rows < 0, samples, level.crests.points[rows])
        offsets = ((points - samples) * normals.conj()).real
        weights = (rows >= 0) / (1 + (offsets / round_.scale) ** 2) ** 2
        shares, visible = weights.mean(1), np.maximum(level.holds(samples).mean(1), _LEAST_VISIBLE)
        needed = np.interp(batch.lengths, _LENGTHS, _SHARES)
        kept = shares >= round_.progress * needed * np.where(batch.mixed, _MIXED_SHARE, 1) * visible
        moved.append(batch.take(kept).refitted(points[kept], weights[kept]))
        scores.append(shares[kept])
    return joined(moved), np.concatenate(scores)


def _distinct(level: Level, guesses: Ellipses, scores: Array) -> tuple[Ellipses, Array]:
    """Return the plausible ellipses, and of those that are the same to a pixel only the best."""
    minor = guesses.least_radii
    plausible = (minor > _LEAST_RADIUS) & (minor < max(level.shape))
    plausible &= guesses.reaches < np.clip(2 * minor, *_ELONGATIONS) * minor
    order = np.flatnonzero(plausible)[np.argsort(-scores[plausible], kind="stable")]
    guesses, scores = guesses.take(order), scores[order]
    keys = np.where(guesses.mixed, 3, guesses.signs).astype(np.int64) + guesses.round
    centers, skews = guesses.centers, guesses.skews
    for part in (centers.real, centers.imag, skews.real, skews.imag, guesses.radii):
        keys = keys * 8191 + np.rint(part).astype(int)  # A hash, which may wrap round.
    best = np.unique(keys, return_index=True)[1]
    return guesses.take(best), scores[best]
