"""The correction that turns a sensor's ellipsoid into a sphere."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from alsnb.core.multidegrees import default_names
from alsnb.errors import InputError, quoted
from alsnb.io.arrays import as_points, labels_of, real_array
from alsnb.io.columns import axis_groups
from alsnb.numeric import Array, unit


@dataclass(frozen=True, eq=False)
class Calibration:
    """``calibrated = matrix @ (raw - offset)``, with a symmetric matrix, over ``variables``."""

    offset: Array
    matrix: Array
    variables: tuple[str, ...] = ()

    @property
    def gains(self) -> Array:
        """How far each axis's reading swings from its offset, for each unit of the field."""
        return np.linalg.norm(np.linalg.inv(self.matrix), axis=1)

    @property
    def phase_error(self) -> float | None:
        """By how much two axes are more than a right angle apart, in radians; None for three.

        The readings are ``cos(angle + phase_error)`` and ``sin(angle)``, times the gains.
        """
        if len(self.offset) != 2:
            return None
        first, second = unit(np.linalg.inv(self.matrix))
        return float(np.arcsin(-first @ second)) + 0.0

    def angle(self, raw: Any) -> Array:
        """Return the angle of two-axis readings, in radians from -pi to pi.

        It is 0 where the first axis is high and the second crosses its offset, as it was before
        the calibration. The angle of what `apply` returns is turned from that by a constant.
        """
        if len(self.offset) != 2:
            raise InputError("Only a calibration of two axes has an angle. Use apply instead.")
        return np.angle(self.apply(raw) @ [1, 1j] / (self.matrix[0] @ [1, 1j]))

    def apply(self, raw: Any) -> Array:
        """Return calibrated readings, for one reading or an array or table of them in rows.

        Named columns are matched by name, and come back in the order of ``variables``.
        """
        readings = self._in_order(raw)
        if readings.shape[-1:] != self.offset.shape:
            raise InputError(
                f"Each reading needs {len(self.offset)} values, one row a reading; "
                f"got shape {readings.shape}."
            )
        return np.subtract(readings, self.offset, dtype=float) @ self.matrix

    def _in_order(self, raw: Any) -> Array:
        if isinstance(raw, pd.Series | Mapping) and all(np.ndim(v) == 0 for _, v in raw.items()):
            return self._in_order({name: [value] for name, value in raw.items()})[0]
        labels = [str(label) for label in labels_of(raw)]
        if not labels:
            return real_array(raw)
        return as_points(raw, self._columns(labels)).values

    def _columns(self, labels: list[str]) -> list[str] | list[int] | None:
        ours = self.variables or default_names(len(self.offset))
        if set(ours) <= set(labels):
            return list(ours)
        # Other names for the same axes, as mz, my, mx are for x, y, z.
        mine, theirs = (list(axis_groups(names).values()) for names in (ours, labels))
        if len(mine) == len(theirs) == 1 and len(mine[0]) == len(theirs[0]) == len(ours):
            return [theirs[0][k] for k in np.argsort(mine[0])]
        if any(name in ours and name != own for name, own in zip(labels, ours, strict=False)):
            raise InputError(
                f"The calibration is of {quoted(ours)}, and these columns are {quoted(labels)}. "
                "Rename them, or pass a plain array in the calibration's order."
            )
        return None
