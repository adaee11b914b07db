"""A bounded sample of the points, for frames, figures and standard errors."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from alsnb.core.noise import Noise
from alsnb.numeric import Array, frozen

SAMPLE_SIZE = 10_000
_JITTER = np.random.default_rng(0).random(SAMPLE_SIZE)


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
        weights = np.ones(len(self.points)) if self.weights is None else self.weights
        return weights / weights.sum()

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
