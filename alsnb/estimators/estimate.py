"""From a method's name to its estimator."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from alsnb.algebra.multidegrees import LowerSet
from alsnb.clouds.cloud import Cloud
from alsnb.errors import FitError, InputError
from alsnb.estimators.adjusted import adjust
from alsnb.estimators.algebraic import fit_algebraic
from alsnb.estimators.constrained import ACTIVE, with_promised_shape
from alsnb.estimators.curved import fit_curved
from alsnb.estimators.efficient import fit_efficient, moments_needed
from alsnb.estimators.geometric import fit_geometric
from alsnb.estimators.problem import Estimate, Problem
from alsnb.models.box import holding
from alsnb.models.family import Family
from alsnb.models.named import confined

_OPEN = np.array([-np.inf, np.inf])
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
    """Return the best shape within the bounds, and the problem with those that hold it fixed.

    The estimate's equations leave the held parameters free, so that they keep their errors.
    """
    family = problem.family
    if not family.bounds:
        return problem, estimate(cloud, problem)
    family = _unbounded_where_fixed(family)
    problem = problem._replace(family=family)
    try:
        free = estimate(cloud, problem)
    except FitError:  # Ever larger shapes may fit ever better, up to a bound.
        if problem.method == "ols":
            raise
        return _confined_estimate(cloud, problem)
    if not family.allows(free.polynomial):
        return _confined_estimate(cloud, problem)
    if problem.method != "ols" and any(ACTIVE in note for note in free.notes):
        # The free ellipse was one of many, and a bound may single one out.
        with suppress(FitError):
            return _confined_estimate(cloud, problem)
    return problem, free


def _unbounded_where_fixed(family: Family) -> Family:
    """Drop a bound that the user has fixed a value at, so that it does not seem to hold it."""
    bounds = {
        name: np.where(ends == family.fixed.get(name), (np.ones_like(ends.T) * _OPEN).T, ends)
        for name, ends in family.bounds.items()
        if name != "angle" or name not in family.held
    }
    return replace(family, bounds=bounds) if family.held else family


def _confined_estimate(cloud: Cloud, problem: Problem) -> tuple[Problem, Estimate]:
    if problem.method == "ols":
        raise InputError('method="ols" cannot keep to the bounds, which its fit passes. Use "als".')
    inside = problem._replace(family=confined(problem.family))
    efficient = problem.method == "efficient"  # It has no cost to descend on, and follows ALS.
    found = estimate(cloud, inside._replace(method="als") if efficient else inside)
    family = holding(inside.family, found.polynomial)
    found = found._replace(polynomial=family.nearest(found.polynomial))
    if not family.allows(found.polynomial):
        raise FitError(
            f"No {family.name} with the fixed values is within the bounds. Widen them, or fix less."
        )
    problem = problem._replace(family=family)
    with suppress(FitError):  # With the bounds that hold as fixed values, the fit is a usual one.
        again = estimate(cloud, problem) if family.size else found
        same = abs(again.polynomial.coefficients @ found.polynomial.coefficients) > 1 - 1e-10
        if (same or efficient) and family.allows(again.polynomial):
            return problem, found._replace(polynomial=again.polynomial, sigma=again.sigma)
    note = "The efficient method could not keep to the bounds, so this is the ALS fit."
    return problem, found._replace(notes=found.notes + (note,) * efficient)
