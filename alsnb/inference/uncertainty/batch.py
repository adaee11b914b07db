"""The covariances of many algebraic fits at once, by the formulas of one fit or by their loops."""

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
from alsnb.inference.uncertainty.loops import (
    FIND_ARGUMENTS,
    SUM_ARGUMENTS,
    find_polynomials,
    sum_products,
)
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
    if loops := _loops_for(problem, sums, samples):
        equations = equations_of(slice(None), samples[0])
        roots = _by_loops(loops, equations, problem, sums, members, parts, spare)
    else:
        roots = np.concatenate(
            [_by_formulas(equations_of(*part), problem, members.take(part[0])) for part in parts]
        )
    has_errors = spare >= (0 if problem.sigma else 1)
    return np.where(has_errors[:, None, None], roots, np.nan)


def _by_formulas(equations: Equations, problem: Problem, members: Polynomial) -> Array:
    counts = np.ones(equations.sample.points.shape[:-1])
    influence, _ = influence_of(equations, problem, members, equations.sample, counts)
    is_free = np.isnan(influence.responses[:, 0, 0, 0])
    influence.responses[is_free] = influence.pulls[is_free] = 0  # NaN would stop an SVD.
    root, _ = covariance_root(influence, problem.sigma or None)
    return np.where(is_free[:, None, None], np.nan, equations.directions @ root)


def _loops_for(problem: Problem, sums: Sums, samples: Sequence[Sample]) -> tuple[Loop, Loop] | None:
    """Return the compiled loops, if they are at hand. They take no weights or stated sigma."""
    weights = (sample.weights for sample in samples if sample.weights is not None)
    if problem.sigma or any(((each != 0) & (each != 1)).any() for each in weights):
        return None
    seconds = sums.count.sum() * len(sums.support) * _NUMPY_SECONDS_PER_TERM
    first = compiled(find_polynomials, FIND_ARGUMENTS, seconds)
    second = compiled(sum_products, SUM_ARGUMENTS, seconds)
    return (first, second) if first and second else None


def _by_loops(
    loops: tuple[Loop, Loop],
    equations: Equations,
    problem: Problem,
    sums: Sums,
    members: Polynomial,
    parts: Iterable[tuple[slice, Sample]],
    spare: Array,
) -> Array:
    find, add_up = loops
    polynomials, pulls = _as_polynomials(find, equations, problem, sums, members)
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
        add_up(local, used, recipe, polynomials[sets], pulls[sets], limits, totals[sets])
    freedoms, which = np.unique(spare := np.maximum(spare, 1), return_inverse=True)
    variance = positive_root(totals[:, 0])[:, -1:, -1:] ** 2 / spare[:, None, None]
    root = positive_root((variance * totals[:, 1] + totals[:, 2])[:, :size, :size])
    return equations.directions @ root * widening(freedoms)[which, None, None]


def _as_polynomials(
    find: Loop, equations: Equations, problem: Problem, sums: Sums, members: Polynomial
) -> tuple[Array, Array]:
    """Return what `find_polynomials` finds. Unlike ``@``, einsum does not call BLAS."""
    assert isinstance(equations.scores, AdjustedScores)
    monomials, own, scale = members.monomials, members.coefficients, sums.frame.scale
    places, splits = products(monomials, monomials).places, sums.support.splits
    metric = problem.noise.factor * (scale.min(1, keepdims=True) / scale)[..., None]
    gradients = np.einsum("sab,asm->sbm", metric, monomials.differentiate(own))
    # This is `steepness` times the fit's own coefficients.
    seen = np.einsum("sbm,smn->sbn", metric @ gradients, sums.values.take(places, axis=1))
    steepening = np.einsum("san,amn->sm", seen, monomials.derivatives)
    is_used = problem.noise.inverse_moments(sums.support)[splits.part] != 0
    given = (
        inverse_of(equations.jacobian),
        np.concatenate([equations.directions, own[..., None]], axis=-1),
        gradients,
        steepening,
        equations.scores.shifts,
        places,
        np.column_stack(splits[:4]).astype(int)[is_used],
    )
    size = equations.directions.shape[-1]
    polynomials = np.zeros((len(own), 2 * size + 1 + gradients.shape[1], places[0, -1] + 1))
    pulls = np.zeros((len(own), size, len(sums.support)))
    find(*map(np.ascontiguousarray, given), polynomials, pulls)
    return polynomials, pulls
