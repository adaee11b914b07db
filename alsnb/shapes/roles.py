"""The parts that a shape's parameters play, and the measures that follow from them.

A shape's class declares both. Errors, reports, tables and the panel go by those declarations.
"""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from alsnb.numeric import Array


class Role(Enum):
    POSITION = auto()
    OFFSET = auto()
    LENGTH = auto()
    LENGTHS = auto()
    DIRECTION = auto()
    AXES = auto()
    ANGLE = auto()
    NUMBER = auto()  # Any other single number, such as a slope or an area.

    @property
    def dims(self) -> tuple[str, ...]:
        """The parameter's dimensions in a Dataset."""
        return {
            Role.POSITION: ("variable",),
            Role.DIRECTION: ("variable",),
            Role.LENGTHS: ("axis",),
            Role.AXES: ("variable", "axis"),
        }.get(self, ())

    def change(self, start: Any, end: Any) -> Any:
        """Return ``end - start``, where a line is the same when turned round."""
        if self is Role.ANGLE:
            return (end - start + np.pi / 2) % np.pi - np.pi / 2
        if self in (Role.AXES, Role.DIRECTION):
            along = (start * end).sum(-len(self.dims), keepdims=True)
            return end * np.copysign(1, along) - start
        return end - start


SIZES = (Role.LENGTH, Role.LENGTHS)


def named_entries(name: str, role: Role, value: Any, variables: Sequence[str]) -> dict[str, float]:
    """Return each entry of a parameter under its own name, such as center_x or semi_axes_0."""
    found = {}
    for index, entry in np.ndenumerate(value):
        places = zip(role.dims, index, strict=True)
        labels = [variables[k] if dim == "variable" else str(k) for dim, k in places]
        found["_".join([name, *labels])] = float(entry)
    return found


def label_of(parameter: str) -> str:
    """Return a parameter's name as it stands in a sentence."""
    return parameter.replace("_", "-" if parameter.startswith(("semi_", "half_")) else " ")


class Measure(NamedTuple):
    """One number that follows from a shape's parameters.

    ``formula`` reads them as attributes, and must allow for leading batch axes. A measure that
    ``leads`` stands in reports and in short tables. ``kinds`` names the kinds of shape that have
    it, if not all of its class do. A plain number may have a ``power`` of length as its unit.
    """

    formula: Callable[[Any], Any]
    role: Role = Role.NUMBER
    leads: bool = False
    kinds: tuple[str, ...] = ()
    power: int = 0


def evaluate(measures: Mapping[str, Measure], parameters: Mapping[str, Any]) -> dict[str, Array]:
    """Return the measures of one shape or of a batch. The slope of an upright line is infinite."""
    shape = SimpleNamespace(**{name: np.asarray(value) for name, value in parameters.items()})
    with np.errstate(all="ignore"):
        return {name: measure.formula(shape) for name, measure in measures.items()}


def tilt(vector: Array) -> Array:
    """Return the angle between a line in space and the last axis."""
    return np.arctan2(np.hypot(vector[..., 0], vector[..., 1]), np.abs(vector[..., 2]))


TILT = {"tilt": Measure(lambda s: tilt(s.direction), Role.ANGLE)}
