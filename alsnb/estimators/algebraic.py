"""OLS and ALS for one cloud, with their failures put into words."""

import math
from functools import partial

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import products
from alsnb.algebra.polynomial import Polynomial
from alsnb.clouds.cloud import Cloud
from alsnb.core.estimators import oriented, solve
from alsnb.core.moments import Moments
from alsnb.core.pencil import Pencil, derivative, theta_map, value
from alsnb.core.sample import Sample
from alsnb.core.unknown_sigma import ROUNDING, Solution
from alsnb.errors import Caveat, FitError
from alsnb.estimators import degenerate
from alsnb.estimators.problem import Errors, Estimate, Problem
from alsnb.inference.uncertainty import adjusted_scores, sandwich, tangent_space
from alsnb.numeric import EPS, Array

SHAKY = 1e-5  # Where rounding may move coefficients by more, the user may need to be told.
_LEAST_GAP = 1e-12  # Under this gap, fewer than four digits of the answer are left.


def pencil_of(cloud: Cloud, problem: Problem) -> tuple[Moments, Pencil]:
    support = problem.basis._monomials.doubled
    moments = cloud.moments(support)
    degenerate.check_count(problem.model, moments.n_points)
    return moments, Pencil.of(problem.basis, moments._frame, moments._over(support), problem.noise)


def negligible(frame: Frame, gap: Array) -> Array:
    """Return how far rounding, of the points and of the solution, can move a coefficient."""
    offset = np.maximum.reduce(np.abs(frame.center) / frame.scale, axis=-1)
    return np.minimum(1e-11 + 30 * EPS * (1 / gap + offset / gap**0.5), 1e-4)


def fit_algebraic(cloud: Cloud, problem: Problem) -> Estimate:
    """Return the OLS estimate if that is the method, and otherwise the ALS one."""
    moments, pencil = pencil_of(cloud, problem)
    basis, frame = problem.basis, moments._frame
    sigma = 0.0 if problem.method == "ols" else problem.sigma
    solution = solve(pencil, basis, frame, sigma, basis._norm(problem.norm))
    if math.isnan(solution.t):
        raise FitError(
            "ALS has no solution here: no noise level makes the adjusted matrix singular. "
            'Give sigma, add a term of odd degree in the noisy variables, or use method="ols".'
        )
    if solution.gap <= ROUNDING:
        return degenerate.resolve(cloud, problem, frame, pencil)

    coefficients = oriented(basis._monomials, pencil.span @ solution.y)
    tolerance = float(negligible(frame, solution.gap))
    polynomial = Polynomial(basis._monomials, frame, coefficients, tolerance)
    errors = partial(_errors, cloud.sample, problem, frame, pencil, solution, sigma is None)
    if sigma is None:
        sigma = float(pencil.unit * math.sqrt(max(float(solution.t), 0)))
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


def _errors(
    sample: Sample | None,
    problem: Problem,
    frame: Frame,
    pencil: Pencil,
    solution: Solution,
    estimated: bool,
) -> Errors | str:
    """Return the sandwich errors of ``Psi(t) y = 0``, or of ``Psi y = lambda B y`` at known t."""
    if sample is None:
        return "they need the points themselves, which Moments do not hold"
    monomials, (y, t, _) = problem.basis._monomials, solution
    table = products(monomials, monomials)
    sigma = float(pencil.unit) * math.sqrt(max(float(t), 0))
    equations = pencil.span.T @ table.times(pencil.span @ y)
    scores = adjusted_scores(equations, table.support, frame, problem.noise, sigma, sample)

    psi, tangent = value(pencil.matrices, np.asarray(t)), tangent_space(y)
    if estimated:
        last = value(derivative(pencil.matrices), np.asarray(t)) @ y
    else:
        norm = problem.basis._norm(problem.norm) @ theta_map(problem.basis, frame) @ pencil.span
        norm = norm / np.abs(norm @ y).max()
        last = norm.T @ (norm @ y)
        psi = psi - (y @ psi @ y) / (y @ last) * (norm.T @ norm)
    root = sandwich(scores, np.column_stack([psi @ tangent, last]), sample, len(y) - 1)
    if isinstance(root, str):
        return root
    of_sigma = np.linalg.norm(root[-1]) * sigma / (2 * t) if estimated and t > 0 else None
    return Errors.of(pencil.span @ y, pencil.span @ tangent @ root[:-1], of_sigma)
