"""ALS on a curved family: the member for which ``y' Psi(t) y = 0`` has the least root t."""

from functools import partial

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.core.pencil import Pencil, derivative, value
from alsnb.core.unknown_sigma import ROUNDING
from alsnb.estimators.descent import Bowl, descend
from alsnb.models.family import Family
from alsnb.numeric import Array


def least_member(
    family: Family, pencil: Pencil, free: Polynomial, t: float | None
) -> tuple[Polynomial, float]:
    """Return the best member and its root, or at a known ``t`` the best member there."""
    inverse = np.linalg.pinv(pencil.span)
    matrices = inverse.T @ pencil.matrices @ inverse
    starts = family.starts(free, partial(_roots, matrices))
    found = [descend(family, start, partial(_bowl, matrices, t)) for start in starts]
    member, cost, _ = min(found, key=lambda descent: descent.cost)
    return member, max(cost, 0) if t is None else t


def _roots(matrices: Array, ys: Array) -> Array:
    a, b, c = np.vecdot(ys @ matrices, ys)
    return 2 * a / np.maximum(np.sqrt(np.maximum(b * b - 4 * a * c, 0)) - b, 1e-100)


def _bowl(matrices: Array, known: float | None, member: Polynomial) -> Bowl:
    y = member.coefficients
    t = np.asarray(_roots(matrices, y[None])[0] if known is None else known)
    psi = value(matrices, t)
    if known is not None:
        return Bowl(y @ psi @ y, psi @ y, psi, ROUNDING)
    fall = abs(y @ value(derivative(matrices), t) @ y) + 1e-100
    return Bowl(float(t), psi @ y / fall, psi / fall, ROUNDING / fall + 1e-12 * float(t))
