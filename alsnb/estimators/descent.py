"""Levenberg and Marquardt's method, along any family."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.models.family import Family
from alsnb.numeric import Array

MAX_STEPS = 200


class Bowl(NamedTuple):
    """After a change c of the coefficients, the cost is ``cost + 2 c' slope + c' curvature c``.

    A gain under ``floor`` is not worth another look.
    """

    cost: float
    slope: Array
    curvature: Array
    floor: float = 0


class Descent(NamedTuple):
    member: Polynomial
    cost: float
    converged: bool


def descend(family: Family, member: Polynomial, bowl_at: Callable[[Polynomial], Bowl]) -> Descent:
    """Return a local minimum near ``member``, or the member itself if its cost is not finite."""
    bowl, damping = bowl_at(member), 1e-6
    for _ in range(MAX_STEPS if np.isfinite(bowl.cost) else 0):
        tangent = family.tangent(member)
        slope = tangent.T @ bowl.slope
        values, vectors = np.linalg.eigh(tangent.T @ bowl.curvature @ tangent)
        curvature = (vectors * np.abs(values)) @ vectors.T  # So that a saddle is left downhill.
        newton = np.linalg.lstsq(curvature, slope)[0]
        gain = newton @ slope
        if np.linalg.norm(newton) < 1e-12 or gain <= 1e-18 * bowl.cost:
            return Descent(member, bowl.cost, True)
        if gain <= bowl.floor and np.linalg.norm(newton) < 1e-4:
            return Descent(family.nearest(member.changed(-tangent @ newton)), bowl.cost, True)
        step = np.linalg.lstsq(curvature + damping * np.diag(np.diag(curvature)), slope)[0]
        trial = family.nearest(member.changed(-tangent @ step))
        there = bowl_at(trial)
        if there.cost <= bowl.cost + 1e-13 * abs(bowl.cost):
            member, bowl, damping = trial, there, damping / 10
        elif gain <= 1e-10 * bowl.cost + bowl.floor or np.linalg.norm(step) < 1e-13:
            return Descent(member, bowl.cost, True)  # No step gains more than rounding.
        else:
            damping = max(10 * damping, 1e-6)
    return Descent(member, bowl.cost, False)
