"""Where the fitting panel gets points: a job's example, a file, or pasted rows."""

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from alsnb import datasets
from alsnb.errors import quoted
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.columns import error_names
from alsnb.io.systems import SYSTEMS, system_columns
from alsnb.results.report import printable
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, button, buttons, error_html, set_visible, styled
from alsnb.widgets.browser.upload import Upload
from alsnb.widgets.state.jobs import JOBS, SIMULATIONS, likely_task
from alsnb.widgets.state.menus import is_open
from alsnb.widgets.state.origin import Origin, Source, read_file
from alsnb.widgets.state.runner import Runner, by_hand
from alsnb.widgets.state.work import explain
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
            "use-errors": lambda _: self.read_again(errors=self._unused_errors()),
            "convert": lambda name: self.read_again(coordinates=name, columns=self._of(name)),
        }

    def follow(self) -> None:
        panel, empty = self.panel, self.panel.points is None
        self.title.value, self.offers.value = ("", "") if empty else (self._title(), self._offers())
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
        make, settings = next(job.examples[name] for job in JOBS.values() if name in job.examples)
        self._read(Source(self.upload.store(*make()), {}, True), {"model": 2} | settings)

    def open(self, path: Path, job: str, pasted: bool) -> None:
        """Load an uploaded file, and ask whatever it leaves open."""
        settings = {"task": JOBS[job].task} if job in JOBS and job != "points" else {}
        self._read(Source(path, {}, True, pasted), settings | {"job": job})

    def read_again(self, settings: dict[str, Any] | None = None, **how: Any) -> None:
        """Read the file on show in another way, and keep the task, the scale and the options."""
        panel, source = self.panel, self.panel.origin.source
        kept = {"again": True, "scale": panel.scale, "unit": panel.unit} | (settings or {})
        self._read(source._replace(how=source.how | how), kept)

    def ask(self, source: Source, refusal: ChoiceNeeded) -> None:
        self._source, self.message.value = source, ""
        self.question.ask(refusal, source)
        self.follow()

    def ask_for_columns(self) -> None:
        origin = self.panel.origin
        self._settings = {"again": True}
        self.ask(origin.source, ChoiceNeeded("", "columns", origin.offered))

    def cancel(self) -> None:
        self.runner.cancel()
        self._on_busy()

    def _title(self) -> str:
        panel, origin = self.panel, self.panel.origin
        name = f"<b>{escape(printable(origin.title))}</b> " * bool(origin.title)
        count = f"{len(panel.points):,} {'edge ' * bool(origin.picture)}points"
        if left_out := 0 if panel.excluded is None else int(panel.excluded.sum()):
            count += f", {left_out:,} excluded"
        about = "Points or shapes were changed by hand. Reset takes the changes back."
        return f"{name}<span>{count}</span>" + f'<mark title="{about}">edited</mark>' * panel.edited

    def _offers(self) -> str:
        """Return what the names of the columns suggest, each with the button that does it."""
        origin, offers = self.panel.origin, []
        if origin.source is None or origin.source.how.get("coordinates"):
            return ""
        if errors := self._unused_errors():
            seen = f"The columns {quoted(errors)} look like each point's errors."
            offers.append((seen, action("Use them", "use-errors", look="alsnb-primary")))
        for name, system in SYSTEMS.items():
            if found := self._of(name):
                ways = action("Convert them", "convert", name, "alsnb-primary")
                ways += action("Keep them as they are", "convert", "cartesian")
                offers.append(
                    (f"The columns {quoted(found[:2])} look like {system.meaning}.", ways)
                )
        return "".join(
            buttons(f"<span>{escape(printable(seen))}</span>", ways, look="alsnb-card")
            for seen, ways in offers
        )

    def _unused_errors(self) -> list[str]:
        origin = self.panel.origin
        errors = error_names(origin.names, origin.offered) if origin.point_sigma is None else []
        return [] if set(errors) & set(origin.names) else errors

    def _of(self, system: str) -> Any:
        """Return the columns of a system of coordinates, among those on show."""
        origin = self.panel.origin
        if system not in SYSTEMS:
            return origin.source.how.get("columns")
        return [origin.names[k] for k in system_columns(system, origin.names)]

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

    def _refuse(self, reason: str) -> None:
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
        back = {n: old for n, (old, new) in self._lent.items() if getattr(panel, n) is new}
        if isinstance(data, Origin) and data.saved:
            settings, fresh = {}, {n: v for n, v in _FRESH.items() if n not in data.saved.settings}
            lent = data.saved.settings
        else:
            lent, fresh = dict(settings), _FRESH | back
        if isinstance(data, Origin) and "task" not in lent:
            named = not is_open(back.get("model", panel.model))
            task = likely_task(data, in_page=True)
            if (named or job) and not (data.picture or task == "series"):
                task = "fit"
            stays = task == "fit" and back.get("task", panel.task) == "form"
            settings["task"] = "form" if stays else task
            if data.source and data.source.pasted and task == "fit" and not named:
                settings["model"] = lent["model"] = "auto"
        self._lent = {
            name: (back.get(name, getattr(panel, name)), lent[name])
            for name in ("model", "theory", "task")
            if name in lent
        }
        return fresh | settings


def _try_to_read(source: Source) -> Origin | Exception:
    try:
        return read_file(source)
    except Exception as error:
        return error
