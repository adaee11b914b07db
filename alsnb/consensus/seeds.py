"""First guesses: shapes through a few points of a neighbourhood, at every size of neighbourhood."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.consensus.contrast import STEP, contrast
from alsnb.consensus.patch import Patch
from alsnb.consensus.scene import Scene
from alsnb.models.family import Family
from alsnb.numeric import Array

_SMALLEST, _LARGEST = 24, 192  # Points in a neighbourhood. A wider one is sampled.
_WIDTHS = 15  # Half-widths from the radius over 1,024 to the radius over 8.
_REDRAWS, _JUDGES = 200, 600
_CELLS = 2**17  # Distances at a time.
_LEAST_EVIDENCE = 4
_TRIALS, _MOST_TRIALS = 2000, 10_000  # For each size of neighbourhood.


class Seed(NamedTuple):
    """``rows`` lie within about two ``scale`` of a shape of the family's span."""

    family: Family
    rows: Array
    scale: float = 0
    promise: float = 0


class Guess(NamedTuple):
    """The best of the shapes tried in each set."""

    shapes: Array
    width: Array
    evidence: Array
    inside: Array


def minimal(family: Family) -> int:
    """Return how many points fix a shape of the family's span."""
    return len(family.basis) - family.equations


def draw_seeds(scene: Scene, families: list[Family], trials: int | None) -> list[list[Seed]]:
    """Return guesses among the free points for each family and size, the most promising last."""
    queues = []
    for sets, radii, whole in _neighbourhoods(scene):
        votes = scene.weights[sets] * thinned(scene.places[sets], radii)
        for family in families:
            if sets.shape[1] > (1 if whole else 3) * minimal(family):
                usual = min(max(_TRIALS, whole * 7 * 2 ** minimal(family)), _MOST_TRIALS)
                draws = max((trials or usual) // len(sets), 2 * minimal(family))
                chosen = minimal_sets(votes, draws, minimal(family), scene.rng, not whole)
                seeds = _best_of_each(scene, family, sets, radii, votes, chosen)
                queues.append(sorted(seeds, key=lambda seed: seed.promise))
    return queues[::-1]


def _neighbourhoods(scene: Scene) -> Iterator[tuple[Array, Array, bool]]:
    """Yield sets of free rows with their radii, ever wider, and whether they span the scene."""
    rows, reach = np.flatnonzero(scene.free), _SMALLEST
    while reach < len(rows):
        size = min(reach, _LARGEST)
        pool = scene.rng.permutation(rows)[: len(rows) * size // reach]
        count, weights = np.clip(4 * len(rows) // reach, 16, 1024), scene.weights[rows]
        centers = scene.places[scene.rng.choice(rows, count, p=weights / weights.sum())]
        gaps, nearest = scipy.spatial.KDTree(scene.places[pool]).query(centers, size)
        yield pool[nearest], gaps[:, [size * 9 // 10]] + 1e-9 * scene.extent, False
        reach *= 4
    if size := min(len(rows), _LARGEST):
        sets = np.array([scene.rng.choice(rows, size, replace=False) for _ in range(8)])
        places = scene.places[sets]
        gaps = np.sort(np.linalg.norm(places - np.median(places[0], axis=0), axis=2))
        yield sets, gaps[:, [size * 9 // 10]] + 1e-9 * scene.extent, True


def _best_of_each(
    scene: Scene, family: Family, sets: Array, radii: Array, votes: Array, chosen: Array
) -> Iterator[Seed]:
    count = max(_CELLS // (chosen.shape[1] * sets.shape[1]), 1)
    for part in (slice(start, start + count) for start in range(0, len(sets), count)):
        rows, rules = sets[part], scene.rules
        patch, least = Patch(family, scene.points[rows], rules.metric), scene.least_in(rows)
        best = best_guess(patch, chosen[part], votes[part], radii[part], least, rules.threshold)
        for k in np.flatnonzero(best.evidence > _LEAST_EVIDENCE):
            yield Seed(family, rows[k][best.inside[k]], best.width[k, 0] / 2, best.evidence[k])


def redrawn(scene: Scene, family: Family, rows: Array, around: Array, reach: float) -> list[Seed]:
    """Return the best guess through points of a known part, or mostly of it and some around."""
    size, rng = minimal(family), scene.rng
    around, rows = around[:_JUDGES], rows[:_JUDGES]
    if min(len(rows), len(around)) < 2 * size:
        return []
    chosen = len(around) + rng.integers(len(rows), size=(1, _REDRAWS, size))
    chosen[0, ::2, 0] = rng.integers(len(around), size=_REDRAWS // 2)
    sets, votes = np.r_[around, rows][None], np.r_[scene.weights[around], 0 * rows][None]
    seeds = _best_of_each(scene, family, sets, np.full((1, 1), reach), votes, chosen)
    return [seed._replace(rows=np.unique(seed.rows)) for seed in seeds]


def thinned(places: Array, radii: Array) -> Array:
    """Return votes such that no small cell of a set has more than a few."""
    count, size, q = places.shape
    cells = np.floor(np.clip(6 * places / radii[..., None], -1e9, 1e9)).astype(int)
    keys = cells @ 37 ** (np.arange(q) % 6) % 2039 + 2039 * np.arange(count)[:, None]
    return np.minimum(max(size / 24, 3) / np.bincount(keys.ravel())[keys], 1)


def minimal_sets(
    votes: Array, draws: int, size: int, rng: np.random.Generator, ordered: bool
) -> Array:
    """Return (sets, draws, size) places, drawn by their votes.

    If the points are ``ordered`` by distance, half of the draws keep to the nearer ones.
    """
    count, points = votes.shape
    starts = np.arange(count)[:, None, None]
    totals = votes.cumsum(1)
    totals = (totals / totals[:, -1:] + starts[..., 0]).ravel()
    spans = np.ones((count, draws, 1))
    if ordered:
        spans[:, ::2] = min(2 * size / points, 1) ** rng.random(spans[:, ::2].shape)
    chosen = np.searchsorted(totals, starts + spans * rng.random((count, draws, size)))
    for _ in range(2):  # A repeat that is left only wastes its draw.
        chosen.sort()
        at = np.nonzero(np.diff(chosen) == 0)
        chosen[at] = np.searchsorted(totals, at[0] + spans[*at[:2], 0] * rng.random(len(at[0])))
    return (chosen - starts * points).clip(0, points - 1)


def best_guess(
    patch: Patch,
    chosen: Array,
    votes: Array,
    reach: Array,
    least: Array | float,
    threshold: float | None,
) -> Guess:
    """Try the shapes through the chosen points, at every width."""
    shapes, codim = patch.through(chosen), patch.equations
    distances = patch.rough_distances(shapes).astype(np.float32, copy=False)
    narrowest, widths = np.maximum(reach / 1024, 2 * least), _WIDTHS
    if threshold is not None:
        narrowest, widths = np.full_like(reach, threshold), 1
    reach = np.maximum(reach, 2 * narrowest)
    ladder = contrast(
        distances,
        votes[:, None],
        narrowest[:, None],
        reach[:, None],
        widths,
        patch.family,
        chosen.shape[2] + 2 * (chosen.shape[2] * 12 < votes.shape[1]),  # Flukes are thin and few.
    )
    thin = narrowest * STEP ** np.arange(widths) <= np.maximum(reach / 7.9, narrowest)
    ladder = (ladder * thin[:, None]).reshape(len(votes), -1)
    sets = np.arange(len(votes))
    best, level = np.divmod(ladder.argmax(1), widths)
    width = narrowest * STEP ** level[:, None]
    shapes = shapes.reshape(len(votes), -1, codim, shapes.shape[-1])[sets, best]
    return Guess(shapes, width, ladder.max(1), np.abs(distances[sets, best]) <= width)
