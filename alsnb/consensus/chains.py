"""Points that follow each other at an even pitch, as edge points do, fall into chains."""

import numpy as np
import scipy

from alsnb.numeric import Array

_LINK = 1.8  # In pitches.


def links(gaps: Array) -> Array | None:
    """Return which neighbours are next in a chain, given their distances, or None for no chains."""
    if gaps.shape[1] < 5:
        return None
    pitch = np.median(gaps[:, 2])
    even = (gaps[:, 1] > pitch / 2) & (gaps[:, 2] < 1.4 * pitch) & (gaps[:, 4] > 1.3 * pitch)
    return gaps <= _LINK * pitch if even.mean() > 0.7 else None


def chains(neighbours: Array, linked: Array, free: Array) -> list[Array]:
    """Return the rows of each chain of free points."""
    rows, columns = np.nonzero(linked & free[:, None] & free[neighbours])
    edges = np.ones(len(rows), bool), (rows, neighbours[rows, columns])
    graph = scipy.sparse.csr_matrix(edges, (len(free),) * 2)
    labels = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    rows = np.flatnonzero(free)
    rows = rows[np.argsort(labels[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(labels[rows])) + 1)
