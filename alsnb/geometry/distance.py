"""Orthogonal projection onto the zero set of any polynomial.

A step e moves a point by ``metric @ e`` and has length ``|e|``. With the identity that is
Euclidean distance; with a factor of the noise covariance it is Mahalanobis distance. A metric
with a leading axis has a matrix for each point.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from alsnb.algebra import covariance
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.geometry.classify import classify
from alsnb.geometry.quadric_distance import quadric_steps
from alsnb.geometry.shapes import Quadric
from alsnb.numeric import EPS, Array, tangent_space

LANDMARKS = 16_384
_BLOCK = 16_384


def shortest_steps(
    polynomial: Polynomial, points: Array, metric: Array, landmarks: int = LANDMARKS
) -> Array:
    """Return each point's shortest step to the zero set, or NaN where none was found."""
    frame, (*planes, last) = polynomial.frame, polynomial.parts
    if planes:
        return _to_curve_in(planes[0], last, points, metric)
    local = replace(polynomial, frame=Frame.identity(len(frame.scale)))
    metric = metric / frame.scale[:, None]
    unit = np.abs(metric).max((-2, -1), keepdims=True)
    metric = metric / unit
    quadric = polynomial.monomials.degree <= 2
    nearest = partial(_to_quadric, local) if quadric else _Search(local, metric, landmarks).nearest
    starts = range(0, max(len(points), 1), _BLOCK)
    blocks = (slice(start, start + _BLOCK) for start in starts)
    with np.errstate(all="ignore"):
        steps = [nearest(frame.enter(points[rows]), _of(metric, rows)) for rows in blocks]
    return np.concatenate(steps) / unit[..., 0]


def _of(metric: Array, rows: Array | slice) -> Array:
    return metric if metric.ndim == 2 else metric[rows]


def moved(points: Array, steps: Array, metric: Array) -> Array:
    return points + in_metric(steps, metric.mT)


def in_metric(gradients: Array, metric: Array) -> Array:
    return gradients @ metric if metric.ndim == 2 else (gradients[:, None] @ metric)[:, 0]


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


def signed_distances(
    polynomial: Polynomial, points: Array, metric: Array, landmarks: int, complete: bool = False
) -> tuple[Array, Array, Array]:
    """Return distances with the polynomial's sign, the feet, and the gradient's length there.

    A point with no foot gets NaN or, to be ``complete``, its distance to first order.
    """
    steps = shortest_steps(polynomial, points, metric, landmarks)
    missed = np.isnan(steps).any(1)
    feet = moved(points, np.nan_to_num(steps), metric)
    values, gradients = polynomial.slope(feet)
    gradients = in_metric(gradients, metric)
    # At a singular point the distance has no derivative; such a foot must not outweigh the rest.
    strengths = np.maximum(_length(gradients), 1e-6 * np.median(_length(gradients)) + 1e-100)
    distances = np.copysign(_length(steps), -np.vecdot(steps, gradients))
    distances[missed] = values[missed] / strengths[missed] if complete else np.nan
    return distances, feet, strengths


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
    far = np.flatnonzero(_length(steps) > 30)
    if len(far):
        metric, hessian = _of(metric, far), _of(hessian, far)
        values, gradients = polynomial.slope(moved(points[far], steps[far], metric))
        steps[far] += np.nan_to_num(quadric_steps(values, in_metric(gradients, metric), hessian))
    return steps


