"""``method="efficient"``: consistent like ALS, and about as precise as the geometric fit.

For any polynomial psi, the adjusted sum of ``psi(d) R(d)`` has mean zero at the true R and sigma.
ALS takes the basis itself for psi. Here psi goes a few degrees higher, and the generalised method
of moments picks the best combinations. Their covariance and slopes are worked out from the noise
model at the points' feet on the last fit; estimated from the noisy points, they would take
thousands of points to settle. Whatever the weights, the equations stay unbiased. A last, small
step from a prior trims the worst errors of few points.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet, Products, products, up_to
from alsnb.algebra.polynomial import Polynomial
from alsnb.clouds.cloud import Cloud
from alsnb.core.estimators import oriented
from alsnb.core.hermite import basis_arrays
from alsnb.core.noise import Noise
from alsnb.core.pencil import derivative, span_in_frame, value
from alsnb.core.sample import Sample
from alsnb.errors import Caveat
from alsnb.estimators.prior import step_to_curvature
from alsnb.estimators.problem import Errors, Estimate, Problem
from alsnb.geometry.distance import signed_distances
from alsnb.inference.uncertainty import adjusted_scores, sandwich, tangent_space
from alsnb.numeric import Array, gram_root

_ROUNDS = 3
_FEET = 2000
# By the degrees added to psi, the most moments that are worth their time.
_MAX_MOMENTS = {4: 200, 3: 200, 2: 300, 1: 1000}
# Weights for a little more noise than was found cost nothing, and weights for too little do.
_CAUTION = 1.25


def _equations(problem: Problem) -> Products | None:
    """Return the products of psi and the model's monomials, or None if there would be too many."""
    monomials, law = problem.basis._monomials, problem.noise.law
    for extra, limit in _MAX_MOMENTS.items():
        law_suffices = isinstance(law, str) or len(law) >= monomials.degree + extra // 2
        if law_suffices and len(monomials.doubled) + math.comb(monomials.q + extra, extra) <= limit:
            table = products(products(monomials, up_to(monomials.q, extra)).support, monomials)
            if len(table.support) <= limit:
                return table
    return None


def moments_needed(problem: Problem) -> LowerSet:
    table = _equations(problem)
    return problem.basis._monomials.doubled if table is None else table.support


def fit_efficient(cloud: Cloud, problem: Problem, start: Estimate) -> Estimate:
    if cloud.sample is None:
        raise cloud.lacks_points('method="efficient"')
    if not start.sigma or problem.model.family == "hyperplane":
        return start  # With no noise, or for a hyperplane, nothing is better than ALS.
    table = _equations(problem)
    if table is None:
        return _as_als(start, f"would need more than {_MAX_MOMENTS[1]:,} moments")

    moments, polynomial, noise = cloud.moments(table.support), start.polynomial, problem.noise
    sums = moments._seen_from(polynomial.frame, table.support)
    span = span_in_frame(problem.basis, polynomial.frame)
    deviations = start.sigma * noise.deviations / polynomial.frame.scale

    def pencil(sums: Array) -> Array:
        """Return the equations as a matrix polynomial in t, which is 1 at the starting sigma."""
        return (
            basis_arrays(table.support, sums / sums[0], noise, deviations)[:, table.places] @ span
        )

    observed, free = pencil(sums), problem.sigma is None
    y, t = span.T @ polynomial.coefficients, 1.0
    few = Sample.of(cloud.sample.points, cloud.sample.weights, _FEET)
    for _ in range(_ROUNDS):
        feet = _feet(polynomial, few, noise, table.support)
        expected = _jacobian(pencil(feet @ np.sqrt(few.shares)), y, 0, free)
        spread = (
            _CAUTION * start.sigma * math.sqrt(t) * noise.factor / polynomial.frame.scale[:, None]
        )
        whitening = _whitening(table.support, table.times(span @ y), feet, spread)
        combination = np.linalg.qr(whitening @ expected)[0].T @ whitening
        solution = _newton(combination @ observed, y, t, free)
        if solution is None:
            return _as_als(start, "did not converge")
        y, t = solution
        polynomial = replace(polynomial, coefficients=oriented(polynomial.monomials, span @ y))

    sigma = start.sigma * math.sqrt(t)
    jacobian = _jacobian(combination @ observed, y, t, free)
    jacobian[:, len(y) - 1 :] *= 2 * t / sigma  # By sigma, in place of t.
    equations = combination @ table.times(span @ y)
    known = table.support, polynomial.frame, noise, sigma, equations, jacobian
    errors_from = partial(_errors, *known, span @ tangent_space(y))
    scatter = errors_from(cloud.sample.distinct())  # So that a weight still acts as a repeat.
    if isinstance(scatter, Errors):
        moved = polynomial.coefficients + step_to_curvature(polynomial, scatter.root, few, noise)
        polynomial = replace(polynomial, coefficients=oriented(polynomial.monomials, moved))
    return Estimate(polynomial, sigma, partial(errors_from, cloud.sample), start.notes)


