"""Rows that are copies of one measurement, told from rows that only round to the same values."""

from typing import NamedTuple

import numpy as np
import scipy

from alsnb.core.sums import Sample
from alsnb.numeric import Array

_MATTERS = 1.2  # Fewer copies of each row widen the errors by under a tenth.
_FEWEST_PAIRS = 10  # Ordered pairs of equal rows. Fewer say nothing of how common repeats are.
_ONE_STEP = 1.35  # Between a step along one axis of the grid and a diagonal step.


class Repeats(NamedTuple):
    """``rows`` of the sample hold each measurement once; all the data has ``copies`` of each.

    ``grid`` is the step to which each coordinate may have been rounded.
    """

    rows: Array
    copies: float
    grid: Array


def find_repeats(sample: Sample) -> Repeats:
    points, count = sample.points, len(sample.points)
    gaps = np.diff(np.sort(points, axis=0), axis=0)
    grid = np.where(gaps > 0, gaps, np.inf).min(0, initial=np.inf)
    none = Repeats(np.arange(count), 1.0, np.where(np.isfinite(grid), grid, 0))
    if gaps.all(0).any():
        return none
    distinct, first, counts = np.unique(points, axis=0, return_index=True, return_counts=True)
    # A sample holds a pair as often as the square of the share of rows that it holds.
    per_pair = sample.total / count**2
    pairs = counts @ (counts - 1)
    if pairs < _FEWEST_PAIRS or 1 + pairs * per_pair < _MATTERS:
        return none
    # By chance, rows are equal no more often than they are one step of the grid apart.
    steps = (distinct - distinct[0]) / np.maximum(grid, 1e-12 * np.ptp(distinct, axis=0))
    near = scipy.spatial.KDTree(steps).query_pairs(_ONE_STEP, output_type="ndarray")
    chance = 2 * counts[near[:, 0]] @ counts[near[:, 1]]
    copies = 1 + (pairs - chance) * per_pair
    return none if copies < _MATTERS else Repeats(np.sort(first), float(copies), none.grid)
