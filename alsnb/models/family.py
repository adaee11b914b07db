"""Which polynomials are allowed. Estimators, errors and the search see a model only as this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from alsnb.algebra.basis import Basis, space_of
from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.algebra.polynomial import Polynomial, oriented
from alsnb.algebra.space import Space
from alsnb.geometry import shapes
from alsnb.geometry.classify import classify
from alsnb.geometry.distance import shortest_steps
from alsnb.geometry.kinds import AnyShape
from alsnb.numeric import Array, least_ratio, tangent_space

_ROUNDING = 1e-15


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
    curved: ClassVar[bool] = False
    equations: ClassVar[int] = 1
    directed: ClassVar[bool] = False  # Whether reversing its direction makes another shape.
    limits: ClassVar[tuple[str, ...]] = ()  # The curved shapes that it can run away towards.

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
            return f"{'An' if self.name[0] == 'e' else 'A'} {self.name}"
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

    def starts(self, frame: Frame, plain: Array) -> Array:
        """Return members to descend from, in rows. ``plain`` is Psi(0), over the monomials."""
        return self.members(frame, taubin(self.space, frame, plain)[None])

    def is_sound(self, member: Polynomial, plain: Array) -> bool:
        """Say whether the points lie on the part of the zero set that is the shape."""
        return True

    def runs_away(self, member: Polynomial) -> bool:
        """Say whether a member has reached the edge of the family, where it has no size."""
        return False

    def shape(self, member: Polynomial) -> AnyShape | None:
        return classify(member, self.space.is_round)

    def steps(self, member: Polynomial, points: Array) -> Array:
        """Return the shortest Euclidean steps from points to the shape, or NaN."""
        return shortest_steps(member, points, np.eye(self.basis.q))

    def beyond(self, member: Polynomial, margin: float = -_ROUNDING) -> dict[str, Array]:
        """Return the bounds that a member passes or is within ``margin`` of, and NaN elsewhere."""
        shape, passed = self.shape(member) if self.bounds else None, {}
        for name, (low, high) in self.bounds.items():
            value = getattr(shape, name, np.nan)
            if name == "angle":  # It comes round after a half turn.
                value = (value - (low + high - np.pi) / 2) % np.pi + (low + high - np.pi) / 2
            slack = margin * (np.pi if name == "angle" else np.abs(value) + 1e-200)
            bound = np.where(value < low + slack, low, np.where(value > high - slack, high, np.nan))
            if np.isfinite(bound).any():
                passed[name] = bound
        return passed

    def allows(self, member: Polynomial) -> bool:
        return not self.beyond(member)

    def at_bounds(self, member: Polynomial) -> list[str]:
        """Return the parameters that a bound holds back."""
        return [name for name in self.beyond(member, _ROUNDING) if name in self.fixed]


def gradient_gram(monomials: LowerSet, plain: Array, metric: Array) -> Array:
    """Return B, for which ``c' B c`` is the mean squared gradient in a metric of the frame."""
    slopes = np.tensordot(metric.T, monomials.differentiate(np.eye(len(monomials))), 1)
    return (slopes @ plain @ slopes.mT).sum(0)


def taubin(space: Space, frame: Frame, plain: Array) -> Array:
    """Return the polynomial of a space whose values are least against its gradients."""
    span = space.span(frame)
    gram = gradient_gram(space.monomials, plain, np.diag(frame.scale.min() / frame.scale))
    return span @ least_ratio(span.T @ plain @ span, span.T @ gram @ span)
