"""OLS, and ALS with known sigma: least ``y' Psi y`` at unit norm (sections 2.2 and 2.4).

The norm belongs to the user's coordinates. Seen from the frame of points far from the origin,
it can span a hundred orders of magnitude, and a plain eigensolver would return noise. So the
norm is made diagonal, and the answer is found as a largest singular vector, which is accurate.
"""

import numpy as np
import scipy

from alsnb.core.pencil import ROUNDING, Eigenpair, Pencil
from alsnb.core.polynomial import Frame
from alsnb.core.space import Space
from alsnb.errors import FitError
from alsnb.numeric import EPS, SMALL, Array, nonzero

_LEAST_WEIGHT = 1e-140  # Its square can still be divided by.


def at_known_sigma(
    pencil: Pencil, space: Space, frame: Frame, sigma: float, norm: Array
) -> Eigenpair:
    """Return ALS at this sigma, which at sigma 0 is OLS. Theta's norm is ``|norm @ theta|``."""
    if len(space.monomials) <= 100 and (np.abs(frame.center) > 1e3 * frame.scale).any():
        # The norm's rows nearly repeat each other, and what tells them apart needs more digits.
        frame = Frame(*np.array(frame, np.longdouble))
    with np.errstate(all="ignore"):
        psi, norm_in_frame = pencil.at(sigma), norm @ space.theta_map(frame) @ pencil.span
    if not (np.isfinite(psi).all() and (np.abs(norm_in_frame) < np.finfo(float).max).all()):
        raise FitError(
            "Powers of sigma or of the coordinates overflow. Check that sigma is in the units "
            "of the points, and bring those nearer to 1."
        )
    found = _least_vector(psi, norm_in_frame, (sigma / pencil.unit) ** 2)
    psi0_values = np.linalg.eigvalsh(pencil.matrices[..., 0, :, :])
    determined = psi0_values[..., 1] > ROUNDING * psi0_values[..., -1]
    return found._replace(gap=found.gap * determined)


def _least_vector(psi: Array, norm: Array, t: Array) -> Eigenpair:
    """Minimise ``y' psi y / |norm @ y|^2``, where ``psi`` is the pencil at ``t``."""
    change, weights = _diagonalise(norm.astype(float))
    if norm.dtype != float:  # Once more, on what rounding left of the heavy rows.
        second, weights = _diagonalise((norm @ change).astype(float))
        change = change @ second
    matrix = change.mT @ psi @ change
    values, vectors = np.linalg.eigh(matrix)
    size = nonzero(np.abs(values).max(-1, keepdims=True), SMALL)
    singular = np.abs(values[..., :1]) <= ROUNDING * size

    shift = _definite_shift(matrix / size[..., None], weights, values[..., :1] / size)
    shifted, balance = _shifted(matrix / size[..., None], weights, shift)
    lifted, directions = np.linalg.eigh(shifted)
    whitening = balance[..., None] * directions / np.sqrt(np.maximum(lifted, EPS))[..., None, :]
    _, strengths, right = np.linalg.svd(weights[..., None] * whitening)
    z = np.where(singular, vectors[..., 0], (whitening @ right[..., 0, :, None])[..., 0])

    y = (change @ z[..., None])[..., 0]
    rivalry = np.where(singular[..., 0], 1, 1 - (strengths[..., 1] / strengths[..., 0]) ** 2)
    gap = np.minimum(rivalry, lifted[..., 1] / nonzero(lifted[..., -1], SMALL))
    return Eigenpair(y / np.linalg.norm(y, axis=-1, keepdims=True), t, gap)


@np.vectorize(signature="(n,m)->(m,m),(m)")
def _diagonalise(norm: Array) -> tuple[Array, Array]:
    """Return a well-conditioned C and weights w up to 1, with ``|norm C z| ~ |w z|``."""
    # Largest rows first, with column pivoting, keeps the digits of the small rows.
    rows = np.argsort(-np.abs(norm).max(1))
    r, pivots = scipy.linalg.qr(norm[rows], mode="r", pivoting=True)
    diagonal = np.diag(r)
    diagonal = np.where(diagonal == 0, np.finfo(float).tiny, diagonal)
    change = np.empty((len(pivots), len(pivots)))
    change[pivots] = np.linalg.inv(
        np.triu(r[: len(pivots)] / diagonal[:, None], 1) + np.eye(len(pivots))
    )
    return change, np.maximum(np.abs(diagonal / diagonal[0]), _LEAST_WEIGHT)


def _shifted(matrix: Array, weights: Array, shift: Array) -> tuple[Array, Array]:
    """Return ``matrix + shift * diag(weights^2)``, balanced, and the balancing factors."""
    added = shift * weights**2
    balance = (1 + added) ** -0.5
    total = matrix + added[..., None] * np.eye(added.shape[-1])
    return total * balance[..., None] * balance[..., None, :], balance


def _definite_shift(matrix: Array, weights: Array, least: Array) -> Array:
    """Return a shift that makes the matrix definite, within a few times the least that does."""
    indefinite = least < -ROUNDING
    low = np.where(indefinite, -least, 1)
    high = np.where(indefinite, low / weights.min(-1, keepdims=True) ** 2, 1)
    while (high > 2 * low).any():
        middle = np.sqrt(low) * np.sqrt(high)
        definite = np.linalg.eigvalsh(_shifted(matrix, weights, middle)[0])[..., :1] > 0
        low, high = np.where(definite, low, middle), np.where(definite, middle, high)
    return 2 * high * indefinite
