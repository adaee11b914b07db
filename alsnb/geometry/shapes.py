"""Geometric parameters of hyperplanes and quadrics. docs/shapes.md states the convention."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from alsnb.errors import InputError, real_number
from alsnb.geometry.calibration import Calibration
from alsnb.geometry.measures import (
    CIRCLE,
    ELLIPSE,
    ELLIPSOID,
    HYPERPLANE,
    QUADRIC,
    SPHERE,
    Measure,
    evaluate,
)
from alsnb.geometry.roles import SIZES, Role
from alsnb.numeric import Array, finite_array, frozen


def angle_of(axes: Array) -> Array:
    """Return the direction of the first of two axes, from +x towards +y, in [0, pi)."""
    return half_turn(np.arctan2(axes[..., 1, 0], axes[..., 0, 0]))


def half_turn(angle: Any) -> Any:
    """Return a line's angle in [0, pi), where one that only rounding keeps from pi is 0."""
    angle = angle % np.pi
    return angle * (angle <= np.pi - 1e-12)


def canonical_axes(axes: Array) -> Array:
    """Return the same lines, each with its largest entry positive, then made right-handed."""
    if axes.shape[-1] == 2:
        return rotation(angle_of(axes))
    axes = axes * np.sign(np.take_along_axis(axes, np.abs(axes).argmax(-2, keepdims=True), -2))
    axes[..., -1] *= np.sign(np.linalg.det(axes))[..., None]
    return axes


def rotation(angle: Any) -> Array:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos.T, sin.T], [-sin.T, cos.T]]).T


def in_space(name: str, values: Any, direction: bool = False) -> Array:
    """Return three coordinates, or a direction scaled to length 1."""
    vector = finite_array(name, values)
    length = float(np.linalg.norm(vector))
    if vector.shape != (3,) or (direction and not length):
        raise InputError(f"{name} must be three numbers{', not all 0' * direction}.")
    return frozen(vector / length) if direction and abs(length - 1) > 1e-15 else vector


class Shape:
    """What every shape has: a ``kind``, ``parameters()`` by name, and measures as attributes."""

    roles: ClassVar[dict[str, Role]]  # The one declaration of a shape's parameters.
    measures: ClassVar[dict[str, Measure]] = {}  # And of what follows from them.
    variables: tuple[str, ...] = ()  # The names of the coordinates, if it comes from a fit.

    @property
    def kind(self) -> str:
        return type(self).__name__.lower()

    def parameters(self) -> dict[str, Any]:
        """Return the numbers that place and size the shape."""
        return {name: getattr(self, name) for name in self.roles}

    @classmethod
    def measures_of(cls, kind: str) -> dict[str, Measure]:
        """Return those of the class's measures that shapes of this kind have."""
        return {name: m for name, m in cls.measures.items() if not m.kinds or kind in m.kinds}

    @classmethod
    def role_of(cls, name: str) -> Role:
        """Return the role of a parameter or a measure."""
        return cls.roles[name] if name in cls.roles else cls.measures[name].role

    @classmethod
    def power_of(cls, name: str) -> int:
        """Return the power of length in the unit of a parameter or a measure."""
        if cls.role_of(name) is Role.NUMBER:
            return cls.measures[name].power
        return int(cls.role_of(name) in (Role.POSITION, Role.OFFSET, *SIZES))

    if not TYPE_CHECKING:  # A type checker should still report a misspelt parameter.

        def __getattr__(self, name: str) -> Any:
            if name in self.measures and name in self.measures_of(self.kind):
                return float(evaluate({name: self.measures[name]}, self.parameters())[name])
            return object.__getattribute__(self, name)

    def named(self, variables: tuple[str, ...]) -> Self:
        named = copy.copy(self)
        vars(named).update(variables=variables)
        return named

    def moved(self, parameters: dict[str, Any]) -> Self:
        """Return a copy with these parameters as they are, whatever their signs."""
        moved = copy.copy(self)
        vars(moved).update(parameters)
        return moved

    def _store(self, **values: Any) -> None:
        vars(self).update(values)


@dataclass(frozen=True, eq=False)
class Hyperplane(Shape):
    """The points d with ``normal . d = offset``, for a unit normal."""

    normal: Array
    offset: float
    roles: ClassVar = {"normal": Role.DIRECTION, "offset": Role.OFFSET}
    measures: ClassVar = HYPERPLANE

    def __post_init__(self) -> None:
        self._store(normal=frozen(self.normal), offset=float(self.offset))

    @property
    def kind(self) -> str:
        return {1: "point", 2: "line", 3: "plane"}.get(len(self.normal), "hyperplane")


