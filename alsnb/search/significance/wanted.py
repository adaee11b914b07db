"""Is a shape that stands out from chance the kind of shape that was asked for?"""

import numpy as np

from alsnb.numeric import Array
from alsnb.search.candidate import Candidate
from alsnb.search.groups.choice import choose
from alsnb.search.scene import NEIGHBOURS, Scene, thinned
from alsnb.shapes.ellipsoid import ELLIPSOID
from alsnb.shapes.family import Family
from alsnb.shapes.sphere import SPHERE

_SAMPLE = 500
_GENTLE = np.radians(20)  # A surface that turns by less is a flat one that sags.
_EXACT_BEND = 30  # Unless a flat one leaves this many times the noise: then the bend is meant.
_TOO_EXACT = 5  # Near and far surfaces of one scan differ in their noise by less than this.
_ALONE = 0.75  # The share of its points' neighbours that lies on a real face.
_TURN = np.radians(20)  # How much of a closed curve must be seen, for each of its parameters.
_AS_GOOD = 1.05  # A bend that divides the noise by less than this is not in the points.
_LEAST_OWN = 100  # Fewer points cannot show so small a gain.


def flattened(scene: Scene, candidate: Candidate, flat: Family) -> Candidate:
    """Return a surface that hardly bends as a flat one, and any other candidate as it is."""
    family, rows = candidate.family, thinned(candidate.rows, _SAMPLE)
    if family.monomials.degree < 2 or family.basis.q - family.equations < 2 or family.fixed:
        return candidate
    normals = scene.normals(candidate.polynomial, rows)
    # Angles that are spread evenly over a turn have a deviation of the turn over the root of 12.
    # Their signs must not count, since a cone that is opened flat has two sheets in one place.
    if 12 * np.linalg.eigvalsh(normals.T @ normals / len(rows))[-2] > _GENTLE**2:
        return candidate
    _, polynomial, sigma = choose(scene, rows, {flat: 1}, 1, None)
    offsets = np.abs(scene.distances(polynomial, candidate.rows))
    if sigma > _EXACT_BEND * candidate.sigma or offsets.max() > (scene.threshold or np.inf):
        return candidate
    cutoff = max(candidate.cutoff, float(offsets.max()), 0 if scene.threshold else 4 * sigma)
    return candidate._replace(family=flat, polynomial=polynomial, sigma=sigma, cutoff=cutoff)


def flat_if_as_good(scene: Scene, candidate: Candidate, own: Array, flat: Family) -> Candidate:
    """Return a flat shape in place of one that bent only to reach points that others now hold."""
    family = candidate.family
    if family.size <= flat.size or family.fixed or len(own) < _LEAST_OWN:
        return candidate
    start = family, candidate.polynomial
    fitted = choose(scene, own, {flat: 1, family: 1}, _AS_GOOD, start)
    if fitted.family is not flat:
        return candidate
    return candidate._replace(family=flat, polynomial=fitted.polynomial, rows=own)


def usual_noise(candidates: list[Candidate]) -> float:
    """Return a noise that three quarters of the points on shapes have at least."""
    sigmas, counts = np.reshape([(c.sigma, len(c.rows)) for c in candidates], (-1, 2)).T
    return (
        float(np.quantile(sigmas, 0.25, weights=counts, method="inverted_cdf")) if candidates else 0
    )


def is_sheet_of_rays(scene: Scene, candidate: Candidate, usual: float) -> bool:
    """Say whether a surface is far more exact than is usual, and runs through other points.

    A scanner errs along its rays, so a sheet of rays holds its points exactly, whatever they hit.
    """
    dimension = scene.points.shape[1] - candidate.family.equations
    if dimension < 2 or candidate.sigma * _TOO_EXACT > usual:
        return False
    near = scene.neighbours(thinned(candidate.rows, 64), 2 * NEIGHBOURS)
    return bool(np.isin(near, candidate.rows).mean() < _ALONE)


def is_wanted(scene: Scene, candidate: Candidate) -> bool:
    """Say whether a shape is of its family's kind, is seen far enough round, and is in bounds.

    Any gently bent line is an arc of some ellipse.
    """
    family, polynomial = candidate.family, candidate.polynomial
    if family.model is ELLIPSOID:
        bends = np.linalg.eigvalsh(polynomial.hessian(polynomial.frame.center[None])[0])
        if bends[0] * bends[-1] <= 0:
            return False
    if family.model in (SPHERE, ELLIPSOID) and family.basis.q == 2:
        normals = scene.normals(polynomial, thinned(candidate.rows, _SAMPLE))
        if _turn_seen(normals) < _TURN * family.size:
            return False
    return family.allows(polynomial)


def _turn_seen(normals: Array) -> float:
    """Return the angle that normals in the plane cover, less any gap too wide for chance."""
    angles = np.sort(np.arctan2(*normals.T))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    return float(gaps[gaps < max(_TURN, 6 * np.pi / len(gaps))].sum())
