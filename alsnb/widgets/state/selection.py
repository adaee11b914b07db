"""Which of the panel's points are in use."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.noise import has_point_noise
from alsnb.errors import one_of
from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.point_noise import noisy_cloud
from alsnb.io.arrays import Points, as_weights, check_orientation
from alsnb.numeric import Array
from alsnb.widgets.state.origin import Origin

_NOT_COMPARED = ("among", "cuts", "slab", "scale")  # By identity, that is.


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
    """``cuts`` led to ``excluded``, if they are known. ``among`` marks a shape or a frame."""

    origin: Origin
    points: Array
    weights: Any
    point_sigma: Any
    excluded: Array | None
    cuts: tuple[Cut, ...]
    slab: Slab | None
    nan_policy: str
    frames: Array | None
    scale: float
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
        """All the points, in the coordinates and the unit that are fitted."""
        values = self.points if self.slab is None else self.points[:, self.axes]
        return values if self.scale == 1 else values * self.scale

    @property
    def is_edited(self) -> bool:
        return self.points is not self.origin.points

    @property
    def is_as_loaded(self) -> bool:
        own = self.weights is self.origin.weights and self.point_sigma is self.origin.point_sigma
        whole = self.excluded is None and self.slab is None
        return own and whole and self.scale == 1 and not self.is_edited

    def has_points_of(self, other: Selection) -> bool:
        names = (each.name for each in fields(self) if each.name not in _NOT_COMPARED)
        same = all(getattr(self, name) is getattr(other, name) for name in names)
        return same and (self.slab, self.scale) == (other.slab, other.scale)

    @property
    def has_picture(self) -> bool:
        """Say whether the points are still a picture's edges, so that a search can use it."""
        picture = self.origin.picture
        return picture is not None and picture.edges is not None and not self.is_edited

    @cached_property
    def to_search(self) -> Any:
        """The points in use, as `find_shapes` takes them."""
        if not (self.has_picture and self.origin.picture):
            return Points(self.values[self.used], self.names)
        edges = self.origin.picture.edges_at(self.scale)
        return edges if self.used.all() else edges[self.used]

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
        cov = self.noise_cov
        if self.scale != 1 and sigmas is None:
            cov = np.multiply(cov, self.scale**2)
        elif self.scale != 1:
            sigmas = np.multiply(sigmas, self.scale)
        points = Points(self.values, self.names, self.origin.notes)
        cloud = noisy_cloud(points, sigmas, cov, weights, self.nan_policy)
        return cloud if self.used.all() else _part(cloud, self.used)

    def cloud_of(self, kept: Array | None) -> ArrayCloud:
        """Return the points that a fit of these has kept."""
        cloud = self.cloud
        whole = kept is None or np.count_nonzero(kept) == len(cloud.values)
        return cloud if whole or kept is None else _part(cloud, kept)


def _part(cloud: ArrayCloud, rows: Array) -> ArrayCloud:
    """Return a cloud's points among these of the panel's rows."""
    return cloud.subset(rows if cloud.kept is None else rows[cloud.kept])
