"""Has the noise the stated size, and the assumed covariance?"""

import math

import numpy as np

from alsnb.core.noise import Noise
from alsnb.estimators.equations import Errors
from alsnb.inference.blocks import at_least
from alsnb.inference.chance import CLEAR, surprise
from alsnb.inference.checks.finding import Finding, without_residuals
from alsnb.inference.dependence import mean_factor
from alsnb.inference.evidence import Evidence
from alsnb.inference.scatter import Scatter
from alsnb.inference.trends import trend_of
from alsnb.numeric import Array

UNEVEN = "The noise differs by direction more than was allowed for"
_WRONG_SIZE = 1.2  # A stated sigma matters if it is off by this factor,
_WRONG_RATIO = 1.5  # and directions matter if their sigmas differ by this one;
_MOVED = 2  # or if either moves the fit by this many standard errors.


def examine(evidence: Evidence) -> Finding:
    scatter, stated = evidence.scatter, evidence.outcome.problem.sigma
    if stated is not None and (shown := _other_sigma(evidence, stated)) is not None:
        seen = f"The points show noise of {shown:.3g}, and sigma was given as {stated:.3g}."
        return Finding(False, seen, "Check the unit of sigma, and that it is not a variance.")
    if scatter is None or scatter.exact:
        return without_residuals(evidence)
    if (variances := _uneven_variances(scatter)) is not None:
        low, high = np.sqrt(np.maximum(np.quantile(variances, [0.02, 0.98]), 0))
        widest = scatter.normals.reshape(variances.size, -1)[variances.argmax()]
        direction = evidence.outcome.problem.noise.factor @ widest
        name = evidence.family.basis.variables[np.abs(direction).argmax()]
        least = f"{low:.2g}" if low > high / 20 else "next to nothing"
        seen = (
            f"{UNEVEN}: it runs from {least} "
            f'to {high:.2g}, and is largest where the {evidence.noun} faces along "{name}".'
        )
        advice = "Measure the noise of a point at rest, and give it as noise_cov or point_sigma."
        rows = scatter.repeats.rows[variances.max(1) > (low**2 + high**2) / 2]
        return Finding(False, seen, advice, rows=rows)
    size = "" if stated is None else "has the stated size, and "
    return Finding(True, f"The noise {size}shows no direction that matters.")


def _other_sigma(evidence: Evidence, stated: float) -> float | None:
    """Return the sigma that the points show, if it contradicts the stated one."""
    scatter, plain = evidence.scatter, evidence.plain
    count = evidence.outcome.n_points / evidence.copies
    spare = count - evidence.family.size
    if plain is not None and plain.sigma is not None and spare >= 2:
        shown = plain.sigma * math.sqrt(count / spare)
    elif scatter is not None:
        shown, spare = scatter.sigma, scatter.spare
    else:
        return None
    if max(shown, stated) <= (scatter.rounding if scatter else 0) + 1e-7 * _size(evidence):
        return None
    tails = 3 if scatter is None else scatter.skewness_and_kurtosis[1]
    worth = spare / np.clip((tails - 1) / 2, 1.6, 3)
    if evidence.sharing is not None:
        worth /= min(mean_factor(evidence.sharing.inflation(1)) ** 2, max(worth / 8, 1))
    ratio = min(shown / (stated + 1e-300), 1e100)
    if abs(surprise(ratio**2, worth)) < CLEAR:
        return None
    return shown if not 1 / _WRONG_SIZE < ratio < _WRONG_SIZE or _is_moved(evidence) else None


def _size(evidence: Evidence) -> float:
    """Return the points' spread in the unit of sigma. Moments hold seven digits of it."""
    deviations = evidence.outcome.problem.noise.deviations
    return float(1 / np.max(deviations / evidence.polynomial.frame.scale))


def _is_moved(evidence: Evidence) -> bool:
    if evidence.plain is None or not isinstance(evidence.errors, Errors):
        return False
    change = evidence.plain.polynomial.coefficients - evidence.polynomial.coefficients
    return bool(np.linalg.norm(np.linalg.lstsq(evidence.errors.root, change, 1e-9)[0]) > _MOVED)


def _products(scatter: Scatter) -> Array:
    """Return the columns that a covariance, in the noise's metric, turns into variances."""
    normals = scatter.normals
    return (normals[..., None] * normals[..., None, :]).reshape(*scatter.values.shape, -1)


def _squares(scatter: Scatter) -> Array:
    return scatter.values**2 / np.maximum(1 - scatter.leverage, 0.05)


def _uneven_variances(scatter: Scatter) -> Array | None:
    """Return each residual's variance by the way that it faces, if those clearly differ."""
    if not 1 < scatter.normals.shape[-1] <= 10 or not scatter.bend:
        return None
    # Sizes have a shorter tail than squares, so the test holds for few points.
    sizes = np.sqrt(_squares(scatter)) / scatter.sigma
    level = np.full((*sizes.shape, 1), sizes.size**-0.5)
    trend = trend_of(sizes - sizes.mean(), level, _products(scatter), scatter.by_place)
    if trend.score < CLEAR:
        return None
    variances = (_products(scatter) @ _covariance_shown(scatter).ravel()).clip(0)
    low, high = np.quantile(variances, [0.02, 0.98])
    moved = np.std(variances) / scatter.sigma**2 * scatter.bend * scatter.total**0.5
    visible = (
        high > (_WRONG_RATIO + 3 * scatter.bend) ** 2 * low
        and scatter.sigma > 1e-5 * scatter.extent
    )
    beyond_bend = trend.size > scatter.bend**2 + scatter.bend / 10
    return variances if visible or (moved > _MOVED and beyond_bend) else None


def _covariance_shown(scatter: Scatter) -> Array:
    """Return the covariance, in the noise's metric, that gives the residuals their sizes."""
    rank, mean = scatter.normals.shape[-1], scatter.sigma**2
    columns = _products(scatter).reshape(scatter.values.size, -1)
    # What the normals do not show stays as it was assumed.
    change = np.linalg.lstsq(columns, _squares(scatter).ravel() - mean, rcond=1e-2)[0]
    return mean * np.eye(rank) + change.reshape(rank, rank)


def as_option(scatter: Scatter, assumed: Noise) -> list[list[float]]:
    """Return that covariance as a ``noise_cov`` of a few digits, with a mean variance of 1."""
    shown = at_least(_covariance_shown(scatter), 0.01 * scatter.sigma**2)
    cov = assumed.factor @ shown @ assumed.factor.T
    cov = (cov + cov.T) / 2 if assumed.law == "gaussian" else np.diag(np.diag(cov))
    return [[float(f"{value:.4g}") for value in row] for row in cov * len(cov) / cov.trace()]
