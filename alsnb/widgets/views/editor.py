"""The fitting panel's figure with its tools: what the pointer does to the points."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.errors import InputError
from alsnb.io.numerals import name_or_numbers
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.parts import button, error_html, hint, row, set_visible, styled
from alsnb.widgets.state.runner import by_hand
from alsnb.widgets.views.slicer import Slicer
from alsnb.widgets.views.stage import Stage

_HOME = "Double-click to see them all."
_TOOLS = {
    "edit": ("Add or drag", "Click to add a point, drag one to move it, shift-click to remove it."),
    "remove": ("Remove", "Click a point to remove it."),
    "pan": ("Move", "Drag to move among the points."),
    "pick": ("Pick", "Click a shape to refine it, or drag to move among the points."),
    "turn": ("Turn", "Drag to turn the points, and hold Ctrl to zoom with the wheel."),
    "lasso": ("Exclude", "Draw round points to leave them out."),
    "crop": ("Crop", "Drag a box round the points to keep."),
}


class Editor:
    def __init__(self, panel: Any) -> None:
        self.panel, self.stage, self.slicer = panel, Stage(panel), Slicer(panel)
        self.canvas = Canvas("The points and the fit", self.handle)
        self.tool = widgets.ToggleButtons(description="Tool")
        self.tool.observe(self._tool_changed, "value")
        self.undo = button("Undo", panel.undo, tooltip="Take back the last change (Ctrl+Z)")
        reset = button("Reset", panel.reset, tooltip="Go back to the points as they were loaded")
        self.hint, self.message = hint(), widgets.HTML()
        self.typed = widgets.Text(
            description="Add a point",
            placeholder="its coordinates, then Enter",
            continuous_update=False,
        )
        self.typed.observe(self._add_typed, "value")
        history = styled(self.undo, "quiet", "far"), styled(reset, "quiet")
        tools = row(self.tool, self.slicer.toggle, *history)
        self.parts = [self.canvas, self.slicer.box, tools, self.hint]
        self.typing = widgets.VBox([self.typed, self.message])
        self._held, self._moved, self._following = 0, False, False
        self._among = None

    def follow(self) -> None:
        panel, offered = self.panel, self._offered()
        options = tuple((_TOOLS[name][0], name) for name in offered)
        if options != self.tool.options:
            self._following = True
            self.tool.options, self.tool.index = options, 0 if options else None
            self._following = False
        tool, drawing = self.tool.value or "", self.stage.drawing()
        if len(panel.names) == 2:
            drawing.layout["dragmode"] = "lasso" if tool == "lasso" else "pan"
        self.canvas.tool = tool
        self.canvas.show(drawing)
        self.slicer.follow()
        set_visible(self.tool, offered)
        self.undo.disabled = not panel.can_undo
        self.hint.value = f"{_TOOLS[tool][1]} {_HOME}" if tool else ""

    def handle(self, event: dict[str, Any]) -> None:
        """Act on an event from the canvas."""
        panel, kind = self.panel, event["type"]
        if not self._offered():
            return
        if kind in ("lasso", "crop"):
            (panel.crop if kind == "crop" else panel.exclude)(event["outline"], event.get("camera"))
        elif kind == "home":
            self.stage.go_home()
            self.follow()
        elif kind == "view":
            self.stage.box = np.sort(np.c_[event["x"], event["y"]], axis=0)
            self.follow()
        elif kind == "pick" and panel.search is not None:
            if (label := panel.search.labels[self._row_at(event["near"])]) >= 0:
                panel.pick(label)
        elif "edit" in self._offered():
            self._edit(kind, event)

    def _edit(self, kind: str, event: dict[str, Any]) -> None:
        panel = self.panel
        if kind == "add":
            panel.add_point(event["at"])
        elif kind == "remove":
            panel.remove_point(self._row_at(event["near"]))
        elif kind == "grab":
            self._held, self._moved, self._among = self._row_at(event["near"]), False, panel.points
        elif kind == "move" and self._among is panel.points:  # Not a move that Undo overtook.
            panel.dragging = True
            try:
                panel.move_point(self._held, event["at"], remember=not self._moved)
            finally:
                panel.dragging, self._moved, self._among = False, True, panel.points
        elif kind == "pause":
            panel.check()

    def _offered(self) -> tuple[str, ...]:
        panel, cuts = self.panel, ("lasso", "crop")
        if panel.points is None or panel.task == "calibrate" or len(panel.names) not in (2, 3):
            return ()
        if len(panel.names) == 3:
            return ("turn", *cuts)
        if panel.task == "find":
            return ("pick", *cuts)
        return ("pan", *cuts) if panel.slab or panel.origin.picture else ("edit", "remove", *cuts)

    @by_hand()
    def _tool_changed(self, _: object) -> None:
        if not self._following:
            self.follow()

    def _row_at(self, place: list[float]) -> int:
        selection = self.panel.selection
        gaps = np.abs(selection.values - place).sum(1)
        return int(np.nanargmin(np.where(selection.in_slab, gaps, np.nan)))

    @by_hand()
    def _add_typed(self, change: Any) -> None:
        if change.new:
            try:
                self.panel.add_point(name_or_numbers(change.new))
                self.typed.value = self.message.value = ""
            except InputError as error:
                self.message.value = error_html(str(error))
