"""OLS and ALS on a linear family, with their failures put into words."""

import math
from functools import partial

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial, oriented
from alsnb.clouds.cloud import Cloud
from alsnb.core.estimators import solve
from alsnb.core.sample import Sample
from alsnb.core.unknown_sigma import ROUNDING
from alsnb.errors import Caveat, FitError
from alsnb.estimators import degenerate
from alsnb.estimators.adjusted import Adjusted, equations
from alsnb.estimators.equations import Equations
from alsnb.estimators.problem import Estimate, Problem
from alsnb.numeric import EPS, Array

SHAKY = 1e-5  # Where rounding may move coefficients by more, the user may need to be told.
_LEAST_GAP = 1e-12  # Under this gap, fewer than four digits of the answer are left.


def negligible(frame: Frame, gap: Array) -> Array:
    """Return how far rounding, of the points and of the solution, can move a coefficient."""
    offset = np.maximum.reduce(np.abs(frame.center) / frame.scale, axis=-1)
    return np.minimum(1e-11 + 30 * EPS * (1 / gap + offset / gap**0.5), 1e-4)


def fit_algebraic(cloud: Cloud, problem: Problem, adjusted: Adjusted) -> Estimate:
    """Return the OLS estimate if that is the method, and otherwise the ALS one."""
    family, (frame, pencil, _) = problem.family, adjusted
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
    errors = partial(_equations, cloud.sample, problem, adjusted, polynomial, t, sigma is None)
    if sigma is None:
        sigma = float(pencil.unit * math.sqrt(t))
    notes = _rounding_notes(frame, float(solution.gap)) if tolerance > SHAKY else ()
    return Estimate(polynomial, None if problem.method == "ols" else sigma, errors, notes)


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
    sample: Sample | None,
    problem: Problem,
    adjusted: Adjusted,
    member: Polynomial,
    t: float,
    free: bool,
) -> Equations | str:
    space, (frame, pencil, _) = problem.family.space, adjusted
    norm = None if free else space.norm(problem.norm) @ space.theta_map(frame) @ pencil.span
    return equations(sample, problem, adjusted, member, t, norm)
