"""The covariance of an estimate from independent points, however few they are.

Each point's noise moves the estimate. Where the point is one of many, its own residual says how
large that noise is: this is the sandwich, which needs no model of the noise. Where the point has
leverage, one residual says too little, and the noise of all the points is used in its place.
"""

from typing import NamedTuple

import numpy as np

from alsnb.core.polynomial import Polynomial, at_points
from alsnb.core.sums import Sample
from alsnb.fitting.equations import (
    CountedRows,
    Equations,
    Errors,
    inverse_of,
    undetermined,
    widening,
)
from alsnb.fitting.problem import Problem
from alsnb.geometry.metric import in_metric
from alsnb.geometry.residuals import linearise
from alsnb.inference.uncertainty.nonlinearity import (
    allowing_for_bends,
    at_equal_steepness,
    steepness,
)
from alsnb.notes import Message
from alsnb.numeric import SMALL, Array, gram_root, nonzero

# From this leverage up, a point's own residual is not used. The part that comes from single
# residuals then has at least 35 degrees of freedom, so its own scatter can be ignored.
HIGH_LEVERAGE = 0.1
# Near a crossing the gradient vanishes, and a distance to first order would not be bounded.
LEAST_GRADIENT = 0.02  # As a share of the RMS gradient.
_TIE = 1e-6  # One spare point makes both readings of the weights as likely, but for rounding.
_FEW_SPARE = 30  # With fewer, sigma's own error is taken to be at least that for Gaussian noise.


class Influence(NamedTuple):
    """How some rows bear on an estimate. Leading axes hold a batch, with weight 0 for a gap.

    The distances, ``residuals``, are over (row, equation). The parameters change them by
    ``design``, and they change the parameters by ``responses``; both add a last axis. ``pulls``
    are what each row's actual noise does to the parameters. A row stands for ``counts`` rows.
    """

    residuals: Array
    design: Array
    responses: Array
    pulls: Array
    weights: Array
    counts: Array


def independent_errors(
    equations: Equations | Message, problem: Problem, member: Polynomial
) -> Errors | Message:
    """Return the errors in the frame, or why there are none."""
    if isinstance(equations, Message):
        return equations
    sample, counts, stretch = equations.rows or CountedRows.evenly(equations.sample)
    fitted, stated = equations.directions.shape[1], problem.sigma or None
    least = (fitted - bool(stated)) // len(member.parts) + 1
    if sample.total < least:
        return f"they need at least {least} points, since the fit passes exactly through fewer"
    influence, on_sigma = influence_of(equations, problem, member, sample, counts)
    if np.isnan(influence.responses).any():
        return undetermined()
    root, freedom = covariance_root(influence, stated, equations.instruments is None)
    if not np.isfinite(root).all():
        return undetermined()
    of_sigma = np.sqrt(counts @ on_sigma**2) * equations.to_sigma
    if equations.to_sigma and freedom < _FEW_SPARE:
        squares = influence.weights @ np.vecdot(influence.residuals, influence.residuals)
        of_sigma = max(of_sigma, np.sqrt(squares * sample.total / 2) / freedom)
    root = equations.inflation * equations.directions @ root
    root = allowing_for_bends(root if stretch is None else stretch @ root, problem, member, sample)
    return Errors(root, float(of_sigma * widening(freedom)) or None, float(freedom))


def covariance_root(
    influence: Influence, sigma: float | None, exact: bool = False
) -> tuple[Array, Array]:
    """Return a root of the parameters' covariance, widened, and its degrees of freedom.

    ``exact`` says that the responses hold at any noise, so a stated ``sigma`` is all that counts.
    """
    residuals, design, responses, pulls, weights, counts = influence
    spare = ((weights > 0) * counts).sum(-1) * residuals.shape[-1] - design.shape[-1]
    deviations = _deviations(influence, spare, sigma)
    modelled = responses * (deviations * np.sqrt(counts))[..., None, None]
    freedom = spare if sigma is None else np.full_like(spare, np.inf, float)
    if sigma is not None and exact:
        return _root_of_sum(modelled), freedom

    leverage = np.abs(np.vecdot(responses, design).sum(-1))
    # A row with more weight than its precision earns has more of the variance than of the fit.
    excess = nonzero(weights * deviations**2)
    excess /= np.average(excess, -1, leverage * counts + 1e-3 * weights, keepdims=True)
    leverage = np.minimum(leverage * excess, HIGH_LEVERAGE)
    pooled = (leverage / HIGH_LEVERAGE) ** 2
    seen = pulls * np.sqrt(counts * (1 - pooled) / (1 - leverage))[..., None]
    parts = [modelled * np.sqrt(pooled)[..., None, None], seen[..., None, :]]
    root = _root_of_sum(np.concatenate(parts, axis=-2))
    if sigma is None:
        return root * widening(freedom)[..., None, None], freedom
    # In no direction may the errors be less than the stated noise alone would make them.
    least = _root_of_sum(modelled)
    directions, ratios, _ = np.linalg.svd(np.linalg.pinv(least) @ root)
    return least @ directions * np.maximum(ratios, 1)[..., None, :], freedom


