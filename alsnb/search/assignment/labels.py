"""Which shape each point is on. One that is near two goes to the likelier."""

from collections.abc import Sequence

import numpy as np
import scipy

from alsnb.numeric import TINY, Array
from alsnb.search.candidate import Candidate, is_exact

_NEIGHBOURS = 12
_ROUNDS = 3  # Each round passes the settled labels on by one neighbourhood.
_CERTAIN = 1000  # A log-density above that of any noise.
# The weight, in neighbours, of a shape that none of a point's neighbours is on.
_UNSEEN_LABEL_PRIOR = 1e-3


def assign(
    points: Array,
    candidates: Sequence[Candidate],
    metric: Array | None = None,
    tree: scipy.spatial.KDTree | None = None,
) -> Array:
    """Return each point's place among the candidates, or -1. ``tree`` holds the same points.

    A shape's odds at a point are the density of its noise there, times its share of the point's
    neighbours. So a shape that only passes through another takes nothing from it.
    """
    labels, claims = np.full(len(points), -1), np.zeros(len(points), np.int16)
    for k, candidate in enumerate(candidates):
        labels[candidate.rows] = k
        claims[candidate.rows] += 1
    contested = np.flatnonzero(claims > 1)
    if not len(contested):
        return labels
    tree = scipy.spatial.KDTree(points) if tree is None else tree
    near = tree.query(tree.data[contested], min(_NEIGHBOURS + 1, len(points)))[1][:, 1:]
    owns = [candidate.rows[claims[candidate.rows] > 1] for candidate in candidates]
    scores = np.concatenate(
        [
            _log_density(candidate, points[rows], metric)
            for candidate, rows in zip(candidates, owns, strict=True)
        ]
    )
    shapes = np.repeat(np.arange(len(owns)), [len(rows) for rows in owns])
    places = np.searchsorted(contested, np.concatenate(owns))
    # At first only the uncontested points vote, and those of a shape that has few such.
    enclosed = np.array(
        [2 * len(own) > len(c.rows) for own, c in zip(owns, candidates, strict=True)]
    )
    order = np.argsort(scores)
    labels[contested[places[order]]] = np.where(enclosed[shapes[order]], shapes[order], -1)
    for rounds_left in reversed(range(_ROUNDS)):
        votes = (labels[near][places] == shapes[:, None]).sum(1)
        order = np.argsort(
            scores + np.log(votes + _UNSEEN_LABEL_PRIOR)
        )  # The likeliest is written last.
        labels[contested[places[order]]] = shapes[order]
        if rounds_left:  # A point with no settled neighbour waits, lest a guess should spread.
            labels[contested[np.bincount(places, votes) == 0]] = -1
    return labels


def _log_density(candidate: Candidate, points: Array, metric: Array | None) -> Array:
    sigma = max(candidate.sigma, TINY)
    if is_exact(candidate.polynomial, sigma):
        # A point on two exact shapes is on their common edge, and the smaller has more need of it.
        return np.full(len(points), _CERTAIN - np.log(len(candidate.rows)))
    sizes = candidate.polynomial.sampson_distances(points, metric) / sigma
    return np.asarray(-(sizes**2) / 2 - np.log(sigma))


def rows_of(labels: Array, count: int) -> list[Array]:
    """Return the rows that hold each label from 0 up to ``count``."""
    order = np.argsort(labels.astype(np.min_scalar_type(-count - 1)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels + 1, minlength=count + 1)))[1:-1]
