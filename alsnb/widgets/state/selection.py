"""Which of the panel's points are in use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.clouds.point_noise import has_point_noise, noisy_cloud
from alsnb.core.moments import check_orientation
from alsnb.errors import one_of
from alsnb.io.arrays import Points, as_weights
from alsnb.numeric import Array
from alsnb.results.record import Record
from alsnb.widgets.state.origin import Origin


class Slab(NamedTuple):
    """The points with one coordinate between two values, seen along that coordinate."""

    axis: int
    low: float
    high: float


class Cut(NamedTuple):
    """An outline that the user drew. ``action`` is "exclude", "restore" or "crop"."""

    action: str
    outline: Array
    camera: Array


def axes_of(q: int, slab: Slab | None) -> list[int]:
    return [k for k in range(q) if slab is None or k != slab.axis]


@dataclass(frozen=True, eq=False)
class Selection:
    """``cuts`` led to ``excluded``, if they are known. ``among`` marks a found shape's points."""

    origin: Origin
    points: Array
    weights: Any
    point_sigma: Any
    excluded: Array | None
    cuts: tuple[Cut, ...]
    slab: Slab | None
    nan_policy: str
    noise_cov: Any = None  # Only where points have noise of their own, which takes it in.
    among: Array | None = None

    @property
    def axes(self) -> list[int]:
        return axes_of(len(self.origin.names), self.slab)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.origin.names[k] for k in self.axes)

    @cached_property
    def values(self) -> Array:
        """All the points, in the coordinates that are fitted."""
        return self.points if self.slab is None else self.points[:, self.axes]

    @cached_property
    def in_slab(self) -> Array:
        if self.slab is None:
            return np.ones(len(self.points), bool)
        heights = self.points[:, self.slab.axis]
        return (heights >= self.slab.low) & (heights <= self.slab.high)

    @cached_property
    def used(self) -> Array:
        used = self.in_slab if self.excluded is None else self.in_slab & ~self.excluded
        return used if self.among is None else used & self.among

    @cached_property
    def cloud(self) -> ArrayCloud:
        """The points in use. It keeps their moments, so a new option needs no pass over them."""
        if len(self.names) > 3:  # Fewer may be a drawing that has just begun.
            check_orientation(self.points)
        omit = one_of("nan_policy", self.nan_policy, ("raise", "omit")) == "omit"
        weights = as_weights(self.weights, len(self.points))
        if has_point_noise(self.point_sigma, self.noise_cov):
            return self._noisy_cloud(weights)
        cloud = ArrayCloud(self.values, self.names, weights)
        cloud.notes = self.origin.notes
        return (cloud if self.used.all() else cloud.subset(self.used)).usable(omit)

    def _noisy_cloud(self, weights: Array | None) -> ArrayCloud:
        sigmas = self.point_sigma
        if self.slab and np.shape(sigmas) == self.points.shape:
            sigmas = np.asarray(sigmas)[:, self.axes]
        points = Points(self.values, self.names, self.origin.notes)
        cloud = noisy_cloud(points, sigmas, self.noise_cov, weights, self.nan_policy)
        return cloud if self.used.all() else _part(cloud, self.used)

    def cloud_of(self, record: Record) -> ArrayCloud:
        """Return the points that a fit of these rests on."""
        cloud, kept = self.cloud, record.outcome.kept
        if record.outcome.outliers is None or kept is None:
            return cloud
        return _part(cloud, kept)


def _part(cloud: ArrayCloud, rows: Array) -> ArrayCloud:
    """Return a cloud's points among these of the panel's rows."""
    return cloud.subset(rows if cloud.kept is None else rows[cloud.kept])
