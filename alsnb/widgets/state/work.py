"""What the panel asks of the library. It reads no widget, so any thread may run it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from alsnb.core.noise import has_point_noise
from alsnb.errors import FitError, InputError, message_of
from alsnb.fitting.problem import Options, Solution
from alsnb.fitting.solve import solve
from alsnb.inference.diagnosis.verdict import trust_of
from alsnb.inference.uncertainty.quantities import estimates_of, measures_of
from alsnb.io.arrays import Points
from alsnb.notes import Message
from alsnb.numeric import Array
from alsnb.results.calibration.result import FittedCalibration
from alsnb.results.checks import notes_of
from alsnb.results.fit import Fit, solution_of
from alsnb.results.form import FormError
from alsnb.results.many.series import as_series
from alsnb.results.result import Result
from alsnb.tasks.find import find_shapes
from alsnb.tasks.form import form_error
from alsnb.tasks.many.fit_many import fit_many
from alsnb.tasks.sensors.calibrate import calibrate_cloud
from alsnb.widgets.state.search import RevisedSearch, Revision
from alsnb.widgets.state.selection import Selection

MAX_LISTED_SHAPES = 300
MAX_CHECKED_FRAMES = 150


class FittedFrames(NamedTuple):
    """The fits to all the frames of a selection."""

    selection: Selection
    options: dict[str, Any]
    dataset: xr.Dataset


class Request(NamedTuple):
    """``options`` are the arguments of the task's function. ``earlier`` may save its slow part."""

    task: str
    selection: Selection
    options: dict[str, Any]
    compare: tuple[dict[str, Any], ...] = ()  # The options of other methods to draw.
    revisions: tuple[Revision, ...] = ()
    earlier: Any = None

    @property
    def repeats(self) -> bool:
        """Say whether ``earlier`` is of the same points and options."""
        same = self.earlier is not None and self.earlier.selection.has_points_of(self.selection)
        return same and repr(self.earlier.options) == repr(self.options)


class Answer(NamedTuple):
    """``kept`` marks the panel's points that ``solution`` rests on, if it is not all."""

    solution: Solution | None = None
    kept: Array | None = None
    others: tuple[Solution, ...] = ()
    search: RevisedSearch | None = None
    form: FormError | None = None
    series: FittedFrames | None = None
    calibration: FittedCalibration | None = None
    error: Message = ""

    @property
    def is_empty(self) -> bool:
        return all(each is None for each in (self.solution, self.search, self.form, self.series))

    @property
    def returned(self) -> Result | None:
        """What the task's function returns."""
        if self.search:
            return self.search.found
        if self.series:
            return as_series(self.series.dataset)
        return self.form or self.calibration or (Fit(self.solution) if self.solution else None)


def uses_sigma(method: Any, selection: Selection) -> bool:
    own = has_point_noise(selection.point_sigma, selection.noise_cov)
    return method != "ols" and (method != "geometric" or own)


def for_method(options: dict[str, Any], method: Any, selection: Selection) -> dict[str, Any]:
    """Return the options with this method. A sigma that it has no use for is held back."""
    sigma = options["sigma"] if uses_sigma(method, selection) else None
    return options | {"method": method, "sigma": sigma}


def explain(error: Exception) -> Message:
    known = isinstance(error, InputError | FitError)
    return message_of(error) if known else f"This failed unexpectedly: {error!r}"


def answer(request: Request, run: Callable[[Request], Answer] | None = None) -> Answer:
    try:
        return (run or TASKS[request.task].run)(request)
    except Exception as error:  # From a callback it would reach only the log console.
        return Answer(error=explain(error))


def examine(solution: Solution) -> None:
    """Work out the checks, which the solution keeps. A fault comes up again when they are shown."""
    with suppress(Exception):
        _ = notes_of(solution), measures_of(solution)


def _fit(request: Request) -> Answer:
    selection, options, others = request.selection, request.options, []
    solution = solve(selection.cloud, Options(**options))
    for beside in request.compare:
        plain = Options(**beside)._replace(
            model=solution.family, robust=False, fix=None, bounds=None
        )
        with suppress(FitError, InputError):
            others.append(solve(selection.cloud_of(solution.kept), plain))
    return Answer(solution, solution.kept, tuple(others))


def _find(request: Request) -> Answer:
    selection, options = request.selection, request.options
    if request.repeats:
        search = request.earlier
    else:
        found = find_shapes(selection.to_search, **options, progress=False)
        search = RevisedSearch(selection, options, found, found)
    search = search.revised(request.revisions)
    for solution in search.solutions[:MAX_LISTED_SHAPES]:  # Here, lest the page wait for them.
        _ = trust_of(solution), estimates_of(solution)
    return Answer(search=search)


def _form(request: Request) -> Answer:
    selection = request.selection
    points = Points(selection.values[selection.used], selection.names)
    return Answer(form=form_error(points, **request.options))


def series_options(request: Request) -> dict[str, Any]:
    """Return the options of `fit_many`. A long series is fitted at once, and so not checked."""
    by = request.selection.origin.by
    assert by
    options = request.options | {"by": by.name, "nan_policy": "omit"}
    if len(by.labels) <= MAX_CHECKED_FRAMES:
        return options | {"checks": True}
    return options | ({"errors": "independent"} if options["errors"] == "auto" else {})


def _series(request: Request) -> Answer:
    selection, options = replace(request.selection, among=None), request.options
    if selection.frames is None or selection.origin.by is None:
        raise InputError("A series needs a column that names each point's frame. Give it as by=.")
    if request.repeats:
        series = request.earlier
    else:
        own = selection.weights, selection.point_sigma, selection.noise_cov
        if any(each is not None for each in own):
            raise InputError("In the panel, a series takes no weights or errors for its points.")
        (by, labels, _), used = selection.origin.by, selection.used
        table = pd.DataFrame(selection.values[used], columns=list(selection.names))
        table[by] = labels[selection.frames[used]]
        dataset = fit_many(table, **series_options(request), columns=list(selection.names))
        series = FittedFrames(selection, options, dataset)
    return answer(request, _fit)._replace(series=series)


def _calibrate(request: Request) -> Answer:
    selection = replace(request.selection, point_sigma=None, noise_cov=None)
    calibration = calibrate_cloud(selection.cloud, **request.options)
    return Answer(solution_of(calibration.fit), calibration=calibration)


class PanelTask(NamedTuple):
    label: str
    busy: str
    function: str
    result: str
    run: Callable[[Request], Answer]


TASKS = {
    "fit": PanelTask("Fit", "Fitting", "fit", "fit", _fit),
    "find": PanelTask("Find shapes", "Looking for shapes", "find_shapes", "found", _find),
    "form": PanelTask("Form", "Measuring the form", "form_error", "form", _form),
    "series": PanelTask("Series", "Fitting each frame", "fit_many", "series", _series),
    "calibrate": PanelTask("Calibrate", "Calibrating", "calibrate", "calibration", _calibrate),
}
