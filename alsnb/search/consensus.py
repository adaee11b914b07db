"""The search for a shape among outliers: generate, screen, refine.

Shapes through random minimal sets are screened by how near their nearest 40 % of points are.
The best are refined, and the one that best explains the points as noise plus background wins.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.core.sample import Sample
from alsnb.estimators.problem import Problem
from alsnb.numeric import Array, gram_root, least_ratio, tangent_space
from alsnb.search.crowding import Crowding
from alsnb.search.mixture import Mixture

_BATCH = 500
_JUDGES = 400
_FINALISTS = 20
_ROUNDS = 16


class Consensus(NamedTuple):
    """A shape, the farthest that its inliers lie, and its cost per point as their description.

    ``|slack @ monomials| / |gradient|`` is the shape's standard error at a place, in sigmas.
    """

    polynomial: Polynomial
    cutoff: float
    slack: Array
    cost: float


class Search:
    """A sample of the points, with the tables that judge many polynomials on it at once."""

    def __init__(self, sample: Sample, problem: Problem) -> None:
        self.problem, monomials, metric = problem, problem.family.monomials, problem.noise.factor
        middle = np.median(sample.points, axis=0)
        offsets = sample.points - middle
        spread = np.quantile(np.abs(offsets), 0.55, axis=0)
        self.frame = Frame.near(middle, np.where(spread > 0, spread, np.abs(offsets).mean(0)))
        points = within_reach(self.frame, sample.points)
        local, offsets = self.frame.enter(points), points - middle

        self.span = problem.family.span(self.frame)
        self.minimal = len(problem.basis) - 1
        table = monomials.monomials(local.T)
        derivatives = monomials.differentiate(self.span.T)
        self.table = self.span.T @ table
        self.slopes = np.tensordot(metric.T / self.frame.scale, derivatives, 1) @ table
        self.crowding = Crowding(offsets, sample.shares, metric)
        self.votes = self.crowding.votes

    def run(self, trials: int, threshold: float | None, seed: int) -> Consensus:
        rng = np.random.default_rng(seed)
        judges = rng.choice(len(self.votes), _JUDGES, p=self.votes / self.votes.sum())
        finalists, scores = np.empty((0, self.minimal + 1)), np.empty(0)
        for done in range(0, trials, _BATCH):
            drawn = self._generate(rng, min(_BATCH, trials - done))
            distances = self._distances(drawn, judges)[0]
            if threshold is None:
                screened = np.quantile(distances, 0.4, axis=1)
            else:
                screened = (np.minimum(distances, threshold) ** 2).mean(1)
            finalists, scores = np.vstack([finalists, drawn]), np.r_[scores, screened]
            best = np.argsort(scores)[:_FINALISTS]
            finalists, scores = finalists[best], scores[best]
        # A fit to all the points runs too: on clean data it is the one to beat.
        return self._refine(np.vstack([self._refit(self.votes[None]), finalists]), threshold)

    def _generate(self, rng: np.random.Generator, count: int) -> Array:
        """Return polynomials, in rows, that each pass through a random minimal set."""
        keys = rng.exponential(size=(count, len(self.votes))) / self.votes
        chosen = np.argpartition(keys, self.minimal - 1, axis=1)[:, : self.minimal]
        return self._members(np.linalg.qr(self.table.T[chosen].mT, mode="complete")[0][..., -1])

    def _members(self, ys: Array) -> Array:
        family = self.problem.family
        if not family.curved:
            return ys
        free = (Polynomial(family.monomials, self.frame, self.span @ y) for y in ys)
        return np.array([family.nearest(each).coefficients for each in free]) @ self.span

    def _distances(self, ys: Array, rows: Array | slice = slice(None)) -> tuple[Array, Array]:
        """Return distances to first order, and the gradients' lengths, one row a polynomial."""
        strengths = np.sqrt(((ys @ self.slopes[..., rows]) ** 2).sum(0)) + 1e-100
        return np.abs(ys @ self.table[:, rows]) / strengths, strengths

    def _refit(self, weights: Array) -> Array:
        """Return Taubin's fit under each row of weights."""
        bottom = np.sum([(slope * weights[:, None]) @ slope.T for slope in self.slopes], axis=0)
        return self._members(least_ratio((self.table * weights[:, None]) @ self.table.T, bottom))

    def _slack(self, ys: Array, weights: Array) -> Array:
        """Return a root of each polynomial's covariance, under unit noise."""
        across = tangent_space(ys).mT
        design = (across @ self.table) * np.sqrt(weights)[:, None]
        directions, sizes, _ = np.linalg.svd(gram_root(design.mT).mT)
        return directions.mT @ across / (sizes + 1e-13 * sizes[:, :1] + 1e-100)[..., None]

    def _refine(self, ys: Array, threshold: float | None) -> Consensus:
        """Alternate between the mixture and a fit weighted by it, and return the best result."""
        heavy = self.problem.noise.has_heavy_tails
        distances = self._distances(ys)[0]
        mixture = Mixture.start(distances, self.crowding, self.minimal, threshold, heavy)
        plenty, far = len(self.votes) >= 6 * self.minimal, 1e6 * self.crowding.extent
        winners = []
        for _ in range(_ROUNDS):
            distances, strengths = self._distances(ys)
            strengths += 0.1 * np.quantile(strengths, 0.3, axis=1, keepdims=True)  # Tames nodes.
            # A spare branch meets some outliers by chance, and proves nothing by it. A quadric has
            # none to spare, and its strays are more likely its own sparse parts.
            if self.problem.basis.degree > 2:
                distances[mixture.strays(distances)] = far
            weights = mixture.membership(distances) * self.votes / strengths**2
            if plenty:  # A point or clump to which the shape bends for free proves nothing either.
                leverage = ((self._slack(ys, weights) @ self.table) ** 2).sum(1) * weights
                distances[leverage * self.crowding.group > 0.8] = far
            mixture = mixture.fitted(distances)
            members, costs = mixture.membership(distances), mixture.cost(distances)
            weights, k = members * self.votes / strengths**2, [costs.argmin()]
            winners.append((costs[k].item(), ys[k], members[k], weights[k]))
            ys = self._refit(weights)

        cost, y, members, weights = min(winners, key=lambda winner: winner[0])
        polynomial = Polynomial(self.problem.family.monomials, self.frame, self.span @ y[0])
        slack = self._slack(y, weights)[0] @ self.span.T * plenty
        return Consensus(polynomial, mixture.cutoff(self._distances(y)[0], members), slack, cost)


def within_reach(frame: Frame, points: Array) -> Array:
    """Pull in wild values, such as a sensor's error codes, whose powers would overflow."""
    return np.clip(points, frame.leave(np.array(-1e6)), frame.leave(np.array(1e6)))
