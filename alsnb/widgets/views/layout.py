"""The fitting panel's parts in their places, and the order in which they follow its state."""

from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.notes import Message, mentions
from alsnb.results.calibration.result import verdict_on
from alsnb.results.report import printable
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, columns, error_html, row, set_visible, styled
from alsnb.widgets.state.work import TASKS, explain
from alsnb.widgets.views.answer import AnswerView
from alsnb.widgets.views.calibrating import Calibrating
from alsnb.widgets.views.controls import Controls
from alsnb.widgets.views.details import Details
from alsnb.widgets.views.editor import Editor
from alsnb.widgets.views.exports import Exports
from alsnb.widgets.views.finds import Finds
from alsnb.widgets.views.form import Form
from alsnb.widgets.views.scale import Scale
from alsnb.widgets.views.series import SeriesView
from alsnb.widgets.views.sources import Sources
from alsnb.widgets.views.verdict import verdict_card, verdict_html
from alsnb.widgets.views.words import in_panel_words


class PanelLayout:
    def __init__(self, panel: Any, page: Page) -> None:
        self.panel = panel
        page.actions |= {
            "undo": lambda _: panel.undo(),
            "cancel": lambda _: panel.cancel(),
            "remedy": panel.apply_remedy,
            "task": self._take_task,
            "omit": lambda _: panel.change(nan_policy="omit"),
        }
        self.sources, scale = Sources(panel, page, self._show_reading), Scale(panel, page)
        self.editor, self.details = Editor(panel, scale), Details(panel)
        self.controls = Controls(panel, page, scale, self.editor.typing)
        self.finds, self.form = Finds(panel, page, self.sources, scale), Form(panel, page)
        self.series, self.calibrating = SeriesView(panel, page, self.sources), Calibrating(panel)
        self.answer, self.exports = AnswerView(panel, page), Exports(panel, page)
        self.reading, self.tasks, self.complaint, self.status, self.report = (
            widgets.HTML() for _ in range(5)
        )
        main = [
            row(self.details.tabs, self.details.toggle, *self.editor.history),
            *(self.editor.box, self.details.residuals, self.details.text),
            *(self.series.stepper, self.details.theory),
        ]
        side = [
            *(self.tasks, *self.controls.shown, self.finds.settings, self.form.settings),
            *(self.calibrating.settings, self.series.settings, self.series.canvas),
            *(self.complaint, self.status, self.report, self.finds.results),
            *(self.form.report, self.calibrating.report, self.controls.folded, self.exports.box),
        ]
        self.work = styled(columns(main, side), "work")
        bar = styled(row(*self.sources.bar), "bar")
        self.children = [bar, self.reading, *self.sources.below, self.work]

    def follow(self) -> None:
        panel = self.panel
        set_visible(self.work, panel.points is not None)
        self.complaint.value = ""
        self.sources.follow()
        if panel.request is None:
            return
        is_drawn_alone = panel.dragging and panel.solution
        for part in (self.editor.follow, self._follow_result)[: 1 if is_drawn_alone else 2]:
            try:
                part()
            except Exception as error:  # From a callback it would reach only the log console.
                self.report.value = self.status.value = ""
                self.complaint.value = error_html(f"This cannot be shown. {explain(error)}")

    def complain(self, message: Message) -> None:
        shown = self.complaint if self.panel.points is not None else self.sources.message
        shown.value = error_html(in_panel_words(message))

    def _follow_result(self) -> None:
        panel, solution = self.panel, self.panel.solution
        self.tasks.value = self._tasks()
        for part in (self.controls, self.finds, self.form, self.series, self.calibrating):
            part.follow()
        self.status.value = self._status()
        if not panel.shows_a_fit or panel.busy or not panel.checked:
            self.report.value = ""
        else:
            answer = self.answer
            self.report.value = (
                answer.html(solution, panel.shows_theory) if solution else answer.held()
            )
        self.exports.follow()
        self.details.follow()

    def _tasks(self) -> str:
        panel = self.panel
        offered = [name for name in TASKS if name != "series" or self.series.is_offered]
        if panel.selection.has_picture:
            offered = ["fit", "find", "form"]
        offered = offered if len(panel.names) in (2, 3) else ["fit"]
        switches = [
            action(task.label, "task", name, aria_pressed=str(name == panel.task).lower())
            for name, task in TASKS.items()
            if name in (*offered, panel.task)
        ]
        return f'<div class="alsnb-tasks">{"".join(switches)}</div>' * (len(switches) > 1)

    def _take_task(self, name: str) -> None:
        panel = self.panel
        with panel.edit(also=["view", "bounds"]):
            if panel.picked is not None:
                panel.pick(None)
            if (name == "find") != (panel.task == "find"):  # Each has its own control for these.
                panel.bounds = None
            panel.task, panel.view = name, "report"

    def _status(self) -> str:
        panel, result = self.panel, self.panel.result
        if panel.busy:
            return _busy_html(panel.busy)
        if not panel.checked:
            return _busy_html("Checking the fit", "")
        if result.search:
            return self.finds.status()
        if result.form:
            return self.form.status()
        if result.calibration:
            return verdict_card(result.calibration.trusted, verdict_on(result.calibration))
        if result.solution:
            return verdict_html(result.solution, panel.task == "fit" and len(panel.names) in (2, 3))
        if panel.task == "series" and panel.origin.by is None and self.series.is_offered:
            return ""  # The series asks for its column.
        return error_html(in_panel_words(result.error), self._way_out(result.error))

    def _way_out(self, error: Message) -> str:
        origin = self.panel.origin
        if mentions(error, "nan_policy"):
            return action("Leave those points out", "omit", "", "alsnb-primary")
        if mentions(error, "columns") and origin.source and origin.offered:
            return action("Choose the columns", "ask", "", "alsnb-primary")
        return ""

    def _show_reading(self) -> None:
        self.reading.value = _busy_html(self.sources.runner.label)
        self.sources.follow()


def _busy_html(label: str, button: str = action("Cancel", "cancel")) -> str:
    words = f"<span>{escape(printable(label))}…</span>{button}"
    return label and f'<div class="alsnb-card alsnb-busy" role="status" tabindex="-1">{words}</div>'
