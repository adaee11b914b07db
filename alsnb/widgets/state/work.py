"""What the panel asks of the library. It reads no widget, so any thread may run it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from alsnb.clouds.point_noise import has_point_noise
from alsnb.errors import FitError, InputError
from alsnb.fitting.solve import Options, solve
from alsnb.io.arrays import Points
from alsnb.numeric import Array
from alsnb.results.calibration import FittedCalibration
from alsnb.results.fit import record_of
from alsnb.results.found import Found
from alsnb.results.record import Record
from alsnb.tasks.calibrate import calibrate_cloud
from alsnb.tasks.find import find_shapes
from alsnb.widgets.state.selection import Selection


class Search(NamedTuple):
    """The shapes found in a selection. ``labels`` has an entry for each of the panel's points."""

    selection: Selection
    options: dict[str, Any]
    found: Found
    labels: Array

    def answers(self, request: Request) -> bool:
        same = request.task == "find" and request.selection is self.selection
        return same and repr(request.options) == repr(self.options)


class Request(NamedTuple):
    """``options`` are the arguments of the task's function."""

    task: str
    selection: Selection
    options: dict[str, Any]
    compare: tuple[str, ...] = ()


class Result(NamedTuple):
    record: Record | None = None
    others: tuple[Record, ...] = ()
    search: Search | None = None
    calibration: FittedCalibration | None = None
    error: str = ""


def uses_sigma(method: Any, selection: Selection) -> bool:
    own = has_point_noise(selection.point_sigma, selection.noise_cov)
    return method != "ols" and (method != "geometric" or own)


def for_method(options: dict[str, Any], method: Any, selection: Selection) -> dict[str, Any]:
    """Return the options with this method. A sigma that it has no use for is held back."""
    sigma = options["sigma"] if uses_sigma(method, selection) else None
    return options | {"method": method, "sigma": sigma}


def explain(error: Exception) -> str:
    known = isinstance(error, InputError | FitError)
    return str(error) if known else f"This failed unexpectedly: {error!r}"


def answer(request: Request) -> Result:
    try:
        return TASKS[request.task].run(request)
    except Exception as error:  # From a callback it would reach only the log console.
        return Result(error=explain(error))


def examine(record: Record) -> None:
    """Work out the checks, which the record keeps. A fault comes up again when they are shown."""
    with suppress(Exception):
        _ = record.notes


def _fit(request: Request) -> Result:
    selection, options, others = request.selection, request.options, []
    record = Record(
        solve(selection.cloud, Options(**for_method(options, options["method"], selection)))
    )
    for method in request.compare:
        if method != options["method"]:
            beside = Options(**for_method(options, method, selection))._replace(robust=False)
            beside = beside._replace(model=record.family, fix=None, bounds=None)
            with suppress(FitError, InputError):
                others.append(Record(solve(selection.cloud_of(record), beside)))
    return Result(record, tuple(others))


def _find(request: Request) -> Result:
    selection = request.selection
    points = Points(selection.values[selection.used], selection.names)
    found = find_shapes(points, **request.options, progress=False)
    labels = np.full(len(selection.points), -1)
    labels[selection.used] = found.labels
    return Result(search=Search(selection, request.options, found, labels))


def _calibrate(request: Request) -> Result:
    selection = replace(request.selection, point_sigma=None, noise_cov=None)
    calibration = calibrate_cloud(selection.cloud, **request.options)
    return Result(record_of(calibration.fit), calibration=calibration)


class Task(NamedTuple):
    label: str
    busy: str
    function: str
    result: str
    run: Callable[[Request], Result]


TASKS = {
    "fit": Task("Fit", "Fitting", "fit", "fit", _fit),
    "find": Task("Find shapes", "Looking for shapes", "find_shapes", "found", _find),
    "calibrate": Task("Calibrate", "Calibrating", "calibrate", "calibration", _calibrate),
}
