"""Has the noise the stated size, and the assumed covariance?"""

import math

import numpy as np

from alsnb.core.noise import Noise, as_noise
from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import METHODS, Estimate, Solution
from alsnb.inference.chance import CLEAR, z_score
from alsnb.inference.checks.finding import (
    LEAST_SPARE,
    MOST_DIMENSIONS,
    MOVED,
    Finding,
    figure,
    without_residuals,
)
from alsnb.inference.refits import als_refit, als_refit_with
from alsnb.inference.residuals.blocks import FEWEST, at_least
from alsnb.inference.residuals.dependence import (
    LEAST_CORRELATION,
    copies_of,
    mean_factor,
    neighbours_of,
    sharing_of,
)
from alsnb.inference.residuals.scatter import LEAST_LEFT, Scatter, scatter_of
from alsnb.inference.residuals.trends import trend_of
from alsnb.inference.uncertainty.covariance import independent_errors
from alsnb.inference.uncertainty.errors import TOO_NARROW
from alsnb.notes import Note, Option, Remedy
from alsnb.numeric import LARGE, Array, nonzero

UNEVEN = "The noise differs by direction more than was allowed for"
_WRONG_SIZE = 1.2  # The check fails if a stated sigma is off by this factor,
_WRONG_RATIO = 1.5  # or if the sigmas of two directions differ by this one,
_BIASED = 2  # or if either moves the fit by this many errors for independent points.
_TOO_LARGE = 2  # A sigma that is this many times too large matters, whatever it does to the fit.
_HARMLESS = "does not move the fit beyond its errors"
_RANGE = (0.02, 0.98)  # The quantiles that stand for the least and the largest variance.
_NEXT_TO_NOTHING = 0.05  # Of the largest sigma. A smaller one is lost in the error of its estimate.
_LEAST_VARIANCE = 0.01  # Of the mean. A covariance that is nearer to singular makes a poor metric.
_VISIBLE = 1e-5  # Of the points' extent. Finer noise is mostly rounding, which is uneven by nature.
_TAIL_DISCOUNTS = (1.6, 3)  # Heavy tails blur a variance, so points count as this many times fewer.


def examine(solution: Solution) -> Finding:
    found = [_of_size(solution), _of_directions(solution), _of_bias(solution)]
    if failures := [finding for finding in found if finding is not None]:
        return max(failures, key=lambda finding: finding.matters)
    scatter, stated = scatter_of(solution), solution.problem.sigma
    if scatter is None or scatter.exact or scatter.dof < LEAST_SPARE:
        return without_residuals(solution)
    size = "" if stated is None else "has the stated size, and "
    return Finding(True, f"The noise {size}does not differ by direction enough to matter.")


def _of_size(solution: Solution) -> Finding | None:
    stated = solution.problem.sigma
    if stated is None or (shown := _other_sigma(solution, stated)) is None:
        return None
    seen = (
        f"The points show noise of {figure(shown, 3)}, and sigma was given as {figure(stated, 3)}"
    )
    near = stated / _TOO_LARGE < shown < stated * TOO_NARROW and scatter_of(solution) is not None
    if near and _distance(solution, als_refit(solution)) < MOVED:
        return Finding(False, f"{seen}; that {_HARMLESS}.", harmless=True)
    return Finding(False, f"{seen}.", "Check the unit of sigma, and that it is not a variance.")


