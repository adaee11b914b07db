"""A polynomial kept in the frame where it was fitted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet, lower_set
from alsnb.numeric import Array, in_blocks


@dataclass(frozen=True, eq=False)
class Polynomial:
    """``coefficients @ monomials(frame.enter(d))``, which keeps its digits far from the origin.

    A coefficient under ``negligible`` times the largest cannot be told from zero. A curve in
    space has two equations, whose coefficients stand end to end; the first is a plane.
    """

    monomials: LowerSet
    frame: Frame
    coefficients: Array
    negligible: float = 1e-9

    def table(self, points: Array) -> Array:
        """Return the monomials at ``(N, q)`` points, one row a monomial."""
        return self.monomials.monomials(self.frame.enter(points).T)

    def __call__(self, points: Array) -> Array:
        if len(self.parts) > 1:
            return np.column_stack([part(points) for part in self.parts])
        return in_blocks(lambda block: self.coefficients @ self.table(block), points)

    @property
    def parts(self) -> list[Polynomial]:
        """Each equation on its own."""
        rows = self.coefficients.reshape(-1, len(self.monomials))
        return [self] if len(rows) == 1 else [replace(self, coefficients=row) for row in rows]

    def changed(self, change: Array) -> Polynomial:
        return replace(self, coefficients=self.coefficients + change)

    def slice(self) -> Polynomial:
        """Return the polynomial in the first two variables, with the rest at the frame's centre."""
        kept = ~self.monomials.rows[:, 2:].any(1)
        frame = Frame(self.frame.center[:2], self.frame.scale[:2])
        monomials = lower_set(self.monomials.rows[kept, :2])
        return Polynomial(monomials, frame, self.coefficients[kept], self.negligible)

    @cached_property
    def _derivatives(self) -> Array:
        scale = self.frame.scale
        first = self.monomials.differentiate(self.coefficients) / scale[:, None]
        second = self.monomials.differentiate(first) / scale[:, None, None]
        return np.vstack([self.coefficients, first, *second])

    def slope(self, points: Array) -> tuple[Array, Array]:
        """Return the values ``(N,)`` and the gradients ``(N, q)``."""
        return self.slope_from(self.table(points))

    def slope_from(self, table: Array) -> tuple[Array, Array]:
        jet = self._derivatives[: 1 + self.monomials.q] @ table
        return jet[0], jet[1:].T

    def hessian(self, points: Array) -> Array:
        q = self.monomials.q
        return (self._derivatives[1 + q :] @ self.table(points)).T.reshape(-1, q, q)


@lru_cache(maxsize=64)
def _form_map(monomials: LowerSet) -> Array:
    q = monomials.q
    units = np.eye(q + 1, q, dtype=int)
    at = monomials.index(units[:, None] + units)
    return ((np.arange(len(monomials))[:, None, None] == at) * (1 + np.eye(q + 1)) / 2).reshape(
        len(monomials), -1
    )


def quadratic_form(monomials: LowerSet, coefficients: Array) -> Array:
    """Return the symmetric M with ``R(u) = [u, 1] @ M @ [u, 1]``, for degree 2 or less."""
    size = monomials.q + 1
    return (coefficients @ _form_map(monomials)).reshape(*coefficients.shape[:-1], size, size)


def form_coefficients(monomials: LowerSet, form: Array) -> Array:
    """Return the coefficients of a `quadratic_form`."""
    return form.reshape(*form.shape[:-2], -1) @ (_form_map(monomials).T != 0)


def oriented(monomials: LowerSet, coefficients: Array) -> Array:
    """Return unit coefficients whose first term of the highest degree is positive."""
    unit = coefficients / np.sqrt(np.vecdot(coefficients, coefficients))[..., None]
    votes = np.copysign(np.abs(unit) > 1e-8, unit) @ _precedence(monomials)
    return unit * np.sign(votes)[..., None]


@lru_cache(maxsize=64)
def _precedence(monomials: LowerSet) -> Array:
    """Return weights by which each monomial outvotes all that come after it."""
    return 0.25 ** np.argsort(np.argsort(-monomials.degrees, kind="stable"))
