"""Distances from a shape, seen as noise about it plus a background of outliers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from alsnb.numeric import Array
from alsnb.search.crowding import Crowding

_FIRST_SHARE = 0.7
_STRAY = 0.7
_LEAST_ROOM = 10  # In scales. A background as narrow as the noise would pass for its tails.


class Mixture(NamedTuple):
    """A ``share`` of the points lie at ``scale`` from the shape, and the rest anywhere nearby.

    Outliers gather, so each point has a ``local`` share, and its own ``room`` for them. The noise
    has the density ``exp(-(d / scale)^power / power)``, up to a factor. With a ``threshold``, that
    alone decides. The arrays have a row for each of a batch of shapes.
    """

    scale: Array
    share: Array
    local: Array
    room: Array | float
    crowding: Crowding
    parameters: int
    threshold: float | None
    power: int

    @classmethod
    def start(
        cls,
        distances: Array,
        crowding: Crowding,
        parameters: int,
        threshold: float | None,
        heavy: bool,
    ) -> Mixture:
        # The shape passes through as many points as it has parameters, so those say nothing.
        free = np.sort(distances)[:, min(parameters, distances.shape[1] - 1) :]
        scale = np.quantile(free, 0.4, axis=1, keepdims=True).clip(crowding.least_scale)
        share = np.full_like(scale, _FIRST_SHARE)
        return cls(scale, share, share, crowding.extent, crowding, parameters, threshold, 2 - heavy)

    @property
    def _peak(self) -> Array:
        """The density of the noise at distance 0."""
        return (math.sqrt(2 / math.pi) if self.power == 2 else 1) / self.scale

    def _densities(self, distances: Array) -> tuple[Array, Array]:
        """Return how likely each distance is as an inlier's, and as an outlier's."""
        exponent = np.minimum(distances / self.scale, 600 ** (1 / self.power)) ** self.power
        noise = self._peak * np.exp(-exponent / self.power)
        return self.local * noise, (1 - self.local) / self.room

    def membership(self, distances: Array) -> Array:
        """Return each point's chance of being an inlier."""
        if self.threshold is not None:
            return (distances <= self.threshold).astype(float)
        inlying, outlying = self._densities(distances)
        chance = inlying / (inlying + outlying)
        return chance * (chance > 1e-6)

    def strays(self, distances: Array) -> Array:
        """Return a mask of the points with far fewer inliers about them than inliers have."""
        members = self.membership(distances)
        company = self.crowding.local_mean(members, _FIRST_SHARE)
        usual = np.vecdot(company, members) / (members.sum(1) + 1e-100)
        return company < _STRAY * usual[:, None]

    def fitted(self, distances: Array) -> Mixture:
        """Return the mixture after two rounds of expectation and maximisation."""
        mixture, crowding = self, self.crowding
        for _ in range(2):
            members = mixture.membership(distances)
            mixture = mixture._even(distances, members)
            mixture = mixture._replace(
                local=crowding.local_mean(members, mixture.share),
                room=np.maximum(crowding.room, _LEAST_ROOM * mixture.scale),
            )
        return mixture

    def _even(self, distances: Array, members: Array) -> Mixture:
        """Return the likeliest mixture for these chances, with one background for all points."""
        votes, extent = self.crowding.votes, self.crowding.extent
        inliers = (members @ votes)[:, None]
        moment = (members * np.minimum(distances, 1e6 * extent) ** self.power @ votes)[:, None]
        scale = (moment / np.maximum(inliers - self.parameters, 0.5)) ** (1 / self.power)
        scale = scale.clip(self.crowding.least_scale)
        share = ((inliers + 0.5) / (votes.sum() + 0.6)).clip(0.4)
        room = np.maximum(extent, _LEAST_ROOM * scale)
        return self._replace(scale=scale, share=share, local=share, room=room)

    def cost(self, distances: Array) -> Array:
        """Return the negative log-likelihood per point, with a price for each parameter."""
        votes, extent = self.crowding.votes, self.crowding.extent
        if self.threshold is not None:
            return np.minimum(distances / self.threshold, 1) ** 2 @ votes / votes.sum()
        fit = -np.log(np.add(*self._densities(distances)) * extent) @ votes
        return (fit + self.parameters * np.log(1 + extent / self.scale[:, 0])) / votes.sum()

    def cutoff(self, distances: Array, members: Array) -> float:
        """Return the distance at which a point is as likely an outlier as not; 3 scales or more.

        The arguments are one shape's rows. The background is even here: under wide noise, the
        points in a tail are each other's neighbours, and local shares would cut them off.
        """
        if self.threshold is not None:
            return self.threshold
        for _ in range(16):
            even = self._even(distances, members)
            members = even.membership(distances)
        odds = (even._peak * even.room * even.share / (1 - even.share)).item()
        return even.scale.item() * (self.power * max(math.log(odds), 4.5)) ** (1 / self.power)