def _root_of_sum(rows: Array) -> Array:
    """Return a root of the sum of the outer products of vectors over (row, equation)."""
    return gram_root(rows.reshape(*rows.shape[:-3], -1, rows.shape[-1])).mT


def _deviations(influence: Influence, spare: Array, sigma: float | None) -> Array:
    """Return each row's noise. Weights may be precisions or only counts: take the likelier."""
    residuals, design, _, _, weights, counts = influence
    used = weights > 0
    mean = np.vecdot(weights, counts) / np.vecdot(used, counts)
    choices = [used * 1.0]
    if sigma is None and (used & (weights != weights.max(-1, keepdims=True))).any():
        choices.append(weights / mean[..., None])
    elif sigma is not None:
        return sigma * choices[0]

    table = np.concatenate([design, residuals[..., None]], axis=-1)
    deviations, costs = [], []
    for precisions in choices:
        root = _root_of_sum(table * np.sqrt(precisions * counts)[..., None, None])
        sizes = nonzero(np.abs(root.diagonal(0, -2, -1)))
        precisions = np.where(used, precisions, 1)
        deviations.append(sizes[..., -1:] / np.sqrt(spare[..., None] * precisions))
        # The negative logarithm of the restricted likelihood.
        own = residuals.shape[-1] * np.vecdot(counts, np.log(precisions)) / 2
        costs.append(spare * np.log(sizes[..., -1]) + np.log(sizes[..., :-1]).sum(-1) - own)
    return np.where((costs[0] <= costs[-1] + _TIE)[..., None], deviations[0], deviations[-1])


def influence_of(
    equations: Equations, problem: Problem, member: Polynomial, sample: Sample, counts: Array
) -> tuple[Influence, Array]:
    """Return the rows' influence, and their pulls on the unknown that stands for sigma.

    The responses and the pulls are NaN where the equations leave the fit free.
    """
    tangent, jacobian, metric = (
        equations.directions,
        equations.jacobian,
        sample.metric(problem.noise),
    )
    shares = sample.shares / np.vecdot(sample.shares, counts)[..., None]
    if equations.instruments is None:
        residuals, _, slopes, _ = linearise(member, sample.points, metric)
        design = slopes @ tangent
        root = _root_of_sum(design * np.sqrt(shares * counts)[:, None, None])
        jacobian, reactions, scores = (
            root @ root.T,
            design,
            np.vecdot(design.mT, residuals[:, None]),
        )
    else:
        values, table, gradients = _to_first_order(member, sample.points, metric, shares * counts)
        inverse = 1 / gradients if gradients.shape[-1] == 1 else np.linalg.inv(gradients)
        residuals = _each_times(inverse, values[..., None])[..., 0]
        gram = steepness(member, table, shares * counts, problem.noise)
        design = _each_times(inverse, at_points(table, at_equal_steepness(tangent, member, gram)))
        reactions = _each_times(gradients.mT, equations.instruments(sample))
        scores = equations.scores(sample)
        scores = scores - (shares * counts)[..., None, :] @ scores
    fitted, changes = tangent.shape[-1], inverse_of(jacobian)
    pulls = (changes @ scores.mT * shares[..., None, :]).mT
    by_equation = changes[..., None, :fitted, :] @ np.moveaxis(reactions, -3, -1)
    responses = np.moveaxis(by_equation * shares[..., None, None, :], -1, -3)
    influence = Influence(residuals, design, responses, pulls[..., :fitted], shares, counts)
    return influence, pulls[..., fitted:].sum(-1)


def _each_times(matrices: Array, columns: Array) -> Array:
    """Return a product at each point. For one equation, a plain one is far quicker."""
    return matrices * columns if matrices.shape[-1] == 1 else matrices @ columns


def _to_first_order(
    member: Polynomial, points: Array, metric: Array, shares: Array
) -> tuple[Array, Array, Array]:
    """Return the equations' values, the monomials, and roots of the values' covariances."""
    table = member.table(points)
    values, slopes = zip(*(part.slope_from(table) for part in member.parts), strict=True)
    gradients = np.stack([in_metric(slope, metric).mT for slope in slopes], axis=-3)
    squares = np.einsum("...ekn,...fkn->...nef", gradients, gradients)
    # With noise for each point, the floor must not hide a point that is merely precise.
    sizes = np.ones((1, 1)) if metric.ndim == 2 else (metric**2).sum((1, 2))[:, None]
    typical = shares[..., None, :] @ (squares.diagonal(0, -2, -1) / sizes)
    floors = nonzero(LEAST_GRADIENT**2 * sizes * typical, SMALL**2)
    squares += floors[..., None] * np.eye(len(values))
    roots = np.sqrt(squares) if len(values) == 1 else np.linalg.cholesky(squares)
    return np.stack(values, axis=-1), table, roots
