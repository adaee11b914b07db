"""What `calibrate` returns, and its report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from alsnb.errors import one_of
from alsnb.inference.diagnosis.verdict import Verdict, trust_of, verdict_of
from alsnb.notes import Message, caveats_among
from alsnb.numeric import Array
from alsnb.results.calibration import firmware, saving
from alsnb.results.calibration.sensor import Sensor
from alsnb.results.digits import number, numbers, rounded, with_error
from alsnb.results.entries import DEGREES
from alsnb.results.fit import Fit
from alsnb.results.report import Field, Report
from alsnb.results.restore import Document
from alsnb.results.result import SavedResult
from alsnb.results.tables import as_table, rows_for
from alsnb.shapes.calibration import Calibration

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

SENSOR_MODELS = {
    "sphere": "an offset, and one gain for all axes",
    "aligned": "an offset and a gain for each axis",
    "full": "offsets, gains and cross-axis terms",
}


class FittedCalibration(SavedResult, Calibration):
    """A `Calibration` with what its readings say of it. `alsnb.calibrate` makes one."""

    _sensor: Sensor
    _notes: tuple[Message, ...]

    def __init__(self, sensor: Sensor, notes: Sequence[Message]) -> None:
        super().__init__(sensor.offset, sensor.matrix, sensor.solution.basis.variables)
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
        if trust_of(self._sensor.solution) is None and not self._sensor.is_flat:
            return None
        return bool(trust_of(self._sensor.solution)) and not self._caveats

    @property
    def verdict(self) -> str:
        """Why it is trusted or not, in plain words."""
        return str(verdict_on(self).message)

    @property
    def _caveats(self) -> list[Message]:
        return caveats_among(self._notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done and why, and what is in doubt."""
        return tuple(map(str, self._notes))

    @property
    def fit(self) -> Fit:
        """The sphere or ellipsoid through the readings; for flat turns, their circle."""
        return Fit(self._sensor.solution)

    def to_code(self, language: str = "c") -> str:
        """Return ``"c"`` or ``"python"`` that defines a function ``calibrate``, or ``"json"``."""
        if one_of("language", language, ("c", "python", "json")) == "json":
            return firmware.as_json(self._sensor, self.notes, self.trusted, self.verdict)
        warnings = [*map(str, self._caveats)] or [self.verdict] * (self.trusted is False)
        return (firmware.as_c if language == "c" else firmware.as_python)(self._sensor, warnings)

    def plot(self) -> Figure:
        """Draw the raw readings, and the calibrated ones with the directions that are missing."""
        from alsnb.plots.calibration import draw_calibration

        return draw_calibration(self).figure()

    def _report(self, whole: bool) -> Report:
        title = f"Calibration of {', '.join(self.variables)} from {self.fit.n_points:,} readings"
        code = {"Code in C": self.to_code("c")} if whole else {}
        return Report(title, list(_fields(self)), code=code)

    def _table(self, unit: str) -> pd.DataFrame:
        rows = rows_for("offset", self.offset, self.offset_stderr)
        rows += rows_for("gains", self.gains, self.gains_stderr)
        if self.phase_error is not None:
            phase, error = np.degrees(np.array([self.phase_error, self.phase_error_stderr], float))
            rows += rows_for("phase_error", phase, error, DEGREES)
        return as_table(rows + rows_for("matrix", self.matrix, self.matrix_stderr))

    def _document(self) -> Document:
        return saving.sensor_document(self._sensor, self._notes)


def sensor_of(calibration: FittedCalibration) -> Sensor:
    return calibration._sensor


def caveats_of(calibration: FittedCalibration) -> list[Message]:
    return calibration._caveats


def verdict_on(calibration: FittedCalibration) -> Verdict:
    if not calibration._caveats:
        return verdict_of(calibration._sensor.solution)
    heading = "Cannot be checked" if calibration.trusted is None else "Do not rely on all of it"
    return Verdict(heading, calibration._caveats[0])


def direction_name(direction: Array, names: Sequence[str]) -> str:
    """Return the nearest axis or diagonal.

    >>> direction_name(np.array([0.7, 0.1, -0.7]), "xyz")
    '+x -z'
    """
    shown = np.abs(direction) > 0.5 * np.abs(direction).max()
    parts = zip(direction, names, shown, strict=True)
    return " ".join(f"{'+' if part > 0 else '-'}{name}" for part, name, big in parts if big)


def _fields(calibration: FittedCalibration) -> Iterator[Field]:
    sensor, verdict = sensor_of(calibration), verdict_on(calibration)
    yield Field("verdict", verdict.message)
    yield Field("model", f"{sensor.model}: {SENSOR_MODELS[sensor.model]}")
    yield Field("offset", numbers(sensor.offset, sensor.offset_stderr, sensor.radius))
    yield Field("gains", numbers(calibration.gains, calibration.gains_stderr, calibration.gains))
    yield from _two_axis_fields(calibration)
    yield from _matrix_fields(sensor)
    yield Field("use", "calibrated = matrix @ (raw - offset)")
    yield Field("field", f"{sensor.strength:.5g}", "given" if sensor.field else "the readings' own")
    yield from _gained_fields(sensor)
    yield Field("coverage", f"{100 * sensor.coverage:.0f} % of all directions")
    if sensor.gaps:
        names = (direction_name(gap, calibration.variables) for gap in sensor.gaps)
        missing = ", ".join(dict.fromkeys(names))
        yield Field("missing", f"{missing}. Turn the sensor until the field points that way.")
    yield from (Field("note", note) for note in calibration._notes if note != verdict.why)


def _two_axis_fields(calibration: FittedCalibration) -> Iterator[Field]:
    phase, error = calibration.phase_error, calibration.phase_error_stderr
    if phase is not None and calibration.model == "full":
        amplitudes = calibration.gains * calibration.field
        yield Field("amplitudes", ", ".join(f"{amplitude:.4g}" for amplitude in amplitudes))
        degrees = number(math.degrees(phase), error and math.degrees(error), 1)
        yield Field("phase error", f"{degrees} degrees")


def _gained_fields(sensor: Sensor) -> Iterator[Field]:
    """Say how wrong the raw readings were, and what the matrix adds to the offset."""
    (before, after), (raw, centred) = sensor.spreads, np.degrees(sensor.turns)
    offset, has_matrix = np.linalg.norm(sensor.offset) / sensor.radius, sensor.model != "sphere"
    distortion = f", and a distortion of {sensor.distortion:.3g} to 1" * has_matrix
    yield Field("removes", f"an offset of {offset:.2g} times the field{distortion}")
    yield Field(
        "direction",
        f"raw readings point up to {raw:.1f} degrees wrong",
        f"{centred:.1f} with only the offset removed" * has_matrix,
    )
    yield Field(
        "spread",
        f"the field's length now varies by {100 * after:.2g} %",
        f"{100 * before:.2g} % with only the offset removed" * has_matrix,
    )


def matrix_cells(sensor: Sensor) -> list[list[tuple[str, str]]]:
    """Return the text of each entry of the matrix, and of its error."""
    size, errors = sensor.matrix.diagonal().min(), sensor.stderr("matrix")
    return [
        [rounded(v, None if errors is None else errors[i, j], size) for j, v in enumerate(row)]
        for i, row in enumerate(sensor.matrix.tolist())
    ]


def _matrix_fields(sensor: Sensor) -> Iterator[Field]:
    cells = [[with_error(*cell) for cell in row] for row in matrix_cells(sensor)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for k, row in enumerate(cells):
        yield Field("" if k else "matrix", ", ".join(map(str.rjust, row, widths)))
