"""Levenberg and Marquardt's method, along any family and within its bounds."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.core.polynomial import Polynomial
from alsnb.fitting.box import box_of
from alsnb.notes import Caveat, Message
from alsnb.numeric import Array, nonzero
from alsnb.shapes.family import Family

MAX_STEPS = 200
_RANK = 1e-15
# Gains shrink by a steady factor. Where the next would be under this many roundings of the cost,
# the last step is taken unseen: the shape is then about 1e-7 sigma from the optimum.
_SETTLED = 100
_FIRST_STEPS = 5  # Enough for a good start to converge.
# A rival is given up unless this many times the gain of its last steps would make it the best.
_PATIENCE = 10
_PACE = 3
_FIRST_DAMPING = 1e-6
_BACK_DAMPING = 1e-3
_LINEAR = 1e-4  # A step of the unit coefficients that is shorter than this needs no trial.
_CLEAR_RISE = 1.001  # A cost that grows by less is put down to rounding.
# A parabola through the costs before and after a step tells how long the step should have been.
_STEP_TOLERANCE = 0.3  # It is redone if that differs by more than this share,
_SHORTEST_STEP = 0.1  # unless it would be under this share,
_LONGEST_STEP = 4  # and at most this many times as long.
_ROUNDING = 1e-16  # A change of the cost by this share of it may be only rounding.


class LocalCost(NamedTuple):
    """After a change c of the coefficients, the cost is ``cost + 2 c' slope + c' curvature c``.

    A gain under ``floor`` is not worth another look.
    """

    cost: float
    slope: Array
    curvature: Array
    floor: float = 0


CostAt = Callable[[Polynomial], LocalCost]


class Descent(NamedTuple):
    member: Polynomial
    cost: float
    converged: bool


class _LocalModel:
    """A local cost along a family, at one of its members. A step is taken against the slope."""

    def __init__(self, family: Family, member: Polynomial, here: LocalCost) -> None:
        self.family, self.member, self.tangent = family, member, family.tangent(member)
        self.slope = self.tangent.T @ here.slope
        values, vectors = np.linalg.eigh(self.tangent.T @ here.curvature @ self.tangent)
        values = np.abs(values)  # So that a saddle is left downhill.
        known = values > _RANK * values.max(initial=0)
        self.curvature, self.regular = (vectors * values) @ vectors.T, known.all()
        self.box = box_of(family, member.frame)
        self.walls = self.box and self.box.walls(member, self.tangent)
        newton = vectors @ (self.slope @ vectors / np.where(known, values, np.inf))
        self.newton = self._within_walls(newton, self.curvature)
        self.gain = self.newton @ (2 * self.slope - self.curvature @ self.newton)

    def step(self, damping: float) -> Array:
        damped = self.curvature + np.diag(damping * self.curvature.diagonal())
        if self.regular:
            return self._within_walls(np.linalg.solve(damped, self.slope), damped)
        return self._within_walls(np.linalg.lstsq(damped, self.slope)[0], damped)

    def after(self, step: Array) -> Polynomial:
        moved = self.family.moved(self.member, self.tangent, -step)
        return (self.box.inside(moved) or self.member) if self.box else self.family.nearest(moved)

    def _within_walls(self, step: Array, curvature: Array) -> Array:
        """Return the nearest step to this one, in the curvature's metric, that passes no wall.

        This is Lawson and Hanson's least-distance problem, which finds the walls that hold.
        """
        if not self.walls or not ((passed := -self.walls[0] @ step - self.walls[1]) > 0).any():
            return step
        values, vectors = np.linalg.eigh(curvature)
        values = nonzero(np.maximum(values, _RANK * values[-1]))
        whitening = vectors * np.sqrt((step @ vectors) ** 2 @ values / values)
        rows = self.walls[0] @ whitening
        system = np.c_[rows, passed].T / np.linalg.norm(rows, axis=1)
        system = system[:, system[-1] > -1]  # No step at all is at distance 1, and passes no wall.
        target = np.eye(len(system))[-1]
        left = system @ scipy.optimize.lsq_linear(system, target, (0, np.inf), "bvls", 1e-15).x
        return step + whitening @ left[:-1] / (1 - left[-1])


def descend(
    family: Family,
    member: Polynomial,
    cost_at: CostAt,
    steps: int | None = None,
    to_beat: float = math.inf,
) -> Descent:
    """Return a local minimum near ``member``, or the member itself if its cost is not finite.

    It gives up when its pace would not bring the cost down to ``to_beat``.
    """
    here, damping, last_gain, costs = cost_at(member), _FIRST_DAMPING, 0.0, []
    for _ in range((steps or MAX_STEPS) if np.isfinite(here.cost) else 0):
        costs.append(here.cost)
        if len(costs) > _PACE and _PATIENCE * (costs[-1 - _PACE] - here.cost) < here.cost - to_beat:
            break
        model = _LocalModel(family, member, here)
        gain, size = model.gain, math.sqrt(model.newton @ model.newton)
        rounding = _ROUNDING * abs(here.cost)
        if size < 1e-12 or gain <= rounding / 100:
            return Descent(member, here.cost, True)
        if size < _LINEAR and (gain <= here.floor or gain**2 <= _SETTLED * rounding * last_gain):
            return Descent(model.after(model.newton), here.cost - gain * (gain > here.floor), True)
        step = model.step(damping)
        trial, there = _best_along(model, step, here, cost_at)
        if family.curved and _CLEAR_RISE * abs(here.cost) + here.floor < there.cost < math.inf:
            # A straight step leaves a curved valley, and a second one comes back into it.
            second = _LocalModel(family, trial, there)
            trial = second.after(second.step(max(damping, _BACK_DAMPING)))
            there = cost_at(trial)
        if there.cost <= here.cost + 1e-13 * abs(here.cost):
            member, here, damping, last_gain = trial, there, damping / 10, gain
        elif gain <= 1e-10 * abs(here.cost) + here.floor or np.linalg.norm(step) < 1e-13:
            return Descent(member, here.cost, True)  # No step gains more than rounding.
        else:
            damping = max(10 * damping, _FIRST_DAMPING)
    return Descent(member, here.cost, False)


def _best_along(
    model: _LocalModel, step: Array, here: LocalCost, cost_at: CostAt
) -> tuple[Polynomial, LocalCost]:
    """Take a step. Large residuals bend the cost, and then a parabola knows how far to go."""
    trial = model.after(step)
    there = cost_at(trial)
    fall = 2 * step @ model.slope
    bend = there.cost - here.cost + fall
    matters = fall > 1e-12 * abs(here.cost) + here.floor
    length = fall / bend / 2 if bend > 0 else 0
    if matters and length > _SHORTEST_STEP and abs(length - 1) > _STEP_TOLERANCE:
        other = model.after(step * min(length, _LONGEST_STEP))
        return min((trial, there), (other, cost_at(other)), key=lambda each: each[1].cost)
    return trial, there


def descend_all(
    family: Family,
    starts: Sequence[Polynomial],
    cost_at: CostAt,
    within: float = 1,
    is_sound: Callable[[Polynomial], bool] = lambda member: True,
) -> list[Descent]:
    """Return the descent from each start, the sound ones first, and among those the best.

    All take a few steps. The rest are spent on those that may come ``within`` a factor of the best.
    """

    def rank(found: Descent) -> tuple[bool, float]:
        return not is_sound(found.member), found.cost

    if len(starts) == 1:
        return [descend(family, starts[0], cost_at)]
    found, to_beat = [], math.inf
    for each in sorted((descend(family, s, cost_at, _FIRST_STEPS) for s in starts), key=rank):
        if not each.converged:
            each = descend(family, each.member, cost_at, to_beat=to_beat)
        if is_sound(each.member):
            to_beat = min(to_beat, each.cost + (within - 1) * abs(each.cost))
        found.append(each)
    return sorted(found, key=rank)


def unfinished(method: str, descent: Descent) -> tuple[Message, ...]:
    """Return a caveat, if the descent ran out of steps."""
    words = (
        f"The {method} fit did not converge in {MAX_STEPS} steps; this is the best it reached. "
        "The points may not determine the model: try a simpler one"
    )
    return () if descent.converged else (Caveat(words + ', or "als"' * (method != "ALS") + "."),)
