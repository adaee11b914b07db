"""A panel's tree of ipywidgets as one anywidget, for hosts that draw no other kind."""

from functools import partial
from typing import Any

import ipywidgets as widgets

from alsnb.widgets.browser.parts import Part, asset, descendants

_KINDS = (
    *("HBox", "VBox", "HTML", "Button", "ToggleButton", "ToggleButtons", "Checkbox"),
    *("Dropdown", "Text", "FloatText", "FloatLogSlider", "SelectionSlider", "FloatSlider"),
    "IntSlider",
)


def _state(widget: Any) -> dict[str, Any]:
    """Return what mirror.js draws: the traits that ipywidgets would send, and a little more."""
    kind = next((name for name in _KINDS if isinstance(widget, getattr(widgets, name))), "Part")
    return widget.get_state() | {
        "kind": kind,
        "children": [str(id(child)) for child in getattr(widget, "children", ())],
        "display": widget.layout.display,
    }


class Mirror(Part):
    """It follows the widgets that are there at the start: marimo lets no callback make more."""

    _esm = asset("mirror.js")
    _css = asset("mirror.css") + asset("panel.css")

    def __init__(self, root: widgets.Widget) -> None:
        super().__init__()
        self._root, self._known = root, {str(id(each)): each for each in descendants(root)}
        for key, widget in self._known.items():
            widget.observe(partial(self._changed, key), widget.keys)
            widget.layout.observe(partial(self._changed, key), "display")
            if isinstance(widget, Part):
                widget.relay = partial(self._relay, key)

    def hear(self, message: dict[str, Any], buffers: list[Any]) -> None:
        if message["type"] == "hello":
            states = {key: _state(widget) for key, widget in self._known.items()}
            self.tell({"type": "states", "states": states, "root": str(id(self._root))})
        elif widget := self._known.get(message["id"]):
            if message["type"] == "set":
                setattr(widget, "index" if hasattr(widget, "index") else "value", message["value"])
            elif message["type"] == "click":
                widget.click()
            else:
                widget.hear(message["content"], buffers)

    def _changed(self, key: str, change: object) -> None:
        self.tell({"type": "states", "states": {key: _state(self._known[key])}})

    def _relay(self, key: str, content: Any, buffers: list[bytes]) -> None:
        self.tell({"type": "message", "id": key, "content": content}, *buffers)
