"""The distinct points of a cloud in spatial order, with an index of where they lie."""

from typing import NamedTuple

import numpy as np
import scipy

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import EPS, TINY, Array, in_blocks, unit
from alsnb.search.cleaning import cleaned

NEIGHBOURS = 12  # Enough to surround a point on a surface, even where the points fall at random.
_BRANCHING = 32  # The points in a ball of the index, and the balls in each larger one.
_EXACT = 1e-6  # Of a shape's size: the least noise that its moments can tell from none.


class Ball(NamedTuple):
    """A centre among the scene's ``places``, and a radius. Leading axes hold a batch."""

    center: Array
    radius: Array | float


class Scene:
    """``points`` are in the user's coordinates, and ``places`` where the noise is isotropic.

    Points that follow each other are close, so every k-th point is an even sample. ``homes`` gives
    each of the caller's rows its point here, or -1. ``free`` marks those that no shape holds, and
    ``open`` those that are not in the tails of one either.
    """

    def __init__(
        self,
        values: Array,
        metric: Array,
        threshold: float | None,
        rng: np.random.Generator,
        least_sigma: float = 0,
    ) -> None:
        self.metric, self.threshold, self._least = metric, threshold, least_sigma or TINY
        q = values.shape[1]
        self._stretch = metric if metric.shape[1] == q else np.eye(q) * np.abs(metric).max()
        points, self.homes = cleaned(values, None if threshold else rng)
        order = _tree(self._placed(points)).indices
        self.points = points.take(order, axis=0)
        self.places = self._placed(self.points)
        moved = np.full(len(order) + 1, -1)
        moved[order] = np.arange(len(order))
        self.homes = moved[self.homes]
        self.tree = _tree(self.places)
        self.free, self.open = np.ones((2, len(order)), bool)
        self._levels = [_bounding(Ball(self.places, np.zeros(len(order))))]
        while len(self._levels[0].center) > _BRANCHING**2:
            self._levels.insert(0, _bounding(self._levels[0]))

    def __len__(self) -> int:
        return len(self.points)

    def _placed(self, points: Array) -> Array:
        isotropic = np.array_equal(self._stretch, np.eye(len(self._stretch)))
        return points if isotropic else points @ np.linalg.inv(self._stretch).T

    def distances(self, polynomial: Polynomial, rows: Array) -> Array:
        return polynomial.sampson_distances(self.points.take(rows, axis=0), self.metric)

    def normals(self, polynomial: Polynomial, rows: Array) -> Array:
        """Return a surface's unit normals, among the places."""
        slopes = polynomial.slope(self.points[rows])[1] @ self._stretch
        return unit(slopes)

    def neighbours(self, rows: Array, count: int = NEIGHBOURS) -> Array:
        """Return the nearest points to each of some rows, itself first."""
        count = min(count + 1, len(self))
        return np.asarray(self.tree.query(self.places[rows], count)[1]).reshape(len(rows), count)

    def ball_around(self, rows: Array) -> Ball:
        places = self.places.take(rows, axis=0)
        center = np.full(len(rows), 1 / len(rows)) @ places
        return Ball(center, float(lengths(places - center).max()))

    def size(self, rows: Array) -> float:
        """Return the root mean square distance of some points from their mean."""
        return float(np.sqrt(self.places[thinned(rows, 256)].var(0).sum()))

    def variances(self, rows: Array) -> Array:
        """Return the variances of some points along their principal axes, the least first."""
        offsets = self.places[thinned(rows, 256)]
        offsets = offsets - offsets.mean(0)
        return np.abs(np.linalg.eigvalsh(offsets.T @ offsets / len(offsets)))

    def least_sigma(self, rows: Array) -> float:
        """Return the least noise to believe in at some points."""
        rounding = 8 * EPS * np.abs(self.places[rows[0]]).max()
        return float(max(_EXACT * self.size(rows), rounding, self._least))

    def near(
        self, polynomial: Polynomial, band: float, ball: Ball, most: int | None = None
    ) -> Array:
        """Return the rows in a ball that may lie within ``band`` of a shape, or an even sample."""
        chosen = np.arange(len(self._levels[0].center))
        for centers, radii in self._levels:
            chosen = chosen[chosen < len(centers)]
            inner = Ball(centers[chosen], np.asarray(radii)[chosen])
            touch = lengths(inner.center - ball.center) <= ball.radius + inner.radius
            chosen = chosen[touch]
            if len(chosen) > _BRANCHING:
                reach = np.asarray(inner.radius)[touch] + band
                chosen = chosen[self._may_cross(polynomial, inner.center[touch], reach)]
            chosen = (chosen[:, None] * _BRANCHING + np.arange(_BRANCHING)).ravel()
        rows = thinned(chosen[chosen < len(self)], most or len(self))
        return rows[lengths(self.places.take(rows, axis=0) - ball.center) <= ball.radius]

    def _may_cross(self, polynomial: Polynomial, places: Array, reach: Array) -> Array:
        """Say which balls may hold a zero, by the polynomial's Taylor series to second order."""
        points, stretch = places @ self._stretch.T, self._stretch
        crossed = np.ones(len(points), bool)
        for part in polynomial.parts:
            values, slopes = part.slope(points)
            bends = part.hessian(points if part.monomials.degree > 2 else points[:1])
            bend = np.linalg.norm(stretch.T @ bends @ stretch, axis=(1, 2))
            crossed &= np.abs(values) <= (lengths(slopes @ stretch) + bend * reach / 2) * reach
        return crossed


def lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vectors, vectors)))


def thinned(rows: Array, most: int) -> Array:
    """Return at most so many rows, evenly spaced."""
    return rows if len(rows) <= most else rows[(2 * np.arange(most) + 1) * len(rows) // (2 * most)]


def _tree(places: Array) -> scipy.spatial.KDTree:
    return scipy.spatial.KDTree(places, _BRANCHING // 2, compact_nodes=False, balanced_tree=False)


def _bounding(balls: Ball) -> Ball:
    """Return a ball around each run of so many balls."""

    def around(firsts: Array) -> Array:
        members = np.minimum(firsts[:, None] + np.arange(_BRANCHING), len(balls.center) - 1)
        inner = balls.center.take(members, axis=0)
        centers = np.full(_BRANCHING, 1 / _BRANCHING) @ inner
        reach = lengths(inner - centers[:, None]) + np.asarray(balls.radius)[members]
        return np.c_[centers, reach.max(1)]

    found = in_blocks(around, np.arange(0, len(balls.center), _BRANCHING), 1024)
    return Ball(found[:, :-1].copy(), found[:, -1].copy())
