"""The moments of many pieces of a set of points. Those of a union are their sum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from alsnb.algebra.multidegrees import LowerSet
from alsnb.numeric import TINY, Array

_BLOCK = 8192  # Points at a time, so that the table of monomials stays in the cache.


@dataclass(frozen=True, eq=False)
class Pieces:
    """``sums[k]`` holds the moments of piece k about its mean, ``centers[k]``.

    Moments about one common origin would lose the digits that a small piece needs.
    """

    support: LowerSet
    centers: Array
    sums: Array

    def __len__(self) -> int:
        return len(self.sums)

    @property
    def counts(self) -> Array:
        return self.sums[:, 0]

    @property
    def sizes(self) -> Array:
        """The root mean square distance of each piece's points from their mean."""
        squares = self.sums[:, self.support.pure_powers[1]].sum(1)
        return np.sqrt(np.maximum(squares, 0) / np.maximum(self.counts, TINY))

    def take(self, chosen: Array | slice) -> Pieces:
        return Pieces(self.support, self.centers[chosen], self.sums[chosen])

    def about(self, centers: Array) -> Array:
        """Return each piece's moments about a centre of its own."""
        return self.support.convolve(
            self.support.monomials((self.centers - centers).T).T, self.sums
        )

    def unions(self, members: Array, groups: Array) -> Pieces:
        """Return the unions in which piece ``members[k]`` is a part of union ``groups[k]``."""
        parts = self.take(members)
        centers = _means(parts.centers, groups, parts.counts)
        adding = scipy.sparse.csc_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)))
        return Pieces(self.support, centers, adding @ parts.about(centers[groups]))


def measure_pieces(
    points: Array, labels: Array, support: LowerSet, weights: Array | None = None
) -> Pieces:
    """Return the moments of the points of each label from 0 up. The label -1 is skipped."""
    rows = np.flatnonzero(labels >= 0)
    rows = rows[np.argsort(labels[rows], kind="stable")]
    points, labels = points[rows], labels[rows]
    weights = np.ones(len(rows)) if weights is None else weights[rows]
    centers = _means(points, labels, weights)
    sums = np.zeros((len(centers), len(support)))
    for start in range(0, len(rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        table = support.monomials((points[block] - centers[labels[block]]).T) * weights[block]
        firsts = np.flatnonzero(np.diff(labels[block], prepend=-1))
        sums[labels[block][firsts]] += np.add.reduceat(table, firsts, axis=1).T
    return Pieces(support, centers, sums)


def _means(points: Array, labels: Array, weights: Array) -> Array:
    totals = np.column_stack([np.bincount(labels, weights * values) for values in points.T])
    return totals / np.maximum(np.bincount(labels, weights), TINY)[:, None]
