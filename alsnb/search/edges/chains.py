"""Link each edge point to the next along its edge, and put the points in that order."""

import numpy as np
import scipy

from alsnb.numeric import Array
from alsnb.search.edges.crests import Crests

_LEAST_COSINE = 0.4  # Neighbours turn by up to 66 degrees round the smallest dot.
_LEAST_POINTS = 3
_STEPS = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j])


def chained(crests: Crests, shape: tuple[int, int], ridges: bool) -> tuple[Crests, Array]:
    """Return the crests chain by chain, and where each chain starts, then the end of the last.

    A chain runs along ``1j * normals``. Scraps of one or two points are left out.
    """
    count = len(crests.pixels)
    if not count:
        return crests, np.zeros(1, int)
    index = index_map(crests.pixels, shape)
    if ridges:  # A line has no brighter side, so follow it both ways and then drop one.
        crests = crests.take(np.tile(np.arange(count), 2))
        crests.normals[count:] *= -1
    order, starts = _in_order(_successors(crests, index, ridges))
    lengths = np.diff(starts)
    kept = lengths >= _LEAST_POINTS
    if ridges:
        kept &= np.minimum.reduceat(order % count * 2 + order // count, starts[:-1]) % 2 == 0
    return crests.take(order[kept.repeat(lengths)]), np.r_[0, lengths[kept].cumsum()]


def index_map(pixels: Array, shape: tuple[int, int]) -> Array:
    """Return a picture that holds the number of each pixel's edge point, or -1."""
    index = np.full(shape, -1, np.int32)
    index.put(pixels, np.arange(len(pixels)))
    return index


def _successors(crests: Crests, index: Array, ridges: bool) -> Array:
    """Return the nearest like point among the three pixels ahead of each point, or -1."""
    count, points, normals = len(crests.pixels), crests.points, crests.normals
    steps = (_STEPS.real + _STEPS.imag * index.shape[1]).astype(int)
    octants = np.rint(np.angle(normals) * (4 / np.pi)).astype(int) + 2
    following, gaps = np.full(count, -1), np.full(count, np.inf)
    for turn in (0, -1, 1):
        others = index.take(crests.pixels + steps[(octants + turn) & 7])
        rows = np.flatnonzero(others >= 0)
        others = others[rows]
        cosines = (normals[others] * normals[rows].conj()).real
        if ridges:
            others, cosines = others + count // 2 * (cosines < 0), np.abs(cosines)
        gap = np.abs(points[others] - points[rows])
        better = (cosines > _LEAST_COSINE) & (gap < gaps[rows])
        following[rows[better]], gaps[rows[better]] = others[better], gap[better]

    # Where two points lead to one, the nearer keeps it.
    least, before = np.full(count + 1, np.inf), np.full(count + 1, -1)
    np.minimum.at(least, following, gaps)
    nearest = np.flatnonzero(gaps == least[following])
    before[following[nearest]] = nearest
    return np.where(before[following] == np.arange(count), following, -1)


def _in_order(following: Array) -> tuple[Array, Array]:
    graphs, count = scipy.sparse.csgraph, len(following)
    chains, chain = graphs.connected_components(_graph(following), directed=False)
    heads, tails = np.zeros((2, chains), int)
    heads[chain] = np.arange(count)  # A loop starts anywhere.
    first = np.ones(count + 1, bool)
    first[following] = False
    heads[chain[first[:-1]]] = np.flatnonzero(first[:-1])
    last = (following < 0) | (following == heads[chain])
    tails[chain[last]] = np.flatnonzero(last)
    following[tails] = np.r_[heads[1:], -1]  # One walk then passes through all the chains.
    order = graphs.breadth_first_order(_graph(following), heads[0], return_predecessors=False)
    return order, np.r_[0, np.bincount(chain).cumsum()]


def _graph(following: Array) -> scipy.sparse.csr_array:
    linked = following >= 0
    ends, targets = np.r_[0, linked.cumsum()].astype(np.int32), following[linked].astype(np.int32)
    return scipy.sparse.csr_array((np.ones(len(targets)), targets, ends), (len(following),) * 2)
