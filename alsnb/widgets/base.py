"""The box that every panel is, and how it shows in each host."""

import base64
from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.errors import FitError, InputError
from alsnb.plots.still import as_png
from alsnb.widgets import hosts
from alsnb.widgets.canvas import Canvas
from alsnb.widgets.mirror import Mirror
from alsnb.widgets.page import Page
from alsnb.widgets.parts import close_all, descendants, error_html


class Panel(widgets.VBox):
    """A box that frees all its widgets, and leaves a summary for viewers without a kernel."""

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._page = Page(self._complain)
        self._mirror: Mirror | None = None
        self._fill()
        for name in ("alsnb", "tex2jax_ignore", "mathjax_ignore"):
            self.add_class(name)

    def _fill(self, *children: widgets.Widget) -> None:
        self.children = (self._page, *children)

    def _complain(self, error: Exception) -> None:
        raise error

    def _summary(self) -> tuple[str, str]:
        """Return plain text and HTML."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary()[0]

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        text, html = self._summary()
        summary = {"text/plain": text, "text/html": html}
        if not hosts.is_unattended():
            return (super()._repr_mimebundle_(**options) or {}) | summary
        canvases = (each for each in descendants(self) if isinstance(each, Canvas))
        if (drawing := next((each.drawing for each in canvases), None)) is None:
            return summary
        png = base64.b64encode(as_png(drawing)).decode()
        picture = f'<img alt="The figure" width="640" src="data:image/png;base64,{png}">'
        return summary | {"image/png": png, "text/html": picture + html}

    def _display_(self) -> Mirror:
        """Marimo calls this. It cannot draw the controls of ipywidgets, but can draw a mirror."""
        self._mirror = self._mirror or Mirror(self)
        return self._mirror

    def close(self) -> None:
        if self.comm is not None:
            self.unobserve_all()
            close_all([*self.children, self.layout, getattr(self, "_mirror", None)])
        super().close()


class Lesson(Panel):
    """A teaching panel: any change of its own traits redraws it and rewrites its verdict."""

    def __init__(self, **settings: Any) -> None:
        names = sorted(set(self.class_trait_names()) - set(Panel.class_trait_names()))
        if unknown := sorted(settings.keys() - set(names)):
            raise TypeError(f"This panel has no setting {unknown[0]!r}; it takes {names}.")
        super().__init__(**settings)
        self._verdict = widgets.HTML()
        self._fill(*self._build())
        self.observe(self._refresh, names)
        self._refresh()

    def _build(self) -> list[widgets.Widget]:
        raise NotImplementedError

    def _update(self) -> str:
        """Redraw, and return the verdict."""
        raise NotImplementedError

    def _refresh(self, _: object = None) -> None:
        try:
            self._text = self._update()
            self._verdict.value = f'<div style="white-space:pre-wrap">{escape(self._text)}</div>'
        except (InputError, FitError) as error:
            self._text, self._verdict.value = str(error), error_html(str(error))

    def _summary(self) -> tuple[str, str]:
        return self._text, self._verdict.value