class _Search:
    """Local descent from two starts: the point itself, and the nearest of many landmarks."""

    def __init__(self, polynomial: Polynomial, metric: Array, landmarks: int) -> None:
        self.polynomial = polynomial
        self.tree = None
        q, rank = metric.shape[-2:]
        if metric.ndim > 2:  # The landmarks are for a typical metric.
            metric = covariance.factor((metric @ metric.mT).mean(0))
        self.typical = metric
        if rank == q and landmarks:
            rng = np.random.default_rng(0)
            seeds = rng.normal(size=(landmarks, q)) * rng.choice([1, 1, 2, 6], (landmarks, 1))
            with np.errstate(all="ignore"):
                found = seeds @ np.linalg.inv(metric).T + self.land(
                    seeds, np.zeros_like(seeds), metric
                )
            found = found[np.isfinite(found).all(1)]
            self.tree = KDTree(found) if len(found) else None

    def nearest(self, points: Array, metric: Array) -> Array:
        still = np.zeros((len(points), metric.shape[-1]))
        best = self.slide(points, self.land(points, still, metric), metric)
        if self.tree is None:
            return best
        whitened = points @ np.linalg.inv(self.typical).T
        steps = self.tree.data[self.tree.query(whitened)[1]] - whitened
        if metric.ndim > 2:
            steps = in_metric(steps @ self.typical.T, np.linalg.pinv(metric).mT)
            steps = self.land(points, steps, metric)
        other = self.slide(points, steps, metric)
        return np.where(
            ((_length(best) <= _length(other)) | np.isnan(other[:, 0]))[:, None], best, other
        )

    def land(self, points: Array, steps: Array, metric: Array) -> Array:
        """Lengthen the steps along the gradient until they end on the zero set."""
        steps, landed = steps.copy(), np.full_like(steps, np.nan)
        active = np.flatnonzero(np.isfinite(steps).all(1))
        rounding = 4 * EPS * np.abs(self.polynomial.coefficients)
        for _ in range(60):
            own = _of(metric, active)
            ends = moved(points[active], steps[active], own)
            values, gradients = self.polynomial.slope(ends)
            gradients = in_metric(gradients, own)
            move = gradients * (values / np.vecdot(gradients, gradients))[:, None]
            reach = _length(in_metric(move, own.mT)) / (1 + _length(ends))
            there = np.abs(values) <= rounding @ np.abs(self.polynomial.table(ends))
            steps[active] -= np.where(there[:, None], 0, move / np.maximum(2 * reach, 1)[:, None])
            done = there | (reach < 1e-13)
            landed[active[done]] = steps[active[done]]
            active = active[~done & np.isfinite(reach)]
            if not len(active):
                break
        return landed

    def slide(self, points: Array, steps: Array, metric: Array) -> Array:
        """Shorten the steps by moving their ends along the zero set, by damped Newton."""
        active = np.flatnonzero(np.isfinite(steps).all(1))
        damping = np.ones(len(points))
        for _ in range(60):
            move = self._newton_move(points[active], steps[active], _of(metric, active))
            move *= damping[active, None]
            moving = _length(move) > 1e-11 * (1 + _length(steps[active]))
            active, move = active[moving], move[moving]
            if not len(active):
                break
            trial = self.land(points[active], steps[active] + move, _of(metric, active))
            better = _length(trial) <= _length(steps[active]) + 1e-14
            steps[active[better]] = trial[better]
            damping[active] = np.minimum(damping[active] * np.where(better, 2, 0.25), 1)
        return steps

    def _newton_move(self, points: Array, steps: Array, metric: Array) -> Array:
        ends = moved(points, steps, metric)
        gradients = in_metric(self.polynomial.slope(ends)[1], metric)
        strength = _length(gradients)[:, None] + 1e-100
        normals = gradients / strength
        identity = np.eye(steps.shape[1])
        tangent = identity - normals[:, :, None] * normals[:, None, :]
        bending = tangent @ (metric.mT @ self.polynomial.hessian(ends) @ metric) @ tangent
        multiplier = np.vecdot(steps, normals)[:, None] / strength
        downhill = -(tangent @ steps[..., None])
        curvature = identity * (1 + 1e-12) - multiplier[..., None] * bending
        move = np.linalg.solve(curvature, downhill)[..., 0]
        # Where Newton would climb towards a farthest point, go the other way.
        move *= np.sign(np.vecdot(move, downhill[..., 0]))[:, None]
        return move / np.maximum(_length(move) / (_length(steps) + 1e-100), 1)[:, None]


def _length(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors))
