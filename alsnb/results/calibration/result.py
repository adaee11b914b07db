"""What `calibrate` returns, and its report."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from alsnb.errors import Caveat, one_of
from alsnb.geometry.calibration import Calibration
from alsnb.numeric import Array
from alsnb.results import report, storage
from alsnb.results.answer import number, numbers
from alsnb.results.calibration import firmware, saving
from alsnb.results.calibration.sensor import Sensor
from alsnb.results.fit import Fit

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MODELS = {
    "sphere": "an offset, and one gain for all axes",
    "aligned": "an offset and a gain for each axis",
    "full": "offsets, gains and cross-axis terms",
}


class FittedCalibration(Calibration):
    """A `Calibration` with what its readings say of it. `alsnb.calibrate` makes one."""

    _sensor: Sensor
    _notes: tuple[str, ...]

    def __init__(self, sensor: Sensor, notes: Sequence[str]) -> None:
        super().__init__(sensor.offset, sensor.matrix, sensor.record.basis.variables)
        vars(self).update(_sensor=sensor, _notes=tuple(notes))

    @property
    def model(self) -> str:
        """``"sphere"``, ``"aligned"`` or ``"full"``."""
        return self._sensor.model

    @property
    def field(self) -> float:
        """The length of a calibrated reading."""
        return self._sensor.strength

    @property
    def coverage(self) -> float:
        """The share of all directions within 20 degrees of a reading; with two axes, 10."""
        return self._sensor.coverage

    @property
    def offset_stderr(self) -> Array | None:
        """None if there are no readings to spare."""
        return self._sensor.offset_stderr

    @property
    def matrix_stderr(self) -> Array | None:
        return self._sensor.stderr("matrix")

    @property
    def gains_stderr(self) -> Array | None:
        return self._sensor.stderr("gains")

    @property
    def phase_error_stderr(self) -> float | None:
        error = self._sensor.stderr("phase_error")
        return None if error is None else float(error)

    @property
    def trusted(self) -> bool | None:
        """Whether the calibration can be used within its errors; None if the checks cannot tell."""
        if self._sensor.record.trusted is None and not self._sensor.is_flat:
            return None
        return bool(self._sensor.record.trusted) and not self._caveats

    @property
    def verdict(self) -> str:
        """Why it is trusted or not, in plain words."""
        if self._caveats:
            lead = "Cannot be checked" if self.trusted is None else "Do not rely on all of it"
            return f"{lead}. {self._caveats[0]}"
        return self._sensor.record.verdict

    @property
    def _caveats(self) -> list[str]:
        return [note for note in self._notes if isinstance(note, Caveat)]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done and why, and what is in doubt."""
        return self._notes

    @property
    def fit(self) -> Fit:
        """The sphere or ellipsoid through the readings; for flat turns, their circle."""
        return Fit(self._sensor.record)

    def to_code(self, language: str = "c") -> str:
        """Return ``"c"`` or ``"python"`` that defines a function ``calibrate``, or ``"json"``."""
        if one_of("language", language, ("c", "python", "json")) == "json":
            return firmware.as_json(self._sensor, self._notes, self.trusted, self.verdict)
        warnings = self._caveats or [self.verdict] * (self.trusted is False)
        return (firmware.as_c if language == "c" else firmware.as_python)(self._sensor, warnings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file from which `alsnb.load` restores this calibration."""
        storage.write(saving.document_of(self._sensor, self._notes), path)

    def plot(self) -> Figure:
        """Draw the raw readings, and the calibrated ones with the directions that are missing."""
        from alsnb.plots.calibration import draw_calibration

        return draw_calibration(self).figure()

    def __repr__(self) -> str:
        return report.lines_as_text(title(self), fields(self))

    def _repr_html_(self) -> str:
        return as_html(self)


def sensor_of(calibration: FittedCalibration) -> Sensor:
    return calibration._sensor


def title(calibration: FittedCalibration) -> str:
    names = ", ".join(calibration.variables)
    return f"Calibration of {names} from {calibration.fit.n_points:,} readings"


def as_html(calibration: FittedCalibration) -> str:
    # A list would be set in columns, and the matrix must keep its rows.
    rows = [
        ("" if k else label, entry)
        for label, text in fields(calibration)
        for k, entry in enumerate([text] if isinstance(text, str) else text)
    ]
    return report.lines_as_html(title(calibration), rows)


def direction_name(direction: Array, names: Sequence[str]) -> str:
    """Return the nearest axis or diagonal.

    >>> direction_name(np.array([0.7, 0.1, -0.7]), "xyz")
    '+x -z'
    """
    shown = np.abs(direction) > 0.5 * np.abs(direction).max()
    parts = zip(direction, names, shown, strict=True)
    return " ".join(f"{'+' if part > 0 else '-'}{name}" for part, name, big in parts if big)


def fields(calibration: FittedCalibration) -> list[tuple[str, Any]]:
    sensor, verdict = sensor_of(calibration), calibration.verdict
    origin = "given" if sensor.field else "the readings' own"
    lines: list[tuple[str, Any]] = [
        ("verdict", verdict),
        ("model", f"{sensor.model}: {MODELS[sensor.model]}"),
        ("offset", numbers(sensor.offset, sensor.offset_stderr, sensor.radius)),
        ("gains", numbers(calibration.gains, calibration.gains_stderr, calibration.gains)),
        *_two_axis_lines(calibration),
        ("matrix", _matrix_rows(sensor)),
        ("use", "calibrated = matrix @ (raw - offset)"),
        ("field", f"{sensor.strength:.5g} ({origin})"),
        *_gained_lines(sensor),
        ("coverage", f"{100 * sensor.coverage:.0f} % of all directions"),
    ]
    if sensor.gaps:
        names = (direction_name(gap, calibration.variables) for gap in sensor.gaps)
        missing = ", ".join(dict.fromkeys(names))
        lines.append(("missing", f"{missing}. Turn the sensor until the field points that way."))
    return lines + [("note", note) for note in calibration.notes if note not in verdict]


def _two_axis_lines(calibration: FittedCalibration) -> list[tuple[str, str]]:
    phase, error = calibration.phase_error, calibration.phase_error_stderr
    if phase is None or calibration.model != "full":
        return []
    amplitudes = calibration.gains * calibration.field
    return [
        ("amplitudes", ", ".join(f"{amplitude:.4g}" for amplitude in amplitudes)),
        ("phase error", f"{number(math.degrees(phase), error and math.degrees(error), 1)} degrees"),
    ]


def _gained_lines(sensor: Sensor) -> list[tuple[str, str]]:
    """Say how wrong the raw readings were, and what the matrix adds to the offset."""
    (before, after), (raw, centred) = sensor.spreads, np.degrees(sensor.turns)
    offset = np.linalg.norm(sensor.offset) / sensor.radius
    removed = f"an offset of {offset:.2g} times the field"
    direction = f"raw readings point up to {raw:.1f} degrees wrong"
    spread = f"the field's length now varies by {100 * after:.2g} %"
    if sensor.model != "sphere":
        removed += f", and a distortion of {sensor.distortion:.3g} to 1"
        direction += f" ({centred:.1f} with only the offset removed)"
        spread += f" ({100 * before:.2g} % with only the offset removed)"
    return [("removes", removed), ("direction", direction), ("spread", spread)]


def _matrix_rows(sensor: Sensor) -> list[str]:
    size, errors = sensor.matrix.diagonal().min(), sensor.stderr("matrix")
    cells = [
        [number(v, None if errors is None else errors[i, j], size) for j, v in enumerate(row)]
        for i, row in enumerate(sensor.matrix.tolist())
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [", ".join(map(str.rjust, row, widths)) for row in cells]
