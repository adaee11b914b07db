"""Orthogonal-distance fitting, by descent from the ALS fit."""

import math
from functools import partial

import numpy as np

from alsnb.core.kernels.threads import map_in_threads
from alsnb.core.noise import Noise
from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import Sample
from alsnb.errors import FitError
from alsnb.fitting.als import adjust, fit_algebraic
from alsnb.fitting.clouds import ArrayCloud, Cloud
from alsnb.fitting.descent import LocalCost, descend_all, unfinished
from alsnb.fitting.equations import Equations
from alsnb.fitting.problem import Estimate, Problem
from alsnb.geometry.residuals import linearise
from alsnb.notes import Caveat, Option
from alsnb.numeric import Array, unit
from alsnb.shapes.catalogue import as_family
from alsnb.shapes.family import Family
from alsnb.shapes.restrictions import fixing
from alsnb.shapes.shape import canonical

_BLOCK = 2**16


def fit_geometric(cloud: Cloud, problem: Problem, start: Estimate) -> Estimate:
    """Minimise the weighted sum of squared distances, in the metric of the noise."""
    cloud = cloud.in_memory(Option("method", "geometric"))
    if start.sigma == 0 and not problem.family.curved:
        return start  # It passes through every point.
    family, cost_at = _with_plane_fixed(cloud, problem), partial(_local_cost, cloud, problem.noise)
    starts = [family.nearest(each) for each in _distinct([start.polynomial, *start.rivals])]
    best = descend_all(family, starts, cost_at)[0]
    if not np.isfinite(best.cost):
        raise FitError(
            Option("method", "geometric"),
            " has no meaning here: some points cannot reach the ALS fit along the directions that ",
            Option("noise_cov"),
            " allows, or it has no real points. ",
            Option("method", "als", "Use"),
            ".",
        )
    notes = tuple(n for n in start.notes if not (family.curved and isinstance(n, Caveat)))
    notes += unfinished("geometric", best)
    sigma = float(np.sqrt(best.cost / family.equations)) if problem.sigma is None else problem.sigma
    return Estimate(
        best.member, sigma, partial(_equations, cloud.sample, problem, best.member), notes
    )


def _distinct(members: list[Polynomial]) -> list[Polynomial]:
    if len(members) == 1:
        return members
    rows = np.array([member.coefficients for member in members])
    repeats = np.tril(np.abs(rows @ rows.T) > 1 - 1e-6, -1).any(1)
    return [member for member, repeat in zip(members, repeats, strict=True) if not repeat]


def _with_plane_fixed(cloud: ArrayCloud, problem: Problem) -> Family:
    """In metrology a circle in space is the least-squares plane, and then the circle in that."""
    family = problem.family
    restricted = {*family.fixed, *(family.bounds if family.confined else ())}
    if not family.is_planar or {"center", "normal"} & restricted:
        return family
    flat = problem._replace(family=as_family("plane", cloud.names), sigma=None)
    plane = fit_geometric(cloud, flat, fit_algebraic(cloud, flat, adjust(cloud, flat))).polynomial
    return fixing(family, {"normal": canonical(unit(plane.slope(plane.frame.center[None])[1][0]))})


def _local_cost(cloud: ArrayCloud, noise: Noise, member: Polynomial) -> LocalCost:
    """Return the mean squared distance, with Gauss and Newton's model of it."""
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(cloud.values), _BLOCK)]
    parts = map_in_threads(partial(_block_cost, cloud, noise, member), blocks)
    weight = len(cloud.values) if cloud.weights is None else cloud.weights.sum(dtype=float)
    cost, slope, curvature = (np.add.reduce(each) / weight for each in zip(*parts, strict=True))
    return LocalCost(cost if math.isfinite(cost + curvature.sum()) else np.inf, slope, curvature)


@np.errstate(all="ignore")
def _block_cost(
    cloud: ArrayCloud, noise: Noise, member: Polynomial, block: slice
) -> tuple[Array, Array, Array]:
    metric = noise.factor if cloud.factors is None else cloud.factors[block]
    values, _, slopes, _ = linearise(member, cloud.values[block], metric, complete=False)
    if cloud.weights is not None:
        roots = np.sqrt(cloud.weights[block, None], dtype=float)
        values, slopes = values * roots, slopes * roots[..., None]
    values, slopes = values.ravel(), slopes.reshape(-1, slopes.shape[-1])
    return values @ values, values @ slopes, slopes.T @ slopes


def _scores(member: Polynomial, noise: Noise, tangent: Array, sample: Sample) -> Array:
    values, _, slopes, _ = linearise(member, sample.points, sample.metric(noise))
    return np.vecdot(slopes.mT, values[:, None]) @ tangent


def _equations(sample: Sample, problem: Problem, member: Polynomial) -> Equations:
    tangent, shares = problem.family.tangent(member), sample.shares
    slopes = linearise(member, sample.points, sample.metric(problem.noise)).slopes @ tangent
    jacobian = np.tensordot(slopes.T * shares, slopes, ([2, 1], [0, 1]))
    scores = partial(_scores, member, problem.noise, tangent)
    return Equations(sample, scores, jacobian, tangent)
