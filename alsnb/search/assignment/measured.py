"""Each outline's points at full resolution, and the models that they suit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alsnb.numeric import Array
from alsnb.search.edges.calipers import masked_median, measure
from alsnb.search.edges.ellipses import Ellipses
from alsnb.search.edges.outlines import Outlines
from alsnb.search.edges.source import Picture
from alsnb.search.significance.gradients import Support

# In pixels of the level: the spacing below which points share their noise, and the smoothing.
_SPACING = 2
_BLUR = 0.8
# An ellipse needs five, and two more show their noise.
_LEAST_POINTS = 16
_FEWEST_KEPT = 7
_STRETCHES_AT_ONCE = 2**14  # Of the first level. Their profiles take some 30 MB.
_TRIMMINGS = 4
# 3.3 deviations, from the median size; and pixels.
_CUTOFF = 3.3 * 1.48
_LEAST_CUTOFF = 0.1
_OUT_OF_ROUND = 0.065  # Of the radius, as a root mean square: axes in the ratio 5 to 6.
_SIMPLER = 1.25  # A circle is preferred unless its points lie this many times as far off.
_RESOLUTION = 0.02  # Pixels. No edge is placed better than this.
# Polygons of 4 to 8 sides, and their share of the variance.
_SIDES = slice(4, 9)
_MOSTLY = 0.7
# The height of a wave that counts: over the radius, and in pixels.
_WAVE = 0.012
_LEAST_WAVE = 0.1
_LEAST_KEPT = 1 / 3  # Of the stretches with an edge. With fewer left, the outline was not real.


class Measured(NamedTuple):
    """One outline and its points in order, which lie within ``cutoff`` of it. All is in pixels.

    ``sigmas`` lists the models that suit the points, the best first, with their noise about each.
    ``length`` is how much of the outline they cover.
    """

    outline: Outlines
    points: Array
    sigmas: dict[str, float]
    cutoff: float
    step: int
    length: float


def measure_outlines(
    picture: Picture, outlines: Outlines, support: Support, threshold: float | None
) -> Iterator[Measured]:
    least = _LEAST_POINTS / np.maximum(support.hits.mean(1), 1 / 4)
    spaced = np.maximum(outlines.lengths / (_SPACING * support.steps), least)
    counts = (2 ** (np.floor(2 * np.log2(spaced)) / 2)).astype(int)  # Few sizes make few batches.
    sampled = support.hits * support.polarities
    for step, count in np.unique(np.c_[support.steps, counts], axis=0):
        rows = np.flatnonzero((support.steps == step) & (counts == count))
        nearest = ((np.arange(count) + 0.5) * sampled.shape[1] / count).astype(int)
        blur = max(picture.blur or 0, _BLUR * step)
        size = max(_STRETCHES_AT_ONCE // (count * step**2), 1)
        for batch in np.split(rows, np.arange(size, len(rows), size)):
            some, sides = outlines.take(batch), sampled[batch][:, nearest]
            points, found = measure(picture.layers, some, sides, step, blur, picture.ridges)
            some, kept, cutoffs = _trimmed(
                some, points, found & picture.keeps(points), step, threshold
            )
            enough = kept.sum(1) >= np.maximum(_FEWEST_KEPT, _LEAST_KEPT * np.abs(sides).sum(1))
            lengths = some.lengths * kept.mean(1)
            for k, sigmas in enumerate(_suitable(some, points, kept)):
                if enough[k] and sigmas:
                    own = points[k, kept[k]]
                    yield Measured(some.take([k]), own, sigmas, cutoffs[k], step, lengths[k])


def _trimmed(
    outlines: Outlines, points: Array, found: Array, step: int, threshold: float | None
) -> tuple[Outlines, Array, Array]:
    """Return the outlines refitted, the points that no crossing edge has moved, and the cutoffs."""
    kept = found
    for _ in range(_TRIMMINGS):
        outlines = outlines.refitted(points, kept)
        sizes = np.abs(outlines.offsets(points)[0])
        cutoffs = np.maximum(_CUTOFF * masked_median(sizes, kept), _LEAST_CUTOFF * step)
        if threshold is not None:
            cutoffs[:] = threshold
        kept = found & (sizes <= cutoffs[:, None])
    return outlines, kept, cutoffs


def _suitable(outlines: Outlines, points: Array, kept: Array) -> Iterator[dict[str, float]]:
    if not isinstance(outlines, Ellipses):
        yield from ({"hyperplane": sigma} for sigma in _sigmas(outlines, points, kept, 2))
        return
    round_ = _sigmas(outlines.rounded(), points, kept, 3)
    free = _sigmas(outlines.freed(), points, kept, 5)
    # An ellipse can follow any short arc better, so less than half a circle stays one.
    simple = (round_ <= _SIMPLER * free + _RESOLUTION) | (outlines.round & (kept.mean(1) < 0.5))
    nearly = round_ <= _OUT_OF_ROUND * outlines.radii
    for k, polygon in enumerate(_is_polygon(outlines, points, kept)):
        circle = {"sphere": round_[k]} if simple[k] or nearly[k] else {}
        ellipse = dict.fromkeys(("ellipsoid", "quadric"), free[k])
        yield {} if polygon else circle | ellipse if simple[k] else ellipse | circle


def _is_polygon(ellipses: Ellipses, points: Array, kept: Array) -> Array:
    """Say where the distances are mostly one regular wave, as round a blurred polygon."""
    offsets, counts = ellipses.offsets(points)[0] * kept, np.maximum(kept.sum(1), 1)
    waves = 2 * np.abs(np.fft.fft(offsets)[:, _SIDES]).max(1) / counts
    regular = waves**2 / 2 > _MOSTLY * (offsets**2).sum(1) / counts
    return np.asarray(regular & (waves > np.maximum(_WAVE * ellipses.radii, _LEAST_WAVE)))


def _sigmas(outlines: Outlines, points: Array, kept: Array, parameters: int) -> Array:
    offsets = outlines.refitted(points, kept).refitted(points, kept).offsets(points)[0]
    return np.asarray(np.sqrt((offsets**2 * kept).sum(1) / np.maximum(kept.sum(1) - parameters, 1)))
