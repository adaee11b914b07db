"""The final fit of each outline in a picture, to points measured at full resolution."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.errors import Caveat, FitError, InputError
from alsnb.fitting.solve import Options, Outcome, solve
from alsnb.models.family import Family
from alsnb.numeric import Array
from alsnb.search.candidate import distances
from alsnb.search.edges.calipers import masked_median, measure
from alsnb.search.edges.outlines import Ellipses, Outlines
from alsnb.search.edges.source import Picture
from alsnb.search.significance.gradients import Support

_SPACING = 2  # In pixels of the level. Points that are closer share their noise.
_LEAST_POINTS, _FEWEST_KEPT = 16, 7
_BLUR = 0.8  # In pixels of the level.
_SAMPLES_AT_ONCE = 2**19
_CUTOFF, _LEAST_CUTOFF = 3.3 * 1.48, 0.1  # 3.3 deviations, from the median size; and pixels.
_OUT_OF_ROUND = 0.065  # Of the radius, as a root mean square: axes in the ratio 5 to 6.
_SIMPLER = 1.25  # A circle is preferred unless its points lie this many times as far off.
_SIDES, _MOSTLY = slice(4, 9), 0.7  # Polygons of 4 to 8 sides, and their share of the variance.
_WAVE, _LEAST_WAVE = 0.012, 0.1  # The height of a wave that counts: over the radius, and in pixels.
_RESOLUTION = 0.02  # Pixels. No edge is placed better than this.


class Measured(NamedTuple):
    """One outline, its points in order, and the genera that suit them, the best first.

    A model fits if the root mean square of its distances is at most ``allowed``. All in pixels.
    """

    outline: Outlines
    points: Array
    genera: tuple[str, ...]
    allowed: float
    band: float
    length: float


def measure_outlines(
    picture: Picture, outlines: Outlines, support: Support, threshold: float | None
) -> Iterator[Measured]:
    least = _LEAST_POINTS / np.maximum(support.hits.mean(1), 1 / 4)
    spaced = np.maximum(outlines.lengths / (_SPACING * support.steps), least)
    counts = (2 ** (np.floor(2 * np.log2(spaced)) / 2)).astype(int)  # Few sizes make few batches.
    for step, count in np.unique(np.c_[support.steps, counts], axis=0):
        rows = np.flatnonzero((support.steps == step) & (counts == count))
        size = max(_SAMPLES_AT_ONCE // (40 * count * step**2), 1)
        for batch in np.split(rows, np.arange(size, len(rows), size)):
            some, hits = outlines.take(batch), (support.hits * support.polarities)[batch]
            sides = hits[:, ((np.arange(count) + 0.5) * hits.shape[1] / count).astype(int)]
            blur = max(picture.blur or 0, _BLUR * step)
            points, found = measure(
                picture.layers, some, sides, step, blur, picture.trace != "edges"
            )
            yield from _trimmed(
                some, points, found & picture.keeps(points), sides != 0, step, threshold
            )


def _trimmed(
    outlines: Outlines, points: Array, found: Array, seen: Array, step: int, threshold: float | None
) -> Iterator[Measured]:
    kept = found
    for _ in range(4):
        outlines = outlines.refitted(points, kept)
        sizes = np.abs(outlines.offsets(points)[0])
        cutoffs = np.maximum(_CUTOFF * masked_median(sizes, kept), _LEAST_CUTOFF * step)
        kept = found & (sizes <= (cutoffs[:, None] if threshold is None else threshold))
    enough = kept.sum(1) >= np.maximum(_FEWEST_KEPT, seen.sum(1) / 3)
    sigmas, genera = _sigmas(outlines, points, kept, 2), [("hyperplane",)] * len(outlines)
    allowed = np.maximum(2 * sigmas, step / 2)
    if isinstance(outlines, Ellipses):
        enough &= ~_is_polygon(outlines, points, kept)
        round_ = _sigmas(outlines.rounded(), points, kept, 3)
        free = _sigmas(outlines.freed(), points, kept, 5)
        simple = (round_ <= _SIMPLER * free + _RESOLUTION) | (outlines.round & (kept.mean(1) < 0.5))
        allowed = np.maximum(_SIMPLER * free, _OUT_OF_ROUND * outlines.radii)
        genera = [
            ("sphere", "ellipsoid", "quadric") if each else ("ellipsoid", "quadric", "sphere")
            for each in simple
        ]
    lengths = outlines.lengths * kept.mean(1)
    for k in np.flatnonzero(enough):
        band = threshold or max(cutoffs[k], step)
        yield Measured(
            outlines.take([k]), points[k, kept[k]], genera[k], allowed[k], band, lengths[k]
        )


def _is_polygon(ellipses: Ellipses, points: Array, kept: Array) -> Array:
    """Say where the distances are mostly one regular wave, as round a blurred polygon."""
    offsets, counts = ellipses.offsets(points)[0] * kept, np.maximum(kept.sum(1), 1)
    waves = 2 * np.abs(np.fft.fft(offsets)[:, _SIDES]).max(1) / counts
    regular = waves**2 / 2 > _MOSTLY * (offsets**2).sum(1) / counts
    return np.asarray(regular & (waves > np.maximum(_WAVE * ellipses.radii, _LEAST_WAVE)))


def _sigmas(outlines: Outlines, points: Array, kept: Array, parameters: int) -> Array:
    offsets = outlines.refitted(points, kept).refitted(points, kept).offsets(points)[0]
    return np.asarray(np.sqrt((offsets**2 * kept).sum(1) / np.maximum(kept.sum(1) - parameters, 1)))


def fit_outline(
    picture: Picture, measured: Measured, asked: Sequence[tuple[Family, Options]]
) -> Outcome | None:
    """Return the fit of the most suitable model that was asked for and that the points follow."""
    cloud = ArrayCloud(picture.in_units(measured.points), ("x", "y"))
    for family, options in (
        pair for genus in measured.genera for pair in asked if pair[0].genus == genus
    ):
        try:
            outcome = solve(cloud, options)
        except (FitError, InputError):
            continue
        estimate = outcome.estimate
        if outcome.problem.family.size < family.size or any(
            isinstance(note, Caveat) for note in estimate.notes
        ):
            continue
        misses = distances(estimate.polynomial, cloud.values) / picture.pixel_size
        if np.sqrt(np.mean(misses**2)) <= measured.allowed:
            return outcome
    return None