def _as_als(start: Estimate, why: str) -> Estimate:
    note = Caveat(f"The efficient method {why}, so this is the ALS fit. Try a simpler model.")
    return start._replace(notes=(*start.notes, note))


def _feet(polynomial: Polynomial, sample: Sample, noise: Noise, support: LowerSet) -> Array:
    """Return the monomials at the points' feet, times the roots of the points' shares."""
    feet = signed_distances(polynomial, sample.points, noise.factor, landmarks=0)[1]
    return support.monomials(polynomial.frame.enter(feet).T) * np.sqrt(sample.shares)


def _whitening(support: LowerSet, equations: Array, feet: Array, spread: Array) -> Array:
    """Return W such that ``W @ equations``, adjusted, are uncorrelated and of unit variance.

    Under Gaussian noise the variance of an adjusted polynomial is the sum of its squared
    derivatives of each order k, at the true point, times ``sigma^(2k) / k!``.
    """
    spread = spread * max(1, 1e-3 / np.abs(spread).max())  # Below this the weights have converged.
    root = gram_root(feet.T)
    level: dict[tuple[int, ...], Array] = {(): equations}
    blocks: list[Array] = []
    for order in range(6):
        if order >= 2 and len(blocks) * len(support) > 5000:
            break
        level = {
            (*axes, axis): slope / math.sqrt(axes.count(axis) + 1)
            for axes, polynomials in level.items()
            for axis, slope in enumerate(
                np.tensordot(spread.T, support.differentiate(polynomials), 1)
            )
            if axis >= max(axes, default=0)
        }
        blocks += [root @ polynomials.T for polynomials in level.values()]
    factor = gram_root(np.vstack(blocks))
    lengths = np.linalg.norm(factor, axis=0) + 1e-300
    _, sizes, directions = np.linalg.svd(factor / lengths, full_matrices=False)
    kept = sizes > 1e-8 * sizes[0]
    return directions[kept] / sizes[kept, None] / lengths


def _jacobian(matrices: Array, y: Array, t: float, free: bool) -> Array:
    """Return the slopes of ``matrices(t) @ y`` across y and, if it is free, along t."""
    across = value(matrices, np.asarray(t)) @ tangent_space(y)
    return (
        np.column_stack([across, value(derivative(matrices), np.asarray(t)) @ y])
        if free
        else across
    )


def _newton(matrices: Array, y: Array, t: float, free: bool) -> tuple[Array, float] | None:
    for _ in range(30):
        jacobian = _jacobian(matrices, y, t, free)
        lengths = np.linalg.norm(jacobian, axis=0) + 1e-300
        step = np.linalg.lstsq(jacobian / lengths, value(matrices, np.asarray(t)) @ y)[0] / lengths
        turn = np.linalg.norm(step[: len(y) - 1])
        y = y - tangent_space(y) @ step[: len(y) - 1] / max(1, 4 * turn)
        y, before = y / np.linalg.norm(y), t
        t = float(np.clip(t - step[-1], t / 2, 2 * t)) if free else t
        if turn < 1e-7 and abs(t / before - 1) < 0.1:
            return y, t
    return None


def _errors(
    support: LowerSet,
    frame: Frame,
    noise: Noise,
    sigma: float,
    equations: Array,
    jacobian: Array,
    directions: Array,
    sample: Sample,
) -> Errors | str:
    count = directions.shape[1]
    scores = adjusted_scores(equations, support, frame, noise, sigma, sample)
    root = sandwich(scores, jacobian, sample, count)
    if isinstance(root, str):
        return root
    return Errors(directions @ root[:count], float(np.linalg.norm(root[count:])) or None)
