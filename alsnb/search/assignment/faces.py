"""Where on its surface a shape really is: its points have neighbours on it, and form faces."""

import numpy as np
import scipy

from alsnb.algebra.polynomial import Polynomial
from alsnb.numeric import Array, in_blocks
from alsnb.search.assignment.labels import rows_of
from alsnb.search.candidate import Candidate
from alsnb.search.scene import NEIGHBOURS, Scene, thinned
from alsnb.search.significance.normals import compare_normals

_CORNER = 4  # A point in the corner of a face has one in this many of the usual neighbours on it.
_RUN = 6  # A point that has this many of the same shape on both sides in the order is no stray.
_LINKS = 10  # Random points on a surface are all linked by this many nearest neighbours.
_LINKED_POINTS = 200_000  # A larger shape is linked through an even sample.
_LEAST_FACE = 3  # In points for each parameter. A smaller patch is a scrap of the nearest face.


def without_strays(scene: Scene, polynomial: Polynomial, rows: Array) -> Array:
    """Leave out the points that lie on a shape's extension by chance.

    They have few others of it about them, or lie on another surface that it cuts across.
    """
    inside = np.zeros(rows[-1] - rows[0] + 2, bool)
    inside[rows - rows[0]] = True

    def company(near: Array) -> Array:
        return np.asarray(inside[(near[:, 1:] - rows[0]).clip(-1, len(inside) - 1)].sum(1))

    usual = np.median(company(scene.neighbours(thinned(rows, 64))))

    def belong(some: Array) -> Array:
        near = scene.neighbours(some)
        counts = company(near)
        kept, outnumbered = counts >= usual // _CORNER, counts < usual / 2
        flat, agree = compare_normals(scene, polynomial, near[outnumbered])
        kept[outnumbered] &= agree | ~flat
        return np.asarray(kept)

    kept = np.zeros(len(rows), bool)
    kept[_RUN:-_RUN] = rows[2 * _RUN :] - rows[: -2 * _RUN] <= 3 * _RUN
    kept[~kept] = in_blocks(belong, rows[~kept])
    return np.asarray(rows[kept])


def into_faces(
    scene: Scene, candidates: list[Candidate], labels: Array
) -> tuple[list[Candidate], Array]:
    """Return a candidate for each connected face, and the points' labels among them."""
    faces: list[Candidate] = []
    places = np.full(len(labels), -1)
    for candidate, rows in zip(candidates, rows_of(labels, len(candidates)), strict=True):
        for face in _faces(scene, rows, _LEAST_FACE * candidate.family.least_points):
            places[face] = len(faces)
            share = len(face) / len(rows)
            faces.append(candidate._replace(rows=face, log_nfa=share * candidate.log_nfa))
    return faces, places


def _faces(scene: Scene, rows: Array, least: int) -> list[Array]:
    if len(rows) < 2 * max(least, NEIGHBOURS):
        return [rows] if len(rows) else []
    places = scene.places[thinned(rows, _LINKED_POINTS)]
    near = scipy.spatial.KDTree(places).query(places, _LINKS + 1)[1]
    starts = np.arange(0, near.size + 1, _LINKS + 1)
    links = scipy.sparse.csr_array(
        (np.ones(near.size, bool), near.ravel(), starts), (len(near),) * 2
    )
    parts = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    large = np.bincount(parts)[parts] >= max(least, 2 * NEIGHBOURS)
    names, parts = np.unique(parts[large], return_inverse=True)
    if len(names) < 2:
        return [rows]
    nearest = scipy.spatial.KDTree(places[large]).query(scene.places[rows])[1]
    return [rows[own] for own in rows_of(parts[nearest], len(names))]
