"""``method="efficient"``: consistent like ALS, and about as precise as the geometric fit.

For any polynomial psi, the adjusted sum of ``psi(d) R(d)`` has mean zero at the true R and sigma.
ALS takes the basis itself for psi. Here psi goes a few degrees higher, and the generalised method
of moments picks the best combinations. Their covariance and slopes are worked out from the noise
model at the points' feet on the last fit; estimated from the noisy points, they would take
thousands of points to settle. Whatever the weights, the equations stay unbiased. A last, small
step from a prior trims the worst errors of few points.
"""

import math
from functools import lru_cache, partial

import numpy as np

from alsnb.core.multidegrees import LowerSet, Products, lower_set, products, up_to
from alsnb.core.noise import Noise, basis_arrays
from alsnb.core.pencil import psi_and_slope_at, psi_at
from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import Sample
from alsnb.fitting.als import monomials_times
from alsnb.fitting.clouds import Cloud
from alsnb.fitting.equations import AdjustedScores, Equations, Errors
from alsnb.fitting.problem import Estimate, Problem, given
from alsnb.geometry.distance import signed_distances
from alsnb.notes import Caveat, Option
from alsnb.numeric import Array, gram_root, nonzero
from alsnb.shapes.family import Family

# The last step of each round. Newton's error is its square, and early rounds only set weights.
_TOLERANCES = (1e-4, 1e-4, 1e-7)
_FEET = 2000
# By the degrees added to psi, the most moments that are worth their time.
_MAX_MOMENTS = {4: 200, 3: 200, 2: 300, 1: 1000}
# Weights for a little more noise than was found cost nothing, and weights for too little do.
_CAUTION = 1.25


def _equations(problem: Problem) -> Products | None:
    """Return the products of psi and the model's monomials, or None if there would be too many."""
    monomials, law = problem.family.monomials, problem.noise.law
    for extra, limit in _MAX_MOMENTS.items():
        law_suffices = isinstance(law, str) or len(law) >= monomials.degree + extra // 2
        if law_suffices and len(monomials.doubled) + math.comb(monomials.q + extra, extra) <= limit:
            table = products(products(monomials, up_to(monomials.q, extra)).support, monomials)
            if len(table.support) <= limit:
                return table
    return None


def moments_needed(problem: Problem) -> LowerSet:
    table = _equations(problem)
    return problem.family.monomials.doubled if table is None else table.support


def fit_efficient(cloud: Cloud, problem: Problem, start: Estimate) -> Estimate:
    if cloud.sample is None:
        raise cloud.lacks_points(Option("method", "efficient"))
    if not start.sigma or problem.family.model.is_flat:
        return start  # With no noise, or for a hyperplane, nothing is better than ALS.
    table = _equations(problem)
    if table is None:
        return _as_als(start, f"would need more than {_MAX_MOMENTS[1]:,} moments")

    moments, polynomial, noise = cloud.moments(table.support), start.polynomial, problem.noise
    sums = moments.seen_from(polynomial.frame, table.support)
    family = problem.family
    deviations = start.sigma * noise.deviations / polynomial.frame.scale

    def pencil(sums: Array) -> Array:
        """Return the equations as a matrix polynomial in t, which is 1 at the starting sigma."""
        return basis_arrays(table.support, sums / sums[0], noise, deviations)[:, table.places]

    observed, free, t = pencil(sums), problem.sigma is None, 1.0
    few = Sample.of(cloud.sample.points, cloud.sample.weights, _FEET)
    for tolerance in _TOLERANCES:
        feet = _feet(polynomial, few, noise, table.support)
        ideal = pencil(feet @ np.sqrt(few.shares))
        expected = _jacobian(ideal, polynomial, family.tangent(polynomial), 0, free)
        spread = (
            _CAUTION * start.sigma * math.sqrt(t) * noise.factor / polynomial.frame.scale[:, None]
        )
        whitening = _whitening(table.support, table.times(polynomial.coefficients), feet, spread)
        combination = np.linalg.qr(whitening @ expected)[0].T @ whitening
        solution = _newton(family, combination @ observed, polynomial, t, free, tolerance)
        if solution is None:
            return _as_als(start, "did not converge")
        polynomial, t = solution

    sigma, tangent = start.sigma * math.sqrt(t), family.tangent(polynomial)
    polynomials = combination @ table.times(polynomial.coefficients)
    scores = AdjustedScores(polynomials, table.support, polynomial.frame, noise, sigma)
    jacobian = _jacobian(combination @ observed, polynomial, tangent, t, free)
    psi = lower_set(table.support.rows[table.places[:, 0]])
    instruments = partial(_instruments, combination.T, psi, polynomial, noise)
    equations = Equations(
        cloud.sample, scores, jacobian, tangent, sigma / (2 * t), instruments=instruments
    )
    # Repeated points are joined, so that a weight still acts as a repeat.
    if (scatter := _sandwich(equations, cloud.sample.distinct())) is not None:
        step = _step_to_curvature(polynomial, scatter, few, noise)
        polynomial = family.nearest(polynomial.changed(step))
    return Estimate(polynomial, sigma, given(equations), start.notes)


def _instruments(
    weights: Array, psi: LowerSet, polynomial: Polynomial, noise: Noise, sample: Sample
) -> Array:
    """Take them at the feet, since polynomials of so high a degree swing widely off the shape."""
    feet = signed_distances(polynomial, sample.points, noise.factor, landmarks=0)[1]
    return monomials_times(weights, psi, polynomial.frame, None, sample._replace(points=feet))


