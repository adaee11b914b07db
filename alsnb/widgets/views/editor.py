"""The fitting panel's figure with its tools: what the pointer does to the points."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.errors import FitError, InputError
from alsnb.io.numerals import name_or_numbers
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.parts import button, error_html, hint, row, set_visible, styled
from alsnb.widgets.state.runner import by_hand
from alsnb.widgets.views.scale import Scale
from alsnb.widgets.views.slicer import Slicer
from alsnb.widgets.views.stage import Stage

_TOOLS = {
    "pan": ("Move", "Drag to move among the points, and double-click to see them all."),
    "turn": ("Turn", "Drag to turn the points, and double-click to see them all."),
    "pick": ("Pick", "Click a shape to select it. Drag to look around."),
    "add": ("Add", "Click a shape that was missed, on its outline or surface."),
    "ruler": ("Scale", "Drag along something whose length you know."),
    "edit": ("Add or drag", "Click to add a point, drag one to move it, shift-click to remove it."),
    "remove": ("Remove", "Click a point to remove it."),
    "lasso": ("Exclude", "Draw round points to leave them out."),
    "crop": ("Crop", "Drag a box round the points to keep."),
}


class Editor:
    def __init__(self, panel: Any, scale: Scale) -> None:
        self.panel, self.scale = panel, scale
        self.stage, self.slicer = Stage(panel), Slicer(panel)
        self.canvas = styled(Canvas("The points and the fit", self.handle), "figure")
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
        self.history = styled(self.undo, "quiet", "far"), styled(reset, "quiet")
        tools = styled(row(self.tool, self.slicer.toggle, self.hint), "tools")
        self.box = widgets.VBox([self.canvas, self.slicer.box, tools])
        self.typing = widgets.VBox([self.typed, self.message])
        self._held, self._moved, self._following = 0, False, False
        self._among = self._origin = None

    def follow(self) -> None:
        panel, offered = self.panel, self._offered()
        options = tuple((_TOOLS[name][0], name) for name in offered)
        if options != self.tool.options or panel.origin is not self._origin:
            self._take_tool(options, self._first(offered))
            self._origin, self.scale.line = panel.origin, None
        tool = self.tool.value or ""
        self.scale.line = self.scale.line if tool == "ruler" else None
        drawing = self.stage.drawing(self.scale.line, every_edge=tool not in ("pick", "ruler"))
        if offered and len(panel.names) == 2:
            drawing.layout["dragmode"] = "lasso" if tool == "lasso" else "pan"
        self.canvas.tool = tool
        self.canvas.show(drawing)
        self.slicer.follow()
        set_visible(self.tool, offered)
        set_visible(self.box, panel.view not in ("residuals", "code"))
        self.undo.disabled = not panel.can_undo
        self.hint.value = _TOOLS[tool][1] if tool else ""

    def handle(self, event: dict[str, Any]) -> None:
        """Act on an event from the canvas, whose places are in the figure's unit."""
        panel, kind = self.panel, event["type"]
        try:
            if kind == "size":
                if self.stage.resize(event["width"], event["height"]) and panel.request:
                    self.follow()
            elif self._offered():
                self._act(kind, event)
        except (InputError, FitError) as error:
            panel.complain(error)

    def _act(self, kind: str, event: dict[str, Any]) -> None:
        panel = self.panel
        if kind in ("lasso", "crop"):
            outline, camera = np.array(event["outline"]), event.get("camera")
            if camera is None:
                outline = outline / panel.scale
            else:
                camera = np.multiply(camera, np.c_[[*[panel.scale] * 3, 1]])
            (panel.crop if kind == "crop" else panel.exclude)(outline, camera)
        elif kind == "home":
            self.stage.go_home()
            self.follow()
        elif kind == "view":
            self.stage.look_at(np.sort(np.c_[event["x"], event["y"]], axis=0))
            self.follow()
        elif kind == "ruler":
            self.scale.draw(np.array(event["outline"]))
        elif kind == "pick" and panel.search is not None:
            self._pick(self.stage.shape_at(event))
        elif kind == "add" and panel.result.search is not None:
            panel.add_shape(self.stage.place_at(event) / panel.scale)
        elif "edit" in self._offered():
            self._edit(kind, event)

    def _pick(self, index: int | None) -> None:
        panel = self.panel
        if panel.picked is not None:
            if index not in (None, panel.picked):
                panel.pick(index)
        elif index is None:
            panel.selected = ()
        else:
            panel.select(index)

    def _edit(self, kind: str, event: dict[str, Any]) -> None:
        panel = self.panel
        if kind == "point":
            panel.add_point(np.divide(event["at"], panel.scale))
        elif kind == "remove":
            panel.remove_point(self._row_at(event["near"]))
        elif kind == "grab":
            self._held, self._moved, self._among = self._row_at(event["near"]), False, panel.points
        elif kind == "move" and self._among is panel.points:  # Not a move that Undo overtook.
            panel.dragging, at = True, np.divide(event["at"], panel.scale)
            try:
                panel.move_point(self._held, at, remember=not self._moved)
            finally:
                panel.dragging, self._moved, self._among = False, True, panel.points
        elif kind == "pause":
            panel.check()

    def _offered(self) -> tuple[str, ...]:
        panel, cuts, q = self.panel, ("lasso", "crop"), len(self.panel.names)
        if panel.points is None or panel.task in ("calibrate", "form") or q not in (2, 3):
            return ()
        if panel.doing == "find":
            return ("pick", "add", *["ruler"] * (q == 2), *cuts)
        if panel.task == "find":
            return ("pick", *cuts)
        if q == 3:
            return ("turn", *cuts)
        is_editable = panel.task == "fit" and not (panel.slab or panel.origin.picture)
        return ("pan", *["edit", "remove"] * is_editable, *cuts)

    def _first(self, offered: tuple[str, ...]) -> int | None:
        """A stray click must not change measured points. Made-up ones are there to play with."""
        origin = self.panel.origin
        is_made_up = origin.truth is not None or not len(origin.points)
        if "edit" in offered and (is_made_up or (self.panel.theory and not origin.source)):
            return offered.index("edit")
        return 0 if offered else None

    def _take_tool(self, options: tuple[tuple[str, str], ...], index: int | None) -> None:
        self._following = True
        self.tool.options, self.tool.index = options, index
        self._following = False

    @by_hand()
    def _tool_changed(self, _: object) -> None:
        if not self._following:
            self.panel.refresh()

    def _row_at(self, place: list[float]) -> int:
        selection = self.panel.selection
        gaps = np.abs(selection.values - place).sum(1)
        return int(np.nanargmin(np.where(selection.in_slab, gaps, np.nan)))

    @by_hand()
    def _add_typed(self, change: Any) -> None:
        if change.new:
            try:
                point = name_or_numbers(change.new)
                plain = self.panel.scale == 1 or isinstance(point, str)
                self.panel.add_point(point if plain else np.divide(point, self.panel.scale))
                self.typed.value = self.message.value = ""
            except InputError as error:
                self.message.value = error_html(str(error))
