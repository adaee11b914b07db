"""Which polynomials are allowed. Estimators, errors and the search see a model only as this."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from alsnb.algebra.basis import Basis, space_of
from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet
from alsnb.algebra.polynomial import Polynomial, oriented
from alsnb.algebra.space import Space
from alsnb.geometry import shapes
from alsnb.geometry.classify import classify
from alsnb.numeric import Array, tangent_space


@dataclass(frozen=True, eq=False)
class Family:
    """All combinations of a basis. A curved family is a subclass that allows only some of them.

    It overrides ``size``, `tangent` and `nearest`. ``genus`` is what a named model is in any
    dimension, as "sphere" for a circle, or "" for any other polynomial.
    """

    name: str
    basis: Basis
    genus: str = ""
    curved: ClassVar[bool] = False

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

    def nearest(self, polynomial: Polynomial) -> Polynomial:
        """Return a member of unit length that is close to any polynomial of the span."""
        return replace(polynomial, coefficients=oriented(self.monomials, polynomial.coefficients))

    def starts(self, free: Polynomial, cost: Callable[[Array], Array]) -> list[Polynomial]:
        """Return members to descend from, given the span's best and the cost of coefficients."""
        return [self.nearest(free)]

    def shape(self, member: Polynomial) -> shapes.AnyShape | None:
        return classify(member, self.space.is_round)
