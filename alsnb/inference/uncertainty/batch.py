"""The covariances of many algebraic fits at once, by the formulas of one fit or by their loop."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from alsnb.core.kernels.jit import Loop, compiled
from alsnb.core.multidegrees import products
from alsnb.core.pencil import Pencil
from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import Sample, Sums
from alsnb.fitting.als import Adjusted, algebraic_equations
from alsnb.fitting.equations import AdjustedScores, Equations, inverse_of, widening
from alsnb.fitting.problem import Problem
from alsnb.inference.uncertainty.covariance import (
    HIGH_LEVERAGE,
    LEAST_GRADIENT,
    covariance_root,
    influence_of,
)
from alsnb.inference.uncertainty.loop import sum_products
from alsnb.inference.uncertainty.nonlinearity import at_equal_steepness, steepness_from
from alsnb.numeric import Array, positive_root

_NUMPY_SECONDS_PER_TERM = 1e-8


def batch_roots(
    problem: Problem,
    sums: Sums,
    pencil: Pencil,
    members: Polynomial,
    t: Array,
    samples: Sequence[Sample],
) -> Array:
    """Return roots of the coefficients' covariance, or NaN where a set has no errors.

    The sets come in several ``samples``, each of which is small enough for the cache.
    """
    ends = np.cumsum([0, *(len(sample.points) for sample in samples)])
    parts = list(zip(itertools.starmap(slice, itertools.pairwise(ends)), samples, strict=True))

    def equations_of(sets: slice, sample: Sample) -> Equations:
        adjusted = Adjusted(sums.frame.take(sets), pencil.take(sets))
        equations = algebraic_equations(sample, problem, adjusted, members.take(sets), t[sets])
        assert isinstance(equations, Equations)
        return equations

    spare = sums.count - problem.family.size
    if loop := _loop_for(problem, sums, samples):
        equations = equations_of(slice(None), samples[0])
        roots = _by_loop(loop, equations, problem, sums, members, parts, spare)
    else:
        roots = np.concatenate(
            [_by_formulas(equations_of(*part), problem, members.take(part[0])) for part in parts]
        )
    return np.where((spare >= (not problem.sigma))[:, None, None], roots, np.nan)


def _by_formulas(equations: Equations, problem: Problem, members: Polynomial) -> Array:
    sample = equations.sample
    influence, _ = influence_of(
        equations, problem, members, sample, np.ones(sample.points.shape[:-1])
    )
    is_free = np.isnan(influence.responses[:, :1, 0, :1])
    influence.responses[is_free.ravel()] = influence.pulls[is_free.ravel()] = 0  # NaN stops an SVD.
    root, _ = covariance_root(influence, problem.sigma or None)
    return np.where(is_free, np.nan, equations.directions @ root)


def _loop_for(problem: Problem, sums: Sums, samples: Sequence[Sample]) -> Loop | None:
    """Return the compiled loop, if it is to be had. It knows no weights and no stated sigma."""
    weights = (sample.weights for sample in samples if sample.weights is not None)
    if problem.sigma or any(((each != 0) & (each != 1)).any() for each in weights):
        return None
    cube, square = np.empty((2, 2, 2)), np.empty((2, 2))
    kinds = (cube, square, square.astype(int), cube, cube, np.empty(2), np.empty((2, 2, 2, 2)))
    seconds = sums.count.sum() * len(sums.support) * _NUMPY_SECONDS_PER_TERM
    return compiled(sum_products, kinds, seconds)


def _by_loop(
    loop: Loop,
    equations: Equations,
    problem: Problem,
    sums: Sums,
    members: Polynomial,
    parts: Iterable[tuple[slice, Sample]],
    spare: Array,
) -> Array:
    polynomials, pulls = _as_polynomials(equations, problem, sums, members)
    size, recipe = pulls.shape[1], np.array(sums.support.recipe)
    totals = np.zeros((len(pulls), 3, size + 1, size + 1))
    limits = np.array([HIGH_LEVERAGE, LEAST_GRADIENT])
    for sets, sample in parts:
        center, scale = (each.T[..., None] for each in sums.frame.take(sets))
        local = np.subtract(np.moveaxis(sample.points, -1, 0), center, order="C") / scale
        used = (
            np.ones(local.shape[1:])
            if sample.weights is None
            else sample.weights.astype(float, order="C")
        )
        loop(local, used, recipe, polynomials[sets], pulls[sets], limits, totals[sets])
    freedoms, which = np.unique(spare := np.maximum(spare, 1), return_inverse=True)
    variance = positive_root(totals[:, 0])[:, -1:, -1:] ** 2 / spare[:, None, None]
    root = positive_root((variance * totals[:, 1] + totals[:, 2])[:, :size, :size])
    return equations.directions @ root * widening(freedoms)[which, None, None]


def _as_polynomials(
    equations: Equations, problem: Problem, sums: Sums, members: Polynomial
) -> tuple[Array, Array]:
    """Return what a point does to its set's fit, all of which is a polynomial in that point.

    The first array has rows for the design, the fit's value, the responses and the gradient,
    over the start of the sums' support. The second has the pulls, over all of it.
    """
    assert isinstance(equations.scores, AdjustedScores)
    tangent, own = equations.directions, members.coefficients[:, None]
    places = products(members.monomials, members.monomials).places
    changes = inverse_of(equations.jacobian)[:, :-1]
    gram = steepness_from(members, sums.values[:, places], problem.noise)
    rows = [
        at_equal_steepness(tangent, members, gram).mT,
        own,
        changes @ np.concatenate([tangent.mT, own], axis=1),
        problem.noise.factor.T @ members.jet[:, 1:] * sums.frame.scale.min(1)[:, None, None],
    ]
    polynomials = np.zeros((len(own), sum(row.shape[1] for row in rows), places[0, -1] + 1))
    polynomials[..., places[0]] = np.concatenate(rows, axis=1)
    return polynomials, changes @ equations.scores.adjusted()
