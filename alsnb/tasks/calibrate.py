"""``calibrate``: the richest model of a sensor that its readings determine."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from alsnb.clouds.cloud import ArrayCloud, Cloud
from alsnb.clouds.sources import as_cloud
from alsnb.consensus.robust import Robust
from alsnb.errors import Caveat, FitError, InputError, one_of, quoted, real_number, warn_of
from alsnb.fitting.solve import Options, solve
from alsnb.numeric import Array
from alsnb.results.calibration import MODELS, FittedCalibration, direction_name
from alsnb.results.record import Record
from alsnb.results.sensor import Sensor

_READING_OPTIONS = ("weights", "nan_policy", "columns", "tag")
_FITTING_OPTIONS = ("method", "sigma", "noise_cov", "noise", "norm", "robust", "errors")
# Shares of the field, by Sensor.doubt: what "auto" accepts while it has a simpler model left,
# and what is still an answer.
_SURE = 0.1
_USABLE = 0.25
_MOST_SPREAD = 0.25
_MOST_AMPLIFIED = 5
_THIN = 0.15
_TURN = "Turn the sensor slowly through all directions while it logs"


def calibrate(
    readings: Any, field: float | None = None, model: str = "auto", **options: Any
) -> FittedCalibration:
    """Find the offset and matrix that put a sensor's readings on a sphere about 0.

    Parameters
    ----------
    readings
        Two or three axes of a magnetometer or an accelerometer, turned through many directions in
        a steady field: anything that `fit` takes as points, such as the path of a serial log.
    field
        The length that calibrated readings are to have. By default they keep their unit: the
        matrix has determinant 1.
    model
        ``"sphere"`` (an offset), ``"aligned"`` (and a gain for each axis), ``"full"`` (and
        cross-axis terms), or ``"auto"`` for the richest that the readings determine.
    **options
        Those of `fit`: columns, tag, weights, nan_policy, method, sigma, noise_cov, noise, norm,
        robust and errors. Unless ``robust`` is given, outliers are left out if the checks find any.

    Raises
    ------
    FitError
        The readings do not determine the model, as when the sensor was never turned.

    Examples
    --------
    >>> from alsnb.datasets import ellipsoid
    >>> calibration = calibrate(ellipsoid(center=(3, 2, 1)).points, field=48)
    >>> calibration.model, calibration.offset.round(1)
    ('full', array([3., 2., 1.]))
    """
    if unknown := set(options) - {*_READING_OPTIONS, *_FITTING_OPTIONS}:
        known = quoted(_READING_OPTIONS + _FITTING_OPTIONS)
        raise InputError(f"calibrate has no option {quoted(sorted(unknown))}. It takes {known}.")
    reading = {name: options.pop(name) for name in _READING_OPTIONS if name in options}
    calibration = calibrate_cloud(as_cloud(readings, **reading), field, model, **options)
    warn_of(calibration.notes)
    return calibration


def calibrate_cloud(
    cloud: Cloud, field: float | None = None, model: str = "auto", **options: Any
) -> FittedCalibration:
    """Calibrate from a cloud. Caveats are not yet warnings."""
    field = None if field is None else real_number("field", field)
    auto = one_of("model", model, ["auto", *MODELS]) == "auto"
    readings = _checked(cloud, options)
    names = list(MODELS)[::-1] if auto else [model]
    for name in names:
        limit = _USABLE if name == names[-1] else _SURE
        shape = _shape(name, len(cloud.names))
        if sensor := _determined(readings, name, shape, field, limit, options):
            break
    else:
        is_flat = names[-1] == "sphere" and len(cloud.names) == 3
        sensor = _ring(readings, field, options) if is_flat else None
    if sensor is None:
        raise _refusal(readings, names[-1])
    return FittedCalibration(sensor, [*sensor.record.outcome.notes, *_notes(sensor, auto)])


def _checked(cloud: Cloud, options: dict[str, Any]) -> ArrayCloud:
    if len(cloud.names) not in (2, 3):
        raise InputError(
            f"A calibration is of two or three axes; got {quoted(cloud.names)}. "
            "Pick them with columns=."
        )
    Options(**options).problem(cloud.names)  # A bad option is no fault of the readings.
    if not isinstance(options.get("robust", False), bool | np.bool_ | Robust):
        raise InputError(f"robust must be True, False or a Robust(...); got {options['robust']!r}.")
    readings = cloud.in_memory("calibrate")
    if _only_flickers(readings.values):
        raise _refusal(readings, "sphere")
    return readings


def _only_flickers(values: Array) -> bool:
    """At rest, a coarse sensor hops among the corners of a small box, which lie on a sphere."""
    levels = [np.unique(column) for column in values[:10_000].T]
    hops = np.diff(values[:10_000], axis=0).any(1).sum()
    distinct = len(np.unique(values[:10_000], axis=0))
    return max(map(len, levels)) <= 4 and (distinct == 1 or int(hops) > 3 * distinct)


def _shape(model: str, q: int) -> dict[str, Any]:
    if model == "sphere":
        return {"model": "circle" if q == 2 else "sphere"}
    fix = {"axes": np.eye(q)} if model == "aligned" else None
    return {"model": "ellipse" if q == 2 else "ellipsoid", "fix": fix}


def _determined(
    cloud: ArrayCloud,
    model: str,
    shape: dict[str, Any],
    field: float | None,
    limit: float,
    options: dict[str, Any],
) -> Sensor | None:
    """Return the model, without outliers if the checks blame them, if the readings fix it."""

    def attempt(**more: Any) -> Sensor | None:
        try:
            return Sensor(model, Record(solve(cloud, Options(**shape, **options, **more))), field)
        except (FitError, InputError):
            return None

    tried = [plain := attempt()]
    if "robust" not in options and (plain is None or _blames_outliers(plain)):
        tried.insert(0, attempt(robust=True))
    return next((sensor for sensor in tried if sensor and _is_within(sensor, limit)), None)


def _blames_outliers(sensor: Sensor) -> bool:
    if sensor.is_flat:  # Soft iron fails a ring's other checks, and no remedy need be tried.
        return "outliers" in sensor.failed
    return any((f.remedy or {}).get("robust") for f in sensor.record.failures.values())


def _is_within(sensor: Sensor, limit: float) -> bool:
    outcome = sensor.record.outcome
    if outcome.outliers is not None and outcome.outliers.total > outcome.n_points:
        return False
    if sensor.failed & {"coverage", "shape"} or sensor.spreads[1] > _MOST_SPREAD:
        return False
    if sensor.offset_stderr is None:  # With too few readings for checks, ask more of the rest.
        is_even = sensor.amplification < _MOST_AMPLIFIED and not sensor.is_flat
        return is_even and sensor.spreads[1] < _MOST_SPREAD / 10
    return sensor.doubt <= limit


def _ring(cloud: ArrayCloud, field: float | None, options: dict[str, Any]) -> Sensor | None:
    """Flat turns lie on many spheres, but still fix the offset across their axis."""
    sensor = _determined(cloud, "sphere", {"model": "circle"}, field, _SURE, options)
    if sensor is None or np.std(sensor.directions @ sensor.shape.normal) > _THIN:
        return None
    return sensor


def _refusal(cloud: ArrayCloud, model: str) -> FitError:
    skipped = "".join(f" {note}" for note in cloud.notes if isinstance(note, Caveat))
    count = len(cloud.values)
    if model != "sphere":
        return FitError(
            f'The {count:,} readings do not determine the "{model}" model: quite different ones '
            f'fit too. {_TURN}, or let model="auto" take a simpler one.{skipped}'
        )
    return FitError(
        f"The {count:,} readings outline no sphere, so there is no calibration: the sensor was "
        f"not turned, or too little, or the field was not steady. {_TURN}.{skipped}"
    )


def _notes(sensor: Sensor, auto: bool) -> Iterator[str]:
    """Say what was done, and what is in doubt."""
    outliers, names = sensor.record.outcome.outliers, sensor.record.basis.variables
    if auto and sensor.model != "full":
        richer = "cross-axis terms" if sensor.model == "aligned" else "a gain for each axis"
        yield f"The readings do not determine {richer}, so the model is {sensor.model}."
    if outliers is not None and outliers.total:
        share = outliers.total / (outliers.total + sensor.record.outcome.n_points)
        yield f"Left out {outliers.total:,} of the readings ({100 * share:.2g} %) as outliers."
    weakest = np.linalg.svd(sensor.directions - sensor.directions.mean(0), False)[2][-1]
    axis = direction_name(weakest * np.sign(weakest[np.abs(weakest).argmax()]), names)
    axis = axis[1:] if " " not in axis else axis
    tilt = f"Turn the sensor so that {axis} points every way."
    if sensor.is_flat:
        yield Caveat(
            f"The sensor was turned about {axis} alone, so the offset along {axis} is not known, "
            "nor the field's strength. The offset given is the middle of the ring of readings. "
            f"{tilt} For a compass that stays level, calibrate just its two level axes, with "
            "columns=."
        )
    elif sensor.offset_stderr is None:
        yield Caveat("No readings are to spare, so there are no errors or checks. Log more.")
    elif sensor.doubt > _SURE or (
        sensor.model == "sphere" and sensor.amplification > _MOST_AMPLIFIED
    ):
        yield Caveat(
            f"The offset along {axis} is poorly known: the readings vary little that way, and "
            f"unequal gains could move it by more than its error. {tilt}"
        )
    if "model" in sensor.failed:
        yield "The calibrated length still varies in a pattern: " + (
            "the field may have changed during the log."
            if sensor.model == "full"
            else "what this model leaves out may move the offset by more than its errors."
        )
    if "outliers" in sensor.failed:
        yield "Some readings lie far from the rest, and are kept. See fit.plot_residuals()."
    if sensor.record.error_kind == "blocks":
        yield "Neighbouring readings share their errors, which the ± allow for."
