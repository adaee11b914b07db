"""Where the fitting panel gets points: a job's example, a file, or pasted rows."""

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from alsnb import datasets
from alsnb.io.choices import ChoiceNeeded
from alsnb.notes import Message
from alsnb.results.report import printable
from alsnb.tasks.examples import CONTENTS
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import button, error_html, set_visible, styled
from alsnb.widgets.browser.upload import Upload
from alsnb.widgets.state.jobs import JOBS, SIMULATIONS, likely_task
from alsnb.widgets.state.menus import counterpart, is_open
from alsnb.widgets.state.origin import Origin, Source, read_file
from alsnb.widgets.state.runner import Runner, by_hand
from alsnb.widgets.state.work import explain
from alsnb.widgets.views import offers
from alsnb.widgets.views.question import Question
from alsnb.widgets.views.start import EMPTY, start_html
from alsnb.widgets.views.words import in_panel_words

# These describe the points before, and would give the new ones another answer than `fit` does.
_FRESH: dict[str, Any] = {
    **dict.fromkeys(("sigma", "noise_cov", "fix", "bounds", "field", "threshold", "tolerance")),
    **{"robust": False, "errors": "auto", "noise": "gaussian", "view": "report"},
}


class Sources:
    def __init__(self, panel: Any, page: Page, on_busy: Callable[[], None]) -> None:
        self.panel, self._on_busy = panel, on_busy
        self.runner = Runner(on_busy, self.cancel)
        self.message, self.question = widgets.HTML(), Question(page, self._answered)
        self.upload, self.title = Upload(self.open, self._refuse), styled(widgets.HTML(), "title")
        self.jobs = styled(widgets.ToggleButton(description="Jobs and examples"), "quiet", "caret")
        self.jobs.observe(lambda _: self.follow(), "value")
        self.start, self.offers = styled(widgets.HTML(start_html()), "start"), widgets.HTML()
        self.columns = styled(button("Columns", self.ask_for_columns), "quiet")
        self.bar = [self.upload, self.title, self.columns, self.jobs]
        self.below = [self.message, self.question.box, self.start, self.offers]
        # The file that is being read, and its settings. With "again", the panel keeps its own.
        self._source, self._settings = Source(Path(), {}), dict[str, Any]()
        self._lent: dict[str, tuple[Any, Any]] = {}  # What an example has set, and what it was.
        page.actions |= {
            "ask": lambda _: self.ask_for_columns(),
            "example": self.load_example,
            "use-errors": lambda _: self.read_again(errors=offers.unused_errors(panel.origin)),
            "convert": lambda name: self.read_again(**offers.conversion(panel.origin, name)),
        }

    def follow(self) -> None:
        panel, empty = self.panel, self.panel.points is None
        self.title.value, self.offers.value = (
            ("", "") if empty else (self._title(), offers.as_html(panel.origin))
        )
        set_visible(self.start, (empty and not self.question.box.value) or self.jobs.value)
        set_visible(self.jobs, not empty)
        set_visible(self.columns, panel.origin.source and panel.origin.offered)

    def load_example(self, name: str) -> None:
        if name == EMPTY:
            return self._load([], {"model": 2, "task": "fit", "theory": True})
        if name in SIMULATIONS:
            function, arguments, model = SIMULATIONS[name]
            listed = ", ".join(f"{key}={value}" for key, value in arguments.items())
            code = f"alsnb.datasets.{function}({listed}).points"
            settings = {"model": model, "task": "fit", "theory": True}
            return self._load(getattr(datasets, function)(**arguments), settings, code)
        file, settings = next(job.examples[name] for job in JOBS.values() if name in job.examples)
        self._read(
            Source(self.upload.store(file, CONTENTS[file]()), {}, True), {"model": 2} | settings
        )

    def open(self, path: Path, job: str, pasted: bool) -> None:
        """Load an uploaded file, and ask whatever it leaves open."""
        settings = {"task": JOBS[job].task} if job in JOBS and job != "points" else {}
        self._read(Source(path, {}, True, pasted), settings | {"job": job})

    def read_again(self, **how: Any) -> None:
        """Read the file on show in another way, and keep the task, the scale and the options."""
        source = self.panel.origin.source
        self._read(source._replace(how=source.how | how), self._as_it_is())

    def ask(self, source: Source, refusal: ChoiceNeeded) -> None:
        self._source, self.message.value = source, ""
        self.question.ask(refusal, source)
        self.follow()

    def ask_for_columns(self) -> None:
        origin = self.panel.origin
        self._settings = self._as_it_is()
        self.ask(origin.source, ChoiceNeeded("", option="columns", choices=origin.offered))

    def cancel(self) -> None:
        self.runner.cancel()
        self._on_busy()

    def _as_it_is(self) -> dict[str, Any]:
        return {"again": True, "scale": self.panel.scale, "unit": self.panel.unit}

    def _title(self) -> str:
        panel, origin = self.panel, self.panel.origin
        name = f"<b>{escape(printable(origin.title))}</b> " * bool(origin.title)
        count = f"{len(panel.points):,} {'edge ' * bool(origin.picture)}points"
        if left_out := 0 if panel.excluded is None else int(panel.excluded.sum()):
            count += f", {left_out:,} excluded"
        about = "Points or shapes were changed by hand. Reset takes the changes back."
        return f"{name}<span>{count}</span>" + f'<mark title="{about}">edited</mark>' * panel.edited

    def _answered(self, choice: dict[str, Any] | None) -> None:
        if choice is None:
            self._refuse("")
            return self.follow()
        self._read(self._source._replace(how=self._source.how | choice), self._settings)

    def _read(self, source: Source, settings: dict[str, Any]) -> None:
        self._source, self._settings = source, settings
        self.runner.run(
            f"Reading {source.path.name}", partial(_try_to_read, source), self._was_read
        )

    @by_hand()
    def _was_read(self, outcome: Origin | Exception) -> None:
        self._on_busy()
        if isinstance(outcome, Origin):
            self._load(outcome, self._settings)
        elif isinstance(outcome, ChoiceNeeded) and outcome.choices:
            self.ask(self._source, outcome)
        else:
            self._refuse(explain(outcome))
            self.follow()

    def _refuse(self, reason: Message) -> None:
        self.message.value = error_html(in_panel_words(reason))
        self.question.ask(None)

    def _load(self, data: Any, settings: dict[str, Any], code: str = "") -> None:
        self.runner.cancel()
        self._refuse("")
        self.jobs.value, settings = False, dict(settings)
        if not settings.pop("again", False):
            settings = self._for_new_data(data, settings)
        self.panel.load(data, code=code, **settings)

    def _for_new_data(self, data: Any, settings: dict[str, Any]) -> dict[str, Any]:
        """The user's own model and estimator carry over. What an example has set does not."""
        panel, job = self.panel, settings.pop("job", "")
        if panel.picked is not None:
            panel.pick(None)
        now = {name: getattr(panel, name) for name in ("model", "theory", "task")}
        now |= {name: old for name, (old, new) in self._lent.items() if now[name] is new}
        if job and panel.points is not None:  # Another job has no use for the last one's model.
            now |= {"model": 2, "task": "fit"}
        if isinstance(data, Origin) and panel.points is not None and data.points is not None:
            q = len(data.names)
            now["model"] = now["model"] if q == len(panel.names) else counterpart(now["model"], q)
        lent = data.saved.settings if isinstance(data, Origin) and data.saved else settings
        if "task" not in lent:
            now["task"] = self._task_for(data, now, bool(job))
            if data.source.pasted and now["task"] == "fit" and is_open(now["model"]):
                lent = lent | {"model": "auto"}
        self._lent = {name: (now[name], lent[name]) for name in now.keys() & lent.keys()}
        return _FRESH | now | lent

    def _task_for(self, origin: Origin, now: dict[str, Any], is_for_points: bool) -> str:
        task = likely_task(origin, in_page=True)
        if origin.picture or task == "series":
            return task
        if self.panel.points is None and now["task"] != "fit":  # The call has named it.
            return str(now["task"])
        if task != "fit" and is_open(now["model"]) and not is_for_points:
            return task
        return "form" if now["task"] == "form" else "fit"


def _try_to_read(source: Source) -> Origin | Exception:
    try:
        return read_file(source)
    except Exception as error:
        return error
