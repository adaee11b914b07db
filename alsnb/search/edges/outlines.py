"""Batches of ellipses and of line segments, on complex numbers x + iy.

Both answer the same questions, so tracking, testing and measuring are written once. Points are
arrays over (outline, sample), and normals point to the brighter side.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from alsnb.numeric import Array

_DAMPING = 1e-4  # Against one sample's weight: it only keeps a step finite.


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays that have a row for each outline. Adding two batches puts one after the other."""

    def take(self, chosen: Array | slice | list[int]) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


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
class Ellipses(Outlines):
    """The points ``center + radius * w + skew * conj(w)``, for all w of length 1.

    The semi-axes are ``radius + |skew|`` and ``radius - |skew|``. The sign is 1 where the outside
    is brighter, and else -1. A ``round`` one stays a circle.
    """

    radii: Array
    skews: Array
    signs: Array
    round: Array

    @classmethod
    def none(cls) -> Self:
        return cls(*(np.zeros(0, kind) for kind in (complex, bool, float, complex, float, bool)))

    @property
    def lengths(self) -> Array:
        return np.asarray(2 * np.pi * (self.radii + np.abs(self.skews) ** 2 / (4 * self.radii)))

    @property
    def reaches(self) -> Array:
        return np.asarray(self.radii + np.abs(self.skews))

    @property
    def least_radii(self) -> Array:
        return np.asarray(self.radii - np.abs(self.skews))

    def scaled(self, factor: float) -> Self:
        return replace(
            self,
            centers=self.centers * factor,
            radii=self.radii * factor,
            skews=self.skews * factor,
        )

    def freed(self) -> Self:
        return replace(self, round=np.zeros(len(self), bool))

    def either_way(self) -> Self:
        return replace(self, mixed=np.ones(len(self), bool))

    def rounded(self) -> Self:
        return replace(self, skews=np.zeros(len(self), complex), round=np.ones(len(self), bool))

    def sample(self, count: int) -> tuple[Array, Array]:
        return self._at(np.exp(2j * np.pi * (np.arange(count) + 0.5) / count))

    def _at(self, w: Array) -> tuple[Array, Array]:
        plain, skewed = self.radii[:, None] * w, self.skews[:, None] * w.conj()
        return self.centers[:, None] + plain + skewed, _unit(plain - skewed, self.signs[:, None])

    def _places(self, points: Array) -> Array:
        z = points - self.centers[:, None]
        return _unit(self.radii[:, None] * z - self.skews[:, None] * z.conj())

    def offsets(self, points: Array) -> tuple[Array, Array]:
        feet, normals = self._at(self._places(points))
        return ((points - feet) * normals.conj()).real, normals

    def curvatures(self, points: Array) -> Array:
        w = self._places(points)
        speeds = np.abs(self.radii[:, None] * w - self.skews[:, None] * w.conj())
        return np.asarray(
            (self.signs * (self.radii**2 - np.abs(self.skews) ** 2))[:, None] / speeds**3
        )

    def refitted(self, points: Array, weights: Array) -> Self:
        w = self._places(points)
        feet, normals = self._at(w)
        twice = normals * w * ~self.round[:, None]
        moves = [normals.real, normals.imag, (normals * w.conj()).real, twice.real, twice.imag]
        x, y, radii, a, b = _step(moves, ((points - feet) * normals.conj()).real, weights)
        return replace(
            self,
            centers=self.centers + x + 1j * y,
            radii=self.radii + radii,
            skews=self.skews + a + 1j * b,
        )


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
        aside = ((self.centers - self.centers[k]) * _unit(self.halves[k]).conj()).imag
        return np.asarray(np.abs(aside) < reaches)

    def scaled(self, factor: float) -> Self:
        return replace(self, centers=self.centers * factor, halves=self.halves * factor)

    def sample(self, count: int) -> tuple[Array, Array]:
        places = 2 * (np.arange(count) + 0.5) / count - 1
        points = self.centers[:, None] + self.halves[:, None] * places
        return points, self.offsets(points)[1]

    def offsets(self, points: Array) -> tuple[Array, Array]:
        normals = _unit(-1j * self.halves)[:, None]
        offsets = ((points - self.centers[:, None]) * normals.conj()).real
        return offsets, np.broadcast_to(normals, offsets.shape)

    def places(self, points: Array) -> Array:
        """Return how far along each segment points lie, from -1 to 1."""
        return np.asarray(((points - self.centers[:, None]) / self.halves[:, None]).real)

    def refitted(self, points: Array, weights: Array) -> Self:
        places = self.places(points)
        shifts, turns = _step([np.ones(places.shape), places], self.offsets(points)[0], weights)
        normals = _unit(-1j * self.halves)
        return replace(
            self, centers=self.centers + shifts * normals, halves=self.halves + turns * normals
        )

    def sagittas(self, points: Array, weights: Array) -> Array:
        """Return how far the middle of a parabola through the points lies from its chord."""
        places = self.places(points)
        moves = [np.ones(places.shape), places, places**2]
        return np.asarray(np.abs(_step(moves, self.offsets(points)[0], weights)[2]))


def _unit(values: Array, lengths: Array | float = 1) -> Array:
    return np.asarray(values * (lengths / (np.abs(values) + 1e-100)))


def _step(moves: list[Array], offsets: Array, weights: Array) -> Array:
    """Return, a row for each move, how much of it best makes up the offsets."""
    design = np.stack(moves, axis=1)
    weighted = design * weights[:, None]
    normal = weighted @ design.mT + _DAMPING * np.eye(len(moves))
    return np.asarray(np.linalg.solve(normal, weighted @ offsets[..., None])[..., 0].T)
