"""Moments as the estimators see them: plain sums, in a frame near the points' mean."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet, lower_set
from alsnb.core.kernel import power_sums
from alsnb.core.sample import Sample
from alsnb.errors import InputError
from alsnb.io.arrays import OMIT, check_finite
from alsnb.numeric import Array


@dataclass(frozen=True, eq=False)
class Sums:
    """The sum over ``count`` points of each monomial of ``support``, in ``frame``."""

    support: LowerSet
    frame: Frame
    values: Array
    count: int

    def __add__(self, other: Sums) -> Sums:
        if not other.count or not self.count:
            return self if self.count else other
        support = lower_set(self.support.rows[other.support.index(self.support.rows) >= 0])
        frame = _pooled_frame([self, other])
        values = self.seen_from(frame, support) + other.seen_from(frame, support)
        return Sums(support, frame, values, self.count + other.count)

    def over(self, support: LowerSet) -> Array:
        if support is self.support:
            return self.values
        if not self.support.covers(support):
            raise InputError(
                f"These moments, of order {self.support.degree}, lack some that the model needs. "
                f"Take them again with order={support.degree}, or fit a simpler model."
            )
        return self.values[self.support.index(support.rows)]

    def seen_from(self, frame: Frame, support: LowerSet) -> Array:
        shift, stretch = self.frame.within(frame)
        return support.convolve(support.powers(shift), support.powers(stretch) * self.over(support))

    def mean_and_deviation(self) -> tuple[Array, Array]:
        """Return both in the frame. What the sums do not hold is taken from the frame."""
        first, second = self.support.pure_powers
        mean = np.where(first < 0, 0, self.values[first] / self.values[0])
        square = np.where(second < 0, 1, self.values[second] / self.values[0])
        return mean, np.sqrt(np.maximum(square - mean**2, 0))


def _pooled_frame(parts: list[Sums]) -> Frame:
    mean, deviation = np.stack([part.mean_and_deviation() for part in parts], axis=1)
    centers, scales = np.stack([part.frame for part in parts], axis=1)
    shares = np.array([part.values[0] for part in parts])
    shares /= shares.sum()
    offsets = centers - centers[0] + scales * mean
    middle = shares @ offsets
    spreads = np.sqrt(shares)[:, None] * np.hypot(scales * deviation, offsets - middle)
    return Frame.near(centers[0] + middle, np.hypot.reduce(spreads, axis=0))


@np.errstate(all="ignore")
def measure(values: Array, weights: Array | None, support: LowerSet, sample: Sample) -> Sums:
    """Return the sums over points whose weights are above 0, in a frame that suits them."""
    if not len(values):
        return Sums(support, Frame.identity(support.q), np.zeros(len(support)), 0)

    def in_frame(frame: Frame) -> Sums:
        sums = power_sums(values, weights, frame, support)
        if not math.isfinite(sums.sum()):
            check_finite(values, OMIT)
            raise InputError(
                "Powers of the coordinates overflow. Remove the far points, or lower the degree."
            )
        return Sums(support, frame, sums, len(values))

    sums = in_frame(Frame.around(sample.points, sample.weights))
    if sample.total > len(sample.points):
        mean, deviation = sums.mean_and_deviation()
        if (np.abs(mean) > 2 * deviation).any() or deviation.max() > 8:  # The sample misled.
            sums = in_frame(_pooled_frame([sums]))
    return sums
