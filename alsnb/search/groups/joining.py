"""Join neighbouring pieces for as long as the noise of the union stays that of its parts."""

import numpy as np

from alsnb.core.sums import Sums
from alsnb.numeric import Array
from alsnb.search.groups.fits import fit_groups, sigmas_about
from alsnb.search.pieces.moments import pair_unions
from alsnb.shapes.family import Family

# A part may lie this many times its own noise from the union's shape. The noise of a dozen points
# is only known to about a fifth, and this is two and a half such errors.
NOISE_RISE = 1.5


def join(
    family: Family,
    pieces: Sums,
    pairs: Array,
    least_sigma: Array | float,
    metric: Array | None = None,
    rise: float = NOISE_RISE,
) -> tuple[Array, Sums]:
    """Return each piece's group, and the groups' moments. ``pairs`` lists the neighbours.

    No piece's noise is taken to be under ``least_sigma``. In each round, two groups are joined if
    each is the other's best match.
    """
    counts = pieces.count
    variances = fit_groups(family, pieces, metric).sigmas ** 2
    variances = np.maximum(variances * counts / np.maximum(counts - family.size, 1), least_sigma**2)
    groups = pieces.take(np.arange(len(counts)))  # A copy, in which unions take their parts' place.
    homes, costs = np.arange(len(counts)), np.zeros(0)
    pairs = _distinct(pairs)
    while len(pairs):
        fresh = _costs(family, groups, variances, pairs[len(costs) :], metric)
        costs = np.r_[costs, fresh]
        order = np.argsort(costs)[: np.count_nonzero(costs <= rise)]
        pairs, costs = pairs[order], costs[order]
        if not len(pairs):
            break
        kept, gone = pairs[_mutually_best(pairs, len(counts))].T
        shares = groups.count[gone] / (groups.count[kept] + groups.count[gone])
        variances[kept] += shares * (variances[gone] - variances[kept])
        unions = pair_unions(groups, np.c_[kept, gone])
        groups.frame.center[kept], groups.values[kept] = unions.frame.center, unions.values
        groups.count[kept] = unions.count
        moved = np.arange(len(counts))
        moved[gone] = kept
        stale = np.isin(pairs, np.r_[kept, gone]).any(1)
        homes, costs = moved[homes], costs[~stale]
        pairs = np.vstack([pairs[~stale], _distinct(moved[pairs[stale]])])
    left, homes = np.unique(homes, return_inverse=True)
    return homes, groups.take(left)


def _distinct(pairs: Array) -> Array:
    low, high = np.sort(pairs, axis=1).astype(np.int64).T
    return np.column_stack(np.divmod(np.unique((low << 32 | high)[low < high]), 1 << 32))


def _costs(
    family: Family, groups: Sums, variances: Array, pairs: Array, metric: Array | None
) -> Array:
    """Return how many times its own noise the worse part of each pair lies from their union."""
    if not len(pairs):
        return np.zeros(0)
    whole = fit_groups(family, pair_unions(groups, pairs), metric).polynomials
    rises = [
        sigmas_about(whole, groups.take(side), metric) / np.sqrt(variances[side])
        for side in pairs.T
    ]
    return np.asarray(np.maximum(*rises))


def _mutually_best(pairs: Array, count: int) -> Array:
    """Say which pairs, listed best first, come first for both of their members."""
    ranks, first = np.arange(len(pairs)), np.full(count, len(pairs))
    np.minimum.at(first, pairs.ravel(), ranks.repeat(2))
    return np.asarray((first[pairs] == ranks[:, None]).all(1))
