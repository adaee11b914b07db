"""Every fit's pipeline: choose the model, leave out the outliers, and estimate within bounds."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from alsnb.core.multidegrees import LowerSet
from alsnb.core.sums import Sample
from alsnb.errors import FitError, InputError, reword
from alsnb.fitting.als import adjust, fit_algebraic
from alsnb.fitting.box import holding
from alsnb.fitting.clouds import ArrayCloud, Cloud
from alsnb.fitting.constrained import with_promised_shape
from alsnb.fitting.curved import fit_curved
from alsnb.fitting.efficient import fit_efficient, moments_needed
from alsnb.fitting.geometric import fit_geometric
from alsnb.fitting.influential import with_influential_rows
from alsnb.fitting.problem import (
    Compared,
    Estimate,
    Options,
    Problem,
    Robust,
    Solution,
    settings_of,
)
from alsnb.fitting.robust import allowing_for_band, description_length, find_inliers
from alsnb.fitting.selection import candidates, select
from alsnb.notes import Kind, Option, caveats_among, kind_of, sentences
from alsnb.shapes.family import Family
from alsnb.shapes.restrictions import confined

_AUTO = Option("model", "auto")
_LARGEST_SAMPLE = 15  # A minimal sample of so many points is seldom free of outliers.
_NEARLY_BEST = 0.25  # In nats for each point, which is about a quarter more noise.
_OPEN = np.array([-np.inf, np.inf])
_REFINEMENTS = {"geometric": fit_geometric, "efficient": fit_efficient}


def solve(cloud: Cloud, options: Options) -> Solution:
    """Fit a cloud, which keeps its moments for the next fit. Caveats are not yet warnings."""
    try:
        return _solve(cloud, options)
    except (InputError, FitError) as error:  # Rows that the reader skipped may be the cause.
        reword(error, sentences(error.note, *caveats_among(cloud.notes)))
        raise


def _solve(cloud: Cloud, options: Options) -> Solution:
    robust, auto = options.robust, isinstance(options.model, str) and options.model == "auto"
    if auto and not isinstance(options.norm, str):
        raise InputError(
            "Weights as the norm need a fixed basis, so they do not go with ", _AUTO, "."
        )
    if auto and (options.fix or options.bounds):
        raise InputError("fix and bounds need a named shape, so they do not go with ", _AUTO, ".")
    settings = settings_of(robust)
    families = candidates(cloud.names) if auto else []
    factors = None if cloud.sample is None else cloud.sample.factors
    problem = (options._replace(model=families[0]) if auto else options).problem(
        cloud.names, factors
    )
    if options.method == "geometric":
        cloud.in_memory(Option("method", "geometric"))

    comparison: tuple[Compared, ...] = ()
    outliers = band = None
    if settings:
        whole = cloud.in_memory("robust")
        if auto:
            problem, comparison = _select_robustly(whole, families, problem, settings)
        inliers, band = find_inliers(whole, problem, settings)
        cloud, outliers = whole.subset(inliers), Sample.of(whole.values[~inliers])
    elif auto:
        if cloud.sample is None:  # A stream has one pass, so take all that any winner needs.
            cloud.moments(max((support_of(problem._replace(family=f)) for f in families), key=len))
        chosen, comparison = select(cloud, families, problem)
        problem = problem._replace(family=chosen)

    problem, found = estimate_within_bounds(cloud, problem)
    sample = cloud.sample
    if sample is not None and sample.total > len(sample.points):
        found, sample = with_influential_rows(cloud, problem, found)
    if band is not None:
        found = allowing_for_band(found, band, problem.sigma is not None)
    sums, notes = cloud.moments(problem.family.monomials.doubled), cloud.notes + found.notes
    return Solution(
        options,
        problem,
        found,
        sums.count,
        notes,
        sample,
        cloud.kept,
        outliers,
        comparison,
        sums,
    )


def _select_robustly(
    cloud: ArrayCloud, families: list[Family], problem: Problem, settings: Robust
) -> tuple[Problem, tuple[Compared, ...]]:
    """Take the inliers of the simplest model that is nearly the best, and choose on those."""
    limit = min(_LARGEST_SAMPLE, len(cloud.values) // 3)
    searchable = [f for f in families[1:] if not f.curved and f.size < limit]
    problems = [problem._replace(family=family) for family in [families[0], *searchable]]
    costs = np.array([description_length(cloud, each, settings) for each in problems])
    rough = problems[int(np.argmax(costs <= costs.min() + _NEARLY_BEST))]
    inliers = cloud.subset(find_inliers(cloud, rough, settings)[0])
    chosen, comparison = select(inliers, families, problem)
    return problem._replace(family=chosen), comparison


def estimate(cloud: Cloud, problem: Problem) -> Estimate:
    cloud.moments(support_of(problem))  # A stream has one pass, so take them all at once.
    found = fit_moments(cloud, problem)
    if problem.method in _REFINEMENTS:
        found = _REFINEMENTS[problem.method](cloud, problem, found)
    contains = problem.family.model.contains
    if problem.family.curved or contains is None or contains(found.polynomial):
        return found
    return with_promised_shape(cloud, problem, found)


def fit_moments(cloud: Cloud, problem: Problem) -> Estimate:
    """Return the OLS estimate if that is the method, and otherwise the ALS one."""
    estimator = fit_curved if problem.family.curved else fit_algebraic
    found = estimator(cloud, problem, adjust(cloud, problem))
    for _ in range(2 * problem.noise.per_point):  # The weights need to know the normals.
        found = estimator(cloud, problem, adjust(cloud, problem, found.polynomial))
    return found


def support_of(problem: Problem) -> LowerSet:
    """Return the moments that the method needs."""
    efficient = problem.method == "efficient"
    return moments_needed(problem) if efficient else problem.family.monomials.doubled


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
    if problem.method != "ols" and Kind.CONSTRAINT_ACTIVE in map(kind_of, free.notes):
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
        raise InputError(
            Option("method", "ols"), ' cannot keep to the bounds, which its fit passes. Use "als".'
        )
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
