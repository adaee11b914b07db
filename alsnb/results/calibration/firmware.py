"""A calibration as code to paste. Numbers have all their digits, and names stay text."""

import math
import re
from collections.abc import Iterable

from alsnb.notes import Message
from alsnb.results import storage
from alsnb.results.calibration.sensor import Sensor


def _heading(sensor: Sensor, notes: Iterable[Message]) -> list[str]:
    names = ", ".join(sensor.solution.basis.variables)
    lines = [
        f"calibrated = matrix * (raw - offset), in the order {names}.",
        f"Model: {sensor.model}. Field: {sensor.strength:.6g}. Coverage: {sensor.coverage:.0%}.",
        *_angle_lines(sensor),
        *(f"Warning: {note}" for note in notes),
    ]
    # Nothing is left that could end a comment, join two lines or declare an encoding.
    return [re.sub(r"\*/|/\*|[^ -~]|[\\?]|(?<=coding)[:=]", "_", line) for line in lines]


def _angle_lines(sensor: Sensor) -> list[str]:
    """A symmetric matrix turns the first axis, so an encoder's zero must be put back."""
    if len(sensor.offset) != 2:
        return []
    turn = -math.atan2(sensor.matrix[1, 0], sensor.matrix[0, 0])
    return [f"The angle that keeps its zero is atan2(calibrated[1], calibrated[0]) {turn:+.9f}."]


def _listed(values: Iterable[float], suffix: str = "") -> str:
    # Nine digits name a float exactly, and "#" keeps the point that its suffix needs.
    return ", ".join(f"{v + 0.0:#.9g}{suffix}" if suffix else repr(float(v) + 0.0) for v in values)


def as_c(sensor: Sensor, caveats: Iterable[str]) -> str:
    q = len(sensor.offset)
    comment = "\n   ".join(_heading(sensor, caveats))
    rows = "\n".join(f"    {{{_listed(row, 'f')}}}," for row in sensor.matrix)
    return f"""\
/* {comment} */
static const float CAL_OFFSET[{q}] = {{{_listed(sensor.offset, "f")}}};
static const float CAL_MATRIX[{q}][{q}] = {{
{rows}
}};

/* raw and out may be the same array. */
static inline void calibrate(const float raw[{q}], float out[{q}])
{{
    float centered[{q}];
    for (int i = 0; i < {q}; i++)
        centered[i] = raw[i] - CAL_OFFSET[i];
    for (int i = 0; i < {q}; i++) {{
        out[i] = 0.0f;
        for (int j = 0; j < {q}; j++)
            out[i] += CAL_MATRIX[i][j] * centered[j];
    }}
}}
"""


def as_python(sensor: Sensor, caveats: Iterable[str]) -> str:
    """It imports nothing, so that it runs on MicroPython too."""
    comment = "\n# ".join(_heading(sensor, caveats))
    rows = "\n".join(f"    ({_listed(row)})," for row in sensor.matrix)
    return f"""\
# {comment}
OFFSET = ({_listed(sensor.offset)})
MATRIX = (
{rows}
)


def calibrate(raw):
    centered = [raw[i] - OFFSET[i] for i in range(len(OFFSET))]
    return [sum(m * c for m, c in zip(row, centered)) for row in MATRIX]
"""


def as_json(sensor: Sensor, notes: Iterable[Message], trusted: bool | None, verdict: str) -> str:
    solution, (before, after) = sensor.solution, sensor.spreads
    values = {
        "trusted": trusted,
        "verdict": verdict,
        "model": sensor.model,
        "variables": sensor.solution.basis.variables,
        "field": sensor.strength,
        "offset": sensor.offset,
        "offset_stderr": sensor.offset_stderr,
        "matrix": sensor.matrix,
        "matrix_stderr": sensor.stderr("matrix"),
        "gains": sensor.correction.gains,
        "gains_stderr": sensor.stderr("gains"),
        "phase_error": sensor.correction.phase_error,
        "phase_error_stderr": sensor.stderr("phase_error"),
        "distortion": sensor.distortion,
        "spread_before": before,
        "spread_after": after,
        "coverage": sensor.coverage,
        "missing": sensor.gaps,
        "n_points": solution.n_points,
        "n_outliers": solution.outliers.total if solution.outliers else 0,
        "notes": list(notes),
    }
    return storage.as_json(values, indent="  ")
