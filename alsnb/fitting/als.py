"""OLS and ALS on a linear family: the adjusted matrix, the estimate, and its equations."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.known_sigma import at_known_sigma
from alsnb.core.multidegrees import LowerSet, products
from alsnb.core.own_noise import OwnNoise
from alsnb.core.pencil import ROUNDING, Eigenpair, Pencil, least_root, psi_and_slope_at
from alsnb.core.polynomial import Frame, Polynomial, at_points, oriented
from alsnb.core.space import Space
from alsnb.core.sums import Sample
from alsnb.errors import FitError
from alsnb.fitting import degenerate
from alsnb.fitting.clouds import Cloud
from alsnb.fitting.equations import AdjustedScores, Equations
from alsnb.fitting.problem import Estimate, Problem
from alsnb.notes import Caveat, Message, Option
from alsnb.numeric import EPS, Array, nonzero
from alsnb.shapes.catalogue import check_count

SHAKY = 1e-5  # Where rounding may move coefficients by more, the user may need to be told.
_LEAST_GAP = 1e-12  # Under this gap, fewer than four digits of the answer are left.


class Adjusted(NamedTuple):
    """``own`` is there if each point has noise of its own."""

    frame: Frame
    pencil: Pencil
    own: OwnNoise | None = None


def adjust(cloud: Cloud, problem: Problem, pilot: Polynomial | None = None) -> Adjusted:
    """Return the pencil. Under per-point noise, ``pilot`` says in which direction that matters."""
    family, support = problem.family, problem.family.monomials.doubled
    sums = cloud.moments(support)
    check_count(family, sums.count)
    space, frame, values = family.space, sums.frame, sums.over(support)
    if family.curved:  # Its members are listed over all the monomials, about the mean itself.
        space = Space(family.monomials, np.eye(len(family.monomials)))
        frame = Frame(frame.leave(sums.mean_and_deviation[0]), frame.scale)
        values = sums.seen_from(frame, support)
    if cloud.sample is None or cloud.sample.factors is None:
        return Adjusted(frame, Pencil.of(space, frame, values, problem.noise))

    points = cloud.in_memory(Option("point_sigma"))
    whole = Sample(points.values, points.weights, len(points.values), points.factors)
    normals = np.diag((frame.scale.min() / frame.scale) ** 2)
    if pilot is not None:
        gradients = [
            part.slope(points.sample.points)[1] * frame.scale.min() for part in pilot.parts
        ]
        normals = np.sum([(g.T * points.sample.shares) @ g for g in gradients], axis=0)
    own = OwnNoise.of(problem.noise, frame, normals, whole)
    return Adjusted(frame, own.pencil(space, whole), own)


def als(problem: Problem, frame: Frame, pencil: Pencil) -> Eigenpair:
    """Return the paper's estimate for one set or a batch. OLS is the case of a known sigma of 0."""
    if problem.finds_sigma:
        return least_root(pencil)
    space = problem.family.space
    return at_known_sigma(pencil, space, frame, problem.sigma or 0.0, space.norm(problem.norm))


def fit_algebraic(cloud: Cloud, problem: Problem, adjusted: Adjusted) -> Estimate:
    """Return the OLS estimate if that is the method, and otherwise the ALS one."""
    family, (frame, pencil, _) = problem.family, adjusted
    sigma = problem.sigma
    solution = als(problem, frame, pencil)
    if math.isnan(solution.t):
        raise FitError(
            "ALS has no solution here: no noise level makes the adjusted matrix singular. "
            "Give sigma, add a term of odd degree in the noisy variables, or ",
            Option("method", "ols", "use"),
            ".",
        )
    if solution.gap <= ROUNDING:
        return degenerate.resolve(cloud, problem, frame, pencil)

    coefficients = oriented(family.monomials, pencil.span @ solution.y)
    tolerance = float(negligible(frame, solution.gap))
    polynomial = Polynomial(family.monomials, frame, coefficients, tolerance)
    t = max(float(solution.t), 0)
    errors = partial(algebraic_equations, cloud.sample, problem, adjusted, polynomial, t)
    if sigma is None:
        sigma = float(pencil.unit * math.sqrt(t))
    notes = _rounding_notes(frame, float(solution.gap)) if tolerance > SHAKY else ()
    return Estimate(polynomial, None if problem.method == "ols" else sigma, errors, notes)


