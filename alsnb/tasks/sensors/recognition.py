"""Whether some points are a sensor's readings, by their names or by how they lie."""

import re
from collections.abc import Iterable

import numpy as np

from alsnb.core.multidegrees import default_names
from alsnb.core.sums import sample_rows
from alsnb.errors import FitError, InputError
from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.problem import Options
from alsnb.fitting.solve import solve
from alsnb.io.columns import words_of
from alsnb.numeric import Array
from alsnb.shapes.ellipsoid import Ellipsoid

_SENSOR = re.compile(r"[mab][xyz]|[xyz]?(mag|magn|magnet\w*|acc|accel\w*)[xyz]?|compass|imu")
_SAMPLE = 2000
_MOST_DISTORTION = 3  # Of the longest axis to the shortest.
# As shares of the field: a cheap sensor is far noisier than a machine that probes a ball.
_NOISE = (1e-3, 0.1)
_MOST_LOPSIDED = 0.5  # A scanner sees one side of a ball, which puts its points' mean this far out.


def is_named_as_sensor(names: Iterable[str]) -> bool:
    """Say whether a column, a stream or a file is named after a magnetometer or accelerometer."""
    return any(_SENSOR.fullmatch(word) for name in names for word in words_of(name))


def lies_like_readings(points: Array) -> bool:
    """Say whether points in 3-D lie all round an ellipsoid, with a sensor's noise."""
    points = points[sample_rows(len(points), _SAMPLE)]
    points = points[np.isfinite(points).all(1)]
    try:
        solution = solve(ArrayCloud(points, default_names(3)), Options())
    except (InputError, FitError):
        return False
    shape = solution.family.shape(solution.polynomial)
    if (
        not isinstance(shape, Ellipsoid)
        or shape.semi_axes[0] > _MOST_DISTORTION * shape.semi_axes[2]
    ):
        return False
    size = shape.semi_axes.mean()
    all_round = np.linalg.norm(points.mean(0) - shape.center) < _MOST_LOPSIDED * size
    return bool(all_round and _NOISE[0] < (solution.sigma or 0) / size < _NOISE[1])
