"""What the points' neighbourhoods say before any shape is known.

A neighbourhood is the nearest fifth of the points. Its radius is how far from a shape its points
would lie by chance, so a dense clump is no more evidence of a shape than thin clutter is.
"""

from typing import Any

import numpy as np
import scipy

from alsnb.consensus.design import Design
from alsnb.numeric import SMALL, Array, nonzero

# A neighbourhood's share of the points, and its least count.
_SHARE = 0.2
_FEWEST = 12
_PATCH = 22  # The most points in a patch, and the fewest patches in a set.


class Neighbourhoods:
    """``radii`` is (sets, points). The first points are ``anchors``, which stand for all."""

    def __init__(self, design: Design, anchors: int) -> None:
        self.places = places_of(design)
        self._anchors = self.places[..., :anchors]
        gaps = self._squared_gaps(self.places)
        count = gaps.shape[2]
        rank = min(max(round(_SHARE * count), _FEWEST), count - 1)
        squares = np.sort(gaps)[..., rank]
        self._reach = squares[:, None, :count]
        self._covers = (gaps <= self._reach).astype(np.float32).mT
        self.radii = nonzero(np.sqrt(squares, dtype=float) * design.unit[:, None], SMALL)
        if design.own is not None:
            self.radii /= np.sqrt(np.square(design.own).sum((2, 3)) / design.own.shape[2])

    def sums(self, values: list[Any], weights: Array, places: Array | None = None) -> Array:
        """Return the weighted sums of each of some values over the points about each point.

        Those are the points whose own neighbourhood holds it. So a dense curve does not speak for
        the sparse points beside it.
        """
        covers = self._covers if places is None else (self._squared_gaps(places) <= self._reach).mT
        rows = [(weights * each)[..., : covers.shape[1]] for each in values]
        sums = np.concatenate(rows, axis=1, dtype=np.float32) @ covers
        return np.asarray(sums.reshape(len(sums), len(values), -1, sums.shape[2]).swapaxes(0, 1))

    def _squared_gaps(self, places: Array) -> Array:
        gaps = np.zeros((len(places), places.shape[2], self._anchors.shape[2]), np.float32)
        for own, others in zip(places.swapaxes(0, 1), self._anchors.swapaxes(0, 1), strict=True):
            step = own[:, :, None] - others[:, None]
            gaps += np.square(step, out=step)
        return gaps


def places_of(design: Design) -> Array:
    """Return (sets, q, points) coordinates in which the noise is the same in all directions."""
    metric, offsets = design.metric, design.offsets / design.unit[:, None, None]
    full = metric.shape[0] == metric.shape[1]
    places = np.linalg.inv(metric) @ offsets if full else offsets / np.abs(metric).max()
    return places.astype(np.float32)


def patch_ranks(places: Array) -> Array:
    """Rank (points, q) from 0 to 1 by how flat the patch round each is, and by how thin.

    A clump is not flat, and scattered clutter is not thin.
    """
    few = places.astype(float)
    count = min(max(len(few) // _PATCH, _FEWEST), _PATCH, len(few))
    patches = few[scipy.spatial.KDTree(few).query(places, [*range(1, count + 1)])[1]]
    offsets = patches - places[:, None]  # About the point itself, which may lie off a flat patch.
    spreads = np.linalg.eigvalsh(offsets.mT @ offsets).clip(SMALL)
    merits = [spreads[:, min(1, places.shape[1] - 1)] / spreads[:, 0], 1 / spreads[:, 0]]
    return (np.argsort(np.argsort(merits)) + 1) / len(places)
