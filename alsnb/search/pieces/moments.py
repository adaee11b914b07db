"""The moments of many pieces of a set of points. Those of a union are their sum.

Each piece's are about its own mean, since one common origin would lose a small piece's digits.
"""

from __future__ import annotations

import numpy as np
import scipy

from alsnb.core.multidegrees import LowerSet
from alsnb.core.polynomial import Frame
from alsnb.core.sums import Sums
from alsnb.numeric import Array, nonzero

_BLOCK = 8192  # Points at a time, so that the table of monomials stays in the cache.


def sizes_of(pieces: Sums) -> Array:
    """Return the root mean square distance of each piece's points from their mean."""
    squares = pieces.values[:, pieces.support.pure_powers[1]].sum(1)
    return np.sqrt(np.maximum(squares, 0) / nonzero(pieces.count))


def unions(pieces: Sums, members: Array, groups: Array) -> Sums:
    """Return the unions in which piece ``members[k]`` is a part of union ``groups[k]``."""
    parts = pieces.take(members)
    frame = _frame_of_means(parts.frame.center, groups, parts.count)
    adding = scipy.sparse.csc_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)))
    values = adding @ parts.seen_from(frame.take(groups), pieces.support)
    return Sums(pieces.support, frame, values, values[:, 0])


def pair_unions(pieces: Sums, pairs: Array) -> Sums:
    return unions(pieces, pairs.ravel(), np.arange(pairs.size) // 2)


def measure_pieces(
    points: Array, labels: Array, support: LowerSet, weights: Array | None = None
) -> Sums:
    """Return the moments of the points of each label from 0 up. The label -1 is skipped."""
    rows = np.flatnonzero(labels >= 0)
    rows = rows[np.argsort(labels[rows], kind="stable")]
    points, labels = points[rows], labels[rows]
    weights = np.ones(len(rows)) if weights is None else weights[rows]
    frame = _frame_of_means(points, labels, weights)
    centers = frame.center
    sums = np.zeros((len(centers), len(support)))
    for start in range(0, len(rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        table = support.monomials((points[block] - centers[labels[block]]).T) * weights[block]
        firsts = np.flatnonzero(np.diff(labels[block], prepend=-1))
        sums[labels[block][firsts]] += np.add.reduceat(table, firsts, axis=1).T
    return Sums(support, frame, sums, sums[:, 0])


def _frame_of_means(points: Array, labels: Array, weights: Array) -> Frame:
    totals = np.column_stack([np.bincount(labels, weights * values) for values in points.T])
    return Frame(totals / nonzero(np.bincount(labels, weights))[:, None], np.ones(totals.shape))
