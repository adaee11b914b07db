"""Moments as the estimators see them: plain sums, in a frame near the points' mean."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet, lower_set
from alsnb.core.kernel import run_edges, run_sums
from alsnb.core.sample import Sample
from alsnb.errors import InputError
from alsnb.io.arrays import OMIT, check_finite
from alsnb.numeric import Array

RUNS = 64
_MAX_RUN_MOMENTS = 1000


class Runs(NamedTuple):
    """The sums over stretches of rows, in order, and how many rows each holds."""

    values: Array
    counts: Array

    def regrouped(self, count: int) -> Runs:
        """Return at most ``count`` runs, as equal as joining neighbours can make them."""
        middles = self.counts.cumsum() - self.counts / 2
        starts = np.unique(middles * count // self.counts.sum(), return_index=True)[1]
        return Runs(*(np.add.reduceat(part, starts) for part in self))


@dataclass(frozen=True, eq=False)
class Sums:
    """The sum over ``count`` points of each monomial of ``support``, in ``frame``.

    Where no sample holds all the rows, ``runs`` keep what neighbouring rows have in common.
    """

    support: LowerSet
    frame: Frame
    values: Array
    count: int
    runs: Runs | None = None

    def __add__(self, other: Sums) -> Sums:
        if not other.count or not self.count:
            return self if self.count else other
        support = lower_set(self.support.rows[other.support.index(self.support.rows) >= 0])
        frame = _pooled_frame([self, other])
        values = self.seen_from(frame, support) + other.seen_from(frame, support)
        runs = None
        if self.runs is not None and other.runs is not None:
            parts = [part.runs_from(frame, support) for part in (self, other)]
            runs = Runs(*map(np.concatenate, zip(*parts, strict=True)))
            runs = runs.regrouped(4 * RUNS)  # Spare ones, since only whole runs can be joined.
        return Sums(support, frame, values, self.count + other.count, runs)

    def runs_from(self, frame: Frame, support: LowerSet) -> Runs:
        assert self.runs is not None
        values = self.runs.values[:, self.support.index(support.rows)]
        return self.runs._replace(values=values @ self.frame.within(frame).substitution(support).T)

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
def measure(
    values: Array, weights: Array | None, support: LowerSet, sample: Sample, in_runs: bool = False
) -> Sums:
    """Return the sums over points whose weights are above 0, in a frame that suits them."""
    if not len(values):
        return Sums(support, Frame.identity(support.q), np.zeros(len(support)), 0)
    in_runs &= len(support) <= _MAX_RUN_MOMENTS
    count = min(RUNS, len(values)) if in_runs else 1

    def in_frame(frame: Frame) -> Sums:
        each = run_sums(values, weights, frame, support, count)
        sums = each.sum(0)
        if not math.isfinite(sums.sum()):
            check_finite(values, OMIT)
            raise InputError(
                "Powers of the coordinates overflow. Remove the far points, or lower the degree."
            )
        runs = Runs(each, np.diff(run_edges(len(values), count))) if in_runs else None
        return Sums(support, frame, sums, len(values), runs)

    sums = in_frame(Frame.around(sample.points, sample.weights))
    if sample.total > len(sample.points):
        mean, deviation = sums.mean_and_deviation()
        if (np.abs(mean) > 2 * deviation).any() or deviation.max() > 8:  # The sample misled.
            sums = in_frame(_pooled_frame([sums]))
    return sums
