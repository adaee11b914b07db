"""What `calibrate` tells the user: why it refuses, what it did, and what is in doubt."""

from collections.abc import Iterator

import numpy as np

from alsnb.errors import FitError, InputError, quoted
from alsnb.fitting.clouds import ArrayCloud, Cloud
from alsnb.inference.uncertainty.errors import reported_error_kind
from alsnb.notes import CODE, Aside, Caveat, Message, Note, Option, caveats_among
from alsnb.numeric import Array
from alsnb.results.calibration.result import direction_name
from alsnb.results.calibration.sensor import MOST_AMPLIFIED, SURE, Sensor
from alsnb.shapes.shape import canonical

_TURN = "Turn the sensor slowly through all directions while it logs"
# A sensor at rest, or a column that numbers the sensors, shows no more values than this.
_FEW_LEVELS = 4
# Even steel beside a magnetometer seldom distorts its field by 3 to 1.
_MOST_DISTORTION = 10
_RETURNS = 3  # Hops for each distinct reading. A sensor set down on each face makes about one.


def checked_readings(cloud: Cloud) -> ArrayCloud:
    """Return the readings in memory, unless they plainly are not those of a turning sensor."""
    if len(cloud.names) not in (2, 3):
        raise InputError(
            f"A calibration is of two or three axes; got {quoted(cloud.names)}. Pick them ",
            Option("columns", verb="with"),
            ".",
        )
    readings = cloud.in_memory("calibrate")
    levels = [np.unique(column) for column in readings.sample.points.T]
    if max(map(len, levels), default=0) <= _FEW_LEVELS:
        if _only_flickers(readings.sample.points):
            raise refusal(readings, "sphere")
        return readings
    for name, values in zip(cloud.names, levels, strict=True):
        if len(values) > 1 and np.isin(values, range(_FEW_LEVELS)).all():
            raise InputError(
                f'Column "{name}" holds only {", ".join(f"{v:g}" for v in values)}, so it is a '
                "flag or a sensor's number, and not an axis. Pick the axes ",
                Option("columns", verb="with"),
                ".",
            )
    return readings


def _only_flickers(values: Array) -> bool:
    """At rest, a coarse sensor hops among the corners of a small box, which lie on a sphere."""
    hops, distinct = np.diff(values, axis=0).any(1).sum(), len(np.unique(values, axis=0))
    return distinct == 1 or int(hops) > _RETURNS * distinct


def refusal(cloud: ArrayCloud, model: str, is_restricted: bool = False) -> FitError:
    skipped = Note(*(Note(" ", note) for note in caveats_among(cloud.notes)))
    count = len(cloud.values)
    if is_restricted:
        return FitError(
            f"The {count:,} readings determine no calibration with the values in fix and bounds. "
            f"Check that those are in the readings' own unit. {_TURN}.",
            skipped,
        )
    if model != "sphere":
        return FitError(
            f'The {count:,} readings do not determine the "{model}" model: quite different ones '
            f"fit too. {_TURN}, or let ",
            Option("model", "auto"),
            " take a simpler one.",
            skipped,
        )
    return FitError(
        f"The {count:,} readings outline no sphere, so there is no calibration: the sensor was "
        f"not turned, or too little, or the field was not steady. {_TURN}.",
        skipped,
    )


def notes_on(sensor: Sensor, was_simplified: bool) -> Iterator[Message]:
    """Say what was done, and what is in doubt."""
    outliers, names = sensor.solution.outliers, sensor.solution.basis.variables
    if was_simplified:
        richer = "cross-axis terms" if sensor.model == "aligned" else "a gain for each axis"
        yield f"The readings do not determine {richer}, so the model is {sensor.model}."
    if outliers is not None and outliers.total:
        share = outliers.total / (outliers.total + sensor.solution.n_points)
        yield f"Left out {outliers.total:,} of the readings ({100 * share:.2g} %) as outliers."
    weakest = np.linalg.svd(sensor.directions - sensor.directions.mean(0), False)[2][-1]
    axis = direction_name(canonical(weakest), names)
    axis = axis[1:] if " " not in axis else axis
    tilt = f"Turn the sensor so that {axis} points every way."
    if sensor.is_flat:
        yield Caveat(
            f"The sensor was turned about {axis} alone, so the offset along {axis} is not known, "
            "nor the field's strength. The offset given is the middle of the ring of readings. "
            f"{tilt} For a compass that stays level, calibrate just its two level axes, ",
            Option("columns", verb="with"),
            ".",
        )
    elif sensor.offset_stderr is None:
        yield Caveat("No readings are to spare, so there are no errors or checks. Log more.")
    elif sensor.doubt > SURE or (
        sensor.model == "sphere" and sensor.amplification > MOST_AMPLIFIED
    ):
        yield Caveat(
            f"The offset along {axis} is poorly known: the readings vary little that way, and "
            f"unequal gains could move it by more than its error. {tilt}"
        )
    if sensor.distortion > _MOST_DISTORTION:
        yield Caveat(
            f"The gains differ by a factor of {sensor.distortion:,.0f}, which no sensor's do. "
            "Check that the columns are the axes of one sensor, in one unit."
        )
    if "model" in sensor.failed:
        yield "The calibrated length still varies in a pattern: " + (
            "the field may have changed during the log."
            if sensor.model == "full"
            else "what this model leaves out may move the offset by more than its errors."
        )
    if "outliers" in sensor.failed:
        yield Note(
            "Some readings lie far from the rest, and are kept.",
            Aside(CODE, " See fit.plot_residuals()."),
        )
    if reported_error_kind(sensor.solution) == "blocks":
        yield "Neighbouring readings share their errors, which the ± allow for."
