"""A thick band may wrap several shapes, as both sides of a thin plate. Find one of them."""

from collections.abc import Iterator, Mapping

import numpy as np

from alsnb.numeric import Array
from alsnb.search.candidate import SLENDER, is_exact
from alsnb.search.groups.growth import Grown, grow
from alsnb.search.groups.sampling import sampled_seeds
from alsnb.search.groups.seeds import CellModels, seeds_in
from alsnb.search.pieces.cells import cut
from alsnb.search.scene import Scene, lengths, thinned
from alsnb.search.significance.clouds import CLEAR, is_plain, log_nfa
from alsnb.shapes.family import Family

_THINNER = 1.6  # One shape's noise does not vary so much from part to part by chance.
_CRISP = 0.3  # The most clutter in the thinner band. A patch of a wavy surface has more.
_PART = 0.33  # A thinner band with this share of the points is no mere patch of a rough shape.
# How many places are looked at, and how many of those are grown.
_PATCHES = 24
_SEEDS = 3
_DOUBTFUL_EFFORT = 2  # A band that is not plain gets this many times as many.
# A sixteenth of a wavy surface is not so much thinner than it.
_HALVINGS = 4
_FAR_THINNER = 6
_SAMPLES = 256
_MOST_TERMS = 6  # A minimal sample for more terms rarely lies on one half of a band.
_MOSTLY_FREE = 0.75  # A cell is fitted to this share of its points, so no other shape may hold it.


def thinner_part(
    scene: Scene,
    grown: Grown,
    passed: bool,
    penalties: Mapping[Family, float],
    models: CellModels,
    rng: np.random.Generator,
) -> Grown | None:
    """Return a crisp and much thinner shape inside a band, which has ``passed`` the test or not."""
    sigma = grown.band.sigma
    if scene.threshold or sigma < _THINNER**2 * scene.least_sigma(grown.rows):
        return None
    # Any rough outline has smooth patches, so a convincing one gives way to less.
    slenderness = scene.size(grown.rows) / sigma
    plain = passed and is_plain(scene, grown)
    convincing, bar = plain and slenderness > SLENDER, CLEAR if plain else 0
    for rows in _seeds_inside(scene, grown, models, 1 if plain else _DOUBTFUL_EFFORT, rng):
        inner = next(grow(scene, rows, penalties, sigma / _THINNER), None)
        if inner is None or inner.band.clutter > _CRISP or inner.band.sigma * _THINNER > sigma:
            continue
        better = not convincing and (
            not passed or scene.size(inner.rows) / inner.band.sigma > slenderness
        )
        large = _share(scene, inner, grown) > _PART
        if (better or large or is_exact(*inner.fitted[1:])) and log_nfa(scene, inner) < bar:
            return inner
    return None


def _share(scene: Scene, inner: Grown, grown: Grown) -> float:
    """Return the share of a band's points that lie in another, where that one was seen."""
    center, radius = scene.ball_around(inner.rows)
    inside = np.abs(scene.distances(inner.fitted.polynomial, grown.rows)) <= inner.band.cutoff
    return float(np.mean(inside & (lengths(scene.places[grown.rows] - center) <= radius)))


def _seeds_inside(
    scene: Scene, grown: Grown, models: CellModels, effort: int, rng: np.random.Generator
) -> Iterator[Array]:
    (family, *_), band, rows = grown
    patches = scene.neighbours(thinned(rows, effort * _PATCHES), models.points - 1)
    patches = patches[scene.free[patches].mean(1) > _MOSTLY_FREE]
    seeds = seeds_in(scene, patches, models, joined=False) if len(patches) else []
    thinner = [seed.rows for seed in seeds if seed.sigma * _THINNER < band.sigma]
    yield from thinner[: effort * _SEEDS]
    # Where points are denser than their noise, only the wider cells of a sample are smooth.
    if effort == 1 and len(rows) >= models.points << _HALVINGS:
        wide = seeds_in(scene, cut(scene, rows, _HALVINGS, models.points), models, joined=False)
        yield from [seed.rows for seed in wide if seed.sigma * _FAR_THINNER < band.sigma][:1]
    # Sparse curves that run side by side, or the sides of a thin plate, make no smooth cell.
    if len(family.basis) <= _MOST_TERMS and (effort == 1 or family.basis.q == 2):
        few = thinned(rows, _SAMPLES)
        parts = sampled_seeds(scene, few, family, _SAMPLES, rng)[:_SEEDS]
        yield from (part for part in parts if len(part) < (1 - _PART) * len(few))
