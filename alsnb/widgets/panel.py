"""The fitting panel: its state, with the figure, controls and views that follow it."""

from typing import Any

import traitlets

from alsnb.errors import FitError
from alsnb.fitting.problem import Options
from alsnb.io.choices import ChoiceNeeded
from alsnb.results.fit import Fit
from alsnb.widgets import hosts
from alsnb.widgets.browser.base import Panel
from alsnb.widgets.browser.parts import error_html
from alsnb.widgets.state.code import code_for
from alsnb.widgets.state.finding import FindState
from alsnb.widgets.state.fitting import RESULTS
from alsnb.widgets.state.jobs import likely_task
from alsnb.widgets.state.origin import READING, as_source, read
from alsnb.widgets.state.runner import by_hand, is_by_hand
from alsnb.widgets.state.work import Answer, explain
from alsnb.widgets.views.details import THEORY_VIEWS, VIEWS
from alsnb.widgets.views.layout import PanelLayout

_LOOKS = ("view", "band", "color_by_residual", "theory")
_INNER = ("frames", "revisions")
_FIRST_WAIT = 3  # Seconds. A saved notebook keeps the report only if it is there by then.


class FitPanel(Panel, FindState):
    """See `alsnb.fit_widget`."""

    view: Any = traitlets.Enum(list(VIEWS), "report")
    band = traitlets.Bool(True)
    color_by_residual = traitlets.Bool(False)
    theory = traitlets.Bool(False)

    def __init__(self, points: Any = None, model: Any = None, **options: Any) -> None:
        settable = {*FindState.class_trait_names(), *_LOOKS, *READING} - {*RESULTS, *_INNER}
        if unknown := sorted(options.keys() - settable):
            raise TypeError(
                f"fit_widget has no option {unknown[0]!r}; it takes {sorted(settable)}."
            )
        super().__init__()
        self._layout: PanelLayout | None = None
        self._guessed: Any = None  # The points, while the panel has chosen their task.
        with by_hand(_FIRST_WAIT):
            self.start()
            self.theory = options.pop("theory", False)
            try:
                refusal = self._open(points, options | ({} if model is None else {"model": model}))
            except BaseException:
                self.close()
                raise
            self.forget_history()
            self._layout = layout = PanelLayout(self, self._page)
            self._fill(*layout.children)
            self.observe(lambda _: None if self._editing else self.refresh(), _LOOKS)
            if refusal and (source := as_source(points, {n: options.get(n) for n in READING})):
                layout.sources.ask(source, refusal)
            self.refresh()

    @property
    def code(self) -> str:
        """Python that reproduces ``fit``, ``found``, ``form``, ``series`` or ``calibration``."""
        self.wait()
        if self.result.is_empty:
            raise FitError(f"There is no fit to reproduce. {self.error or 'Load some points.'}")
        return code_for(self)

    @property
    def figure(self) -> Any:
        """A plotly figure of what the panel shows now, or None before it has points."""
        self.wait()
        self._checker.wait()
        drawing = self._layout and self._layout.editor.canvas.drawing
        return None if self.points is None or not drawing else drawing.figure()

    @property
    def edited(self) -> bool:
        """Whether points or shapes were changed or left out by hand."""
        origin = self.origin
        if origin.points is None or not len(origin.points):
            return False
        cut = self.excluded is not None and bool(self.excluded.any())
        moved, revised = self.points is not origin.points, self.task == "find" and self.revisions
        return bool(moved or cut or revised or (origin.saved and origin.saved.edited))

    @property
    def shows_theory(self) -> bool:
        return self.theory or self.view in THEORY_VIEWS

    def cancel(self) -> None:
        if self._layout and self._layout.sources.runner.pending:
            self._layout.sources.cancel()
        super().cancel()

    def close(self) -> None:
        layout, self._layout = getattr(self, "_layout", None), None
        if layout:
            layout.sources.runner.cancel()
            self._checker.cancel()
        self.cancel()
        super().close()

    def refresh(self) -> None:
        if self._layout:
            self._layout.follow()

    def complain(self, error: Exception) -> None:
        """Say in the page why something that the user did has had no effect."""
        if self._layout:
            self._layout.complain(explain(error))

    def _refuse(self, error: Exception) -> None:
        if not is_by_hand():
            raise error
        self.complain(error)

    def _open(self, points: Any, options: dict[str, Any]) -> ChoiceNeeded | None:
        """Take the points. What a file leaves open is asked in the page, if there is one."""
        reading = {n: options.get(n) for n in (*READING, "weights", "point_sigma")}
        settings = {name: each for name, each in options.items() if name not in reading}
        try:
            origin = read(points, **reading)
        except ChoiceNeeded as refusal:
            if not (hosts.is_live() and as_source(points, {}) and refusal.choices):
                raise
            self.load(None, **settings)
            return refusal
        if "task" not in settings and points is not None:
            task = likely_task(origin, in_page=hosts.in_app)
            said = settings.keys() & ({"model"} if task == "find" else set(Options._fields))
            if options.get("by") is not None or task == "series" or origin.saved or not said:
                settings["task"], self._guessed = task, origin.points
        self.load(origin, **settings)
        return None

    @traitlets.observe("theory")
    def _draw_ols_with_theory(self, change: Any) -> None:
        others = tuple(method for method in self.compare if method not in ("ols", "als"))
        self.compare = (*("ols", "als") * change.new, *others)

    def _changed(self, change: Any) -> None:
        """Code that sets an option of `fit` means to fit, whatever the points looked like."""
        if change.name in Options._fields and not self._editing and self._has_guessed("calibrate"):
            self.task = "fit"
        super()._changed(change)

    def _has_guessed(self, task: str) -> bool:
        return self.doing == task and self._guessed is self.origin.points is not None

    def _results(self, result: Answer) -> dict[str, Any]:
        """In Find shapes, ``fit`` is the selected shape; in a picture just opened, the best one."""
        results = super()._results(result)
        if result.search and result.search.found and (self.selected or self._has_guessed("find")):
            results["fit"] = result.search.found[self.selected[-1] if self.selected else 0]
        return results

    def _summary(self) -> tuple[str, str]:
        result, fit = self.result, Fit(self.solution) if self.solution else None
        shown = result.search.found if result.search else result.form or result.calibration or fit
        if shown is not None:
            return repr(shown), shown._repr_html_()
        text = self.busy or str(result.error) or "A fitting panel with no points yet."
        return text, error_html(text)
