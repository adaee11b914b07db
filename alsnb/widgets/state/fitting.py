"""The fitting panel's state: points and options in, results out. It needs no browser."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import traitlets

from alsnb.errors import FitError, InputError, one_of, whole_number
from alsnb.fitting.solve import Options
from alsnb.models.named import names_for
from alsnb.results.fit import Fit, record_of
from alsnb.results.record import Record
from alsnb.widgets.state.edits import EditablePoints, Whole
from alsnb.widgets.state.menus import counterpart, searchable
from alsnb.widgets.state.runner import Runner, by_hand
from alsnb.widgets.state.work import TASKS, Request, Result, Search, answer, examine, for_method

_SETTINGS = (*Options._fields, "compare", "task", "field", "sensor_model", "picked")
RESULTS = ("fit", "found", "calibration", "error", "busy")
_CHECKING_WAIT = 0.1  # Seconds.
_CANCELLED = "Cancelled. Choose another model or estimator, or fewer points."


class Awaited(traitlets.Any):
    """A result. Reading it waits for the work that is under way, so it is never stale."""

    def __init__(self, default: Any = None) -> None:
        super().__init__(default, read_only=True)

    def get(self, obj: Any, cls: Any = None) -> Any:
        obj.wait()
        return super().get(obj, cls)


class FitState(EditablePoints):
    """Setting any trait refits. ``fit`` is then the result, or None with the cause in ``error``."""

    model: Any = Whole(2)
    method: Any = Whole("als")
    sigma: Any = Whole()
    noise: Any = Whole("gaussian")
    norm: Any = Whole("bombieri")
    robust: Any = Whole(False)
    errors: Any = Whole("auto")
    fix: Any = Whole()
    bounds: Any = Whole()
    compare: Any = Whole(("ols", "als"))
    task: Any = traitlets.Enum(list(TASKS), "fit")
    picked: Any = Whole()
    field: Any = Whole()
    sensor_model: Any = Whole("auto")
    fit: Any = Awaited()
    found: Any = Awaited()
    calibration: Any = Awaited()
    error: Any = Awaited("")
    busy = traitlets.Unicode(read_only=True)

    _runner: Runner | None = None

    def start(self, points: Any = None, **options: Any) -> None:
        """Take the first points and options."""
        self.result, self.checked = Result(), True
        self.dragging = False  # Meanwhile the checks wait.
        self.search: Search | None = None  # It outlasts the result, while a shape is picked.
        self.request: Request | None = None
        self._settled: dict[str, Any] = {"origin": None}  # All that Cancel goes back to.
        self._runner, self._q = Runner(self._on_busy, self.cancel), 0
        self._checker = Runner(lambda: None, lambda: None)
        self._turned: tuple[Any, Any] = None, None  # So that a sliced cylinder is one again after.
        self._begin(_SETTINGS)
        self.load(points, **options)
        self._history.clear()
        self._settled["_history"] = []

    @property
    def record(self) -> Record | None:
        return self.result.record

    @property
    def doing(self) -> str:
        """The task, where refining a found shape is fitting."""
        return "fit" if self.picked is not None else self.task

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
            return self._take(Result(error=_CANCELLED))
        self._editing = True
        try:
            self._restore(self._settled)
        finally:
            self._editing = False
        self._take(self.result)

    def apply_remedy(self, name: str) -> None:
        """Set the options that the check of this name has tried. `undo` takes them back."""
        if self.fit is None or self.doing != "fit":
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
            self.model, self.fix = model, None
            self.bounds = self.bounds if self.doing == "find" else None

    def pick(self, index: int | None) -> None:
        """Refine one of the shapes found, or with None show them all again."""
        if self.search is None:
            raise FitError('No shapes have been found. Set task = "find" first.')
        options = self.search.options | {"fix": None}
        if index is not None:
            found = self.search.found[self._as_index(index)]
            own = record_of(found).outcome.options
            options |= {"model": own.model, "bounds": own.bounds}
        elif isinstance(options["model"], list):
            options["model"] = "auto"
        self.change(picked=index, **options)

    def check(self) -> None:
        """Work out the checks, and show the result. A failing fit is drawn before they end."""
        if not (self.checked or self.dragging) and self.record is not None:
            with by_hand(_CHECKING_WAIT):
                self._checker.run("Checking", partial(examine, self.record), self._was_checked)
            if self.checked:
                return
        self._refitted()

    def _was_checked(self, _: None) -> None:
        self.checked = True
        self._refitted()

    @traitlets.validate("picked")
    def _take_picked(self, proposal: Any) -> int | None:
        unchecked = proposal.value is None or self._editing
        return proposal.value if unchecked else self._as_index(proposal.value)

    def _as_index(self, index: Any) -> int:
        count = 0 if self.search is None else len(self.search.found)
        if whole_number("The number of a shape", index) >= count:
            raise InputError(f"There is no shape {index}: {count} were found, counted from 0.")
        return int(index)

    def _all_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Options._fields}

    def _snapshot(self, also: Iterable[str]) -> dict[str, Any]:
        return super()._snapshot([*also, "task", "search", "picked"])

    def _restore(self, snapshot: dict[str, Any]) -> None:
        last = {name: snapshot[name] for name in ("search", "picked")}
        super()._restore(snapshot)
        super()._restore(last)  # Restoring the others has dropped these.

    def _follow(self, name: str) -> None:
        super()._follow(name)
        if name in ("points", "slab", "task"):
            self.picked = None
            self.search = self.search if name == "task" else None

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
        if self.doing == "find":
            options = {"model": searchable(self.model, len(self.names)), "bounds": self.bounds}
            return Request("find", selection, options)
        if self.doing == "calibrate":
            options = {"field": self.field, "model": self.sensor_model}
            return Request("calibrate", selection, options)
        if self.search is not None and self.picked is not None:
            selection = replace(selection, among=self.search.labels == self.picked)
        options = self._all_options() | ({"noise_cov": None} if self.has_point_noise else {})
        return Request("fit", selection, options, self.compare)

    def _update(self) -> None:
        assert self._runner
        self._checker.cancel()
        self.request = request = None if self.points is None else self._ask()
        known = Result(search=self.search)
        if request is None or (self.search and self.search.answers(request)):
            self._runner.cancel()
            self._take(Result() if request is None else known)
        else:
            self._runner.run(TASKS[request.task].busy, partial(answer, request), self._take)

    def _on_busy(self) -> None:
        assert self._runner
        self.result, self.checked = Result(), True
        self.set_trait("busy", self._runner.label)
        self._refitted()

    def _take(self, result: Result) -> None:
        self.result, self.checked = result, result.record is None or self.doing != "fit"
        if self.doing == "find":
            self.search = result.search
        self._settled = self._snapshot([*_SETTINGS, "nan_policy", "request", "result"])
        self._settled["_history"] = self._history.copy()
        found = self.search.found if self.search and self.task == "find" else None
        with self.hold_trait_notifications():
            self.set_trait("busy", "")
            self.set_trait("error", result.error)
            self.set_trait("found", found)
            self.set_trait("calibration", result.calibration)
            self.set_trait("fit", result.record and Fit(result.record))
            self.check()

    def _refitted(self) -> None:
        """Called when the result changes, or goes because a new one is slow to come."""
