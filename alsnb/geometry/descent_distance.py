"""The nearest point of a zero set of any degree, from anywhere."""

import numpy as np
import scipy

from alsnb.core.noise import covariance_factor
from alsnb.core.polynomial import Polynomial
from alsnb.geometry.metric import in_metric, length, moved, of_rows
from alsnb.numeric import EPS, SMALL, Array, nonzero


class NearestPoints:
    """Local descent from two starts: the point itself, and the nearest of many landmarks."""

    def __init__(self, polynomial: Polynomial, metric: Array, landmarks: int) -> None:
        self.polynomial = polynomial
        self.tree = None
        if metric.ndim > 2:  # The landmarks are for a typical metric.
            metric = covariance_factor((metric @ metric.mT).mean(0))
        q, rank = metric.shape[-2:]
        self.typical = metric
        if rank == q and landmarks:
            rng = np.random.default_rng(0)
            seeds = rng.normal(size=(landmarks, q)) * rng.choice([1, 1, 2, 6], (landmarks, 1))
            with np.errstate(all="ignore"):
                found = seeds @ np.linalg.inv(metric).T + self.land(
                    seeds, np.zeros_like(seeds), metric
                )
            found = found[np.isfinite(found).all(1)]
            self.tree = scipy.spatial.KDTree(found) if len(found) else None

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
            ((length(best) <= length(other)) | np.isnan(other[:, 0]))[:, None], best, other
        )

    def land(self, points: Array, steps: Array, metric: Array) -> Array:
        """Lengthen the steps along the gradient until they end on the zero set."""
        steps, landed = steps.copy(), np.full_like(steps, np.nan)
        active = np.flatnonzero(np.isfinite(steps).all(1))
        rounding = 4 * EPS * np.abs(self.polynomial.coefficients)
        for _ in range(60):
            own = of_rows(metric, active)
            ends = moved(points[active], steps[active], own)
            values, gradients = self.polynomial.slope(ends)
            gradients = in_metric(gradients, own)
            move = gradients * (values / np.vecdot(gradients, gradients))[:, None]
            reach = length(in_metric(move, own.mT)) / (1 + length(ends))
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
            move = self._newton_move(points[active], steps[active], of_rows(metric, active))
            move *= damping[active, None]
            moving = length(move) > 1e-11 * (1 + length(steps[active]))
            active, move = active[moving], move[moving]
            if not len(active):
                break
            trial = self.land(points[active], steps[active] + move, of_rows(metric, active))
            better = length(trial) <= length(steps[active]) + 1e-14
            steps[active[better]] = trial[better]
            damping[active] = np.minimum(damping[active] * np.where(better, 2, 0.25), 1)
        return steps

    def _newton_move(self, points: Array, steps: Array, metric: Array) -> Array:
        ends = moved(points, steps, metric)
        gradients = in_metric(self.polynomial.slope(ends)[1], metric)
        strength = nonzero(length(gradients)[:, None], SMALL)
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
        return move / np.maximum(length(move) / nonzero(length(steps), SMALL), 1)[:, None]
