"""Which polynomials are allowed. Estimators, errors and the search see a model only as this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from alsnb.algebra.basis import Basis, space_of
from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.algebra.polynomial import Polynomial, oriented
from alsnb.algebra.space import Space
from alsnb.errors import with_article
from alsnb.geometry import shapes
from alsnb.geometry.classify import classify
from alsnb.geometry.distance import shortest_steps
from alsnb.geometry.kinds import AnyShape
from alsnb.models.bounds import SIGNED, facing, is_within
from alsnb.numeric import Array, least_ratio, nonzero, tangent_space


@dataclass(frozen=True, eq=False)
class Family:
    """All combinations of a basis. A curved family is a subclass that allows only some of them.

    It overrides ``size``, `tangent` and `members`. ``genus`` is what a named model is in any
    dimension, as "sphere" for a circle, or "" for any other polynomial.
    """

    name: str
    basis: Basis
    genus: str = ""
    fixed: Mapping[str, Array] = field(default_factory=dict)  # NaN stands for a free entry.
    bounds: Mapping[str, Array] = field(default_factory=dict)  # The lows, then the highs.
    confined: bool = False  # Whether a descent keeps within the bounds. Otherwise they only judge.
    curved: ClassVar[bool] = False
    equations: ClassVar[int] = 1
    directed: ClassVar[bool] = False  # Whether reversing its direction makes another shape.
    rough_starts: ClassVar[bool] = False  # Whether the best start often leads to a wrong minimum.
    limits: ClassVar[tuple[str, ...]] = ()  # The shapes that it can run away towards.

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
    def least_points(self) -> int:
        return -(-self.size // self.equations)

    @property
    def phrase(self) -> str:
        """The model as the subject of a sentence."""
        if self.genus:
            return with_article(self.name).capitalize()
        return f"A model of {len(self.basis)} terms"

    @property
    def usual_shape(self) -> type[shapes.Shape] | None:
        """The kind of shape whose parameters a table of many fits lists."""
        q, degree = self.basis.q, self.basis.degree
        if degree > 2 or q == 1:
            return None
        if degree == 1:
            return shapes.Hyperplane
        if self.space.is_round:
            return shapes.Circle if q == 2 else shapes.Sphere
        return shapes.Ellipse if q == 2 else shapes.Ellipsoid

    def span(self, frame: Frame) -> Array:
        """Return orthonormal columns whose combinations include every member."""
        return self.space.span(frame)

    def tangent(self, member: Polynomial) -> Array:
        """Return orthonormal columns: the ways to move a member, other than by scaling it."""
        span = self.span(member.frame)
        return span @ tangent_space(span.T @ member.coefficients)

    def members(self, frame: Frame, coefficients: Array) -> Array:
        """Return members of unit length that are close to a batch of polynomials of the span."""
        return oriented(self.monomials, coefficients)

    def nearest(self, polynomial: Polynomial) -> Polynomial:
        coefficients = self.members(polynomial.frame, polynomial.coefficients)
        return replace(polynomial, coefficients=coefficients)

    def moved(self, member: Polynomial, tangent: Array, step: Array) -> Polynomial:
        """Return a polynomial that is a step along the tangent away, to first order."""
        return member.changed(tangent @ step)

    def starts(self, frame: Frame, plain: Array) -> Array:
        """Return members to descend from, in rows. ``plain`` is Psi(0), over the monomials."""
        return self.members(frame, taubin(self.space, frame, plain)[None])

    def is_sound(self, member: Polynomial, plain: Array) -> bool:
        """Say whether the points lie on the part of the zero set that is the shape."""
        return True

    def faces_away(self, member: Polynomial) -> bool:
        """Say whether a fixed direction turns the shape away from the points that it fits."""
        return False

    def runs_away(self, member: Polynomial) -> bool:
        """Say whether a member has reached the edge of the family, where it has no size."""
        return False

    def shape(self, member: Polynomial) -> AnyShape | None:
        return self.facing(classify(member, self.space.is_round))

    def steps(self, member: Polynomial, points: Array) -> Array:
        """Return the shortest Euclidean steps from points to the shape, or NaN."""
        return shortest_steps(member, points, np.eye(self.basis.q))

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

    def allows_shape(self, shape: AnyShape | None) -> bool:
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
    def released(self) -> "Family":
        """The family without the values that its bounds fix."""
        fixed = {n: np.where(self.held.get(n, False), np.nan, v) for n, v in self.fixed.items()}
        kept = {name: value for name, value in fixed.items() if np.isfinite(value).any()}
        return replace(self, fixed=kept) if self.held else self


def gradient_gram(monomials: LowerSet, plain: Array, metric: Array) -> Array:
    """Return B, for which ``c' B c`` is the mean squared gradient in a metric of the frame."""
    slopes = np.tensordot(metric.T, monomials.differentiate(np.eye(len(monomials))), 1)
    return (slopes @ plain @ slopes.mT).sum(0)


def ratios(rows: Array, plain: Array, gram: Array) -> Array:
    """Return Taubin's cost of each polynomial: its mean square over that of its gradient."""
    return np.vecdot(rows @ plain, rows) / nonzero(np.vecdot(rows @ gram, rows))


def taubin(space: Space, frame: Frame, plain: Array) -> Array:
    """Return the polynomial of a space whose values are least against its gradients."""
    span = space.span(frame)
    gram = gradient_gram(space.monomials, plain, np.diag(frame.scale.min() / frame.scale))
    return span @ least_ratio(span.T @ plain @ span, span.T @ gram @ span)
