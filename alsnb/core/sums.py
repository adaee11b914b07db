"""All that a fit keeps of its points: their moments in a frame, and a sample of bounded size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.kernels.blocks import run_edges, run_sums
from alsnb.core.multidegrees import LowerSet, lower_set, products
from alsnb.core.noise import Noise
from alsnb.core.polynomial import Frame
from alsnb.errors import InputError
from alsnb.numeric import Array, frozen, nonzero

RUNS = 64
_MAX_RUN_MOMENTS = 1000
SAMPLE_SIZE = 10_000
_JITTER = np.random.default_rng(0).random(SAMPLE_SIZE)
_FEW_POINTS = 2048  # One product takes so many sooner than blocks of them do.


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
    A leading axis holds a batch of sets, each with its own frame and count.
    """

    support: LowerSet
    frame: Frame
    values: Array
    count: Any
    runs: Runs | None = None

    @classmethod
    def joined(cls, batches: Sequence[Sums]) -> Sums:
        """Return several batches as one."""
        parts = [(*each.frame, each.values, each.count) for each in batches]
        center, scale, values, count = map(np.concatenate, zip(*parts, strict=True))
        return cls(batches[0].support, Frame(center, scale), values, count)

    def take(self, chosen: Any) -> Sums:
        """Return some sets of a batch."""
        return Sums(self.support, self.frame.take(chosen), self.values[chosen], self.count[chosen])

    @property
    def are_finite(self) -> bool:
        return math.isfinite(sum(self.values.ravel().tolist()))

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
        return self.values[..., self.support.index(support.rows)]

    def seen_from(self, frame: Frame, support: LowerSet) -> Array:
        if frame is self.frame:
            return self.over(support)
        shift, stretch = self.frame.within(frame)
        scaled = support.powers(stretch) * self.over(support)
        return support.convolve(support.powers(shift), scaled) if shift.any() else scaled

    def hankel(self, monomials: LowerSet, frame: Frame) -> Array:
        """Return Psi(0) over the monomials of a frame, per unit of weight."""
        support, places = products(monomials, monomials)
        values = self.seen_from(frame, support)
        return (values / nonzero(values[..., :1])).take(places, axis=-1)

    @cached_property
    def mean_and_deviation(self) -> tuple[Array, Array]:
        """Both are in the frame. What the sums do not hold is taken from the frame."""
        first, second = self.support.pure_powers
        mean = np.where(first < 0, 0, self.values[first] / self.values[0])
        square = np.where(second < 0, 1, self.values[second] / self.values[0])
        return mean, np.sqrt(np.maximum(square - mean**2, 0))


def _pooled_frame(parts: list[Sums]) -> Frame:
    mean, deviation = np.stack([part.mean_and_deviation for part in parts], axis=1)
    centers, scales = np.stack([part.frame for part in parts], axis=1)
    shares = np.array([part.values[0] for part in parts])
    shares /= shares.sum()
    offsets = centers - centers[0] + scales * mean
    middle = shares @ offsets
    spreads = np.sqrt(shares)[:, None] * np.hypot(scales * deviation, offsets - middle)
    return Frame.near(centers[0] + middle, np.hypot.reduce(spreads, axis=0))


@np.errstate(all="ignore")
def sum_moments(
    values: Array, weights: Array | None, support: LowerSet, sample: Sample, in_runs: bool = False
) -> Sums:
    """Return the sums over points whose weights are above 0, in a frame that suits them.

    They are not finite if a point is not, or if its powers overflow.
    """
    if not len(values):
        return Sums(support, Frame.identity(support.q), np.zeros(len(support)), 0)
    in_runs &= len(support) <= _MAX_RUN_MOMENTS
    frame = Frame.around(sample.points, sample.weights)
    if len(values) <= _FEW_POINTS and not in_runs:
        return Sums(support, frame, frame.moments(support, values, weights), len(values))
    count = min(RUNS, len(values)) if in_runs else 1

    def in_frame(frame: Frame) -> Sums:
        each = run_sums(values, weights, frame, support, count)
        runs = Runs(each, np.diff(run_edges(len(values), count))) if in_runs else None
        return Sums(support, frame, each.sum(0), len(values), runs)

    sums = in_frame(frame)
    if sample.total > len(sample.points) and sums.are_finite:
        mean, deviation = sums.mean_and_deviation
        if (np.abs(mean) > 2 * deviation).any() or deviation.max() > 8:  # The sample misled.
            sums = in_frame(_pooled_frame([sums]))
    return sums


@lru_cache(maxsize=16)
def sample_rows(count: int, size: int = SAMPLE_SIZE) -> Array:
    """Return one row from each of ``size`` equal stretches, at random so no period aliases."""
    if count <= size:
        return frozen(np.arange(count), int)
    edges = np.arange(size + 1) * count // size
    return frozen(edges[:-1] + (_JITTER[:size] * np.diff(edges)).astype(int), int)


def pick(values: Array | None, rows: Array | slice) -> Array | None:
    return None if values is None else values[rows]


class Sample(NamedTuple):
    """A float64 copy of some points, which stands for ``total`` of them.

    Where each point has noise of its own, ``factors`` holds a root of each one's covariance.
    A batch has a leading axis, and its shorter sets are padded with points of weight 0.
    """

    points: Array
    weights: Array | None
    total: int
    factors: Array | None = None

    @classmethod
    def of(
        cls,
        points: Array,
        weights: Array | None = None,
        size: int = SAMPLE_SIZE,
        factors: Array | None = None,
    ) -> Sample:
        total = len(points)
        if total > size:
            rows = sample_rows(total, size)
            weights, factors = pick(weights, rows), pick(factors, rows)
            points = points.take(rows, axis=0) if points.flags.c_contiguous else points[rows]
        copy = np.array(points, dtype=float, order="F")
        return cls(copy, None if weights is None else np.array(weights, float), total, factors)

    def take(self, rows: Array | slice) -> Sample:
        """Return some of the points, which stand for as large a share of the total."""
        points = self.points[rows]
        total = self.total * len(points) // max(len(self.points), 1)
        return Sample(points, pick(self.weights, rows), total, pick(self.factors, rows))

    def metric(self, noise: Noise) -> Array:
        """Return the metric in which these points' distances are in units of sigma."""
        return noise.factor if self.factors is None else self.factors

    @property
    def shares(self) -> Array:
        """The weights, scaled to add up to 1."""
        weights = np.ones(self.points.shape[:-1]) if self.weights is None else self.weights
        return weights / weights.sum(-1, keepdims=True)

    def distinct(self) -> Sample:
        """Return the sample with each repeated point once, and its weights added."""
        points, places = np.unique(self.points, axis=0, return_inverse=True)
        if len(points) == len(self.points):
            return self
        total = self.total * len(points) // len(self.points)
        return Sample(points, np.bincount(places.ravel(), self.shares), total)

    def merge(self, other: Sample) -> Sample:
        """Return a sample of two unweighted sets, in order, each in proportion to its size."""
        total, points = self.total + other.total, [self.points, other.points]
        if total > SAMPLE_SIZE:
            rng = np.random.default_rng(total)
            mine = min(int(SAMPLE_SIZE * self.total / total + rng.random()), len(self.points))
            sizes = zip(points, (mine, SAMPLE_SIZE - mine), strict=True)
            points = [part[rng.permutation(len(part)) < size] for part, size in sizes]
        return Sample(np.concatenate(points), None, total)
