"""A plotly figure in a panel, with the pointer's events.

Plotly's own FigureWidget cannot report a click on empty space or a drag, and keeps 5 MB of script
in each figure's state. Here the script goes once to each page, and figures go as messages, so a
saved notebook holds neither.
"""

import base64
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import traitlets
from plotly.offline import get_plotlyjs

from alsnb.numeric import Array
from alsnb.plots.style import CONFIG, Drawing
from alsnb.widgets.browser.parts import Part, asset
from alsnb.widgets.state.runner import by_hand

# Where the panel owns the view and the pointer, plotly's own ways to change them are left out.
_EDITING_CONFIG = CONFIG | {
    "doubleClick": False,
    "showTips": False,
    "scrollZoom": True,
}
_FIXED_CONFIG = {"displayModeBar": False, "scrollZoom": False}
_BUTTONS = {
    "flat": ["zoomIn2d", "zoomOut2d", "toImage"],
    "scene": ["pan3d", "tableRotation", "toImage"],
}


class Canvas(Part):
    """``on_event`` gets each event of pointer.js. ``tool`` says what a press begins there."""

    _esm = asset("pointer.js") + asset("canvas.js")
    label = traitlets.Unicode().tag(sync=True)
    tool = traitlets.Unicode().tag(sync=True)

    def __init__(
        self, label: str, on_event: Callable[[dict[str, Any]], None] | None = None
    ) -> None:
        super().__init__(label=label)
        self.drawing: Drawing | None = None
        self._on_event = on_event
        self._watched = False
        self.add_class("alsnb-canvas")

    def show(self, drawing: Drawing) -> None:
        self.drawing = drawing
        if self._watched:
            buttons = {
                "modeBarButtons": [_BUTTONS["scene" if "scene" in drawing.layout else "flat"]]
            }
            config = _EDITING_CONFIG | buttons if self.tool else CONFIG
            config = config | _FIXED_CONFIG if self.tool in ("band", "frame") else config
            figure = json.dumps({**drawing._asdict(), "config": config}, default=_typed_array)
            self.tell({"type": "figure", "figure": figure})

    @by_hand()
    def hear(self, event: dict[str, Any], buffers: object) -> None:
        if event["type"] == "library":
            self.tell({"type": "library"}, get_plotlyjs().encode())
        elif event["type"] == "hello":
            self._watched = True
            if self.drawing is not None:
                self.show(self.drawing)
        else:
            try:
                if self._on_event is not None:
                    self._on_event(event)
            finally:
                self.tell({"type": "done"})


def _typed_array(values: Array) -> dict[str, str]:
    """Return plotly's binary form of an array, in which NaN survives."""
    dtype = "i4" if values.dtype.kind == "i" else f"f{values.itemsize}"
    return {
        "dtype": dtype,
        "bdata": base64.b64encode(np.asarray(values, f"<{dtype}").tobytes()).decode(),
    }
