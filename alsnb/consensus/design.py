"""Sets of points as tables of monomials, on which many shapes are measured and fitted at once.

Points are (sets, points, q). Shapes are (sets, shapes, equations, monomials), in each set's frame.
Lengths are in the metric of the noise.
"""

import numpy as np

from alsnb.core.polynomial import Frame, Polynomial, Sampson
from alsnb.core.taubin import Taubin
from alsnb.numeric import SMALL, Array, nonzero
from alsnb.shapes.family import Family

_FARTHEST = 1e6  # In sizes of the set. A point beyond it is an error code; its powers overflow.
_MAJORITY = 0.55  # The frame is set by this share of the points, whatever the rest do,
_WIDENING = 30  # but it may be this many times wider, for a shape that most points sit still on.
_THINNEST = 0.01  # The least side of a frame, against its largest.
_LEAST_SLOPE = 0.05  # Of the typical squared gradient. Where branches cross, the gradient vanishes.


class Design:
    """``own`` holds a root of each point's own covariance, if the points have such."""

    def __init__(
        self,
        family: Family,
        points: Array,
        metric: Array,
        own: Array | None = None,
        frame: Frame | None = None,
    ) -> None:
        self.family, self.metric = family, metric
        self.frame = center, scale = robust_frame(points) if frame is None else frame
        self.unit = scale.max(1) / np.abs(metric).max()  # The size of each set.
        self.own = None if own is None else np.linalg.pinv(metric) @ own
        reach = _FARTHEST * scale[..., None]
        offsets = np.subtract(points.mT, center[..., None], order="C").clip(-reach, reach)
        self.wild = (np.abs(offsets) == reach).any(1)
        self.offsets = offsets
        local = (offsets / scale[..., None]).swapaxes(0, 1)
        self.table = family.monomials.monomials(local).swapaxes(0, 1)
        # A shape times these is its derivative along each axis, or each column of the metric.
        self.along_axes = family.monomials.derivatives / scale[..., None, None]
        self.derivatives = np.einsum("ak,saij->skij", metric, self.along_axes)

    def residuals(self, shapes: Array) -> Sampson:
        flat, size = shapes.reshape(len(shapes), -1, shapes.shape[-1]), (*shapes.shape[:3], -1)
        slopes = nonzero(self._slopes(flat[:, None] @ self.derivatives, self.table), SMALL**2)
        return Sampson((flat @ self.table).reshape(size), slopes.reshape(size))

    def rough_squares(self, shapes: Array, count: int | None) -> Array:
        """Return the first points' squared distances in float32, with the set's size as unit."""
        flat, table = shapes.reshape(len(shapes), -1, shapes.shape[-1]), self.table[..., :count]
        derivatives = flat[:, None] @ (self.derivatives * self.unit[:, None, None, None])
        table = table.astype(np.float32)
        slopes = self._slopes(derivatives.astype(np.float32), table)
        squares = Sampson(flat.astype(np.float32) @ table, slopes).squares
        return _total(squares.reshape(*shapes.shape[:3], -1))

    def _slopes(self, derivatives: Array, table: Array) -> Array:
        gradients = derivatives @ table[:, None]
        if self.own is not None:
            gradients = np.einsum("skhn,snkj->sjhn", gradients, self.own[:, : table.shape[2]])
        return np.asarray(np.einsum("skhn,skhn->shn", gradients, gradients))

    def variances(self, roots: Array, slopes: Array) -> Array:
        """Return each shape's variance at each point, in units of the noise's.

        ``roots`` is (sets, shapes, equations, parameters, monomials): a root of its covariance.
        """
        moves = roots.reshape(len(roots), -1, roots.shape[-1]) @ self.table
        moves = moves.reshape(*roots.shape[:-1], -1)
        return _total(np.einsum("...pn,...pn->...n", moves, moves) / slopes) / slopes.shape[2]

    def taubin(self, weights: Array) -> Taubin:
        """Return Taubin's ratio under each row of weights, which are (sets, rows, points)."""
        psi = (self.table[:, None] * weights[:, :, None]) @ self.table.mT[:, None]
        metric = self.metric / self.frame.scale[:, None, :, None]
        return Taubin.of(self.family.monomials, psi, metric)

    def polynomial(self, index: int, shape: Array) -> Polynomial:
        return Polynomial(self.family.monomials, self.frame.take(index), shape.ravel())


def squared_distances(residuals: Sampson) -> Array:
    """Return them for all equations together, from (sets, shapes, equations, points)."""
    return _total(residuals.squares)


def typical_slope(residuals: Sampson, weights: Array) -> Array:
    """Return the weighted geometric mean of the squared gradients, which no far point sets."""
    shares = weights / nonzero(weights.sum(2, keepdims=True))
    return np.asarray(np.exp(np.log(residuals.squared_gradients) @ shares[..., None]))


def floored(residuals: Sampson, typical: Array) -> Sampson:
    """Return them with no squared gradient far under the ``typical`` one."""
    return residuals.floored(_LEAST_SLOPE * typical)


def robust_frame(points: Array) -> Frame:
    """Return a frame for the nearer part of each set."""
    count, ordered = points.shape[1], np.sort(points.mT)
    middle = ordered[..., count // 2]
    offsets = np.sort(np.abs(ordered - middle[..., None]))
    # Along an axis on which most points are equal, the nearest of the others sets the size.
    core = np.where(offsets > 0, offsets, np.inf)[..., int(_MAJORITY * count) :].min(-1)
    spread = np.minimum(offsets, _WIDENING * core[..., None]).mean(-1)
    majority = offsets[..., int(_MAJORITY * count)].max(-1, keepdims=True)
    spread = np.minimum(spread, np.where(majority > 0, _WIDENING * majority, np.inf))
    widest = spread.max(-1, keepdims=True)
    return Frame(middle, np.maximum(spread, np.where(widest > 0, _THINNEST * widest, 1)))


def _total(each: Array) -> Array:
    """Return the sum over the equations."""
    return each[:, :, 0] if each.shape[2] == 1 else each[:, :, 0] + each[:, :, 1]
