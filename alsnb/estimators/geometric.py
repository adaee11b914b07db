"""Orthogonal-distance fitting, by Levenberg and Marquardt's method from the ALS fit."""

from dataclasses import replace
from functools import partial

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.core.estimators import oriented
from alsnb.core.pencil import span_in_frame
from alsnb.core.sample import Sample
from alsnb.errors import Caveat, FitError
from alsnb.estimators.problem import Errors, Estimate, Problem
from alsnb.geometry.distance import signed_distances
from alsnb.inference.uncertainty import sandwich, tangent_space
from alsnb.numeric import Array

MAX_STEPS = 200
_BLOCK = 2**16
_LANDMARKS = 1024


def fit_geometric(cloud: Cloud, problem: Problem, start: Estimate) -> Estimate:
    """Minimise the weighted sum of squared distances, in the metric of the noise."""
    cloud = cloud.in_memory('method="geometric"')
    if start.sigma == 0:
        return start  # It passes through every point.
    polynomial, metric = start.polynomial, problem.noise.factor
    span = span_in_frame(problem.basis, polynomial.frame)
    gram = _gram(cloud, polynomial, metric)
    if not np.isfinite(gram).all():
        raise FitError(
            'method="geometric" has no meaning here: some points cannot reach the ALS fit along '
            'the directions that noise_cov allows, or it has no real points. Use method="als".'
        )

    damping, notes = 1e-6, start.notes
    for _ in range(MAX_STEPS):
        directions = span @ tangent_space(span.T @ polynomial.coefficients)
        normal = directions.T @ gram[:-1, :-1] @ directions
        gradient = directions.T @ gram[:-1, -1]
        newton = np.linalg.lstsq(normal, gradient)[0]
        if np.linalg.norm(newton) < 1e-12 or newton @ gradient <= 1e-18 * gram[-1, -1]:
            break
        step = np.linalg.lstsq(normal + damping * np.diag(np.diag(normal)), gradient)[0]
        coefficients = oriented(polynomial.monomials, polynomial.coefficients - directions @ step)
        trial = replace(polynomial, coefficients=coefficients)
        trial_gram = _gram(cloud, trial, metric)
        if trial_gram[-1, -1] <= gram[-1, -1] * (1 + 1e-13):
            polynomial, gram, damping = trial, trial_gram, damping / 10
        elif newton @ gradient <= 1e-10 * gram[-1, -1] or np.linalg.norm(step) < 1e-13:
            break  # No step gains more than rounding.
        else:
            damping = max(10 * damping, 1e-6)
    else:
        notes += (
            Caveat(
                f"The geometric fit did not converge in {MAX_STEPS} steps; this is the best it "
                'reached. The points may not determine the model: try a simpler one, or "als".'
            ),
        )
    errors = partial(_errors, cloud.sample, polynomial, span, metric)
    return Estimate(polynomial, float(np.sqrt(gram[-1, -1])), errors, notes)


def _linearised(polynomial: Polynomial, points: Array, metric: Array) -> Array:
    """Return rows of a signed distance's derivatives by each coefficient, then the distance."""
    distances, feet, strengths = signed_distances(polynomial, points, metric, _LANDMARKS)
    return np.vstack([polynomial.table(feet) / strengths, distances]).T


def _gram(cloud: ArrayCloud, polynomial: Polynomial, metric: Array) -> Array:
    """Return the mean outer product of those rows. Its last entry is the cost."""
    total = np.zeros((len(polynomial.monomials) + 1,) * 2)
    with np.errstate(all="ignore"):
        for start in range(0, len(cloud.values), _BLOCK):
            rows = _linearised(polynomial, cloud.values[start : start + _BLOCK], metric)
            weights = 1 if cloud.weights is None else cloud.weights[start : start + _BLOCK]
            total += (rows.T * weights) @ rows
    return total / (len(cloud.values) if cloud.weights is None else cloud.weights.sum(dtype=float))


def _errors(sample: Sample, polynomial: Polynomial, span: Array, metric: Array) -> Errors | str:
    directions = span @ tangent_space(span.T @ polynomial.coefficients)
    rows = _linearised(polynomial, sample.points, metric)
    slopes = rows[:, :-1] @ directions
    root = sandwich(
        slopes * rows[:, -1:], (slopes.T * sample.shares) @ slopes, sample, len(slopes.T)
    )
    return root if isinstance(root, str) else Errors(directions @ root)
