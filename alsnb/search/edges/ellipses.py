"""A batch of circles and ellipses as outlines."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from alsnb.numeric import Array
from alsnb.search.edges.outlines import Outlines, gauss_newton, to_length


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
        return self.centers[:, None] + plain + skewed, to_length(
            plain - skewed, self.signs[:, None]
        )

    def _places(self, points: Array) -> Array:
        z = points - self.centers[:, None]
        return to_length(self.radii[:, None] * z - self.skews[:, None] * z.conj())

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
        x, y, radii, a, b = gauss_newton(moves, ((points - feet) * normals.conj()).real, weights)
        return replace(
            self,
            centers=self.centers + x + 1j * y,
            radii=self.radii + radii,
            skews=self.skews + a + 1j * b,
        )
