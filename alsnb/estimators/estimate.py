"""From a method's name to its estimator."""

from alsnb.algebra.multidegrees import LowerSet
from alsnb.clouds.cloud import Cloud
from alsnb.estimators.algebraic import fit_algebraic
from alsnb.estimators.constrained import with_promised_shape
from alsnb.estimators.efficient import fit_efficient, moments_needed
from alsnb.estimators.geometric import fit_geometric
from alsnb.estimators.problem import Estimate, Problem

_REFINEMENTS = {"geometric": fit_geometric, "efficient": fit_efficient}


def support_of(problem: Problem) -> LowerSet:
    """Return the moments that the method needs."""
    efficient = problem.method == "efficient"
    return moments_needed(problem) if efficient else problem.family.monomials.doubled


def estimate(cloud: Cloud, problem: Problem) -> Estimate:
    cloud.moments(support_of(problem))  # A stream has one pass, so take them all at once.
    found = fit_algebraic(cloud, problem)
    if problem.method in _REFINEMENTS:
        found = _REFINEMENTS[problem.method](cloud, problem, found)
    return with_promised_shape(cloud, problem, found)
