"""Batches of outlines in a picture, on complex numbers x + iy.

Segments and ellipses answer the same questions, so tracking, testing and measuring are written
once. Points are arrays over (outline, sample), and normals point to the brighter side.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from alsnb.numeric import SMALL, Array, nonzero

_BATCH = 512
_DAMPING = 1e-4  # Against one sample's weight: it only keeps a step finite.


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays that have a row for each outline. Adding two batches puts one after the other."""

    def take(self, chosen: Array | slice | list[int]) -> Self:
        return type(self)(*(field[chosen] for field in vars(self).values()))

    def batches(self) -> Iterator[Self]:
        """Yield one or more parts, so small that their samples stay in the processor's cache."""
        count = len(next(iter(vars(self).values())))
        return (self.take(slice(start, start + _BATCH)) for start in range(0, count or 1, _BATCH))

    def __add__(self, other: Self) -> Self:
        return joined([self, other])


Kind = TypeVar("Kind", bound=Batch)


def joined(parts: Iterable[Kind]) -> Kind:
    parts = list(parts)
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return type(parts[0])(*map(np.concatenate, fields))


@dataclass(frozen=True, eq=False)
class Outlines(Batch):
    """An outline is ``mixed`` if its brighter side may change, as before a varied background."""

    centers: Array
    mixed: Array

    def __len__(self) -> int:
        return len(self.centers)

    @property
    def lengths(self) -> Array:
        raise NotImplementedError

    @property
    def reaches(self) -> Array:
        """How far each outline goes from its centre."""
        raise NotImplementedError

    def may_touch(self, k: int, reaches: Array) -> Array:
        """Say which outlines can have points on outline k."""
        return np.asarray(np.abs(self.centers - self.centers[k]) < reaches + reaches[k])

    def scaled(self, factor: float) -> Self:
        raise NotImplementedError

    def sample(self, count: int) -> tuple[Array, Array]:
        """Return evenly spread points in order along each outline, and the normals there."""
        raise NotImplementedError

    def offsets(self, points: Array) -> tuple[Array, Array]:
        """Return the distances of points near each outline along its normals, and the normals."""
        raise NotImplementedError

    def curvatures(self, points: Array) -> Array:
        """Return the curvature near each point, positive where the normal points outwards."""
        return np.zeros(points.shape)

    def refitted(self, points: Array, weights: Array) -> Self:
        """Return the outlines after one Gauss-Newton step towards the points."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Segments(Outlines):
    """The points from ``center - half`` to ``center + half``. The normal is along -i half."""

    halves: Array

    @classmethod
    def between(cls, heads: Array, tails: Array) -> Self:
        return cls((heads + tails) / 2, np.zeros(len(heads), bool), (tails - heads) / 2)

    @property
    def lengths(self) -> Array:
        return np.asarray(2 * np.abs(self.halves))

    @property
    def reaches(self) -> Array:
        return np.asarray(np.abs(self.halves))

    def may_touch(self, k: int, reaches: Array) -> Array:
        aside = ((self.centers - self.centers[k]) * to_length(self.halves[k]).conj()).imag
        return np.asarray(np.abs(aside) < reaches)

    def scaled(self, factor: float) -> Self:
        return replace(self, centers=self.centers * factor, halves=self.halves * factor)

    def sample(self, count: int) -> tuple[Array, Array]:
        places = 2 * (np.arange(count) + 0.5) / count - 1
        points = self.centers[:, None] + self.halves[:, None] * places
        return points, self.offsets(points)[1]

    def offsets(self, points: Array) -> tuple[Array, Array]:
        normals = to_length(-1j * self.halves)[:, None]
        offsets = ((points - self.centers[:, None]) * normals.conj()).real
        return offsets, np.broadcast_to(normals, offsets.shape)

    def places(self, points: Array) -> Array:
        """Return how far along each segment points lie, from -1 to 1."""
        return np.asarray(((points - self.centers[:, None]) / self.halves[:, None]).real)

    def refitted(self, points: Array, weights: Array) -> Self:
        places = self.places(points)
        shifts, turns = gauss_newton(
            [np.ones(places.shape), places], self.offsets(points)[0], weights
        )
        normals = to_length(-1j * self.halves)
        return replace(
            self, centers=self.centers + shifts * normals, halves=self.halves + turns * normals
        )

    def sagittas(self, points: Array, weights: Array) -> Array:
        """Return how far the middle of a parabola through the points lies from its chord."""
        places = self.places(points)
        moves = [np.ones(places.shape), places, places**2]
        return np.asarray(np.abs(gauss_newton(moves, self.offsets(points)[0], weights)[2]))


def to_length(values: Array, lengths: Array | float = 1) -> Array:
    return np.asarray(values * (lengths / nonzero(np.abs(values), SMALL)))


def gauss_newton(moves: list[Array], offsets: Array, weights: Array) -> Array:
    """Return, a row for each move, how much of it best makes up the offsets."""
    design = np.stack(moves, axis=1)
    weighted = design * weights[:, None]
    normal = weighted @ design.mT + _DAMPING * np.eye(len(moves))
    return np.asarray(np.linalg.solve(normal, weighted @ offsets[..., None])[..., 0].T)
