"""Orthogonal projection onto the zero set of any polynomial, in any metric."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from alsnb.core.polynomial import Frame, Polynomial, Sampson
from alsnb.geometry.descent_distance import NearestPoints
from alsnb.geometry.metric import dots, in_metric, length, moved, of_rows
from alsnb.geometry.nearby import near_any, near_quadric
from alsnb.geometry.quadric_distance import quadric_steps
from alsnb.numeric import BLOCK_ROWS, SMALL, Array, nonzero, tangent_space
from alsnb.shapes.catalogue import classify
from alsnb.shapes.quadric import Quadric
from alsnb.shapes.torus import as_torus, steps_to_torus

LANDMARKS = 16_384


@np.errstate(all="ignore")
def shortest_steps(
    polynomial: Polynomial, points: Array, metric: Array, landmarks: int = LANDMARKS
) -> Array:
    """Return each point's shortest step to the zero set, or NaN where none was found."""
    frame, (*planes, last) = polynomial.frame, polynomial.parts
    if planes:
        return _to_curve_in(planes[0], last, points, metric)
    if (torus := as_torus(polynomial)) and (variance := _isotropic(metric)) is not None:
        return in_metric(steps_to_torus(torus, points - frame.center), metric) / variance
    local = replace(polynomial, frame=Frame.identity(len(frame.scale)))
    metric = metric / frame.scale[:, None]
    unit = np.maximum.reduce(np.abs(metric), (-2, -1), keepdims=True)
    metric = metric / unit
    quadric = polynomial.monomials.degree <= 2
    steps = np.empty((len(points), metric.shape[-1]), order="F")
    for start in range(0, len(points), BLOCK_ROWS):
        rows, near = slice(start, start + BLOCK_ROWS), near_quadric if quadric else near_any
        steps[rows] = near(local, frame.enter(points[rows]), of_rows(metric, rows))
    if len(far := np.isnan(steps[:, 0]).nonzero()[0]):
        thorough = (
            partial(_to_quadric, local)
            if quadric
            else NearestPoints(local, metric, landmarks).nearest
        )
        for some in np.array_split(far, 1 + len(far) // BLOCK_ROWS):
            steps[some] = thorough(frame.enter(points[some]), of_rows(metric, some))
    return steps / unit[..., 0]


def _isotropic(metric: Array) -> Array | None:
    """Return the metric's variance, if that is the same in every direction."""
    covariance = metric @ metric.mT
    variance = covariance[..., :1, :1]
    same = np.abs(covariance - variance * np.eye(covariance.shape[-1])) <= 1e-12 * variance
    return variance[..., 0] if same.all() else None


def _to_curve_in(plane: Polynomial, surface: Polynomial, points: Array, metric: Array) -> Array:
    """Step onto the plane, and then within it. The two steps are at right angles."""
    normal = plane.slope(plane.frame.center[None])[1][0] @ metric
    with np.errstate(all="ignore"):
        onto = -normal * (plane(points) / np.vecdot(normal, normal))[:, None]
    within = tangent_space(normal)
    if not within.shape[-1]:
        return np.full_like(onto, np.nan)
    rest = shortest_steps(surface, moved(points, np.nan_to_num(onto), metric), metric @ within)
    return moved(onto, rest, within)


class Projection(NamedTuple):
    """``table`` holds the monomials at the feet, and ``strengths`` the ``gradients``' lengths."""

    distances: Array
    feet: Array
    strengths: Array
    gradients: Array
    table: Array


def project(
    polynomial: Polynomial, points: Array, metric: Array, landmarks: int, complete: bool
) -> Projection:
    """Return distances with the polynomial's sign, and the polynomial at their feet.

    A point with no foot gets NaN or, to be ``complete``, its distance to first order.
    """
    points = np.asfortranarray(points)
    steps = shortest_steps(polynomial, points, metric, landmarks)
    distances = length(steps)
    missed = np.isnan(distances).nonzero()[0]
    steps[missed] = 0
    feet = moved(points, steps, metric)
    table = polynomial.table(feet)
    values, gradients = polynomial.slope_from(table)
    gradients = in_metric(gradients, metric)
    strengths = length(gradients)
    # At a singular point the distance has no derivative; such a foot must not outweigh the rest.
    if len(points) and not strengths.min() > nonzero(1e-6 * strengths.max(), SMALL):
        strengths = np.maximum(strengths, nonzero(1e-6 * np.median(strengths), SMALL))
    distances = np.copysign(distances, -dots(steps, gradients))
    first_order = Sampson(values[missed], strengths[missed] ** 2).distances
    distances[missed] = first_order if complete else np.nan
    return Projection(distances, feet, strengths, gradients, table)


def signed_distances(
    polynomial: Polynomial, points: Array, metric: Array, landmarks: int, complete: bool = False
) -> tuple[Array, Array, Array]:
    """Return the distances, feet and strengths of `project`."""
    return project(polynomial, points, metric, landmarks, complete)[:3]


def _to_quadric(polynomial: Polynomial, points: Array, metric: Array) -> Array:
    values, gradients = polynomial.slope(points)
    hessian = polynomial.hessian(np.zeros((1, points.shape[1])))[0]
    curvatures = np.linalg.eigvalsh(hessian)
    if curvatures[0] * curvatures[-1] > -polynomial.negligible:
        shape = classify(polynomial)
        if isinstance(shape, Quadric) and shape.level == 0 and (shape.signs >= 0).all():
            # The polynomial only touches zero, on a flat set, so there is no sign change to find.
            across = shape.axes[:, shape.signs > 0]
            return in_metric((shape.center - points) @ across, np.linalg.pinv(across.T @ metric).mT)
    hessian = metric.mT @ hessian @ metric
    steps = quadric_steps(values, in_metric(gradients, metric), hessian)
    # From far away the value is huge, and its rounding leaves the foot a little off the shape.
    far = np.flatnonzero(length(steps) > 30)
    if len(far):
        metric, hessian = of_rows(metric, far), of_rows(hessian, far)
        values, gradients = polynomial.slope(moved(points[far], steps[far], metric))
        steps[far] += np.nan_to_num(quadric_steps(values, in_metric(gradients, metric), hessian))
    return steps
