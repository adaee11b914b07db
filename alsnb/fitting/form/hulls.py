"""References that a convex hull gives exactly, for a few dozen points.

The narrowest slab about some points is parallel to a facet of the hull of their differences.
Lifted to ``(d, |d|^2)``, concentric spheres become parallel planes, so the same holds for them.
"""

import numpy as np
import scipy

from alsnb.geometry.profiles import Feature, offsets, placed
from alsnb.numeric import Array, unit
from alsnb.shapes.hyperplane import Hyperplane
from alsnb.shapes.queries import section

_THINNEST = 1e-13  # Relative to their length, points that are thinner than this are flat.
_ON_THE_EDGE = 1e-9  # A centre this far outside its contacts, in their size, is still between them.


def narrowest_slab(start: Feature, points: Array) -> Hyperplane:
    """Return a hyperplane that is parallel to the minimum zone."""
    normals = _facets(_differences(points))[0]
    normal = normals[np.ptp(normals @ (points - points[0]).T, axis=1).argmin()]
    normal = normal * np.copysign(1, normal @ section(start).axes[:, 0])
    return Hyperplane(normal, normal @ points[0])


def narrowest_ring(start: Feature, points: Array) -> Feature:
    """Return a circle or sphere that is concentric with the minimum zone."""
    local = offsets(start, points).T
    normals = _facets(_differences(_lifted(local, section(start).radius)))[0]
    centers = _centers(normals[normals[:, -1] > _THINNEST], section(start).radius)
    widths = np.ptp(scipy.spatial.distance.cdist(centers, local), axis=1)
    # From a centre that is nearly at infinity, rounding makes all distances alike.
    widths += 8 * np.spacing(np.linalg.norm(centers, axis=1))
    return _moved(start, centers[widths.argmin()])


def largest_inscribed(start: Feature, points: Array) -> Feature | None:
    """Return one that is concentric with the largest empty circle or sphere that cannot slip.

    The lower facets of the lifted points are their empty spheres (Delaunay's). One cannot slip
    if its centre lies between its contacts. None means that the points do not enclose one.
    """
    local = offsets(start, points).T
    normals, corners = _facets(_lifted(local, section(start).radius))
    lower = normals[:, -1] < -_THINNEST
    centers, contacts = _centers(normals[lower], section(start).radius), local[corners[lower]]
    spokes = contacts - centers[:, None]
    # The centre's barycentric coordinates are in the ratio of these signed volumes.
    volumes = np.transpose(
        [(-1) ** k * np.linalg.det(np.delete(spokes, k, 1)) for k in range(spokes.shape[1])]
    )
    held = np.abs(volumes).sum(1) < (1 + _ON_THE_EDGE) * np.abs(volumes.sum(1))
    radii = np.linalg.norm(spokes, axis=2).min(1) * held
    if radii.max(initial=0) < (1 - _ON_THE_EDGE) * np.linalg.norm(local, axis=1).min():
        return None
    return _moved(start, centers[radii.argmax()])


def _facets(points: Array) -> tuple[Array, Array]:
    """Return the outward unit normals of the hull's facets, and the rows of their corners."""
    centered = points - points.mean(0)
    _, sizes, axes = np.linalg.svd(centered, full_matrices=False)
    whitening = axes.T / np.maximum(sizes, _THINNEST * sizes[0])  # Qhull fails on thin sets.
    hull = scipy.spatial.ConvexHull(centered @ whitening, qhull_options="QJ")
    return unit(hull.equations[:, :-1] @ whitening.T), hull.simplices


def _differences(points: Array) -> Array:
    return (points[:, None] - points)[~np.eye(len(points), dtype=bool)]


def _lifted(local: Array, radius: float) -> Array:
    """Return the points with their squared lengths, in a unit that makes those lengths too."""
    return np.c_[local, np.vecdot(local, local) / (2 * radius)]


def _centers(normals: Array, radius: float) -> Array:
    return -radius * normals[:, :-1] / normals[:, -1:]


def _moved(start: Feature, shift: Array) -> Feature:
    return placed(start, section(start).axes @ shift)
