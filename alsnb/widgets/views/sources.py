"""Where the fitting panel gets points: examples, an empty canvas, or a file."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from alsnb import datasets
from alsnb.algebra.basis import Basis
from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.files import PointFile
from alsnb.results.report import printable
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import button, error_html, row, set_visible, styled
from alsnb.widgets.browser.upload import MAX_UPLOAD_MB, Upload
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.state.origin import Origin, Source, read_file
from alsnb.widgets.state.runner import Runner, by_hand
from alsnb.widgets.state.work import explain
from alsnb.widgets.views.question import Question, as_columns

# The generator, its arguments and the model.
EXAMPLES: dict[str, tuple[str, dict[str, Any], Any]] = {
    "Ellipse arc": ("ellipse", {"n": 300, "sigma": 0.06, "arc": 0.65}, "ellipse"),
    "Parabola": ("parabola", {}, "conic"),
    "Eight curve": ("eight_curve", {"sigma": 0.02}, 4),
    "Folium": ("folium", {}, 3),
    "Ellipsoid": ("ellipsoid", {}, "ellipsoid"),
    "Torus": ("torus", {}, 4),
    "Three planes": ("three_planes", {"sigma": 0.02}, Basis.homogeneous(3, 3)),
}


_NO_COLUMN = 10**9
# These describe the points before, and would give the new ones another answer than `fit` does.
_FRESH: dict[str, Any] = {
    **dict.fromkeys(("sigma", "noise_cov", "fix", "bounds", "field")),
    **{"robust": False, "errors": "auto", "noise": "gaussian"},
}


class Sources:
    def __init__(self, state: FitState, page: Page, on_busy: Callable[[], None]) -> None:
        self.state, self._on_busy = state, on_busy
        self.runner = Runner(on_busy, self.cancel)
        self.message, self.question = widgets.HTML(), Question(page, self._answered)
        self.upload, self.title = Upload(self.open, self._refuse), styled(widgets.HTML(), "title")
        self.more = styled(widgets.ToggleButton(description="Examples"), "quiet", "caret")
        self.more.observe(lambda _: self.follow(), "value")
        examples = [button(name, partial(self.load_example, name)) for name in EXAMPLES]
        self.examples = row(*examples, button("Empty canvas", lambda: self._load([])))
        self.welcome = styled(widgets.HTML(_WELCOME), "welcome")
        self.columns = styled(button("Columns", self.ask_for_columns), "quiet")
        self.bar = [self.upload, self.title, self.columns, self.more]
        self.below = [self.message, self.question.box, self.welcome, self.examples]
        self._source = Source(Path(), "", {})
        page.actions["ask"] = lambda _: self.ask_for_columns()

    def follow(self) -> None:
        state, empty = self.state, self.state.points is None
        count = (
            "" if empty else f"{len(state.points):,} {'edge ' * bool(state.origin.picture)}points"
        )
        title = f"<b>{escape(printable(state.origin.title))}</b> " * bool(state.origin.title)
        self.title.value = f"{title}<span>{count}</span>"
        set_visible(self.welcome, empty and not self.question.box.value)
        set_visible(self.more, not empty)
        set_visible(self.columns, state.origin.source and not state.origin.picture)
        set_visible(self.examples, (empty and not self.question.box.value) or self.more.value)

    def load_example(self, name: str) -> None:
        function, arguments, model = EXAMPLES[name]
        listed = ", ".join(f"{key}={value}" for key, value in arguments.items())
        code = f"alsnb.datasets.{function}({listed}).points"
        self._load(getattr(datasets, function)(**arguments), code=code, model=model, task="fit")

    def open(self, path: Path) -> None:
        """Load an uploaded file, and ask whatever it leaves open."""
        self._source = Source(path, path.name, {})
        self._answered({})

    def ask(self, source: Source, refusal: ChoiceNeeded) -> None:
        self._source, self.message.value = source, ""
        self.question.ask(refusal, _first_row(source, refusal))
        self.follow()

    def ask_for_columns(self) -> None:
        """Offer all the columns of the file on show, which its reader lists when one is wrong."""
        source = self.state.origin.source
        assert source
        try:
            _peek(source, [_NO_COLUMN])
        except ChoiceNeeded as refusal:
            self.ask(source, ChoiceNeeded("", refusal.option, refusal.choices))
        except InputError as error:
            self._refuse(str(error))

    def cancel(self) -> None:
        self.runner.cancel()
        self._on_busy()

    def _answered(self, choice: dict[str, Any] | None) -> None:
        if choice is None:
            self._refuse("")
            return self.follow()
        errors = choice.pop("errors", ())
        self._source = source = self._source._replace(how=self._source.how | choice)
        reading = partial(_try_to_read, source, errors)
        self.runner.run(f"Reading {source.path.name}", reading, self._was_read)

    @by_hand()
    def _was_read(self, outcome: Origin | Exception) -> None:
        self._on_busy()
        if isinstance(outcome, Origin):
            self._load(outcome)
        elif isinstance(outcome, ChoiceNeeded) and outcome.choices:
            self.ask(self._source, outcome)
        else:
            self._refuse(explain(outcome))
            self.follow()

    def _refuse(self, reason: str) -> None:
        self.message.value = error_html(reason)
        self.question.ask(None)

    def _load(self, source: Any, **options: Any) -> None:
        self.runner.cancel()
        self._refuse("")
        self.more.value = False
        self.state.load(source, **_FRESH | options)


def _try_to_read(source: Source, errors: Sequence[str | int]) -> Origin | Exception:
    try:
        return read_file(source, errors)
    except Exception as error:
        return error


def _peek(source: Source, columns: Sequence[str | int]) -> Points:
    return next(PointFile(source.path, **(source.how | dict[str, Any](columns=columns))).chunks())


def _first_row(source: Source, refusal: ChoiceNeeded) -> Sequence[float]:
    """Return a value of each column on offer, if they all hold numbers."""
    with suppress(InputError, IndexError):
        if refusal.option == "columns":
            everything = as_columns(refusal.choices, range(len(refusal.choices)))
            return _peek(source, everything).values[0].tolist()
    return ()


_WELCOME = (
    "<b>Drop a file here</b><span>A table, a sensor log, a point cloud or a picture, of up to "
    f"{MAX_UPLOAD_MB} MB. Or start from an example.</span>"
)
