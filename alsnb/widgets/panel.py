"""The fitting panel: its state, with the figure, controls and views that follow it."""

from typing import Any

import ipywidgets as widgets
import traitlets

from alsnb.errors import FitError
from alsnb.results.report import as_html, as_text
from alsnb.widgets.code import code_for
from alsnb.widgets.controls import Controls
from alsnb.widgets.editor import Editor
from alsnb.widgets.parts import Fold, Panel, columns, error_html, set_visible
from alsnb.widgets.sources import Sources
from alsnb.widgets.state import FitState
from alsnb.widgets.views import VIEWS, Views

_LOOKS = ("view", "band", "color_by_residual")


class FitPanel(Panel, FitState):
    """See `alsnb.fit_widget`."""

    view: Any = traitlets.Enum(list(VIEWS), "report")
    band = traitlets.Bool(True)
    color_by_residual = traitlets.Bool(False)

    def __init__(self, points: Any = None, model: Any = 2, **options: Any) -> None:
        settable = {*FitState.class_trait_names(), *_LOOKS, "columns"} - {"fit", "error"}
        if unknown := sorted(options.keys() - settable):
            raise TypeError(
                f"fit_widget has no option {unknown[0]!r}; it takes {sorted(settable)}."
            )
        super().__init__()
        self._built = False
        try:
            self.start(points, model=model, **options)
        except Exception:
            self.close()
            raise

        self._sources, self._editor, self._views = Sources(self), Editor(self), Views(self)
        self._controls = Controls(self, self._editor.typing)
        self._message = widgets.HTML()
        self._data = Fold("Other points", self._sources.box)
        side = [*self._controls.shown, self._message, *self._views.parts]
        self._work = columns(self._editor.parts, [*side, self._controls.folded])
        self._fill(self._work, self._data)
        self._loaded: object = None
        self._built = True
        self.observe(lambda _: self._refitted(), _LOOKS)
        self._refitted()

    @property
    def code(self) -> str:
        """Python that reproduces ``fit``."""
        if self.fit is None:
            raise FitError(f"There is no fit to reproduce. {self.error or 'Load some points.'}")
        return code_for(self)

    @property
    def figure(self) -> Any:
        """A plotly figure of what the panel shows now, or None before it has points."""
        drawing = self._editor.canvas.drawing
        return None if self.points is None or drawing is None else drawing.figure()

    def _refitted(self) -> None:
        if not self._built:
            return
        empty = self.points is None
        set_visible(self._work, not empty)
        if self.origin is not self._loaded:
            self._loaded = self.origin
            self._data.toggle.value = empty
            set_visible(self._data.toggle, not empty)
        self.refresh(rest=self.fit is None or not self._editor.dragging)

    def refresh(self, figure: bool = True, rest: bool = True) -> None:
        message = self.error
        try:
            if figure:
                self._editor.follow()
            if rest:
                self._views.follow(self.view)
                self._controls.follow()
        except Exception as error:  # From a callback it would reach only the log console.
            message = f"This cannot be shown: {error}"
        self._message.value = error_html(message)

    def _summary(self) -> tuple[str, str]:
        if self.record is not None:
            return as_text(self.record), as_html(self.record)
        text = self.error or "A fitting panel with no points yet."
        return text, error_html(text)