@dataclass(frozen=True, eq=False)
class Ellipsoid(Shape):
    """``semi_axes``, largest first, lie along the columns of the right-handed ``axes``."""

    center: Array
    semi_axes: Array
    axes: Array
    roles: ClassVar = {"center": Role.POSITION, "semi_axes": Role.LENGTHS, "axes": Role.AXES}
    measures: ClassVar = ELLIPSOID

    def __post_init__(self) -> None:
        center, lengths, axes = (finite_array(n, getattr(self, n)) for n in Ellipsoid.roles)
        q = center.size
        if (center.shape, lengths.shape, axes.shape) != ((q,), (q,), (q, q)) or (
            lengths.min() <= 0 or np.abs(axes.T @ axes - np.eye(q)).max() > 1e-6
        ):
            raise InputError("Give a centre, as many semi-axes above 0, and orthonormal axes.")
        order = np.argsort(-lengths, kind="stable")
        axes = canonical_axes(axes[:, order])
        self._store(center=center, semi_axes=frozen(lengths[order]), axes=frozen(axes))

    def calibration(self, field: float = 1.0) -> Calibration:
        """Return the map that takes this shape to a sphere of radius ``field`` about 0."""
        matrix = (self.axes * real_number("field", field) / self.semi_axes) @ self.axes.T
        return Calibration(self.center, frozen((matrix + matrix.T) / 2), self.variables)


class Ellipse(Ellipsoid):
    """An ellipse, whose long axis is at ``angle``.

    Examples
    --------
    >>> Ellipse.from_angle((1, 2), (4, 3), 0).to_opencv()
    ((1.0, 2.0), (6.0, 8.0), 90.0)
    """

    roles: ClassVar = Ellipsoid.roles | {"angle": Role.ANGLE}
    measures: ClassVar = ELLIPSE

    @classmethod
    def from_angle(cls, center: Any, semi_axes: Any, angle: float) -> Ellipse:
        """Return the ellipse whose first semi-axis is at ``angle``, in radians."""
        ellipse = cls(center, semi_axes, rotation(angle))
        if abs(ellipse.angle - angle) < 1e-14:  # It comes back to the last bit.
            ellipse._store(angle=float(angle))
        return ellipse

    @classmethod
    def from_opencv(cls, box: Any) -> Ellipse:
        """Return the ellipse in a rotated rectangle, as ``cv2.fitEllipse`` gives it."""
        center, lengths, degrees = (
            (box.center, box.size, box.angle) if hasattr(box, "angle") else box
        )
        return cls.from_angle(center, np.divide(lengths, 2), np.radians(degrees))

    @classmethod
    def from_skimage(cls, model: Any) -> Ellipse:
        """Return the ellipse of a ``skimage.measure.EllipseModel``."""
        return cls.from_angle(model.center, model.axis_lengths, model.theta)

    @cached_property
    def angle(self) -> float:
        """Radians from +x towards +y, in [0, pi)."""
        return float(angle_of(self.axes))

    def parameters(self) -> dict[str, Any]:
        return {"center": self.center, "semi_axes": self.semi_axes, "angle": self.angle}

    def to_opencv(self) -> tuple[tuple[float, ...], tuple[float, ...], float]:
        """Return OpenCV's rotated rectangle: centre, full lengths (short first) and degrees."""
        lengths = 2 * self.semi_axes[::-1]
        degrees = (float(np.degrees(self.angle)) + 90) % 180
        return tuple(self.center.tolist()), tuple(lengths.tolist()), degrees

    def to_skimage(self) -> Any:
        """Return a ``skimage.measure.EllipseModel``."""
        from skimage.measure import EllipseModel

        return EllipseModel(self.center, self.semi_axes, self.angle)  # type: ignore[call-arg]


@dataclass(frozen=True, eq=False)
class Sphere(Shape):
    """The points at ``radius`` from ``center``, in three or more dimensions."""

    center: Array
    radius: float
    roles: ClassVar = {"center": Role.POSITION, "radius": Role.LENGTH}
    measures: ClassVar = SPHERE

    def __post_init__(self) -> None:
        center = finite_array("center", self.center)
        self._store(center=center, radius=real_number("radius", self.radius))

    def calibration(self, field: float = 1.0) -> Calibration:
        """Return the map that takes this shape to one of radius ``field`` about 0."""
        q = len(self.center)
        ellipsoid = Ellipsoid(self.center, np.full(q, self.radius), np.eye(q))
        return ellipsoid.named(self.variables).calibration(field)


class Circle(Sphere):
    """The points at ``radius`` from ``center``, in the plane."""

    measures: ClassVar = CIRCLE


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
    roles: ClassVar = Ellipse.roles | {"focal_lengths": Role.LENGTHS}
    measures: ClassVar = QUADRIC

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
