"""The paper's three estimators, from moments to a polynomial in the frame."""

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.space import Space
from alsnb.core.known_sigma import least_vector
from alsnb.core.pencil import Pencil
from alsnb.core.unknown_sigma import ROUNDING, Solution, least_root
from alsnb.errors import FitError
from alsnb.numeric import Array


def solve(pencil: Pencil, space: Space, frame: Frame, sigma: float | None, norm: Array) -> Solution:
    """Return ALS with sigma estimated (None) or known. OLS is the case of sigma 0."""
    if sigma is None:
        return least_root(pencil)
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
    solution = least_vector(psi, norm_in_frame, (sigma / pencil.unit) ** 2)
    plain = np.linalg.eigvalsh(pencil.matrices[..., 0, :, :])
    determined = plain[..., 1] > ROUNDING * plain[..., -1]
    return solution._replace(gap=solution.gap * determined)
