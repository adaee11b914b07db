"""Distances from a shape, seen as noise about it plus a flat background of outliers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from alsnb.numeric import Array


class Mixture(NamedTuple):
    """A ``share`` of the points lie at ``scale`` from the shape, and the rest within ``extent``.

    The noise has the density ``exp(-(d / scale)^power / power)``, up to a factor. With a
    ``threshold``, that alone decides. Leading axes of ``scale`` and ``share`` hold a batch.
    """

    scale: Array
    share: Array
    extent: float
    parameters: int
    threshold: float | None
    power: int

    @classmethod
    def start(
        cls, distances: Array, extent: float, parameters: int, threshold: float | None, heavy: bool
    ) -> Mixture:
        # The shape passes through as many points as it has parameters, so those say nothing.
        free = np.sort(distances)[..., min(parameters, distances.shape[-1] - 1) :]
        scale = np.quantile(free, 0.4, axis=-1, keepdims=True) + 1e-9 * extent
        return cls(scale, np.full_like(scale, 0.7), extent, parameters, threshold, 2 - heavy)

    def pick(self, k: int) -> Mixture:
        return self._replace(scale=self.scale[k], share=self.share[k])

    @property
    def _peak(self) -> Array:
        """The density of inliers at distance 0."""
        return self.share / self.scale * (math.sqrt(2 / math.pi) if self.power == 2 else 1)

    @property
    def _background(self) -> Array:
        return (1 - self.share) / self.extent

    def _density(self, distances: Array) -> Array:
        return self._peak * np.exp(
            -(np.minimum(distances / self.scale, 600 ** (1 / self.power)) ** self.power)
            / self.power
        )

    def membership(self, distances: Array) -> Array:
        """Return each point's chance of being an inlier."""
        if self.threshold is not None:
            return (distances <= self.threshold).astype(float)
        density = self._density(distances)
        chance = density / (density + self._background)
        return chance * (chance > 1e-6)

    def fitted(self, distances: Array, votes: Array) -> Mixture:
        """Return the mixture after two rounds of expectation and maximisation."""
        mixture, count = self, votes.sum()
        for _ in range(2):
            weights = mixture.membership(distances) * votes
            inliers = weights.sum(-1, keepdims=True)
            moment = np.vecdot(weights, np.minimum(distances, 1e6 * self.extent) ** self.power)
            scale = (moment[..., None] / np.maximum(inliers - self.parameters, 0.5)) ** (
                1 / self.power
            )
            share = ((inliers + 0.5) / (count + 0.6)).clip(0.4)
            mixture = self._replace(scale=scale + 1e-9 * self.extent, share=share)
        return mixture

    def cost(self, distances: Array, votes: Array) -> Array:
        """Return the negative log-likelihood per point, with a price for each parameter."""
        if self.threshold is not None:
            return np.minimum(distances / self.threshold, 1) ** 2 @ votes / votes.sum()
        fit = -np.log((self._density(distances) + self._background) * self.extent) @ votes
        return (fit + self.parameters * np.log(1 + self.extent / self.scale[..., 0])) / votes.sum()

    @property
    def cutoff(self) -> float:
        """The distance at which a point is as likely an outlier as not, but 3 scales or more."""
        if self.threshold is not None:
            return self.threshold
        odds = max(math.log((self._peak / self._background).item()), 4.5)
        return self.scale.item() * (self.power * odds) ** (1 / self.power)
