"""What every shape has, and the conventions of sign and angle that docs/shapes.md states."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from alsnb.errors import InputError
from alsnb.numeric import Array, finite_array, frozen
from alsnb.shapes.roles import SIZES, Measure, Role, evaluate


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
        return self.moved({"variables": variables})

    def moved(self, parameters: dict[str, Any]) -> Self:
        """Return a copy with these parameters as they are, whatever their signs."""
        moved = object.__new__(type(self))
        vars(moved).update(vars(self), **parameters)
        return moved

    def _store(self, **values: Any) -> None:
        vars(self).update(values)


def in_space(name: str, values: Any, direction: bool = False) -> Array:
    """Return three coordinates, or a direction scaled to length 1."""
    vector = finite_array(name, values)
    length = float(np.linalg.norm(vector))
    if vector.shape != (3,) or (direction and not length):
        raise InputError(f"{name} must be three numbers{', not all 0' * direction}.")
    return frozen(vector / length) if direction and abs(length - 1) > 1e-15 else vector


def canonical(directions: Array) -> Array:
    """Return the same lines, each with its largest entry positive."""
    return directions * leading_sign(directions) + 0.0


def leading_sign(directions: Array) -> Array:
    """Return the sign of each unit vector's largest entry; of equal ones, the first."""
    sizes = np.abs(directions.real) - 1e-9 * np.arange(directions.shape[-1])
    return np.copysign(1, np.take_along_axis(directions.real, sizes.argmax(-1)[..., None], -1))


def canonical_axes(axes: Array) -> Array:
    """Return the same lines, each with its largest entry positive, then made right-handed."""
    if axes.shape[-1] == 2:
        return rotation(angle_of(axes))
    axes = axes * np.sign(np.take_along_axis(axes, np.abs(axes).argmax(-2, keepdims=True), -2))
    axes[..., -1] *= np.sign(np.linalg.det(axes))[..., None]
    return axes


def angle_of(axes: Array) -> Array:
    """Return the direction of the first of two axes, from +x towards +y, in [0, pi)."""
    return half_turn(np.arctan2(axes[..., 1, 0], axes[..., 0, 0]))


def half_turn(angle: Any) -> Any:
    """Return a line's angle in [0, pi), where one that only rounding keeps from pi is 0."""
    angle = angle % np.pi
    return angle * (angle <= np.pi - 1e-12)


def rotation(angle: Any) -> Array:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos.T, sin.T], [-sin.T, cos.T]]).T
