"""The paper's three estimators, from moments to a polynomial in the frame."""

from functools import lru_cache

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.core.known_sigma import least_vector
from alsnb.core.pencil import Pencil, theta_map
from alsnb.core.unknown_sigma import ROUNDING, Solution, least_root
from alsnb.errors import FitError
from alsnb.numeric import Array


def solve(pencil: Pencil, basis: Basis, frame: Frame, sigma: float | None, norm: Array) -> Solution:
    """Return ALS with sigma estimated (None) or known. OLS is the case of sigma 0."""
    if sigma is None:
        return least_root(pencil)
    with np.errstate(all="ignore"):
        psi, norm_in_frame = pencil.at(sigma), norm @ theta_map(basis, frame) @ pencil.span
    if not (np.isfinite(psi).all() and np.isfinite(norm_in_frame).all()):
        raise FitError(
            "Powers of sigma or of the coordinates overflow. Check that sigma is in the units "
            "of the points, and bring those nearer to 1."
        )
    solution = least_vector(psi, norm_in_frame, (sigma / pencil.unit) ** 2)
    plain = np.linalg.eigvalsh(pencil.matrices[..., 0, :, :])
    determined = plain[..., 1] > ROUNDING * plain[..., -1]
    return solution._replace(gap=solution.gap * determined)


def oriented(monomials: LowerSet, coefficients: Array) -> Array:
    """Return unit coefficients whose first term of the highest degree is positive."""
    unit = coefficients / np.sqrt(np.vecdot(coefficients, coefficients))[..., None]
    votes = np.copysign(np.abs(unit) > 1e-8, unit) @ _precedence(monomials)
    return unit * np.sign(votes)[..., None]


@lru_cache(maxsize=64)
def _precedence(monomials: LowerSet) -> Array:
    """Return weights by which each monomial outvotes all that come after it."""
    return 0.25 ** np.argsort(np.argsort(-monomials.degrees, kind="stable"))
