"""Seeds from minimal samples, for shapes too sparse or too cluttered to make a smooth cell."""

import numpy as np

from alsnb.consensus import solvers
from alsnb.consensus.design import Design
from alsnb.numeric import Array
from alsnb.search.scene import Scene, thinned
from alsnb.search.significance.false_alarms import log_false_alarms
from alsnb.shapes.family import Family

_JUDGES = 1500  # A shape on a twentieth of the points has enough of them to stand out.
_AT_A_TIME = 64  # Hypotheses, so that their distances stay in the cache.
# A band's half-width is the root of a power of 2, in sizes of the set: from rounding to an eighth.
_LOWEST = -36
_HIGHEST = -5
_FLANK = 3  # The flank reaches so many powers farther.
_BEST_OF_A_WIDTH = 6
_MOST_SEEDS = 8
_SHARED = 0.5  # A band that has this share of its points in a better one is the same shape.


def sampled_seeds(
    scene: Scene, rows: Array, family: Family, trials: int, rng: np.random.Generator
) -> list[Array]:
    """Return the rows in some bands that are fuller than their flanks, the thinnest first."""
    rows = thinned(rows, _JUDGES)
    size = len(family.basis) - family.equations
    if len(rows) < size + 2:
        return []
    with np.errstate(all="ignore"):
        design = Design(family, scene.points[rows][None], scene.metric)
        shapes = solvers.through(
            design, solvers.span_of(design), _draw(len(rows), size, trials, rng)
        )
        blocks = (shapes[:, k : k + _AT_A_TIME] for k in range(0, trials, _AT_A_TIME))
        counts = np.vstack([_counts_within(_powers(design, block)) for block in blocks]) - size
        chance = 2 ** (-_FLANK * family.equations / 2)
        hits, around = counts[:, :-_FLANK].clip(0), counts[:, _FLANK:].clip(0)
        scores = log_false_alarms(hits, around, chance, np.log(trials))
        widths, scores = scores.argmin(1), scores.min(1)
        order = np.argsort(scores)[: np.count_nonzero(scores < 0)]
        ranks = np.cumsum(widths[order, None] == np.arange(hits.shape[1]), axis=0)
        order = order[ranks[np.arange(len(order)), widths[order]] <= _BEST_OF_A_WIDTH]
        if not len(order):
            return []
        bands, widths = _powers(design, shapes[:, order]) <= widths[order, None], widths[order]
    return [rows[bands[k]] for k in sorted(_distinct(bands, widths), key=widths.__getitem__)]


def _draw(count: int, size: int, trials: int, rng: np.random.Generator) -> Array:
    """Draw half of the samples from anywhere, and half from stretches of all lengths.

    Points that follow each other are close, so a short stretch is a neighbourhood.
    """
    lengths = count * min(2 * size / count, 1) ** rng.uniform(-1, 1, (trials, 1)).clip(0)
    starts = (count - lengths) * rng.random((trials, 1))
    offsets = np.sort(rng.random((trials, size))) * (lengths - size)
    return np.asarray((starts + offsets).astype(int) + np.arange(size))


def _powers(design: Design, shapes: Array) -> Array:
    """Return the thinnest band that holds each point, from its squared distance's exponent."""
    squares = design.rough_squares(shapes, None)[0].astype(np.float32, copy=False)
    exponents = (squares.view(np.uint32) >> 23).view(np.int32) - (127 + _LOWEST)
    return np.asarray(exponents.clip(0, _HIGHEST - _LOWEST + _FLANK))


def _counts_within(powers: Array) -> Array:
    bins = _HIGHEST - _LOWEST + _FLANK + 1
    places = powers + bins * np.arange(len(powers))[:, None]
    counts = np.bincount(places.ravel(), minlength=bins * len(powers)).reshape(-1, bins)
    return counts[:, :-1].cumsum(1)


def _distinct(bands: Array, widths: Array) -> list[int]:
    """Return the first bands that repeat no earlier one. A much thicker one hides nothing."""
    chosen: list[int] = []
    for k, band in enumerate(bands):
        rivals = [j for j in chosen if widths[j] <= widths[k] + _FLANK]
        taken = np.asarray(bands[rivals].any(0))
        if len(chosen) < _MOST_SEEDS and taken[band].mean() < _SHARED:
            chosen.append(k)
    return chosen
