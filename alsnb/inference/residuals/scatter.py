"""The sample's residuals, in the form in which the checks read them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import Sample
from alsnb.fitting.problem import Problem, Solution, derived
from alsnb.geometry.residuals import linearise
from alsnb.inference.residuals.repeats import Repeats, find_repeats
from alsnb.numeric import EPS, SMALL, Array, nonzero

SPARE = 2  # With fewer residuals beyond those that the fit uses up, no check can tell.
_HALF_WIDTH = 3**0.5  # Of evenly spread points, in their standard deviations.
_CURVED_ROWS = 2**22  # The most entries of Hessians that are worth their memory.
LEAST_LEFT = 0.05  # The share of a residual's variance that the fit is taken to leave, at least.
_LEVEL = 0.99  # A shape is level if one axis has this share of its normals' squares.
_COARSEST = 0.03  # Of the points' extent. A larger step lies between layers, and is no rounding.


@dataclass(frozen=True, eq=False)
class Scatter:
    """Distances in the metric of the noise, over (point, equation), one row a measurement.

    ``design`` has orthonormal columns: the ways in which the model can change the distances.
    ``values`` have those taken out, so they do not depend on the method. A change c of the
    coefficients adds ``slopes @ c`` to them, which within the model is ``design @ to_design @ c``.
    ``feet`` are in the polynomial's frame. ``offset`` is what was taken out, along ``design``.
    ``spreads`` are the points' principal deviations, and ``inverse`` undoes a typical ``metric``.
    """

    values: Array
    design: Array
    to_design: Array
    slopes: Array
    feet: Array
    normals: Array
    metric: Array
    curvatures: Curvatures
    repeats: Repeats
    distance: float
    offset: Array
    spreads: Array
    inverse: Array
    rounding: float
    total: float

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def dof(self) -> int:
        """The degrees of freedom."""
        return self.values.size - self.design.shape[-1]

    @cached_property
    def sigma(self) -> float:
        return float(np.linalg.norm(self.values)) / self.dof**0.5

    @property
    def exact(self) -> bool:
        return self.sigma <= self.rounding

    @property
    def extent(self) -> float:
        return float(self.spreads[0])

    @cached_property
    def size(self) -> float:
        """The radius of curvature, or half the width of the points if that is less."""
        along, total = self.curvatures.along, np.abs(self.curvatures.total)
        curvature = np.median(along**2 / nonzero(np.maximum(total, along)))
        return 1 / max(float(curvature), 1 / nonzero(_HALF_WIDTH * self.extent))

    @property
    def depth(self) -> float:
        """The size, or on a shallow arc or cap half of its depth."""
        thinnest = _HALF_WIDTH * float(self.spreads[-1])
        return min(self.size, max(thinnest, self.sigma)) if self.bend else self.size

    @cached_property
    def unit(self) -> float:
        """How long a distance of 1 typically is, in the points' own unit."""
        lengths = np.linalg.norm(self.normals @ self.inverse, axis=-1)
        return float(1 / nonzero(np.median(lengths)))

    @cached_property
    def steps(self) -> Array:
        """How far one step of the coordinates' rounding moves each point's distance.

        A regular grid of exact places has steps too. So a coordinate counts only if the residuals
        are as large as its rounding would make them, or if it is the height of a level shape.
        """
        shares = np.abs(self.normals @ self.inverse)
        steps = shares * self.repeats.grid
        typical = np.sqrt(np.mean(steps**2, axis=(0, 1)) / 12)
        facing = np.mean(shares**2, axis=(0, 1))
        level = (facing > _LEVEL * facing.sum()) & (typical < _COARSEST * self.extent)
        shown = 2 * np.quantile(np.abs(self.values), 0.9)
        return np.linalg.norm(steps * (level | (typical < shown)), axis=-1)

    @property
    def is_coarse(self) -> bool:
        """Whether rounding shapes the residuals, which then come in layers and are lopsided."""
        return bool(self.sigma < np.median(self.steps))

    @cached_property
    def leverage(self) -> Array:
        return np.vecdot(self.design, self.design)

    @cached_property
    def skewness_and_kurtosis(self) -> tuple[float, float]:
        centred = self.values - self.values.mean(0)
        squares = centred * centred
        variance = nonzero(squares.mean())
        skews = (squares / variance * centred).mean(0) / variance**0.5
        return float(skews[np.abs(skews).argmax()]), float(np.mean((squares / variance) ** 2))

    @cached_property
    def bend(self) -> float:
        """Sigma over the radius of curvature. Distances are Gaussian only while this is small."""
        return float(np.sqrt(np.mean(np.minimum(self.sigma * self.curvatures.along, 1) ** 2)))

    @cached_property
    def by_place(self) -> Array:
        """An order of the rows whose halves, quarters and so on are patches of the shape."""
        count, order = self.count, np.arange(self.count)
        for level in range((count - 1).bit_length() - 1):  # Sort each patch along its longest side.
            edges = np.arange(2**level + 1) * count // 2**level
            feet, patch = self.feet[order], np.repeat(np.arange(2**level), np.diff(edges))
            widths = np.maximum.reduceat(feet, edges[:-1]) - np.minimum.reduceat(feet, edges[:-1])
            along = feet[np.arange(count), widths.argmax(1)[patch]]
            order = order[np.argsort(patch + along / nonzero(2 * np.ptp(along), SMALL))]
        return order


