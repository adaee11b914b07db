"""ALS on a curved family: the member for which ``y' Psi(t) y = 0`` has the least root t.

At a known sigma it is the least ratio of ``y' Psi y`` to the mean squared gradient.
"""

import math
from functools import partial

import numpy as np

from alsnb.core.pencil import ROUNDING, Pencil, psi_at
from alsnb.core.polynomial import Frame, Polynomial
from alsnb.core.taubin import Taubin, for_each_equation, ratio_and_slope
from alsnb.errors import FitError
from alsnb.fitting.als import Adjusted, als_equations
from alsnb.fitting.box import box_of, holding
from alsnb.fitting.clouds import Cloud
from alsnb.fitting.degenerate import check_determined
from alsnb.fitting.descent import Descent, LocalCost, descend, descend_all, unfinished
from alsnb.fitting.problem import Estimate, Problem
from alsnb.notes import Message, Note, Option
from alsnb.numeric import Array, nonzero
from alsnb.shapes.family import Family

_FEW_POINTS = 12  # For each parameter. Fewer may fit several shapes nearly as well.
_FEW_STARTS = 3
_MANY_STARTS = 12
# Cosines between members.
_ALIKE = 0.97
_SAME = 0.999
_CLEARLY = 1.3  # More than a few more parameters would gain, on any but few points.
_HOPELESS = 1e4  # A minimum this many times the least is not the best by any other cost.
_STEPS_TO_ROOT = 12
_ROOT_STEPS = 60  # Even at a double root, each step halves the error.
_LEAST_ODDS = 1 / 20  # A minimum that is this likely, against the best, is its rival.
# Starts are tried up to this many times the least cost. One that was moved into the bounds tells
# less of where it will lead.
_WORSE = 1.5
_WORSE_IN_BOUNDS = 10


def fit_curved(cloud: Cloud, problem: Problem, adjusted: Adjusted) -> Estimate:
    family, (frame, pencil, _) = problem.family, adjusted
    single = pencil.matrices / (pencil.span.diagonal() * pencil.span.diagonal()[:, None])
    psi0, unit = single[0], float(pencil.unit)
    metric = problem.noise.factor * unit / frame.scale[:, None]
    taubin = Taubin.of(family.monomials, psi0, metric).for_equations(family.equations)
    matrices, gram = for_each_equation(single, family.equations), taubin.gram
    known = None if problem.sigma is None else (problem.sigma / unit) ** 2
    ratio = partial(_ratio, Taubin(psi_at(matrices, np.asarray(known or 0.0)), gram))
    root, is_sound = partial(_root, matrices), partial(family.is_sound, psi0=psi0)

    count = cloud.moments(family.monomials.doubled).count
    within = _LEAST_ODDS ** (-2 / max(count * family.equations - family.size, 1))

    def minima(widely: bool) -> list[Descent]:
        starts = _promising(family, frame, taubin, widely)
        if known is None and (widely or not any(map(has_root, starts))):  # They may come to one.
            starts = [
                start if has_root(start) else descend(family, start, ratio, _STEPS_TO_ROOT).member
                for start in starts
            ]
        rooted = list(filter(has_root, starts))
        return descend_all(family, rooted or starts, root if rooted else ratio, within, is_sound)

    def has_root(member: Polynomial) -> bool:
        """Where a fixed value is far from the truth, no noise explains the points."""
        return known is None and math.isfinite(root(member).cost)

    few = count < _FEW_POINTS * family.size
    best, *rivals = minima(few)
    if family.rough_starts and not few and _span_fits_better(family, best.member, taubin):
        best, *rivals = minima(True)
    rooted = has_root(best.member)
    sound = is_sound(best.member)
    hopeless = max(_HOPELESS, within) * (abs(best.cost) + ROUNDING)
    rivals = [r for r in rivals if r.cost < hopeless and (is_sound(r.member) or not sound)]
    member = best.member
    check_determined(holding(family, member), member, taubin)

    t = max(best.cost, 0) if rooted else known or 0
    whole = adjusted._replace(pencil=Pencil(matrices, np.eye(len(gram)), pencil.unit, False))
    errors = partial(
        als_equations, cloud.sample, problem, whole, member, t, None if rooted else _root_of(gram)
    )
    sigma = unit * math.sqrt(max(best.cost, 0)) if problem.sigma is None else problem.sigma
    notes = unfinished("ALS", best) + _ties(family, best, rivals, within)
    if not sound:
        notes += (f"Some points lie on the mirror image of this {family.name}, not on it.",)
    return Estimate(member, sigma, errors, notes, tuple(each.member for each in rivals))


