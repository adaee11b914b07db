"""A polynomial, and the frame near its points in which all arithmetic on it is done."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.multidegrees import LowerSet, lower_set
from alsnb.numeric import BLOCK_ROWS, EPS, Array, frozen, in_blocks, nonzero


class Frame(NamedTuple):
    """The change of variable ``d = center + scale * u``. Leading axes hold a batch of frames."""

    center: Array
    scale: Array

    @classmethod
    def identity(cls, q: int) -> Frame:
        return cls(np.zeros(q), np.ones(q))

    @classmethod
    def near(cls, mean: Array, spread: Array) -> Frame:
        """Return a frame of short binary numbers, so that entering it adds no rounding."""
        flat = spread <= 4 * EPS * np.abs(mean)
        if np.count_nonzero(flat):
            # A constant coordinate borrows a scale, lest its rounding pass for structure.
            widest = np.where(flat, 0, spread).max(-1, keepdims=True)
            borrowed = np.where(widest > 0, widest, 1) + 2**20 * EPS * np.abs(mean)
            center, scale = cls.near(mean, np.where(flat, borrowed, spread))
            return cls(np.where(flat, mean, center), scale)
        scale = np.ldexp(1.0, np.frexp(spread)[1])
        step = scale / 8
        return cls(np.rint(mean / step) * step, scale)

    @classmethod
    def around(cls, points: Array, weights: Array | None = None) -> Frame:
        """Return the frame of ``(..., N, q)`` points."""
        count = points.shape[-2]
        if weights is None:
            share = _equal_shares(count)
        else:
            share = (weights / weights.sum(-1, keepdims=True))[..., None, :]
        first = points[..., :1, :]
        offsets = points - first
        mean = share @ offsets
        spread = share @ np.abs(offsets - mean)
        return cls.near((first + mean)[..., 0, :], spread[..., 0, :])

    def enter(self, points: Array) -> Array:
        # By columns, since NumPy is slow along rows this short.
        local = np.subtract(points, self.center, order="F" if self.center.ndim == 1 else "K")
        return local / self.scale

    def leave(self, points: Array) -> Array:
        return self.center + self.scale * points

    def table(self, monomials: LowerSet, points: Array) -> Array:
        """Return the monomials at ``(N, q)`` or ``(S, N, q)`` points, one row a monomial."""
        offsets = np.subtract(points.mT, self.center[..., None], order="C")
        local = offsets / self.scale[..., None]
        return monomials.monomials(local.swapaxes(0, -2)).swapaxes(0, -2)

    def moments(self, support: LowerSet, points: Array, weights: Array | None) -> Array:
        """Return the weighted sums of the monomials over a few such points."""
        half, left, right = support.halves
        table = self.table(half, points)
        weighted = table if weights is None else table * weights[..., None, :]
        return (weighted @ table.mT)[..., left, right]

    def take(self, chosen: Any) -> Frame:
        return Frame(self.center[chosen], self.scale[chosen])

    def within(self, other: Frame) -> Frame:
        """Return this frame as seen from the coordinates of ``other``."""
        return Frame(other.enter(self.center), self.scale / other.scale)

    def inverse(self) -> Frame:
        return Frame(-self.center / self.scale, 1 / self.scale)

    def substitution(self, monomials: LowerSet) -> Array:
        """Return the matrix T with ``monomials(d) = T @ monomials(u)`` (section 3.1)."""
        shift = monomials.convolution_matrix(monomials.powers(self.center))
        return shift * monomials.powers(self.scale)[..., None, :]


class Sampson(NamedTuple):
    """A polynomial's values at some points, and the squared lengths of its gradients there."""

    values: Array
    squared_gradients: Array

    @property
    def distances(self) -> Array:
        """The signed distances from the zero set, to first order."""
        return self.values / nonzero(np.sqrt(self.squared_gradients))

    @property
    def squares(self) -> Array:
        """The squares of `distances`, which need no root."""
        return self.values**2 / self.squared_gradients

    def floored(self, least: Array) -> Sampson:
        """Return them with no squared gradient under ``least``, as one is where branches cross."""
        return Sampson(self.values, np.maximum(self.squared_gradients, least))


