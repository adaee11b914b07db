"""Any conic or quadric that is not closed, such as a hyperbola, and the naming of its kind.

The kind is the same in all affine coordinates, so it is read in the frame, where the data's
scale and offset cannot affect it. The parameters are then found in the user's units.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from alsnb.core.polynomial import Frame, Polynomial
from alsnb.numeric import Array, frozen
from alsnb.shapes.family import Model
from alsnb.shapes.queries import outside
from alsnb.shapes.roles import Measure, Role
from alsnb.shapes.shape import Shape, angle_of, canonical_axes

# By (squares of the level's sign, squares of the other sign, level), as names in 2-D and 3-D.
_KINDS = {
    (1, 1, 1): ("hyperbola", "hyperbolic cylinder"),
    (1, 0, 1): ("parallel lines", "parallel planes"),
    (2, 0, 1): ("", "elliptic cylinder"),
    (2, 1, 1): ("", "hyperboloid of one sheet"),
    (1, 2, 1): ("", "hyperboloid of two sheets"),
    (1, 1, 0): ("intersecting lines", "intersecting planes"),
    (1, 0, 0): ("coincident lines", "coincident planes"),
    (2, 0, 0): ("point", "line"),
    (3, 0, 0): ("", "point"),
    (2, 1, 0): ("", "cone"),
    (1, 0, None): ("parabola", "parabolic cylinder"),
    (2, 0, None): ("", "elliptic paraboloid"),
    (1, 1, None): ("", "hyperbolic paraboloid"),
}

PAIRS = {
    f"{how} {what}"
    for how in ("parallel", "intersecting", "coincident")
    for what in ("lines", "planes")
}
_MEASURES = {
    "eccentricity": Measure(
        lambda s: np.hypot(1, s.semi_axes[..., -1] / s.semi_axes[..., 0]),
        leads=True,
        kinds=("hyperbola",),
    ),
    "focal_length": Measure(
        lambda s: s.focal_lengths[..., 0], Role.LENGTH, kinds=("parabola", "parabolic cylinder")
    ),
}


@dataclass(frozen=True, eq=False)
class Quadric(Shape):
    """Any other conic or quadric: ``sum(signs * (z / semi_axes)^2) = level``.

    Here ``z = axes.T @ (d - center)``, and a direction with no square has sign 0 and an infinite
    semi-axis. The level is 1 or 0, or None for the parabolic kinds, where it is the last z.
    """

    name: str
    center: Array
    semi_axes: Array
    axes: Array
    signs: Array
    level: int | None
    roles: ClassVar = {
        "center": Role.POSITION,
        "semi_axes": Role.LENGTHS,
        "axes": Role.AXES,
        "angle": Role.ANGLE,
        "focal_lengths": Role.LENGTHS,
    }
    measures: ClassVar = _MEASURES

    @property
    def kind(self) -> str:
        return self.name

    @property
    def focal_lengths(self) -> Array:
        """For the parabolic kinds, from the vertex (``center``) to each parabola's focus."""
        if self.level is not None:
            raise AttributeError(f"Only parabolic kinds have focal_lengths; this is {self.kind}.")
        return self.semi_axes[self.signs != 0] ** 2 / 4

    @property
    def angle(self) -> float:
        """In the plane, the first axis in [0, pi); for a parabola, its opening in [0, 2 pi)."""
        if len(self.center) != 2:
            raise AttributeError("Only a conic has an angle; use axes.")
        if self.level is None:
            return float(np.arctan2(*self.axes[::-1, 1].round(15)) % (2 * np.pi))
        return float(angle_of(self.axes))

    def parameters(self) -> dict[str, Any]:
        if self.kind == "empty":
            return {}
        sizes = {"semi_axes": self.semi_axes[self.signs != 0]}
        return {
            "center": self.center,
            **({"focal_lengths": self.focal_lengths} if self.level is None else sizes),
            **({"angle": self.angle} if len(self.center) == 2 else {"axes": self.axes}),
        }


@outside.register
def _sign_of_values(shape: Quadric, member: Polynomial, points: Array) -> Array:
    return member(points)