def _root_of(gram: Array) -> Array:
    values, vectors = np.linalg.eigh(gram)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def _span_fits_better(family: Family, member: Polynomial, taubin: Taubin) -> bool:
    """Say whether the free fit is clearly closer, which is a sign of a wrong minimum."""
    free = taubin.least_in(family.span(member.frame))
    costs = taubin(np.array([member.coefficients, free]))
    return bool(costs[0] > _CLEARLY * costs[1] + ROUNDING)


def _promising(family: Family, frame: Frame, taubin: Taubin, widely: bool) -> list[Polynomial]:
    """Return the best starts that are unlike each other. Many points leave few in doubt."""
    box, size = box_of(family, frame), len(family.monomials)
    starts = box.starts(taubin) if box else family.starts(frame, taubin.psi[:size, :size])
    if not len(starts):
        raise FitError(f"No {family.name} within the bounds comes near the points. Widen them.")
    costs = taubin(starts)
    order = np.argsort(costs)[: np.isfinite(costs).sum() or 1]
    worse = _WORSE_IN_BOUNDS if box else _WORSE
    alike = _SAME if box or family.rough_starts else _ALIKE
    if not widely:
        order = order[costs[order] <= worse * abs(costs[order[0]])]
    chosen: list[Array] = []
    while len(order) and len(chosen) < (_MANY_STARTS if widely or box else _FEW_STARTS):
        chosen.append(starts[order[0]])
        order = order[np.abs(starts[order] @ chosen[-1]) < alike]
    return [Polynomial(family.monomials, frame, start) for start in chosen]


def _root(matrices: Array, member: Polynomial) -> LocalCost:
    """Return the least root as the cost. Newton's method comes down to it from t = 0."""
    y, t = member.coefficients, 0.0
    terms = (matrices @ y @ y).tolist()
    for _ in range(_ROOT_STEPS):
        height = fall = 0.0
        for term in reversed(terms):
            height, fall = height * t + term, fall * t - height
        if not fall > 0:
            return LocalCost(math.inf, y, matrices[0])
        t += height / fall
        if abs(height / fall) <= 1e-9 * abs(t):
            break
    psi = psi_at(matrices, np.asarray(t)) / fall
    return LocalCost(t, psi @ y, psi, ROUNDING / fall + 1e-10 * abs(t))


def _ratio(taubin: Taubin, member: Polynomial) -> LocalCost:
    """Return Taubin's ratio as a cost to descend on."""
    y, (psi, gram) = member.coefficients, taubin
    ratio, slope = ratio_and_slope(y, y @ psi @ y, psi @ y, gram @ y)
    cost, steepness = float(ratio), nonzero(y @ gram @ y)
    floor = ROUNDING / steepness + 1e-10 * abs(cost)
    return LocalCost(cost, slope / steepness, (psi - cost * gram) / steepness, floor)


def _ties(
    family: Family, best: Descent, rivals: list[Descent], within: float
) -> tuple[Message, ...]:
    """Say so if another minimum is ``within`` a factor of the least, which no error bar shows."""
    limit = (abs(best.cost) + ROUNDING) * within
    for member, cost, converged in rivals:
        if (
            converged
            and cost < limit
            and abs(member.coefficients @ best.member.coefficients) < _SAME
        ):
            return (
                Note(
                    f"Quite another {family.name} fits these points about as well, and the errors "
                    "do not cover it. Add points between these, or fix what you know ",
                    Option("fix", verb="with"),
                    ".",
                ),
            )
    return ()
