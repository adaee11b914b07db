"""What other modules may ask of any shape. A shape's own file registers its answers.

They are functions and not methods, so that the public classes show only what is public.
"""

from functools import singledispatch
from typing import NamedTuple

import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import Array, unit
from alsnb.shapes.shape import Shape


@singledispatch
def outside(shape: Shape | None, member: Polynomial, points: Array) -> Array:
    """Return numbers that are positive outside a shape, or along its normal.

    By default the shape is convex, so a polynomial that is positive outside curves upwards.
    """
    if shape is None:
        return member(points)
    return member(points) * np.sign(member.hessian(member.frame.center[None])[0].trace())


@singledispatch
def steps_to(shape: Shape | None, points: Array) -> Array | None:
    """Return the shortest steps to a shape, if it is only a part of its polynomial's zero set."""
    return None


@singledispatch
def outline(shape: Shape | None, points: Array) -> Array | None:
    """Return a curve's vertices as far as the points reach, if its parameters give them."""
    return None


@singledispatch
def mesh(shape: Shape | None, points: Array) -> tuple[Array, Array] | None:
    """Return a surface's ``(n, 3)`` vertices and ``(k, 3)`` triangles in the same way."""
    return None


@singledispatch
def half_widths(shape: Shape | None) -> Array | None:
    """Return how far a closed shape reaches from its centre along each coordinate."""
    return None


class Section(NamedTuple):
    """The coordinates in which an error of form is taken: orthonormal ``axes`` about an origin.

    In them the shape is at ``radius`` from the origin. It may run on ``along`` an axis of its own.
    """

    origin: Array
    axes: Array
    radius: float = 0.0
    along: Array | None = None

    @property
    def is_flat(self) -> bool:
        return self.axes.shape[1] == 1

    @property
    def has_sides(self) -> bool:
        """A line in space has none, so no distance from it is negative."""
        return self.is_flat or self.radius > 0


@singledispatch
def section(shape: Shape) -> Section:
    raise NotImplementedError(f"A {shape.kind} has no error of form.")


def axes_across(direction: Array) -> Array:
    """Return orthonormal columns across a direction, as near to the coordinate axes as can be."""
    columns = [direction]
    for axis in np.delete(np.eye(len(direction)), np.abs(direction).argmax(), 0):
        columns.append(unit(axis - sum(column * (column @ axis) for column in columns)))
    return np.transpose(columns[1:])
