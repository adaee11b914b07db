"""The points of one fit, with the moments taken from them so far."""

from __future__ import annotations

import math

import numpy as np

from alsnb.algebra.multidegrees import LowerSet
from alsnb.core.sample import Sample, pick
from alsnb.core.sums import Sums, measure
from alsnb.errors import InputError
from alsnb.io.arrays import OMIT, check_finite
from alsnb.numeric import Array


class Cloud:
    """Points that may or may not be at hand. On its own, it holds only given moments."""

    _origin = "Moments do not hold"

    def __init__(self, names: tuple[str, ...], moments: Sums | None = None) -> None:
        self.names = names
        self.notes: tuple[str, ...] = ()
        self.sample: Sample | None = None
        self.kept: Array | None = None  # Which of the caller's rows these are, if not all.
        self._taken = [] if moments is None else [moments]

    def moments(self, support: LowerSet) -> Sums:
        """Return moments that include ``support``, going over the points only for new ones."""
        for moments in self._taken:
            if moments.support.covers(support):
                return moments
        self._taken.append(self._measure(support))
        return self._taken[-1]

    def _measure(self, support: LowerSet) -> Sums:
        return self._taken[0]  # It explains what it lacks when asked for it.

    def in_memory(self, option: str) -> ArrayCloud:
        raise self.lacks_points(option)

    def lacks_points(self, option: str) -> InputError:
        return InputError(
            f"{option} needs the points themselves, which {self._origin}. "
            "Give the points as an array, or leave that option out."
        )


class ArrayCloud(Cloud):
    """Points in memory or in a memory map. Fit only the `usable` ones."""

    sample: Sample

    def __init__(
        self,
        values: Array,
        names: tuple[str, ...],
        weights: Array | None = None,
        factors: Array | None = None,
    ) -> None:
        super().__init__(names)
        self.values, self.weights, self.factors = values, weights, factors
        self.sample = Sample.of(values, weights, factors=factors)

    @classmethod
    def of(cls, sample: Sample, names: tuple[str, ...]) -> ArrayCloud:
        return cls(sample.points, names, sample.weights, sample.factors)

    def usable(self, omit: bool) -> ArrayCloud:
        """Return the rows that count: not those of weight 0, nor with ``omit`` those with NaN."""
        cloud = self
        if omit:
            with np.errstate(all="ignore"):
                if not math.isfinite(self.values.sum()):
                    cloud = self.subset(np.all(np.isfinite(self.values), axis=1))
                    cloud.notes += omitted(len(self.values) - len(cloud.values))
        if cloud.weights is not None and not cloud.weights.all():
            check_finite(cloud.values, OMIT)
            cloud = cloud.subset(cloud.weights > 0)
        return cloud

    def subset(self, chosen: Array) -> ArrayCloud:
        weights, factors = pick(self.weights, chosen), pick(self.factors, chosen)
        part = ArrayCloud(self.values[chosen], self.names, weights, factors)
        part.notes, part.kept = self.notes, chosen
        if self.kept is not None:
            part.kept = self.kept.copy()
            part.kept[self.kept] = chosen
        return part

    def _measure(self, support: LowerSet) -> Sums:
        in_runs = self.sample.total > len(self.sample.points)
        return measure(self.values, self.weights, support, self.sample, in_runs)

    def in_memory(self, option: str) -> ArrayCloud:
        return self


def omitted(count: int) -> tuple[str, ...]:
    return (f"Left out {count:,} of the points for holding NaN or infinity.",) if count else ()