@dataclass(frozen=True, eq=False)
class Polynomial:
    """``coefficients @ monomials(frame.enter(d))``, which keeps its digits far from the origin.

    A coefficient under ``negligible`` times the largest cannot be told from zero. A curve in
    space has two equations, whose coefficients stand end to end; the first is a plane.

    A leading axis holds a batch of polynomials, which share one frame or have one each. Points
    are then ``(N, q)`` for all of them, or ``(S, N, q)``.
    """

    monomials: LowerSet
    frame: Frame
    coefficients: Array
    negligible: Any = 1e-9

    def table(self, points: Array) -> Array:
        """Return the monomials at the points, one row a monomial."""
        return self.frame.table(self.monomials, points)

    def __call__(self, points: Array) -> Array:
        if len(self.parts) > 1:
            return np.column_stack([part(points) for part in self.parts])
        return in_blocks(lambda block: self.coefficients @ self.table(block), points)

    @property
    def parts(self) -> list[Polynomial]:
        """Each equation on its own."""
        if self.coefficients.shape[-1] == len(self.monomials):
            return [self]
        return [replace(self, coefficients=each) for each in np.split(self.coefficients, 2, -1)]

    @cached_property
    def form(self) -> Array:
        """The `quadratic_form`, for degree 2 or less."""
        return quadratic_form(self.monomials, self.coefficients)

    def take(self, chosen: Any) -> Polynomial:
        """Return some of a batch in which each has its own frame."""
        negligible = self.negligible[chosen] if np.ndim(self.negligible) else self.negligible
        frame = self.frame.take(chosen)
        return Polynomial(self.monomials, frame, self.coefficients[chosen], negligible)

    def changed(self, change: Array) -> Polynomial:
        return replace(self, coefficients=self.coefficients + change)

    def slice(self) -> Polynomial:
        """Return the polynomial in the first two variables, with the rest at the frame's centre."""
        kept = ~self.monomials.rows[:, 2:].any(1)
        frame = Frame(self.frame.center[:2], self.frame.scale[:2])
        monomials = lower_set(self.monomials.rows[kept, :2])
        return Polynomial(monomials, frame, self.coefficients[kept], self.negligible)

    @cached_property
    def jet(self) -> Array:
        """The coefficients, and in further rows those of the derivative along each axis."""
        gradient = self.monomials.differentiate(self.coefficients).swapaxes(0, -2)
        rows = [self.coefficients[..., None, :], gradient / self.frame.scale[..., None]]
        return np.concatenate(rows, axis=-2)

    def slope(self, points: Array) -> tuple[Array, Array]:
        """Return the values ``(N,)`` and the gradients ``(N, q)``."""
        return self.slope_from(self.table(points))

    def slope_from(self, table: Array) -> tuple[Array, Array]:
        jet = self.jet @ table
        return jet[..., 0, :], jet[..., 1:, :].mT

    def sampson_distances(self, points: Array, metric: Array | None = None) -> Array:
        """Return distances to first order: signed for one equation, and unsigned for two.

        A step ``metric @ e`` has the length ``|e|``.
        """
        if points.ndim == 2 and self.coefficients.ndim == 1 and len(points) > BLOCK_ROWS:
            return in_blocks(lambda block: self.sampson_distances(block, metric), points)
        if len(self.parts) > 1:  # The two surfaces that hold a curve meet at right angles.
            return np.hypot(*(part.sampson_distances(points, metric) for part in self.parts))
        values, gradients = self.slope(points)
        slopes = gradients.mT if metric is None else metric.T @ gradients.mT
        return Sampson(values, (slopes * slopes).sum(-2)).distances

    @cached_property
    def _second_derivatives(self) -> Array:
        second = self.monomials.differentiate(self.jet[1:]) / self.frame.scale[:, None, None]
        return np.vstack(list(second))

    def hessian(self, points: Array) -> Array:
        q = self.monomials.q
        return (self._second_derivatives @ self.table(points)).T.reshape(-1, q, q)


@lru_cache(maxsize=16)
def _equal_shares(count: int) -> Array:
    return frozen(np.full((1, count), 1 / count))


def quadratic_form(monomials: LowerSet, coefficients: Array) -> Array:
    """Return the symmetric M with ``R(u) = [u, 1] @ M @ [u, 1]``, for degree 2 or less."""
    places, shares = _form_entries(monomials)
    return coefficients.take(places, axis=-1) * shares + 0.0


def form_coefficients(monomials: LowerSet, form: Array) -> Array:
    """Return the coefficients of a `quadratic_form`."""
    places = _form_entries(monomials)[0].reshape(-1, 1)
    return form.reshape(*form.shape[:-2], -1) @ (places == np.arange(len(monomials)))


@lru_cache(maxsize=64)
def _form_entries(monomials: LowerSet) -> tuple[Array, Array]:
    """Return the monomial of each entry of a form, or -1, and its share of that coefficient."""
    units = np.eye(monomials.q + 1, monomials.q, dtype=int)
    places = monomials.index(units[:, None] + units)
    return places, (places >= 0) * (1 + np.eye(len(units))) / 2


def oriented(monomials: LowerSet, coefficients: Array) -> Array:
    """Return unit coefficients whose first term of the highest degree is positive."""
    unit = coefficients / np.sqrt(np.vecdot(coefficients, coefficients))[..., None]
    votes = np.copysign(np.abs(unit) > 1e-8, unit) @ _precedence(monomials)
    return unit * np.sign(votes)[..., None]


@lru_cache(maxsize=64)
def _precedence(monomials: LowerSet) -> Array:
    """Return weights by which each monomial outvotes all that come after it."""
    return 0.25 ** np.argsort(np.argsort(-monomials.degrees, kind="stable"))


def at_points(table: Array, columns: Array) -> Array:
    """Return the values of columns of coefficients, over (point, equation, column)."""
    *batch, _, count = columns.shape
    by_equation = columns.reshape(*batch, -1, table.shape[-2], count)
    return (by_equation.mT @ table[..., None, :, :]).mT.swapaxes(-3, -2)
