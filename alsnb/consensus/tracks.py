"""A shape as the search holds it, and how many of them are worked on at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.consensus.patch import Patch
from alsnb.consensus.scene import Rules, Scene
from alsnb.core.sample import pick
from alsnb.models.family import Family
from alsnb.numeric import Array

_CELLS = 2**14  # Points at a time, so that the tables stay in the cache.


class Track(NamedTuple):
    """The scene's ``rows`` lie at ``scale`` about a shape, most within ``size`` of ``center``.

    It is ``clean`` if there is a gap on both sides. See `Patch.refit` for ``slack``.
    """

    family: Family
    rows: Array
    center: Array
    size: float
    frame: Frame
    shape: Array
    slack: Array
    scale: float
    cutoff: float = np.inf
    evidence: float = 0
    clean: bool = False
    odds: float = np.inf

    @property
    def support(self) -> float:
        """The evidence, less where the band is faint: such a track may borrow a part of another."""
        return self.evidence * min(self.odds / 15, 1)

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial(self.family.monomials, self.frame, self.shape.ravel())

    def patch(self, points: Array, rules: Rules, own: Array | None = None) -> Patch:
        frame = Frame(self.frame.center[None], self.frame.scale[None])
        return Patch(
            self.family, points[None], rules.metric, frame, None if own is None else own[None]
        )

    def distances(self, points: Array, rules: Rules, own: Array | None = None) -> Array:
        return np.abs(self.patch(points, rules, own).measure(self.shape[None])[0][0])


class Batch(NamedTuple):
    """Tracks of one family, each with some ``rows`` of the scene, padded where not ``real``."""

    scene: Scene
    tracks: list[Any]
    rows: Array
    real: Array

    def column(self, name: str) -> Array:
        return np.array([getattr(track, name) for track in self.tracks], float)[:, None]

    def least(self) -> Array:
        """Return the least noise to believe in. A larger outline in a picture wanders farther."""
        least = self.scene.least_in(self.rows)
        if not self.scene.pixels:
            return least
        return np.maximum(least, np.minimum(self.column("size") / 25, 0.6))

    def patch(self, frame: Frame) -> Patch:
        scene = self.scene
        points, own = scene.points[self.rows], pick(scene.own, self.rows)
        return Patch(self.tracks[0].family, points, scene.rules.metric, frame, own)

    def shapes(self) -> tuple[Patch, Array]:
        """Return the points in the tracks' own frames, and the tracks' shapes."""
        frame = Frame(*map(np.array, zip(*(track.frame for track in self.tracks), strict=True)))
        return self.patch(frame), np.array([track.shape for track in self.tracks])

    def frame_of(self, chosen: Array) -> Frame:
        points, shares = self.scene.points[self.rows], _shares(chosen)
        center = shares @ points
        spread = (shares @ np.abs(points - center))[:, 0]
        widest = spread.max(1, keepdims=True)
        return Frame(center[:, 0], np.maximum(spread, np.where(widest > 0, 1e-6 * widest, 1)))

    def balls(self, chosen: Array) -> list[tuple[Array, Array, float]]:
        """Return the chosen rows of each track, their centre, and a radius that holds 95 %."""
        places = self.scene.places[self.rows]
        centers = _shares(chosen * self.scene.weights[self.rows]) @ places
        places -= centers
        squares = np.sort(np.where(chosen, np.einsum("bmk,bmk->bm", places, places), np.inf))
        sizes = np.sqrt(squares[np.arange(len(chosen)), chosen.sum(1) * 19 // 20])
        sizes = np.where(np.isfinite(sizes), sizes, 0) + 1e-9 * self.scene.extent
        rows = (each[mask] for each, mask in zip(self.rows, chosen, strict=True))
        return list(zip(rows, centers[:, 0], sizes.tolist(), strict=True))


def _shares(chosen: Array) -> Array:
    return (chosen / (chosen.sum(1, keepdims=True) + 1e-100))[:, None]


def in_batches(
    work: Callable[[Batch], Sequence[Any]],
    scene: Scene,
    tracks: Sequence[Any],
    regions: list[Array],
) -> list[Any]:
    """Return the result of some work for each track, on its own rows of the scene."""
    groups = defaultdict(list)
    results: dict[int, Any] = {}
    for k in sorted(range(len(tracks)), key=lambda k: -len(regions[k])):
        groups[tracks[k].family].append(k)
    for group in groups.values():
        while group:
            width = max(len(regions[group[0]]), 1)
            count = max(_CELLS // width, 1)
            part, group = group[:count], group[count:]
            real = np.arange(width) < np.array([len(regions[k]) for k in part])[:, None]
            rows = np.zeros(real.shape, int)
            rows[real] = np.concatenate([regions[k] for k in part])
            rows = np.where(real, rows, rows[:, :1])
            done = work(Batch(scene, [tracks[k] for k in part], rows, real))
            results.update(zip(part, done, strict=True))
    return [results[k] for k in range(len(tracks))]
