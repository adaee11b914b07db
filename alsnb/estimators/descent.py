"""Levenberg and Marquardt's method, along any family."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.errors import Caveat
from alsnb.models.family import Family
from alsnb.numeric import Array

MAX_STEPS = 200
_RANK = 1e-15
# Gains shrink by a steady factor. Where the next would be under this many roundings of the cost,
# the last step is taken unseen: the shape is then about 1e-7 sigma from the optimum.
_SETTLED = 100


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
    bowl, damping, last_gain = bowl_at(member), 1e-6, 0.0
    for _ in range(MAX_STEPS if np.isfinite(bowl.cost) else 0):
        tangent = family.tangent(member)
        slope = tangent.T @ bowl.slope
        values, vectors = np.linalg.eigh(tangent.T @ bowl.curvature @ tangent)
        values = np.abs(values)  # So that a saddle is left downhill.
        curvature, known = (vectors * values) @ vectors.T, values > _RANK * values.max(initial=0)
        newton = vectors @ (slope @ vectors / np.where(known, values, np.inf))
        gain, size, rounding = newton @ slope, math.sqrt(newton @ newton), 1e-16 * abs(bowl.cost)
        if size < 1e-12 or gain <= rounding / 100:
            return Descent(member, bowl.cost, True)
        if size < 1e-4 and (gain <= bowl.floor or gain**2 <= _SETTLED * rounding * last_gain):
            last = family.nearest(member.changed(-tangent @ newton))
            return Descent(last, bowl.cost - gain * (gain > bowl.floor), True)
        damped = curvature + np.diag(damping * curvature.diagonal())
        step = np.linalg.solve(damped, slope) if known.all() else np.linalg.lstsq(damped, slope)[0]
        trial = family.nearest(member.changed(-tangent @ step))
        there = bowl_at(trial)
        # Large residuals bend the cost. A parabola through what was found knows how far to go.
        fall = 2 * step @ slope
        bend = there.cost - bowl.cost + fall
        if (
            fall > 1e-12 * abs(bowl.cost) + bowl.floor
            and 0 < bend < 5 * fall
            and abs(fall / bend - 2) > 0.6
        ):
            other = family.nearest(member.changed(-tangent @ step * min(fall / bend / 2, 4)))
            trial, there = min((trial, there), (other, bowl_at(other)), key=lambda t: t[1].cost)
        if there.cost <= bowl.cost + 1e-13 * abs(bowl.cost):
            member, bowl, damping, last_gain = trial, there, damping / 10, gain
        elif gain <= 1e-10 * abs(bowl.cost) + bowl.floor or np.linalg.norm(step) < 1e-13:
            return Descent(member, bowl.cost, True)  # No step gains more than rounding.
        else:
            damping = max(10 * damping, 1e-6)
    return Descent(member, bowl.cost, False)


def unfinished(method: str, descent: Descent) -> tuple[str, ...]:
    """Return a caveat, if the descent ran out of steps."""
    words = (
        f"The {method} fit did not converge in {MAX_STEPS} steps; this is the best it reached. "
        "The points may not determine the model: try a simpler one"
    )
    return () if descent.converged else (Caveat(words + ', or "als"' * (method != "ALS") + "."),)
