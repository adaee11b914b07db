"""Where on its surface a shape really is: its points have neighbours on it, and form faces."""

import numpy as np
import scipy

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import Array, in_blocks
from alsnb.search.assignment.labels import rows_of
from alsnb.search.candidate import Candidate
from alsnb.search.scene import Scene, thinned
from alsnb.search.significance.normals import compare_normals

_CORNER = 4  # A point in the corner of a face has one in this many of the usual neighbours on it.
_RUN = 6  # A point that has this many of the same shape on both sides in the order is no stray.
_LINKS = 10  # Random points on a surface are all linked by this many nearest neighbours.
_LINKED_POINTS = 200_000  # A larger shape is linked through an even sample.
# A face has so many points more than fix it, and so many on no other shape.
_SPARE = 8
_OWN = 4


def without_strays(scene: Scene, polynomial: Polynomial, rows: Array) -> Array:
    """Leave out the points that lie on a shape's extension by chance.

    They have few others of it about them, or lie on another surface that it cuts across.
    """
    inside = np.zeros(rows[-1] - rows[0] + 2, bool)
    inside[rows - rows[0]] = True

    def count_inside(near: Array) -> Array:
        return np.asarray(inside[(near[:, 1:] - rows[0]).clip(-1, len(inside) - 1)].sum(1))

    usual = np.median(count_inside(scene.neighbours(thinned(rows, 64))))

    def belong(some: Array) -> Array:
        near = scene.neighbours(some)
        counts = count_inside(near)
        kept, outnumbered = counts >= usual // _CORNER, counts < usual / 2
        flat, agree = compare_normals(scene, polynomial, near[outnumbered])
        kept[outnumbered] &= agree | ~flat
        return np.asarray(kept)

    kept = np.zeros(len(rows), bool)
    kept[_RUN:-_RUN] = rows[2 * _RUN :] - rows[: -2 * _RUN] <= 3 * _RUN
    kept[~kept] = in_blocks(belong, rows[~kept])
    return np.asarray(rows[kept])


def into_faces(scene: Scene, candidates: list[Candidate]) -> list[Candidate]:
    """Return a candidate for each connected face."""
    claims = np.zeros(len(scene), np.int16)
    for candidate in candidates:
        claims[candidate.rows] += 1
    return [
        each._replace(rows=face, log_nfa=each.log_nfa * len(face) / len(each.rows))
        for each in candidates
        for face in _faces(scene, each.rows, claims, each.family.least_points + _SPARE)
    ]


def _faces(scene: Scene, rows: Array, claims: Array, least: int) -> list[Array]:
    """Split rows where no link joins them. A small scrap goes with the nearest face."""
    # Points on the edges with other shapes would link faces that those keep apart.
    places = scene.places[thinned(rows[claims[rows] == 1], _LINKED_POINTS)]
    if len(places) <= _LINKS:
        return [rows]
    tree = scipy.spatial.KDTree(places)
    gaps, near = tree.query(places, _LINKS + 1)
    first, second = np.arange(near.size) // near.shape[1], near.ravel()
    # A link past the second nearest point does not count if another shape lies between its ends.
    spacing = gaps[:, 2]
    linked = gaps.ravel() < np.maximum(spacing[first], spacing[second])
    between = scene.tree.query((places[first[~linked]] + places[second[~linked]]) / 2)[1]
    linked[~linked] = claims[between] == np.isin(between, rows)
    links = (np.ones(linked.sum(), bool), (first[linked], second[linked]))
    graph = scipy.sparse.coo_array(links, (len(places), len(places)))
    count, parts = scipy.sparse.csgraph.connected_components(graph, directed=False)
    if count < 2:
        return [rows]
    sizes = np.bincount(parts[tree.query(scene.places[rows])[1]], minlength=count)
    large = ((sizes >= least) & (np.bincount(parts) >= _OWN))[parts]
    names, homes = np.unique(parts[large], return_inverse=True)
    if len(names) < 2:
        return [rows]
    nearest = scipy.spatial.KDTree(places[large]).query(scene.places[rows])[1]
    return [rows[own] for own in rows_of(homes[nearest], len(names))]
