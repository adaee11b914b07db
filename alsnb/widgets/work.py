"""What the panel asks of the library. It reads no widget, so any thread may run it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

import alsnb
from alsnb.errors import FitError, InputError
from alsnb.io.arrays import Points
from alsnb.numeric import Array
from alsnb.results.fit import record_of
from alsnb.results.record import Record
from alsnb.search.solve import Options, solve
from alsnb.widgets.selection import Selection


class Search(NamedTuple):
    """The shapes found in a selection. ``labels`` has an entry for each of the panel's points."""

    selection: Selection
    options: dict[str, Any]
    found: Any
    labels: Array

    def answers(self, request: Request) -> bool:
        same = request.task == "find" and request.selection is self.selection
        return same and repr(request.options) == repr(self.options)


class Request(NamedTuple):
    """``options`` are the arguments of the task's function. A ``draft`` skips the checks."""

    task: str
    selection: Selection
    options: dict[str, Any]
    compare: tuple[str, ...] = ()
    draft: bool = False


class Result(NamedTuple):
    record: Record | None = None
    others: tuple[Record, ...] = ()
    search: Search | None = None
    calibration: Any = None
    error: str = ""


def for_method(options: dict[str, Any], method: Any) -> dict[str, Any]:
    """Return the options with this method. A sigma that it has no use for is held back."""
    sigma = None if method in ("ols", "geometric") else options["sigma"]
    return options | {"method": method, "sigma": sigma}


def explain(error: Exception) -> str:
    known = isinstance(error, InputError | FitError)
    return str(error) if known else f"This failed unexpectedly: {error!r}"


def answer(request: Request) -> Result:
    try:
        return TASKS[request.task].run(request)
    except Exception as error:  # From a callback it would reach only the log console.
        return Result(error=explain(error))


def _fit(request: Request) -> Result:
    selection, options, others = request.selection, request.options, []
    record = Record(solve(selection.cloud, Options(**for_method(options, options["method"]))))
    for method in request.compare:
        if method != options["method"]:
            beside = Options(**for_method(options, method))._replace(robust=False)
            beside = beside._replace(model=record.family, fix=None, bounds=None)
            with suppress(FitError, InputError):
                others.append(Record(solve(selection.cloud_of(record), beside)))
    if not request.draft:
        _ = record.notes  # Work out the checks here, where it holds nobody up.
    return Result(record, tuple(others))


def _in_use(selection: Selection) -> Points:
    return Points(selection.values[selection.used], selection.names)


def _find(request: Request) -> Result:
    selection = request.selection
    found = getattr(alsnb, TASKS["find"].function)(
        _in_use(selection), **request.options, progress=False
    )
    labels = np.full(len(selection.points), -1)
    labels[selection.used] = found.labels
    return Result(search=Search(selection, request.options, found, labels))


def _calibrate(request: Request) -> Result:
    calibration = getattr(alsnb, TASKS["calibrate"].function)(
        _in_use(request.selection), **request.options
    )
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