@dataclass(frozen=True, eq=False)
class Curvatures:
    """At each foot: the sum of the curvatures, their size, and one over the way to mid-shape."""

    total: Array
    along: Array
    across: Array


@np.errstate(all="ignore")
def scatter_about(sample: Sample, problem: Problem, polynomial: Polynomial) -> Scatter | None:
    """Return None if there are too few points, or if they have no distances to the shape."""
    repeats, frame = find_repeats(sample), polynomial.frame
    once = sample.take(repeats.rows)
    metric = once.metric(problem.noise)
    values, feet, slopes, normals = linearise(polynomial, once.points, metric)
    tangent = problem.family.released.tangent(polynomial)
    dof = values.size - tangent.shape[1]
    if dof < SPARE or not np.isfinite(values.sum() + slopes.sum()):
        return None
    curvatures = _curvatures(polynomial, feet, normals, metric)
    scales = _scales(values, once)
    slopes = slopes * scales[..., None]
    columns = (slopes @ tangent).reshape(values.size, -1)
    design, triangle = np.linalg.qr(columns)

    def unexplained(target: Array) -> Array:
        return target - (design @ (design.T @ target.ravel())).reshape(target.shape)

    # Noise along a curved shape carries points to its outer side.
    variance = min(np.mean(unexplained(values * scales) ** 2), 4 * np.median(values**2))
    outwards = np.clip(variance * curvatures.total / 2, -(variance**0.5), variance**0.5)
    typical = metric if metric.ndim == 2 else problem.noise.factor
    inverse = np.linalg.pinv(typical)
    rounding = 1e-10 * frame.scale + 8 * EPS * np.abs(frame.center)
    centred = (values - outwards[:, None]) * scales
    return Scatter(
        unexplained(centred),
        design.reshape(*values.shape, -1),
        triangle @ tangent.T,
        slopes,
        frame.enter(feet),
        normals,
        metric,
        curvatures,
        repeats,
        float(np.sqrt(once.shares @ np.vecdot(values, values) * len(values) / dof)),
        design.T @ centred.ravel(),
        _spreads(once.points, typical, inverse),
        inverse if metric.ndim == 2 else np.linalg.pinv(np.median(metric, axis=0)),
        float(np.linalg.norm(np.abs(inverse) @ rounding)),
        sample.total / repeats.copies,
    )


def _scales(values: Array, sample: Sample) -> Array:
    """Return the roots of the weights if those act as precisions, or ones if they act as counts."""
    ones = np.ones((len(values), 1))
    if sample.weights is None:
        return ones
    precisions = len(values) * sample.shares[:, None]
    as_precisions = np.mean(precisions * values**2) / np.exp(np.log(precisions).mean())
    return np.sqrt(precisions) if as_precisions < np.mean(values**2) else ones


def _spreads(points: Array, metric: Array, inverse: Array) -> Array:
    """Return the principal deviations in the unit of sigma, also along axes without noise."""
    exact = (np.eye(len(metric)) - metric @ inverse) / np.linalg.norm(metric, 2)
    whitened = (points - points.mean(0)) @ np.vstack([inverse, exact]).T
    return np.linalg.svd(whitened, compute_uv=False)[: len(metric)] / len(points) ** 0.5


def _curvatures(polynomial: Polynomial, feet: Array, normals: Array, metric: Array) -> Curvatures:
    flat = polynomial.monomials.degree == 1 or feet.size * feet.shape[1] > _CURVED_ROWS
    if flat or normals.shape[1] > 1:
        return Curvatures(*np.zeros((3, len(feet))))
    normals, gradients = normals[:, 0], polynomial.slope(feet)[1][:, None] @ metric
    strengths = nonzero(np.linalg.norm(gradients[:, 0], axis=1), SMALL)
    hessians = metric.mT @ polynomial.hessian(feet) @ metric / strengths[:, None, None]
    turns = (hessians @ normals[..., None])[..., 0]
    across = np.vecdot(turns, normals)
    squares = (hessians**2).sum((1, 2)) - 2 * np.vecdot(turns, turns) + across**2
    total = hessians.trace(axis1=1, axis2=2) - across
    return Curvatures(total, np.sqrt(np.abs(squares)), np.abs(across))


@derived
def scatter_of(solution: Solution) -> Scatter | None:
    sample = solution.sample
    return sample and scatter_about(sample, solution.problem, solution.polynomial)
