"""Orthogonal projection onto the zero set of any polynomial.

A step e moves a point by ``metric @ e`` and has length ``|e|``. With the identity that is
Euclidean distance; with a factor of the noise covariance it is Mahalanobis distance.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.geometry.classify import classify
from alsnb.geometry.quadric_distance import quadric_steps
from alsnb.geometry.shapes import Quadric
from alsnb.numeric import EPS, Array, in_blocks

LANDMARKS = 16_384


def shortest_steps(
    polynomial: Polynomial, points: Array, metric: Array, landmarks: int = LANDMARKS
) -> Array:
    """Return each point's shortest step to the zero set, or NaN where none was found."""
    frame = polynomial.frame
    local = replace(polynomial, frame=Frame.identity(len(metric)))
    metric = metric / frame.scale[:, None]
    unit = np.abs(metric).max()
    metric = metric / unit
    if polynomial.monomials.degree <= 2:
        return in_blocks(lambda d: _to_quadric(local, frame.enter(d), metric), points) / unit
    search = _Search(local, metric, landmarks)
    with np.errstate(all="ignore"):
        return in_blocks(lambda d: search.nearest(frame.enter(d)), points) / unit


def signed_distances(
    polynomial: Polynomial, points: Array, metric: Array, landmarks: int, complete: bool = False
) -> tuple[Array, Array, Array]:
    """Return distances with the polynomial's sign, the feet, and the gradient's length there.

    A point with no foot gets NaN or, to be ``complete``, its distance to first order.
    """
    steps = shortest_steps(polynomial, points, metric, landmarks)
    missed = np.isnan(steps).any(1)
    feet = points + np.nan_to_num(steps) @ metric.T
    values, gradients = polynomial.slope(feet)
    gradients = gradients @ metric
    # At a singular point the distance has no derivative; such a foot must not outweigh the rest.
    strengths = np.maximum(_length(gradients), 1e-6 * np.median(_length(gradients)) + 1e-100)
    distances = np.copysign(_length(steps), -np.vecdot(steps, gradients))
    distances[missed] = values[missed] / strengths[missed] if complete else np.nan
    return distances, feet, strengths


def _to_quadric(polynomial: Polynomial, points: Array, metric: Array) -> Array:
    values, gradients = polynomial.slope(points)
    hessian = polynomial.hessian(np.zeros((1, len(metric))))[0]
    curvatures = np.linalg.eigvalsh(hessian)
    if curvatures[0] * curvatures[-1] > -polynomial.negligible:
        shape = classify(polynomial)
        if isinstance(shape, Quadric) and shape.level == 0 and (shape.signs >= 0).all():
            # The polynomial only touches zero, on a flat set, so there is no sign change to find.
            across = shape.axes[:, shape.signs > 0]
            return (shape.center - points) @ across @ np.linalg.pinv(across.T @ metric).T
    hessian = metric.T @ hessian @ metric
    steps = quadric_steps(values, gradients @ metric, hessian)
    # From far away the value is huge, and its rounding leaves the foot a little off the shape.
    far = np.flatnonzero(_length(steps) > 30)
    if len(far):
        values, gradients = polynomial.slope(points[far] + steps[far] @ metric.T)
        steps[far] += np.nan_to_num(quadric_steps(values, gradients @ metric, hessian))
    return steps


class _Search:
    """Local descent from two starts: the point itself, and the nearest of many landmarks."""

    def __init__(self, polynomial: Polynomial, metric: Array, landmarks: int) -> None:
        self.polynomial, self.metric = polynomial, metric
        self.tree = None
        q, rank = metric.shape
        if rank == q and landmarks:
            rng = np.random.default_rng(0)
            seeds = rng.normal(size=(landmarks, q)) * rng.choice([1, 1, 2, 6], (landmarks, 1))
            with np.errstate(all="ignore"):
                found = seeds @ np.linalg.inv(metric).T + self.land(seeds, np.zeros_like(seeds))
            found = found[np.isfinite(found).all(1)]
            self.tree = KDTree(found) if len(found) else None

    def nearest(self, points: Array) -> Array:
        best = self.slide(points, self.land(points, np.zeros((len(points), self.metric.shape[1]))))
        if self.tree is None:
            return best
        whitened = points @ np.linalg.inv(self.metric).T
        other = self.slide(points, self.tree.data[self.tree.query(whitened)[1]] - whitened)
        return np.where((_length(best) <= _length(other))[:, None], best, other)

    def land(self, points: Array, steps: Array) -> Array:
        """Lengthen the steps along the gradient until they end on the zero set."""
        steps, landed = steps.copy(), np.full_like(steps, np.nan)
        active = np.flatnonzero(np.isfinite(steps).all(1))
        rounding = 4 * EPS * np.abs(self.polynomial.coefficients)
        for _ in range(60):
            ends = points[active] + steps[active] @ self.metric.T
            values, gradients = self.polynomial.slope(ends)
            gradients = gradients @ self.metric
            move = gradients * (values / np.vecdot(gradients, gradients))[:, None]
            reach = _length(move @ self.metric.T) / (1 + _length(ends))
            there = np.abs(values) <= rounding @ np.abs(self.polynomial.table(ends))
            steps[active] -= np.where(there[:, None], 0, move / np.maximum(2 * reach, 1)[:, None])
            done = there | (reach < 1e-13)
            landed[active[done]] = steps[active[done]]
            active = active[~done & np.isfinite(reach)]
            if not len(active):
                break
        return landed

    def slide(self, points: Array, steps: Array) -> Array:
        """Shorten the steps by moving their ends along the zero set, by damped Newton."""
        active = np.flatnonzero(np.isfinite(steps).all(1))
        damping = np.ones(len(points))
        for _ in range(60):
            move = self._newton_move(points[active], steps[active]) * damping[active, None]
            moving = _length(move) > 1e-11 * (1 + _length(steps[active]))
            active, move = active[moving], move[moving]
            if not len(active):
                break
            trial = self.land(points[active], steps[active] + move)
            better = _length(trial) <= _length(steps[active]) + 1e-14
            steps[active[better]] = trial[better]
            damping[active] = np.minimum(damping[active] * np.where(better, 2, 0.25), 1)
        return steps

    def _newton_move(self, points: Array, steps: Array) -> Array:
        ends = points + steps @ self.metric.T
        gradients = self.polynomial.slope(ends)[1] @ self.metric
        strength = _length(gradients)[:, None] + 1e-100
        normals = gradients / strength
        identity = np.eye(steps.shape[1])
        tangent = identity - normals[:, :, None] * normals[:, None, :]
        bending = tangent @ (self.metric.T @ self.polynomial.hessian(ends) @ self.metric) @ tangent
        multiplier = np.vecdot(steps, normals)[:, None] / strength
        downhill = -(tangent @ steps[..., None])
        curvature = identity * (1 + 1e-12) - multiplier[..., None] * bending
        move = np.linalg.solve(curvature, downhill)[..., 0]
        # Where Newton would climb towards a farthest point, go the other way.
        move *= np.sign(np.vecdot(move, downhill[..., 0]))[:, None]
        return move / np.maximum(_length(move) / (_length(steps) + 1e-100), 1)[:, None]


def _length(vectors: Array) -> Array:
    return np.sqrt(np.vecdot(vectors, vectors))
