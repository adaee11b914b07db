"""Coordinates centred and scaled to the data, in which all arithmetic is done."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alsnb.algebra.multidegrees import LowerSet
from alsnb.numeric import EPS, Array


class Frame(NamedTuple):
    """The change of variable ``d = center + scale * u``. Leading axes hold a batch of frames."""

    center: Array
    scale: Array

    @classmethod
    def identity(cls, q: int) -> Frame:
        return cls(np.zeros(q), np.ones(q))

    @classmethod
    def near(cls, mean: Array, spread: Array) -> Frame:
        """Return a frame of short binary numbers, so that entering it adds no rounding."""
        flat = spread <= 4 * EPS * np.abs(mean)
        if np.count_nonzero(flat):
            # A constant coordinate borrows a scale, lest its rounding pass for structure.
            widest = np.where(flat, 0, spread).max(-1, keepdims=True)
            borrowed = np.where(widest > 0, widest, 1) + 2**20 * EPS * np.abs(mean)
            center, scale = cls.near(mean, np.where(flat, borrowed, spread))
            return cls(np.where(flat, mean, center), scale)
        scale = np.ldexp(1.0, np.frexp(spread)[1])
        step = scale / 8
        return cls(np.rint(mean / step) * step, scale)

    @classmethod
    def around(cls, points: Array, weights: Array | None = None) -> Frame:
        """Return the frame of ``(..., N, q)`` points."""
        count = points.shape[-2]
        if weights is None:
            share = np.full((1, count), 1 / count)
        else:
            share = (weights / weights.sum(-1, keepdims=True))[..., None, :]
        first = points[..., :1, :]
        offsets = points - first
        mean = share @ offsets
        spread = share @ np.abs(offsets - mean)
        return cls.near((first + mean)[..., 0, :], spread[..., 0, :])

    def enter(self, points: Array) -> Array:
        # By columns, since NumPy is slow along rows this short.
        local = np.subtract(points, self.center, order="F" if self.center.ndim == 1 else "K")
        return local / self.scale

    def leave(self, points: Array) -> Array:
        return self.center + self.scale * points

    def within(self, other: Frame) -> Frame:
        """Return this frame as seen from the coordinates of ``other``."""
        return Frame(other.enter(self.center), self.scale / other.scale)

    def inverse(self) -> Frame:
        return Frame(-self.center / self.scale, 1 / self.scale)

    def substitution(self, monomials: LowerSet) -> Array:
        """Return the matrix T with ``monomials(d) = T @ monomials(u)`` (section 3.1)."""
        shift = monomials.convolution_matrix(monomials.powers(self.center))
        return shift * monomials.powers(self.scale)[..., None, :]
