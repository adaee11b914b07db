"""The fitting panel: its state, with the figure, controls and views that follow it."""

from html import escape
from typing import Any

import ipywidgets as widgets
import traitlets

from alsnb.errors import FitError
from alsnb.io.choices import ChoiceNeeded
from alsnb.results.fit import Fit
from alsnb.results.report import printable
from alsnb.widgets import hosts
from alsnb.widgets.browser.base import Panel
from alsnb.widgets.browser.parts import action, bind, columns, error_html, row, set_visible, styled
from alsnb.widgets.state.code import code_for
from alsnb.widgets.state.fitting import RESULTS, FitState
from alsnb.widgets.state.origin import READING, as_source
from alsnb.widgets.state.runner import by_hand
from alsnb.widgets.state.work import TASKS, explain
from alsnb.widgets.views.calibrating import Calibrating
from alsnb.widgets.views.controls import Controls
from alsnb.widgets.views.details import VIEWS, Views
from alsnb.widgets.views.editor import Editor
from alsnb.widgets.views.exports import Exports
from alsnb.widgets.views.finds import Finds
from alsnb.widgets.views.sources import Sources
from alsnb.widgets.views.verdict import verdict_html

_LOOKS = ("view", "band", "color_by_residual")
_FIRST_WAIT = 3  # Seconds. A saved notebook keeps the report only if it is there by then.


class FitPanel(Panel, FitState):
    """See `alsnb.fit_widget`."""

    view: Any = traitlets.Enum(list(VIEWS), "report")
    band = traitlets.Bool(True)
    color_by_residual = traitlets.Bool(False)

    def __init__(self, points: Any = None, model: Any = 2, **options: Any) -> None:
        settable = {*FitState.class_trait_names(), *_LOOKS, *READING} - set(RESULTS)
        if unknown := sorted(options.keys() - settable):
            raise TypeError(
                f"fit_widget has no option {unknown[0]!r}; it takes {sorted(settable)}."
            )
        super().__init__()
        self._built = False
        with by_hand(_FIRST_WAIT):
            try:
                refusal = self._open(points, model=model, **options)
            except BaseException:
                self.close()
                raise
            self._build()
            if refusal and (source := as_source(points, {n: options.get(n) for n in READING})):
                self._sources.ask(source, refusal)
            self._refitted()

    @property
    def code(self) -> str:
        """Python that reproduces ``fit``, ``found`` or ``calibration``."""
        if self.fit is None and self.result.search is None:
            raise FitError(f"There is no fit to reproduce. {self.error or 'Load some points.'}")
        return code_for(self)

    @property
    def figure(self) -> Any:
        """A plotly figure of what the panel shows now, or None before it has points."""
        self.wait()
        self._checker.wait()
        drawing = self._editor.canvas.drawing
        return None if self.points is None or drawing is None else drawing.figure()

    def cancel(self) -> None:
        if self._built and self._sources.runner.pending:
            self._sources.cancel()
        super().cancel()

    def close(self) -> None:
        built, self._built = getattr(self, "_built", False), False
        if built:
            self._sources.runner.cancel()
            self._checker.cancel()
        self.cancel()
        super().close()

    def _open(self, points: Any, **options: Any) -> ChoiceNeeded | None:
        """Take the points. What a file leaves open is asked in the page, if there is one."""
        try:
            self.start(points, **options)
        except ChoiceNeeded as refusal:
            if not (hosts.is_live() and as_source(points, {}) and refusal.choices):
                raise
            self.load(None, **{k: v for k, v in options.items() if k not in READING})
            return refusal
        return None

    def _build(self) -> None:
        page = self._page
        page.actions |= {
            "undo": lambda _: self.undo(),
            "cancel": lambda _: self.cancel(),
            "remedy": self.apply_remedy,
            "task": lambda name: self.change(task=name),
        }
        self._sources, self._editor = Sources(self, page, self._show_busy), Editor(self)
        self._controls, self._views = Controls(self, page, self._editor.typing), Views(self, page)
        self._finds, self._calibrating = Finds(self, page), Calibrating(self)
        self._exports = Exports(self, page, lambda: self.figure.update_layout(height=560))
        self._reading, self._status = widgets.HTML(), widgets.HTML()
        tasks = [(task.label, name) for name, task in TASKS.items()]
        self._tasks = styled(widgets.ToggleButtons(description="Task", options=tasks), "tasks")
        side = [
            bind(self, "task", self._tasks),
            *self._controls.shown,
            self._calibrating.settings,
            self._finds.box,
            self._status,
            self._calibrating.report,
            self._views.box,
            self._exports.box,
            self._controls.folded,
        ]
        self._work = columns(self._editor.parts, side)
        self._fill(
            styled(row(*self._sources.bar), "bar"), self._reading, *self._sources.below, self._work
        )
        self.observe(lambda _: self._refitted(), _LOOKS)
        self._built = True

    def _refitted(self) -> None:
        if not self._built:
            return
        set_visible(self._work, self.points is not None)
        try:
            self._sources.follow()
            if self.request is not None:
                self._editor.follow()
            if not (self.dragging and self.record):
                self._follow_result()
        except Exception as error:  # From a callback it would reach only the log console.
            self._views.text.value = ""
            self._status.value = error_html(f"This cannot be shown: {error}")

    def _follow_result(self) -> None:
        set_visible(self._tasks, len(self.names) in (2, 3) or self.task != "fit")
        for part in (self._controls, self._finds, self._calibrating, self._exports):
            part.follow()
        self._status.value = self._status_html()
        self._views.follow(self.view)

    def _status_html(self) -> str:
        if self.busy:
            return _busy_html(self.busy)
        if not self.checked:
            return _busy_html("Checking the fit", "")
        if self.record is None or self.doing != "fit":
            error, choose = (
                self.result.error,
                action("Choose the columns", "ask", "", "alsnb-primary"),
            )
            return error_html(error, choose if "columns=" in error and self.origin.source else "")
        return verdict_html(self.record, self.task == "fit" and len(self.names) in (2, 3))

    def _show_busy(self) -> None:
        self._reading.value = _busy_html(self._sources.runner.label)
        self._sources.follow()

    def _complain(self, error: Exception) -> None:
        self._status.value = error_html(explain(error)) + self._status_html()

    def _summary(self) -> tuple[str, str]:
        search, fit = self.result.search, Fit(self.record) if self.record else None
        if (result := search.found if search else self.result.calibration or fit) is not None:
            return repr(result), result._repr_html_()
        text = self.busy or self.result.error or "A fitting panel with no points yet."
        return text, error_html(text)


def _busy_html(label: str, button: str = action("Cancel", "cancel")) -> str:
    words = f"<span>{escape(printable(label))}…</span>{button}"
    return label and f'<div class="alsnb-card alsnb-busy" role="status">{words}</div>'
