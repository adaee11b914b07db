"""The parts that a shape's parameters play. Errors, reports and tables go by these."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

import numpy as np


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
