"""From a method's name to its estimator."""

import numpy as np

from alsnb.algebra.multidegrees import LowerSet
from alsnb.clouds.cloud import Cloud
from alsnb.errors import FitError, quoted
from alsnb.estimators.adjusted import adjust
from alsnb.estimators.algebraic import fit_algebraic
from alsnb.estimators.constrained import with_promised_shape
from alsnb.estimators.curved import fit_curved
from alsnb.estimators.efficient import fit_efficient, moments_needed
from alsnb.estimators.geometric import fit_geometric
from alsnb.estimators.problem import Estimate, Problem
from alsnb.models.named import fixing
from alsnb.numeric import Array

_REFINEMENTS = {"geometric": fit_geometric, "efficient": fit_efficient}


def support_of(problem: Problem) -> LowerSet:
    """Return the moments that the method needs."""
    efficient = problem.method == "efficient"
    return moments_needed(problem) if efficient else problem.family.monomials.doubled


def fit_moments(cloud: Cloud, problem: Problem) -> Estimate:
    """Return the OLS estimate if that is the method, and otherwise the ALS one."""
    solve = fit_curved if problem.family.curved else fit_algebraic
    found = solve(cloud, problem, adjust(cloud, problem))
    for _ in range(2 * problem.noise.per_point):  # The weights need to know the normals.
        found = solve(cloud, problem, adjust(cloud, problem, found.polynomial))
    return found


def estimate(cloud: Cloud, problem: Problem) -> Estimate:
    cloud.moments(support_of(problem))  # A stream has one pass, so take them all at once.
    found = fit_moments(cloud, problem)
    if problem.method in _REFINEMENTS:
        found = _REFINEMENTS[problem.method](cloud, problem, found)
    return found if problem.family.curved else with_promised_shape(cloud, problem, found)


def estimate_within_bounds(cloud: Cloud, problem: Problem) -> tuple[Problem, Estimate]:
    """Fix each parameter that passes a bound at that bound, until none does."""
    try:
        found = estimate(cloud, problem)
    except FitError:  # Ever larger shapes may fit ever better, up to a bound on the radius.
        largest = problem.family.bounds.get("radius", np.array([0, np.inf]))[1]
        if "radius" in problem.family.fixed or np.isinf(largest):
            raise
        problem = _at_bounds(problem, {"radius": largest})
        found = estimate(cloud, problem)
    while passed := problem.family.beyond(found.polynomial):
        problem = _at_bounds(problem, passed)
        found = estimate(cloud, problem)
    return problem, found


def _at_bounds(problem: Problem, bounds: dict[str, Array]) -> Problem:
    family = fixing(problem.family, bounds)
    if not 0 < family.size < problem.family.size:
        raise FitError(
            f"The points ask for a {family.name} with {quoted(bounds)} out of bounds, and at the "
            "bound nothing is left to fit. Widen the bounds, or fix less."
        )
    return problem.over(family)
