"""Do the points' own normals agree with a surface's? One that cuts across them is no surface."""

import numpy as np
import scipy

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import Array, unit
from alsnb.search.candidate import is_exact
from alsnb.search.scene import NEIGHBOURS, Scene, thinned

_PROBES = 48
_FLAT = 0.1  # A neighbourhood has a normal if its least variance is under this share of the next.
_ANGLE = np.radians(30)  # Normals at random agree so well 13 % of the time.
_AGREEING = 0.85  # On a real surface, edges and roughness turn the rest away.
_UNLIKELY = 0.003  # The share of real surfaces that this test may refuse.


def normals_agree(scene: Scene, polynomial: Polynomial, sigma: float, rows: Array) -> bool:
    """Say whether the surface runs along those neighbourhoods of its points that are flat."""
    if is_exact(polynomial, sigma):  # It may be a face that is narrower than any neighbourhood.
        return True
    probes = thinned(rows, _PROBES)
    flat, agree = compare_normals(scene, polynomial, scene.neighbours(probes, 2 * NEIGHBOURS))
    return bool(scipy.special.bdtr(agree[flat].sum(), flat.sum(), _AGREEING) > _UNLIKELY)


def compare_normals(scene: Scene, polynomial: Polynomial, patches: Array) -> tuple[Array, Array]:
    """Say which patches of rows are flat, and which have the shape's normal."""
    if scene.points.shape[1] < 3 or len(polynomial.parts) > 1 or not len(patches):
        return np.zeros(len(patches), bool), np.zeros(len(patches), bool)
    offsets = scene.places.take(patches, axis=0)
    offsets -= np.full((1, patches.shape[1]), 1 / patches.shape[1]) @ offsets
    variances, axes = np.linalg.eigh(offsets.mT @ offsets / patches.shape[1])
    flat = variances[:, 0] < _FLAT * variances[:, 1]
    # A patch of a thin pipe has the normal of its middle, which need not be that of its first row.
    some = patches[:, :: max(patches.shape[1] // 6, 1)]
    normals = scene.normals(polynomial, some.ravel()).reshape(*some.shape, -1).sum(1)
    cosines = np.vecdot(axes[..., 0], unit(normals))
    return flat, np.abs(cosines) > np.cos(_ANGLE)
