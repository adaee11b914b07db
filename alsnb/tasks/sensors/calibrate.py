"""``calibrate``: the richest model of a sensor that its readings determine."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from alsnb.errors import FitError, InputError, one_of, quoted, real_number, warn_of
from alsnb.fitting.clouds import ArrayCloud, Cloud
from alsnb.fitting.problem import Options, settings_of
from alsnb.fitting.solve import solve
from alsnb.inference.diagnosis.verdict import failures_of
from alsnb.io.source import PointSource
from alsnb.results.calibration.result import SENSOR_MODELS, FittedCalibration, caveats_of
from alsnb.results.calibration.sensor import MOST_AMPLIFIED, SURE, Sensor
from alsnb.shapes.ellipsoid import ELLIPSOID
from alsnb.shapes.sphere import SPHERE
from alsnb.tasks.fit import cloud_with_noise
from alsnb.tasks.sensors.advice import checked_readings, notes_on, refusal

_READING_OPTIONS = ("weights", "nan_policy", "columns", "tag", "coordinates", "point_sigma")
_FITTING_OPTIONS = Options._fields[1:]  # All but the model.
# The most `Sensor.doubt` that is still an answer, for the last model that is left.
_USABLE = 0.25
# A field whose calibrated length varies by more than this share is no steady field.
_MOST_SPREAD = 0.25
# Readings are a ring if their directions stray from its plane by less than this, in radians.
_THIN = 0.15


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
        Those of `fit`: in ``fix`` and ``bounds``, ``"offset"`` may stand for ``"center"``, and only
        the models that have those parameters are tried. Unless ``robust`` is given, outliers are
        left out if the checks find any.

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
    where = {name: options.pop(name, None) for name in ("columns", "tag", "coordinates")}
    source = PointSource(readings, **where, compass=True)
    rows = options.pop("weights", None), options.pop("nan_policy", "raise")
    noise = options.pop("point_sigma", None), options.get("noise_cov")
    cloud, options["noise_cov"] = cloud_with_noise(source, *noise, *rows)
    calibration = calibrate_cloud(cloud, field, model, **options)
    warn_of(caveats_of(calibration))
    return calibration


def calibrate_cloud(
    cloud: Cloud, field: float | None = None, model: str = "auto", **options: Any
) -> FittedCalibration:
    """Calibrate from a cloud. Caveats are not yet warnings."""
    field = None if field is None else real_number("field", field)
    auto = one_of("model", model, ["auto", *SENSOR_MODELS]) == "auto"
    readings = checked_readings(cloud)
    choices = _choices(readings, list(SENSOR_MODELS)[::-1] if auto else [model], options)
    simplest, may_trim = list(choices)[-1], "robust" not in options
    for name, choice in choices.items():
        limit = _USABLE if name == simplest else SURE
        if sensor := _determined(readings, name, choice, field, limit, may_trim):
            break
    else:
        is_flat = simplest == "sphere" and len(cloud.names) == 3
        sensor = _ring(readings, choices[simplest], field, may_trim) if is_flat else None
    if sensor is None:
        raise refusal(readings, simplest, bool(options.get("fix") or options.get("bounds")))
    notes = notes_on(sensor, was_simplified=sensor.model != next(iter(choices)))
    return FittedCalibration(sensor, [*sensor.solution.notes, *notes])


def _choices(cloud: ArrayCloud, models: list[str], options: dict[str, Any]) -> dict[str, Options]:
    """Return the options of each model that has the parameters named in fix and bounds."""
    settings_of(options.get("robust", False))  # A bad option is no fault of the readings.
    q, choices = len(cloud.names), {}
    known = {name: _with_center(options.get(name)) for name in ("fix", "bounds")}
    for model in models:
        choice = Options((SPHERE if model == "sphere" else ELLIPSOID).name_in(q), **options | known)
        try:
            choice.problem(cloud.names, cloud.factors)
            if model == "aligned":
                choice = choice._replace(fix={"axes": np.eye(q), **(choice.fix or {})})
                choice.problem(cloud.names, cloud.factors)
            choices[model] = choice
        except InputError:
            if model == models[-1] and not choices:
                raise
    return choices


def _with_center(given: Any) -> Any:
    """Let a sensor's "offset" stand for its shape's "center"."""
    if not isinstance(given, Mapping):
        return given
    return {"center" if name == "offset" else name: value for name, value in given.items()}


def _determined(
    cloud: ArrayCloud,
    model: str,
    options: Options,
    field: float | None,
    limit: float,
    may_trim: bool,
) -> Sensor | None:
    """Return the model, without outliers if the checks blame them, if the readings fix it."""

    def attempt(options: Options) -> Sensor | None:
        try:
            return Sensor(model, solve(cloud, options), field)
        except (FitError, InputError):
            return None

    tried = [plain := attempt(options)]
    if may_trim and (plain is None or _blames_outliers(plain)):
        tried.insert(0, attempt(options._replace(robust=True)))
    return next((sensor for sensor in tried if sensor and _is_within(sensor, limit)), None)


def _blames_outliers(sensor: Sensor) -> bool:
    if sensor.is_flat:  # Soft iron fails a ring's other checks, and no remedy need be tried.
        return "outliers" in sensor.failed
    return any((f.remedy or {}).get("robust") for f in failures_of(sensor.solution).values())


def _is_within(sensor: Sensor, limit: float) -> bool:
    solution = sensor.solution
    if solution.outliers is not None and solution.outliers.total > solution.n_points:
        return False
    if sensor.is_undetermined or sensor.spreads[1] > _MOST_SPREAD:
        return False
    if sensor.offset_stderr is None:  # With too few readings for checks, ask more of the rest.
        is_even = sensor.amplification < MOST_AMPLIFIED and not sensor.is_flat
        return is_even and sensor.spreads[1] < _MOST_SPREAD / 10
    return sensor.doubt <= limit


def _ring(
    cloud: ArrayCloud, options: Options, field: float | None, may_trim: bool
) -> Sensor | None:
    """Flat turns lie on many spheres, but still fix the offset across their axis."""
    if options.fix or options.bounds:  # They are of the sphere, and not of the ring.
        return None
    sensor = _determined(cloud, "sphere", options._replace(model="circle"), field, SURE, may_trim)
    if sensor is None or np.std(sensor.directions @ sensor.shape.normal) > _THIN:
        return None
    return sensor
