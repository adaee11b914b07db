"""The box that every panel is, and how it shows in each host."""

import base64
from typing import Any

import ipywidgets as widgets

from alsnb.plots.still import as_png
from alsnb.widgets import hosts
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.mirror import Mirror
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import close_all, descendants


class Panel(widgets.VBox):
    """A box that frees all its widgets, and leaves a summary for viewers without a kernel."""

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._page = Page(self.complain)
        self._mirror: Mirror | None = None
        self._fill()
        for name in ("alsnb", "tex2jax_ignore", "mathjax_ignore"):
            self.add_class(name)

    def _fill(self, *children: widgets.Widget) -> None:
        self.children = (self._page, *children)

    def complain(self, error: Exception) -> None:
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

    @property
    def mirror(self) -> Mirror:
        """The panel for hosts that cannot draw the controls of ipywidgets: marimo and the app."""
        self._mirror = self._mirror or Mirror(self)
        return self._mirror

    def _display_(self) -> Mirror:
        """Marimo calls this."""
        return self.mirror

    def close(self) -> None:
        if self.comm is not None:
            self.unobserve_all()
            close_all([*self.children, self.layout, getattr(self, "_mirror", None)])
        super().close()