class Squares(NamedTuple):
    """A quadric in the frame, as ``sum(values * z^2) + 2 linear . z = level``.

    Here ``z = vectors.T @ (u - center)``, and what is negligible is exactly 0.
    Leading axes hold a batch.
    """

    values: Array
    vectors: Array
    center: Array
    linear: Array
    level: Array

    @classmethod
    def of(cls, form: Array, negligible: Array | float) -> Squares:
        values, vectors = np.linalg.eigh(form[..., :-1, :-1])
        half_slope = (form[..., -1:, :-1] @ vectors)[..., 0, :]
        tolerance = np.asarray(negligible)[..., None]
        flat = np.abs(values) <= tolerance
        middle = half_slope / np.where(flat, np.inf, -values)
        gained = -np.vecdot(middle, half_slope)
        level = gained - form[..., -1, -1]
        return cls(
            values * ~flat,
            vectors,
            (vectors @ middle[..., None])[..., 0],
            half_slope * (flat & (np.abs(half_slope) > tolerance)),
            level * (np.abs(level) > negligible * (1 + np.abs(gained))),
        )

    @property
    def is_ellipsoid(self) -> Array:
        return np.minimum.reduce(self.values * self.level[..., None], axis=-1) > 0


def quadric_of(squares: Squares, frame: Frame) -> Quadric:
    q, rank = len(frame.center), int(np.count_nonzero(squares.values))
    directions = squares.vectors / frame.scale[:, None]
    values, axes = np.linalg.eigh((directions * squares.values) @ directions.T)
    values[np.argsort(np.abs(values))[: q - rank]] = 0
    flat, center = values == 0, frame.scale * squares.center
    sign = 1 if np.sign(values).sum() >= 0 else -1  # Where it is free, most squares are positive.

    level: int | None = int(squares.level != 0)
    divisor = float(squares.level) or sign * np.abs(values[~flat]).min(initial=np.inf)
    if squares.linear.any():
        slope = axes.T @ directions @ squares.linear
        center = center + axes @ _to_vertex(values, slope, float(squares.level))
        level, divisor = None, sign * 2 * np.linalg.norm(slope[flat])
        axes[:, flat] = axes[:, flat] @ _axes_ending_in(-sign * slope[flat])

    values = values / divisor
    order = np.lexsort([np.abs(values), values < 0, flat])
    values, opening, axes = values[order], axes[:, order[-1]], canonical_axes(axes[:, order])
    if level is None and axes[:, -1] @ opening < 0:
        axes[:, [0, -1]] *= -1
    rulings = axes[:, rank : q - (level is None)]  # Along these, take the centre nearest the data.
    with np.errstate(divide="ignore"):
        return Quadric(
            _name(q, int((values > 0).sum()), int((values < 0).sum()), level),
            frozen(frame.center + center - rulings @ (center @ rulings)),
            frozen(np.abs(values) ** -0.5),
            frozen(axes),
            frozen(np.sign(values), int),
            level,
        )


def _to_vertex(values: Array, slope: Array, level: float) -> Array:
    """Return the vertex of ``sum(values * z^2) + 2 slope . z = level``."""
    across = -slope / np.where(values == 0, np.inf, values)
    along = slope * (values == 0)
    return across + along * (level + across**2 @ values) / (2 * along @ along)


def _axes_ending_in(direction: Array) -> Array:
    axes = np.linalg.qr(direction[:, None], mode="complete")[0][:, ::-1]
    return axes * np.sign(axes[:, -1] @ direction)


def _name(q: int, positive: int, negative: int, level: int | None) -> str:
    if not positive:
        return "empty"
    if q == 1:
        return "pair of points" if level else "point"
    if q <= 3:
        return _KINDS[positive, negative, level][q - 2]
    if level is None:
        name = "hyperbolic paraboloid" if negative else "elliptic paraboloid"
    else:
        name = [["point", "cone"], ["ellipsoid", "hyperboloid"]][level][negative > 0]
    return name if positive + negative + (level is None) == q else f"{name} cylinder"


QUADRIC = Model(names=("conic", "quadric"), key="quadric", spans_quadrics=True)
