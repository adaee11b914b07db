"""The correction that turns a sensor's ellipsoid into a sphere."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from alsnb.errors import InputError
from alsnb.io.arrays import real_array
from alsnb.numeric import Array


@dataclass(frozen=True, eq=False)
class Calibration:
    """``calibrated = matrix @ (raw - offset)``, with a symmetric matrix."""

    offset: Array
    matrix: Array

    def apply(self, raw: Any) -> Array:
        """Return calibrated readings, for one reading or an array of them in rows."""
        readings = real_array(raw)
        if readings.shape[-1:] != self.offset.shape:
            raise InputError(
                f"Each reading needs {len(self.offset)} values, one row a reading; "
                f"got shape {readings.shape}."
            )
        return np.subtract(readings, self.offset, dtype=float) @ self.matrix