def _of_directions(solution: Solution) -> Finding | None:
    scatter = scatter_of(solution)
    if scatter is None or scatter.exact or (variances := _uneven_variances(scatter)) is None:
        return None
    low, high = np.sqrt(np.maximum(np.quantile(variances, _RANGE), 0))
    rows = scatter.repeats.rows[variances.max(1) > (low**2 + high**2) / 2]
    normal = scatter.normals.reshape(variances.size, -1)[variances.argmax()]
    widest = np.linalg.pinv(scatter.inverse) @ normal
    name = solution.basis.variables[np.abs(widest).argmax()]
    where = f'largest where the {solution.noun} faces along "{name}"'
    if not _unevenness_moves(solution, scatter, variances):
        return Finding(False, f"The noise is {where}; that {_HARMLESS}.", rows=rows, harmless=True)
    least = figure(low) if low > _NEXT_TO_NOTHING * high else "next to nothing"
    seen = f"{UNEVEN}: it runs from {least} to {figure(high)}, and is {where}."
    advice = Note(
        "Measure the noise of a point at rest, and give it as ",
        Option("noise_cov"),
        " or ",
        Option("point_sigma"),
        ".",
    )
    return Finding(False, seen, advice, rows=rows)


def _of_bias(solution: Solution) -> Finding | None:
    """Return the failure of a method whose bias, of order sigma^2, has outgrown its errors."""
    scatter, method = scatter_of(solution), solution.problem.method
    if method not in ("ols", "geometric") or scatter is None or scatter.exact:
        return None
    if method == "geometric" and _possible_bias(solution, scatter, scatter.sigma**2) < MOVED:
        return None
    # The two fits also differ by chance, though by less than their errors.
    if _distance(solution, als_refit(solution)) < MOVED + solution.family.size**0.5 / 2:
        return None
    seen = f"Noise of this size biases the {METHODS[method]} fit by more than its errors."
    remedy = {"method": "als"}
    return Finding(False, seen, Note(Remedy(remedy), ", which has no such bias."), remedy)


def _possible_bias(solution: Solution, scatter: Scatter, variance: float) -> float:
    """Return a generous bound, in standard errors, on what so much unheeded variance can do."""
    return 3 * variance / scatter.depth * scatter.total**0.5 / scatter.sigma / _sharing(solution)


def _unevenness_moves(solution: Solution, scatter: Scatter, variances: Array) -> bool:
    noise = solution.problem.noise
    bound = _possible_bias(solution, scatter, np.ptp(variances))
    if bound < MOVED:
        return False
    if noise.per_point or als_refit(solution) is None:
        return bound > 3 * MOVED
    shown = as_noise(solution.basis.q, _covariance(scatter, noise), noise.law)
    return _distance(solution, als_refit_with(solution, shown), als_refit(solution)) > _BIASED


def _sharing(solution: Solution) -> float:
    """Return the widening for shared errors alone: what a bias leaves is no excuse for it.

    That is a pattern, or a seeming drift along rows in which adjacent ones hardly agree.
    """
    kinds = [
        each
        for each in neighbours_of(solution)
        if each.shares and (each.kind == "space" or each.correlation > LEAST_CORRELATION)
    ]
    return max((mean_factor(each.inflation(1)) for each in kinds), default=1)


def _distance(solution: Solution, other: Estimate | None, start: Estimate | None = None) -> float:
    """Return how far ``other`` is from the fit or from ``start``, in their standard errors."""
    if other is None:
        return 0 if solution.sums is None or als_refit(solution) is None else math.inf
    own, problem = start or other, solution.problem._replace(sigma=None)
    errors = independent_errors(own.equations(), problem, own.polynomial)
    if not isinstance(errors, Errors):
        return 0
    here = (start or solution.estimate).polynomial.coefficients
    there = other.polynomial.coefficients
    change = there * np.sign(there @ here) - here
    steps = np.linalg.norm(np.linalg.lstsq(errors.root, change, 1e-9)[0])
    return float(steps / _sharing(solution) / copies_of(solution) ** 0.5)