def negligible(frame: Frame, gap: Array) -> Array:
    """Return how far rounding, of the points and of the solution, can move a coefficient."""
    offset = np.maximum.reduce(np.abs(frame.center) / frame.scale, axis=-1)
    return np.minimum(1e-11 + 30 * EPS * (1 / gap + offset / gap**0.5), 1e-4)


def _rounding_notes(frame: Frame, gap: float) -> tuple[Message, ...]:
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


def algebraic_equations(
    sample: Sample | None, problem: Problem, adjusted: Adjusted, member: Polynomial, t: Any
) -> Equations | Message:
    """Return the equations that `als` solves, for one set or a batch."""
    space, (frame, pencil, _) = problem.family.space, adjusted
    norm = None
    if not problem.finds_sigma:
        norm = space.norm(problem.norm) @ space.theta_map(frame) @ pencil.span
    return als_equations(sample, problem, adjusted, member, t, norm)


def als_equations(
    sample: Sample | None,
    problem: Problem,
    adjusted: Adjusted,
    member: Polynomial,
    t: Any,
    norm: Array | None,
) -> Equations | Message:
    """Return ``Psi(t) y = 0`` along the family, or with a ``norm`` B, ``Psi y = lambda B y``."""
    if sample is None:
        return "they need the points themselves, which Moments do not hold"
    family, (frame, pencil, own) = problem.family, adjusted
    tangent = family.tangent(member)
    ways = np.concatenate([tangent, member.coefficients[..., None]], axis=-1)
    table, sigma = products(family.monomials, family.monomials), pencil.unit * np.sqrt(t)
    times = np.concatenate([table.times(part.coefficients) for part in member.parts], axis=-2)
    polynomials = ways.mT @ times
    scores = (
        AdjustedScores(polynomials, table.support, frame, problem.noise, sigma)
        if own is None
        else partial(own.scores, polynomials, table.support, float(sigma))
    )
    jacobian = _jacobian(pencil, ways, np.asarray(t), norm)
    to_sigma = sigma / nonzero(2 * t) if norm is None else 0
    instruments = partial(monomials_times, ways, family.monomials, frame, own)
    return Equations(sample, scores, jacobian, tangent, to_sigma, instruments=instruments)


def _jacobian(pencil: Pencil, ways: Array, t: Array, norm: Array | None) -> Array:
    """Return the equations' slopes along all ``ways`` but the last, and along t or lambda.

    The last way is the member itself.
    """
    span = pencil.span  # Its columns are orthogonal.
    ys = span.mT @ ways / np.vecdot(span.mT, span.mT)[..., None]
    (psi, slope), y = psi_and_slope_at(pencil.matrices, t), ys[..., -1:]
    if norm is None:
        last = slope @ y
    else:
        norm = norm / np.abs(norm @ y).max(-2, keepdims=True)
        last = norm.mT @ (norm @ y)
        psi = psi - (y.mT @ psi @ y) / (y.mT @ last) * (norm.mT @ norm)
    return ys.mT @ np.concatenate([psi @ ys[..., :-1], last], axis=-1)


def monomials_times(
    weights: Array, monomials: LowerSet, frame: Frame, own: OwnNoise | None, sample: Sample
) -> Array:
    """Return instruments that are polynomials, with a column of ``weights`` for each score."""
    table = frame.table(monomials, sample.points)
    if own is not None:
        table = table * own.precision(sample)
    return at_points(table, weights)