def _sandwich(equations: Equations, sample: Sample) -> Array | None:
    """Return a root of the covariance that sizes the prior's step, if enough points are spare."""
    fitted, shares = equations.directions.shape[1], sample.shares
    count = sample.total / len(shares) / (shares @ shares)
    if round(count) < fitted + 3:
        return None
    scale = np.sqrt(len(shares) / sample.total * count / (count - fitted))
    scores = equations.scores(sample)
    errors = equations.errors(gram_root(shares[:, None] * (scores - shares @ scores)).T * scale)
    return errors.root if isinstance(errors, Errors) else None


def _as_als(start: Estimate, why: str) -> Estimate:
    note = Caveat(f"The efficient method {why}, so this is the ALS fit. Try a simpler model.")
    return start._replace(notes=(*start.notes, note))


def _feet(polynomial: Polynomial, sample: Sample, noise: Noise, support: LowerSet) -> Array:
    """Return the monomials at the points' feet, times the roots of the points' shares."""
    feet = signed_distances(polynomial, sample.points, noise.factor, landmarks=0)[1]
    return polynomial.frame.table(support, feet) * np.sqrt(sample.shares)


def _whitening(support: LowerSet, equations: Array, feet: Array, spread: Array) -> Array:
    """Return W such that ``W @ equations``, adjusted, are uncorrelated and of unit variance.

    Under Gaussian noise the variance of an adjusted polynomial is the sum of its squared
    derivatives of each order k, at the true point, times ``sigma^(2k) / k!``.
    """
    spread = spread * max(1, 1e-3 / np.abs(spread).max())  # Below this the weights have converged.
    root, blocks = gram_root(feet.T), []
    derivatives = equations[None]  # One stack for each combination of axes, in order.
    for order, (axes, parents, factors) in enumerate(
        _derivative_plan(spread.shape[1], len(support))
    ):
        # Each derivative loses a degree, and with it the last rows and columns of the triangle.
        size = np.searchsorted(support.degrees, support.degree - order)
        slopes = support.differentiate(derivatives)[:, parents]
        derivatives = np.einsum("ak,akej->kej", spread[:, axes] * factors, slopes)
        blocks.append(root[:size, :size] @ derivatives[..., :size].mT)
    factor = gram_root(np.concatenate([block.reshape(-1, len(equations)) for block in blocks]))
    lengths = nonzero(np.linalg.norm(factor, axis=0))
    _, sizes, directions = np.linalg.svd(factor / lengths, full_matrices=False)
    kept = sizes > 1e-8 * sizes[0]
    return directions[kept] / sizes[kept, None] / lengths


@lru_cache(maxsize=64)
def _derivative_plan(rank: int, moments: int) -> list[tuple[Array, Array, Array]]:
    """Return, by order, each derivative's last axis, its parent and its part of 1/sqrt(k!)."""
    plan, level, count = [], [tuple[int, ...]()], 0
    for order in range(6):
        if order >= 2 and count * moments > 5000:
            break
        steps = [(a, k) for k, axes in enumerate(level) for a in range(max(axes, default=0), rank)]
        level = [(*level[k], axis) for axis, k in steps]
        factors = np.array([axes.count(axes[-1]) for axes in level]) ** -0.5
        plan.append((*np.transpose(steps), factors))
        count += len(level)
    return plan


def _jacobian(matrices: Array, member: Polynomial, tangent: Array, t: float, free: bool) -> Array:
    """Return the slopes of ``matrices(t) @ member`` along the tangent and, if it is free, t."""
    along_t = psi_and_slope_at(matrices, np.asarray(t))[1] @ member.coefficients
    return np.column_stack([psi_at(matrices, np.asarray(t)) @ tangent, *[along_t] * free])


def _newton(
    family: Family, matrices: Array, member: Polynomial, t: float, free: bool, tolerance: float
) -> tuple[Polynomial, float] | None:
    for _ in range(30):
        tangent = family.tangent(member)
        jacobian = _jacobian(matrices, member, tangent, t, free)
        lengths = nonzero(np.linalg.norm(jacobian, axis=0))
        misfit = psi_at(matrices, np.asarray(t)) @ member.coefficients
        step = np.linalg.lstsq(jacobian / lengths, misfit)[0] / lengths
        change = -tangent @ step[: tangent.shape[1]]
        turn, before = np.linalg.norm(change), t
        member = family.nearest(member.changed(change / max(1, 4 * turn)))
        t = float(np.clip(t - step[-1], t / 2, 2 * t)) if free else t
        if turn < tolerance and abs(t / before - 1) < 0.1:
            return member, t
    return None


def _step_to_curvature(
    polynomial: Polynomial, scatter: Array, sample: Sample, noise: Noise
) -> Array:
    """Return what a prior in proportion to RMS Hessian over RMS gradient adds to the coefficients.

    It is against fits that are too flat, which are the worst ones on a short, noisy arc.
    ``scatter`` is a root of their covariance, so the step fades as 1/N. It is never over 0.28
    standard errors, and is 0 where the curvature itself is in doubt.
    """
    metric = noise.factor / polynomial.frame.scale[:, None]
    metric = metric / np.abs(metric).max()
    root = gram_root((polynomial.table(sample.points) * np.sqrt(sample.shares)).T)
    derivatives = np.vstack([polynomial.coefficients, scatter.T])
    changes = []  # Of the logarithm of each RMS, by each column of scatter.
    for _ in ("gradient", "Hessian"):
        derivatives = np.tensordot(metric.T, polynomial.monomials.differentiate(derivatives), 1)
        values = np.moveaxis(derivatives @ root.T, -2, 0).reshape(scatter.shape[1] + 1, -1)
        changes.append(values[1:] @ values[0] / nonzero(values[0] @ values[0]))
    slope = changes[1] - changes[0]
    # Steps that keep the RMS gradient are the same in every frame.
    steps = scatter - np.outer(polynomial.coefficients, changes[0])
    return steps @ slope * max(1 - 2 * slope @ slope, 0)
