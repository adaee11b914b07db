"""A batch of equally large sets of points, with the tables that try a family on all at once.

A shape is a row of coefficients over the family's monomials, in its set's own frame. A curve in
space is two such rows.
"""

from functools import lru_cache

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.algebra.polynomial import Polynomial
from alsnb.models.family import Family
from alsnb.numeric import Array

_REACH = 1e6  # In sizes of the set. Beyond it, powers would overflow.


def frame_of(points: Array) -> Frame:
    """Return a frame for the nearer part of each set, whatever the rest does."""
    half = points.shape[-2] // 2
    middle = np.sort(points[..., :65, :], axis=-2)[..., min(half, 32), :]
    offsets = np.sort(np.abs(points[..., :65, :] - middle[..., None, :]), axis=-2)
    spread = offsets[..., offsets.shape[-2] * 11 // 20, :] + offsets[..., -1, :] * 1e-12
    spread = np.minimum(offsets.mean(-2), 30 * spread)
    widest = spread.max(-1, keepdims=True)
    return Frame(middle, np.maximum(spread, np.where(widest > 0, widest * 1e-2, 1)))


@lru_cache(maxsize=32)
def _derivatives(monomials: LowerSet) -> Array:
    return monomials.differentiate(np.eye(len(monomials)))


class Patch:
    """``points`` is (sets, points, q). Shapes are (sets, rows, monomials).

    ``own`` holds a factor of each point's own covariance, if they have such.
    """

    def __init__(
        self,
        family: Family,
        points: Array,
        metric: Array,
        frame: Frame | None = None,
        own: Array | None = None,
    ) -> None:
        self.family, self.frame = family, frame_of(points) if frame is None else frame
        self.equations = family.equations
        self.own = None if own is None else np.linalg.pinv(metric) @ own
        center, scale = self.frame
        local = np.clip((points - center[:, None]) / scale[:, None], -_REACH, _REACH)
        self.table = family.monomials.monomials(local.transpose(2, 0, 1)).swapaxes(0, 1)
        slopes = _derivatives(family.monomials)
        steps = metric.T / scale[:, None]
        self.slopes = (steps @ slopes.reshape(len(slopes), -1)).reshape(
            *steps.shape[:2], *slopes.shape[1:]
        )

    def through(self, chosen: Array) -> Array:
        """Return the shapes of the span through minimal sets, given as (sets, shapes, rows)."""
        span = self.family.span(self.frame)
        terms = (span.mT @ self.table).mT[np.arange(len(self.table))[:, None, None], chosen]
        free = np.linalg.qr(terms.mT, mode="complete")[0][..., -self.equations :].mT
        return free.reshape(len(terms), -1, span.shape[-1]) @ span.mT

    def rough_distances(self, shapes: Array) -> Array:
        """Return the distances to first order from many shapes, as (sets, shapes, points)."""
        if self.equations == 2:
            return self._to_curves(shapes)[0]
        table, shapes = self.table.astype(np.float32), shapes[:, None]
        with np.errstate(all="ignore"):
            gradients = (shapes @ self.slopes).astype(np.float32) @ table[:, None]
            squares = np.einsum("bkhm,bkhm->bhm", gradients, gradients)
            return shapes[:, 0].astype(np.float32) @ table / np.sqrt(squares)

    def measure(self, shapes: Array) -> tuple[Array, Array]:
        """Return the distances from one shape for each set, and its gradients (sets, axes, points).

        Where points have their own noise, both are in units of that.
        """
        distances, gradients = self._measure(shapes)
        if self.own is None:
            return distances, gradients
        if self.equations == 2:
            noise = np.square(self.own).sum((2, 3)) / self.own.shape[2]
        else:
            noise = np.square(gradients.mT[..., None, :] @ self.own).sum((2, 3))
            noise /= np.square(gradients).sum(1) + 1e-200
        noise = np.sqrt(noise + 1e-12)
        return distances / noise, gradients * noise[:, None]

    def _measure(self, shapes: Array) -> tuple[Array, Array]:
        """The distances are right to second order, which is exact for spheres and cylinders."""
        if self.equations == 2:
            distances, gradients = self._to_curves(shapes)
            return distances[:, 0], gradients[:, :, 0]
        first = (shapes[:, None] @ self.slopes)[:, :, 0]
        values, gradients = (shapes @ self.table)[:, 0], first @ self.table
        squares = np.einsum("bkm,bkm->bm", gradients, gradients) + 1e-200
        if self.family.monomials.degree == 1:
            return values / np.sqrt(squares), gradients
        second = first[:, None] @ self.slopes
        if self.family.monomials.degree == 2:
            bending = np.einsum("bkm,bkm->bm", second[..., 0] @ gradients, gradients) / squares
        else:
            hessians = second @ self.table[:, None]
            bending = np.einsum("bjkm,bjm,bkm->bm", hessians, gradients, gradients) / squares
        at_foot = np.sqrt(np.maximum(squares - 2 * values * bending, 0))
        return 2 * values / (np.sqrt(squares) + at_foot), gradients

    def _to_curves(self, shapes: Array) -> tuple[Array, Array]:
        values, gradients = shapes @ self.table, shapes[:, None] @ self.slopes @ self.table[:, None]
        f, g, df, dg = values[:, ::2], values[:, 1::2], gradients[:, :, ::2], gradients[:, :, 1::2]
        ff, fg = (df * df).sum(1) + 1e-200, (df * dg).sum(1)
        across = np.maximum((dg * dg).sum(1) - fg**2 / ff, 1e-200)
        return np.copysign(np.sqrt(f**2 / ff + (g - f * fg / ff) ** 2 / across), f), df

    def refit(self, weights: Array, shapes: Array | None = None) -> tuple[Array, Array]:
        """Return Taubin's fit under these weights, and its slack.

        ``|slack @ monomials| / |gradient|`` is the shape's standard error at a place, in sigmas.
        From ``shapes`` of a curved family it takes a step within the family.
        """
        curved = self.family.curved and self.equations == 1 and shapes is not None
        span = (
            self._tangents(shapes)
            if curved and shapes is not None
            else self.family.span(self.frame)
        )
        gram, bottom = self._grams(weights)
        values, vectors = np.linalg.eigh(span.mT @ gram @ span)
        values = np.maximum(values, 1e-15 * values[:, -1:] + 1e-200)
        whitening = span @ vectors / np.sqrt(values)[:, None]
        axes = (whitening @ np.linalg.eigh(whitening.mT @ bottom @ whitening)[1]).mT
        fitted, slack = axes[:, -self.equations :], axes[:, : -self.equations]
        fitted = fitted / np.sqrt(np.vecdot(fitted, fitted))[..., None]
        return self.into_family(fitted) if curved else fitted, slack

    def holds(self, shapes: Array, slack: Array, cutoff: Array | float) -> Array:
        """Return a mask of the points that are near the shapes, where those are pinned down."""
        distances, gradients = self.measure(shapes)
        squares = np.einsum("bkm,bkm->bm", gradients, gradients)
        near = (np.abs(distances) <= cutoff) & (
            np.abs(self.table[:, 1:]).max(1) < _REACH**self.family.monomials.degree
        )
        if self.family.monomials.degree > 2:
            near |= self._beside_a_node(shapes, squares, cutoff)
        usual = np.vecdot(near, squares)[:, None] / (near.sum(1, keepdims=True) + 1e-100)
        return near & (np.square(slack @ self.table).sum(1) <= 1.2 * squares + 0.05 * usual)

    def _beside_a_node(self, shapes: Array, squares: Array, cutoff: Array | float) -> Array:
        """Where branches cross, the gradient leads to no root, but the steepest bend does."""
        second = (shapes[:, None] @ self.slopes).swapaxes(1, 2) @ self.slopes
        bends = np.sqrt(np.square(second @ self.table[:, None]).sum((1, 2))) * cutoff
        return (squares < bends**2) & (np.abs(shapes @ self.table)[:, 0] < bends * cutoff / 3)

    def first_fit(self, weights: Array) -> Array:
        """Return a fit under these weights that needs no start."""
        if not self.family.curved or self.equations == 2:
            return self.refit(weights)[0]
        shapes = []
        for frame, top, bottom in zip(map(Frame, *self.frame), *self._grams(weights), strict=True):
            starts = self.family.starts(frame, top / top[0, 0])
            ratios = np.vecdot(starts @ top, starts) / np.vecdot(starts @ bottom, starts)
            shapes.append(starts[[np.nanargmin(ratios)]])
        return self.refit(weights, self.refit(weights, np.array(shapes))[0])[0]

    def into_family(self, shapes: Array) -> Array:
        members = [self.family.nearest(each) for each in self.polynomials(shapes)]
        return np.array([[member.coefficients] for member in members])

    def _grams(self, weights: Array) -> tuple[Array, Array]:
        """Return the matrices that give a shape's summed squares of values and of gradients."""
        gram = (self.table * weights[:, None]) @ self.table.mT
        return gram, (self.slopes @ gram[:, None] @ self.slopes.mT).sum(1)

    def polynomials(self, shapes: Array) -> list[Polynomial]:
        frames = map(Frame, *self.frame)
        return [
            Polynomial(self.family.monomials, frame, shape[0])
            for frame, shape in zip(frames, shapes, strict=True)
        ]

    def _tangents(self, shapes: Array) -> Array:
        members = self.polynomials(shapes)
        return np.array([np.c_[m.coefficients, self.family.tangent(m)] for m in members])