def _other_sigma(solution: Solution, stated: float) -> float | None:
    """Return the sigma that the points show, if it contradicts the stated one."""
    scatter, als = scatter_of(solution), als_refit(solution)
    count = solution.n_points / copies_of(solution)
    spare = count - solution.family.size
    if als is not None and als.sigma is not None and spare >= 2:
        shown = als.sigma * math.sqrt(count / spare)
    elif scatter is not None:
        shown, spare = scatter.sigma, scatter.dof
    else:
        return None
    if max(shown, stated) <= (scatter.rounding if scatter else 0) + 1e-7 * _size(solution):
        return None
    tails = 3 if scatter is None else scatter.skewness_and_kurtosis[1]
    worth = spare / np.clip((tails - 1) / 2, *_TAIL_DISCOUNTS)
    if (sharing := sharing_of(solution)) is not None:
        worth /= min(mean_factor(sharing.inflation(1)) ** 2, max(worth / FEWEST, 1))
    ratio = min(shown / nonzero(stated), LARGE)
    if abs(z_score(ratio**2, worth)) < CLEAR:
        return None
    wrong = not 1 / _WRONG_SIZE < ratio < _WRONG_SIZE
    return shown if wrong or _distance(solution, als) > _BIASED else None


def _size(solution: Solution) -> float:
    """Return the points' spread in the unit of sigma. Moments hold seven digits of it."""
    deviations = solution.problem.noise.deviations
    return float(1 / np.max(deviations / solution.polynomial.frame.scale))


def _products(scatter: Scatter) -> Array:
    """Return the columns that a covariance, in the noise's metric, turns into variances."""
    normals = scatter.normals
    return (normals[..., None] * normals[..., None, :]).reshape(*scatter.values.shape, -1)


def _squares(scatter: Scatter) -> Array:
    return scatter.values**2 / np.maximum(1 - scatter.leverage, LEAST_LEFT)


def _uneven_variances(scatter: Scatter) -> Array | None:
    """Return each residual's variance by the way that it faces, if those clearly differ."""
    has_directions = 1 < scatter.normals.shape[-1] <= MOST_DIMENSIONS and scatter.bend
    if not has_directions or scatter.dof < LEAST_SPARE:
        return None
    # Sizes have a shorter tail than squares, so the test holds for few points.
    sizes = np.sqrt(_squares(scatter)) / scatter.sigma
    level = np.full((*sizes.shape, 1), sizes.size**-0.5)
    trend = trend_of(sizes - sizes.mean(), level, _products(scatter), scatter.by_place)
    if trend.score < CLEAR:
        return None
    variances = (_products(scatter) @ _covariance_shown(scatter).ravel()).clip(0)
    low, high = np.quantile(variances, _RANGE)
    moved = np.std(variances) / scatter.sigma**2 * scatter.bend * scatter.total**0.5
    visible = (
        high > (_WRONG_RATIO + 3 * scatter.bend) ** 2 * low
        and scatter.sigma > _VISIBLE * scatter.extent
    )
    beyond_bend = trend.size > scatter.bend**2 + scatter.bend / 10
    return variances if visible or (moved > _BIASED and beyond_bend) else None


def _covariance_shown(scatter: Scatter) -> Array:
    """Return the covariance, in the noise's metric, that gives the residuals their sizes."""
    rank, mean = scatter.normals.shape[-1], scatter.sigma**2
    columns = _products(scatter).reshape(scatter.values.size, -1)
    # What the normals do not show stays as it was assumed.
    change = np.linalg.lstsq(columns, _squares(scatter).ravel() - mean, rcond=1e-2)[0]
    return mean * np.eye(rank) + change.reshape(rank, rank)


def _covariance(scatter: Scatter, assumed: Noise) -> Array:
    """Return that covariance in the points' coordinates, with a mean variance of 1."""
    shown = at_least(_covariance_shown(scatter), _LEAST_VARIANCE * scatter.sigma**2)
    cov = assumed.factor @ shown @ assumed.factor.T
    cov = (cov + cov.T) / 2 if assumed.law == "gaussian" else np.diag(np.diag(cov))
    return cov * len(cov) / cov.trace()


def as_option(scatter: Scatter, assumed: Noise) -> list[list[float]]:
    """Return it as a ``noise_cov`` of a few digits."""
    return [[float(f"{value:.4g}") for value in row] for row in _covariance(scatter, assumed)]
