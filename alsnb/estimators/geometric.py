"""Orthogonal-distance fitting, by descent from the ALS fit."""

from functools import partial

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.core.sample import Sample
from alsnb.errors import Caveat, FitError
from alsnb.estimators.descent import MAX_STEPS, Bowl, descend
from alsnb.estimators.equations import Equations
from alsnb.estimators.problem import Estimate, Problem
from alsnb.geometry.residuals import linearise
from alsnb.numeric import Array

_BLOCK = 2**16


def fit_geometric(cloud: Cloud, problem: Problem, start: Estimate) -> Estimate:
    """Minimise the weighted sum of squared distances, in the metric of the noise."""
    cloud = cloud.in_memory('method="geometric"')
    if start.sigma == 0:
        return start  # It passes through every point.
    bowl_at = partial(_bowl, cloud, problem.noise.factor)
    member, cost, converged = descend(problem.family, start.polynomial, bowl_at)
    if not np.isfinite(cost):
        raise FitError(
            'method="geometric" has no meaning here: some points cannot reach the ALS fit along '
            'the directions that noise_cov allows, or it has no real points. Use method="als".'
        )
    unfinished = Caveat(
        f"The geometric fit did not converge in {MAX_STEPS} steps; this is the best it "
        'reached. The points may not determine the model: try a simpler one, or "als".'
    )
    notes = start.notes + (unfinished,) * (not converged)
    equations = partial(_equations, cloud.sample, problem, member)
    return Estimate(member, float(np.sqrt(cost)), equations, notes)


@np.errstate(all="ignore")
def _bowl(cloud: ArrayCloud, metric: Array, member: Polynomial) -> Bowl:
    """Return the mean squared distance, with Gauss and Newton's model of it."""
    total = np.zeros((len(member.coefficients) + 1,) * 2)
    for start in range(0, len(cloud.values), _BLOCK):
        block = slice(start, start + _BLOCK)
        values, _, slopes, _ = linearise(member, cloud.values[block], metric, complete=False)
        weights = 1 if cloud.weights is None else cloud.weights[block]
        for rows in np.concatenate([slopes.T, values.T[None]]).swapaxes(0, 1):
            total += (rows * weights) @ rows.T
    total /= len(cloud.values) if cloud.weights is None else cloud.weights.sum(dtype=float)
    return Bowl(
        total[-1, -1] if np.isfinite(total).all() else np.inf, total[-1, :-1], total[:-1, :-1]
    )


def _scores(member: Polynomial, metric: Array, tangent: Array, sample: Sample) -> Array:
    values, _, slopes, _ = linearise(member, sample.points, metric)
    return np.vecdot(slopes.mT, values[:, None]) @ tangent


def _equations(sample: Sample, problem: Problem, member: Polynomial) -> Equations:
    tangent, metric = problem.family.tangent(member), problem.noise.factor
    slopes = linearise(member, sample.points, metric).slopes @ tangent
    jacobian = np.tensordot(slopes.T * sample.shares, slopes, ([2, 1], [0, 1]))
    return Equations(sample, partial(_scores, member, metric, tangent), jacobian, tangent)
