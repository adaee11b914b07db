"""The fitting panel's state: points and options in, results out. It needs no browser."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import traitlets

from alsnb.errors import FitError, InputError, one_of, whole_number
from alsnb.fitting.problem import Options, Solution
from alsnb.results.fit import Fit
from alsnb.shapes.catalogue import names_for
from alsnb.widgets.state.edits import EditablePoints
from alsnb.widgets.state.menus import counterpart, form_model, references_for
from alsnb.widgets.state.runner import Runner, by_hand
from alsnb.widgets.state.traits import Awaited, Whole
from alsnb.widgets.state.work import (
    TASKS,
    Answer,
    FittedFrames,
    Request,
    answer,
    examine,
    for_method,
)

RESULTS = ("fit", "found", "form", "series", "calibration", "error", "busy")
_CHECKING_WAIT = 0.1  # Seconds.
_CANCELLED = "Cancelled. Choose another model or estimator, or fewer points."


class FitState(EditablePoints):
    """Setting any trait refits. ``fit`` is then the result, or None with the cause in ``error``."""

    SETTINGS: tuple[str, ...] = (
        *(*Options._fields, "compare", "task"),
        *("field", "sensor_model", "reference", "tolerance", "frame"),
    )
    model: Any = Whole(2)
    method: Any = Whole("als")
    sigma: Any = Whole()
    noise: Any = Whole("gaussian")
    norm: Any = Whole("bombieri")
    robust: Any = Whole(False)
    errors: Any = Whole("auto")
    fix: Any = Whole()
    bounds: Any = Whole()
    compare: Any = Whole(())
    task: Any = traitlets.Enum(list(TASKS), "fit")
    field: Any = Whole()
    sensor_model: Any = Whole("auto")
    reference: Any = Whole("zone")
    tolerance: Any = Whole()
    frame: Any = Whole(0)
    fit: Any = Awaited()
    found: Any = Awaited()
    form: Any = Awaited()
    series: Any = Awaited()
    calibration: Any = Awaited()
    error: Any = Awaited("")
    busy = traitlets.Unicode(read_only=True)

    _runner: Runner | None = None

    def start(self) -> None:
        """Get ready for the first points."""
        self.result, self.checked = Answer(), True
        self.dragging = False  # Meanwhile the checks wait.
        self.request: Request | None = None
        self._series: FittedFrames | None = None  # It outlasts the result, for a change of frame.
        self._settled: dict[str, Any] = {"origin": None}  # All that Cancel goes back to.
        self._runner, self._q = Runner(self._on_busy, self.cancel), 0
        self._checker = Runner(lambda: None, lambda: None)
        self._turned: tuple[Any, Any] = None, None  # So that a sliced cylinder is one again after.
        self._begin(self.SETTINGS)

    def forget_history(self) -> None:
        self._history.clear()
        self._settled["_history"] = []

    @property
    def solution(self) -> Solution | None:
        return self.result.solution

    @property
    def doing(self) -> str:
        """The task, where refining a found shape is fitting."""
        return self.task

    @property
    def shows_a_fit(self) -> bool:
        return self.doing in ("fit", "series")

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `fit`. A sigma that the method has no use for is held back."""
        return for_method(self._all_options(), self.method, self.selection)

    def wait(self) -> None:
        if self._runner:
            self._runner.wait()

    def cancel(self) -> None:
        """Stop slow work, and go back to the settings and the result from before it."""
        if not (self._runner and self._runner.pending):
            return
        self._runner.cancel()
        if self._settled["origin"] is not self.origin:
            return self._take(Answer(error=_CANCELLED))
        self._editing = True
        try:
            self._restore(self._settled)
        finally:
            self._editing = False
        self._take(self.result)

    def apply_remedy(self, name: str) -> None:
        """Set the options that the check of this name has tried. `undo` takes them back."""
        if self.fit is None or not self.shows_a_fit:
            raise FitError(f"There is no fit to mend. {self.error}".strip())
        check = self.fit.checks[one_of("A check's name", name, self.fit.checks)]
        if check.remedy is None:
            raise InputError(f'The check "{name}" has no remedy. {check.message}')
        self.change(**check.remedy)

    def change(self, **settings: Any) -> None:
        """Set several traits with one refit, as a step that `undo` takes back."""
        with self.edit(also=settings):
            for name, value in settings.items():
                setattr(self, name, value)

    def choose(self, model: Any) -> None:
        """Take another model, without what was fixed or bounded of the one before."""
        with self.edit(remember=False):
            self.model, self.fix, self.bounds = model, None, None
            if self.reference not in references_for(model, len(self.names)).values():
                self.reference = "zone"

    def check(self) -> None:
        """Work out the checks, and show the result. A failing fit is drawn before they end."""
        if not (self.checked or self.dragging) and self.solution is not None:
            with by_hand(_CHECKING_WAIT):
                self._checker.run("Checking", partial(examine, self.solution), self._was_checked)
            if self.checked:
                return
        self.refresh()

    def _was_checked(self, _: None) -> None:
        self.checked = True
        self.refresh()

    @traitlets.validate("frame")
    def _take_frame(self, proposal: Any) -> int:
        count = len(self.origin.by.labels) if self.origin.by else 1
        if whole_number("frame", proposal.value) >= count:
            raise InputError(f"There is no frame {proposal.value}: {count} are counted from 0.")
        return int(proposal.value)

    def _all_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Options._fields}

    def _snapshot(self, also: Iterable[str]) -> dict[str, Any]:
        return super()._snapshot([*also, "task", "frame"])

    def _adopt(self, origin: Any) -> None:
        super()._adopt(origin)
        self.frame = 0

    def _suit_dimension(self) -> None:
        """Turn an ellipse into an ellipsoid, and so on, when the dimension changes."""
        q, before = len(self.names), self._q
        self._q = q if self.points is not None else before
        if before and self._q != before:
            self.noise_cov = self.fix = self.bounds = None
            left, (earlier, became) = self.model, self._turned
            unchanged = isinstance(left, str) and left == became and earlier in names_for(q)
            self.model = earlier if unchanged else counterpart(left, q)
            self._turned = left, self.model

    def _ask(self) -> Request:
        selection = self.selection
        if self.doing == "calibrate":
            options = {"field": self.field, "model": self.sensor_model}
            return Request("calibrate", selection, options)
        if self.doing == "form":
            options = {"model": form_model(self.model, len(self.names))}
            names = ("reference", "tolerance", "nan_policy")
            return Request("form", selection, options | {n: getattr(self, n) for n in names})
        options = self.options | ({"noise_cov": None} if self.has_point_noise else {})
        if self.doing == "series":
            if selection.frames is not None:
                selection = replace(selection, among=selection.frames == self.frame)
            options |= {"model": 2} if isinstance(self.model, str) and self.model == "auto" else {}
            return Request("series", selection, options, earlier=self._series)
        others = (method for method in self.compare if method != self.method)
        beside = (for_method(options | {"sigma": self.sigma}, each, selection) for each in others)
        return Request("fit", selection, options, tuple(beside))

    def _update(self) -> None:
        assert self._runner
        self._checker.cancel()
        self.request = request = None if self.points is None else self._ask()
        if (known := Answer() if request is None else self._known(request)) is not None:
            self._runner.cancel()
            self._take(known)
        else:
            assert request
            self._runner.run(TASKS[request.task].busy, partial(answer, request), self._take)

    def _known(self, request: Request) -> Answer | None:
        """Return the result if it takes no work: that of a saved file, until something changes."""
        saved = self.origin.saved
        if saved and saved.solution and self.is_as_saved:
            return Answer(saved.solution, saved.kept)
        return None

    @property
    def is_as_saved(self) -> bool:
        saved = self.origin.saved
        if saved is None or not self.selection.is_as_loaded or self.doing != saved.settings["task"]:
            return False
        return all(repr(getattr(self, name)) == repr(each) for name, each in saved.settings.items())

    def _on_busy(self) -> None:
        assert self._runner
        self.result, self.checked = Answer(), True
        self.set_trait("busy", self._runner.label)
        self.refresh()

    def _take(self, result: Answer) -> None:
        self.result, self.checked = result, result.solution is None or not self.shows_a_fit
        self._series = result.series or self._series
        self._settled = self._snapshot([*self.SETTINGS, "nan_policy", "request", "result"])
        self._settled["_history"] = self._history.copy()
        with self.hold_trait_notifications():
            for name, value in self._results(result).items():
                self.set_trait(name, value)
            self.check()

    def _results(self, result: Answer) -> dict[str, Any]:
        return {
            "busy": "",
            "error": str(result.error),
            "form": result.form,
            "series": result.series and result.series.dataset,
            "calibration": result.calibration,
            "fit": result.solution and Fit(result.solution),
        }

    def refresh(self) -> None:
        """Called when the result changes, or goes because a new one is slow to come."""
