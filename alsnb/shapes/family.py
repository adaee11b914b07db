"""Which polynomials are allowed. Estimators, errors and the search see a model only as this."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from alsnb.basis import Basis, space_of
from alsnb.core.multidegrees import LowerSet
from alsnb.core.polynomial import Frame, Polynomial, oriented
from alsnb.core.space import Space
from alsnb.core.taubin import free_fit
from alsnb.errors import with_article
from alsnb.numeric import Array, tangent_space
from alsnb.shapes.roles import Role
from alsnb.shapes.shape import Shape

# The parameters that all change sign when the same shape is described the other way round.
SIGNED = (Role.DIRECTION, Role.OFFSET)
_ROUNDING = 1e-15


def _quadrics(q: int) -> Basis:
    return Basis.triangular(q, 2)


@dataclass(frozen=True, eq=False)
class Model:
    """What a named model is in any dimension. Each shape's file declares one.

    ``names`` and ``shapes`` are for the plane and for space, with None where there is none.
    A model with a ``key`` is linear in its basis, and also suits more dimensions. It takes its
    ``parametric`` family only to fix or bound a parameter. Any other always does.
    """

    names: tuple[str | None, str | None] = (None, None)
    shapes: tuple[type[Shape] | None, type[Shape] | None] = (None, None)
    basis: Callable[[int], Basis] = _quadrics
    parametric: type[Family] | None = None
    key: str = ""
    # For a linear model: which of a batch of polynomials have its shape, and their parameters.
    read: Callable[[Polynomial], tuple[Any, dict[str, Any]]] | None = None
    # Whether a polynomial of its basis is of the kind that its name promises, if not all are.
    contains: Callable[[Polynomial], bool] | None = None
    is_flat: bool = False
    is_round: bool = False  # It has one curvature, which passes smoothly through 0.
    is_regular: bool = False  # Its gradient vanishes nowhere on it.
    spans_quadrics: bool = False  # Any small change to another quadric stays in it.

    def name_in(self, q: int) -> str:
        return self.names[q != 2] or ""

    def suits(self, q: int) -> bool:
        return bool(self.name_in(q)) and (q > 1 if self.key else q in (2, 3))


POLYNOMIAL = Model()  # Any basis that has no name.


@dataclass(frozen=True, eq=False)
class Family:
    """All combinations of a basis. A curved family is a subclass that allows only some of them.

    It overrides ``size``, `tangent` and `members`.
    """

    name: str
    basis: Basis
    model: Model = POLYNOMIAL
    fixed: Mapping[str, Array] = field(default_factory=dict)  # NaN stands for a free entry.
    bounds: Mapping[str, Array] = field(default_factory=dict)  # The lows, then the highs.
    confined: bool = False  # Whether a descent keeps within the bounds. Otherwise they only judge.
    curved: ClassVar[bool] = False
    equations: ClassVar[int] = 1
    directed: ClassVar[bool] = False  # Whether reversing its direction makes another shape.
    rough_starts: ClassVar[bool] = False  # Whether the best start often leads to a wrong minimum.
    is_planar: ClassVar[bool] = False  # Whether metrology fits a plane first, and it within that.

    @cached_property
    def space(self) -> Space:
        return space_of(self.basis)

    @cached_property
    def monomials(self) -> LowerSet:
        return self.space.monomials

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return len(self.basis) - 1

    @property
    def is_named(self) -> bool:
        return self.model is not POLYNOMIAL

    @property
    def is_general(self) -> bool:
        """Whether its members are of several kinds, and so have no fixed set of parameters."""
        return self.model.parametric is None

    @property
    def limits(self) -> tuple[str, ...]:
        """The shapes that it can run away towards."""
        return ()

    @property
    def least_points(self) -> int:
        return -(-self.size // self.equations)

    @property
    def phrase(self) -> str:
        """The model as the subject of a sentence."""
        if self.is_named:
            return with_article(self.name).capitalize()
        return f"A model of {len(self.basis)} terms"

    @property
    def usual_shape(self) -> type[Shape] | None:
        """The kind of shape whose parameters a table of many fits lists."""
        return self.model.shapes[self.basis.q != 2]

    def span(self, frame: Frame) -> Array:
        """Return orthonormal columns whose combinations include every member."""
        return self.space.span(frame)

    def tangent(self, member: Polynomial) -> Array:
        """Return orthonormal columns: the ways to move a member, other than by scaling it."""
        span = self.span(member.frame)
        return span @ tangent_space((member.coefficients[..., None, :] @ span)[..., 0, :])

    def members(self, frame: Frame, coefficients: Array) -> Array:
        """Return members of unit length that are close to a batch of polynomials of the span."""
        return oriented(self.monomials, coefficients)

    def nearest(self, polynomial: Polynomial) -> Polynomial:
        coefficients = self.members(polynomial.frame, polynomial.coefficients)
        return replace(polynomial, coefficients=coefficients)

    def moved(self, member: Polynomial, tangent: Array, step: Array) -> Polynomial:
        """Return a polynomial that is a step along the tangent away, to first order."""
        return member.changed(tangent @ step)

    def starts(self, frame: Frame, psi0: Array) -> Array:
        """Return members to descend from, in rows. ``psi0`` is Psi(0), over the monomials."""
        return self.members(frame, free_fit(self.space, frame, psi0)[None])

    def is_sound(self, member: Polynomial, psi0: Array) -> bool:
        """Say whether the points lie on the part of the zero set that is the shape."""
        return True

    def faces_away(self, member: Polynomial) -> bool:
        """Say whether a fixed direction turns the shape away from the points that it fits."""
        return False

    def is_behind(self, member: Polynomial, points: Array) -> bool:
        """Say whether most of the points are on a part of the zero set that is not the shape."""
        return False

    def runs_away(self, member: Polynomial) -> bool:
        """Say whether a member has reached the edge of the family, where it has no size."""
        return False

    def shape(self, member: Polynomial) -> Shape | None:
        return None

    def parameters_like(self, shape: Shape, members: Polynomial) -> dict[str, Array] | None:
        """Return those of a batch of members near a shape, with NaN for one of another kind.

        None means that they must be found one by one.
        """
        return None

    @cached_property
    def is_reversible(self) -> bool:
        """Whether its normal or direction may be given either sign, along with any offset."""
        roles = self.usual_shape.roles if self.usual_shape else {}
        signed = [value for name, value in self.fixed.items() if roles[name] in SIGNED]
        return not self.directed and not any(np.nan_to_num(value).any() for value in signed)

    def facing(self, shape: Any) -> Any:
        """Return a shape with the sign that suits the bounds, where either describes it."""
        return facing(shape, self.bounds) if self.bounds and self.is_reversible else shape

    def allows(self, member: Polynomial) -> bool:
        return not self.bounds or self.allows_shape(self.shape(member))

    def allows_shape(self, shape: Shape | None) -> bool:
        """Say whether a shape is within the bounds, with either sign if both describe it."""
        return shape is None or is_within(self.facing(shape), self.bounds)

    @cached_property
    def held(self) -> dict[str, Array]:
        """Of each parameter that a bound holds back, a mask of the entries that it fixes."""
        held = {}
        for name in (name for name in self.fixed if name in self.bounds):
            value, ends = self.fixed[name], self.bounds[name]
            # Semi-axes are bounded from the longest down, but fixed along their axes.
            held[name] = np.isin(value, ends) if name == "semi_axes" else (value == ends).any(0)
        return {name: mask for name, mask in held.items() if mask.any()}

    @cached_property
    def released(self) -> Family:
        """The family without the values that its bounds fix."""
        fixed = {n: np.where(self.held.get(n, False), np.nan, v) for n, v in self.fixed.items()}
        kept = {name: value for name, value in fixed.items() if np.isfinite(value).any()}
        return replace(self, fixed=kept) if self.held else self


def unwrapped(angle: Any, bounds: Array) -> Any:
    """Return the angle of the same line that is nearest to the middle of some bounds."""
    start = (bounds[0] + bounds[1] - np.pi) / 2
    return (angle - start) % np.pi + start


def is_within(shape: Any, bounds: Mapping[str, Array]) -> bool:
    """Say whether a shape, with the sign that it has, is within the bounds to rounding."""
    for name, ends in bounds.items():
        value = getattr(shape, name, np.nan)
        value = unwrapped(value, ends) if name == "angle" else value
        slack = _ROUNDING * (np.pi if name == "angle" else np.abs(value))
        if np.any((value < ends[0] - slack) | (value > ends[1] + slack)):
            return False
    return True


def excess(values: Mapping[str, Any], bounds: Mapping[str, Array]) -> float:
    """Return how far the values lie outside their bounds, all together."""
    return sum(
        float(np.abs(value - np.clip(value, *bounds[name])).sum())
        for name, value in values.items()
        if name in bounds
    )


def facing(shape: Any, bounds: Mapping[str, Array]) -> Any:
    """Return the shape with its normal or direction reversed, if that suits the bounds better."""
    signed = {name: getattr(shape, name) for name, role in shape.roles.items() if role in SIGNED}
    other = {name: 0.0 - value for name, value in signed.items()}
    return replace(shape, **other) if excess(other, bounds) < excess(signed, bounds) else shape
