"""OLS and ALS for one cloud, with their failures put into words."""

import math
from functools import partial

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import products
from alsnb.algebra.polynomial import Polynomial, oriented
from alsnb.clouds.cloud import Cloud
from alsnb.core.estimators import solve
from alsnb.core.pencil import Pencil, derivative, value
from alsnb.core.sample import Sample
from alsnb.core.unknown_sigma import ROUNDING
from alsnb.errors import Caveat, FitError
from alsnb.estimators import degenerate
from alsnb.estimators.curved import least_member
from alsnb.estimators.equations import AdjustedScores, Equations
from alsnb.estimators.problem import Estimate, Problem
from alsnb.numeric import EPS, Array

SHAKY = 1e-5  # Where rounding may move coefficients by more, the user may need to be told.
_LEAST_GAP = 1e-12  # Under this gap, fewer than four digits of the answer are left.


def pencil_of(cloud: Cloud, problem: Problem) -> tuple[Frame, Pencil]:
    support = problem.family.monomials.doubled
    sums = cloud.moments(support)
    degenerate.check_count(problem.family, sums.count)
    return sums.frame, Pencil.of(
        problem.family.space, sums.frame, sums.over(support), problem.noise
    )


def negligible(frame: Frame, gap: Array) -> Array:
    """Return how far rounding, of the points and of the solution, can move a coefficient."""
    offset = np.maximum.reduce(np.abs(frame.center) / frame.scale, axis=-1)
    return np.minimum(1e-11 + 30 * EPS * (1 / gap + offset / gap**0.5), 1e-4)


def fit_algebraic(cloud: Cloud, problem: Problem) -> Estimate:
    """Return the OLS estimate if that is the method, and otherwise the ALS one."""
    family, (frame, pencil) = problem.family, pencil_of(cloud, problem)
    sigma = 0.0 if problem.method == "ols" else problem.sigma
    solution = solve(pencil, family.space, frame, sigma, family.space.norm(problem.norm))
    if math.isnan(solution.t):
        raise FitError(
            "ALS has no solution here: no noise level makes the adjusted matrix singular. "
            'Give sigma, add a term of odd degree in the noisy variables, or use method="ols".'
        )
    if solution.gap <= ROUNDING:
        return degenerate.resolve(cloud, problem, frame, pencil)

    coefficients = oriented(family.monomials, pencil.span @ solution.y)
    tolerance = float(negligible(frame, solution.gap))
    polynomial = Polynomial(family.monomials, frame, coefficients, tolerance)
    t = max(float(solution.t), 0)
    if family.curved:
        polynomial, t = least_member(family, pencil, polynomial, None if sigma is None else t)
    equations = partial(_equations, cloud.sample, problem, pencil, polynomial, t)
    if sigma is None:
        sigma = float(pencil.unit * math.sqrt(t))
    notes = _rounding_notes(frame, float(solution.gap)) if tolerance > SHAKY else ()
    return Estimate(polynomial, None if problem.method == "ols" else sigma, equations, notes)


def _rounding_notes(frame: Frame, gap: float) -> tuple[str, ...]:
    if gap < _LEAST_GAP:
        return (
            Caveat(
                f"Rounding has left about {max(0, round(math.log10(gap / EPS)))} digits of this "
                "fit: other polynomials pass the points almost as closely. Lower the degree."
            ),
        )
    if (np.abs(frame.center) * EPS > 1e-4 * frame.scale).any():
        return (
            Caveat(
                "The points are so far from the origin that rounding has taken most of their "
                "digits, and counts as noise. Subtract an offset before they are stored."
            ),
        )
    return ()


def _equations(
    sample: Sample | None, problem: Problem, pencil: Pencil, member: Polynomial, t: float
) -> Equations | str:
    """Return ``Psi(t) y = 0``, or at a known t ``Psi y = lambda B y``, along the family."""
    if sample is None:
        return "they need the points themselves, which Moments do not hold"
    family, frame = problem.family, member.frame
    tangent = family.tangent(member)
    ways = np.column_stack([tangent, member.coefficients])
    ys = np.linalg.lstsq(pencil.span, ways)[0]
    table, sigma = products(family.monomials, family.monomials), float(pencil.unit) * math.sqrt(t)
    polynomials = ways.T @ table.times(member.coefficients)
    scores = AdjustedScores(polynomials, table.support, frame, problem.noise, sigma)

    psi, y = value(pencil.matrices, np.asarray(t)), ys[:, -1]
    estimated = problem.sigma is None and problem.method != "ols"
    if estimated:
        last = value(derivative(pencil.matrices), np.asarray(t)) @ y
    else:
        norm = family.space.norm(problem.norm) @ family.space.theta_map(frame) @ pencil.span
        norm = norm / np.abs(norm @ y).max()
        last = norm.T @ (norm @ y)
        psi = psi - (y @ psi @ y) / (y @ last) * (norm.T @ norm)
    jacobian = ys.T @ np.column_stack([psi @ ys[:, :-1], last])
    return Equations(sample, scores, jacobian, tangent, sigma / (2 * t) if estimated and t else 0)
