"""The parts that a shape's parameters play. Errors, reports and tables go by these."""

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
            return end * np.sign((start * end).sum(0)) - start
        return end - start


SIZES = (Role.LENGTH, Role.LENGTHS)


def label_of(parameter: str) -> str:
    """Return a parameter's name as it stands in a sentence."""
    return parameter.replace("_a", "-a").replace("_", " ")
