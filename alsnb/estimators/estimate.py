"""From a method's name to its estimator."""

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
    found = estimate(cloud, problem)
    while passed := problem.family.beyond(found.polynomial):
        before, problem = problem.family, problem.over(fixing(problem.family, passed))
        if problem.family.size == before.size:
            raise FitError(
                f"No {before.name} was found with {quoted(passed)} within bounds. Widen them."
            )
        found = estimate(cloud, problem)
    return problem, found
