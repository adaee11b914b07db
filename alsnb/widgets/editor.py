"""The fitting panel's figure: what it draws, and what the pointer does to the points."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.core.sample import sample_rows
from alsnb.errors import InputError
from alsnb.io.numerals import name_or_numbers
from alsnb.numeric import Array
from alsnb.plots.figures import DRAWN_POINTS, Scene, as_truth, box_around, draw
from alsnb.widgets.canvas import Canvas
from alsnb.widgets.parts import button, error_html, hint, row, set_visible

_TOOLS = {
    "edit": ("Add or drag", "Click to add a point, drag one to move it, shift-click to remove it."),
    "remove": ("Remove", "Click a point to remove it."),
    "lasso": ("Exclude", "Draw round points to leave them out, and again to take them back."),
}


class Editor:
    def __init__(self, panel: Any) -> None:
        self.panel = panel
        self.canvas = Canvas("The points and the fit", self.handle)
        self.tool = widgets.ToggleButtons(
            description="Tool", options=[(label, name) for name, (label, _) in _TOOLS.items()]
        )
        self.tool.observe(lambda _: self.follow(), "value")
        self.undo = button("Undo", panel.undo, tooltip="Take back the last change to the points")
        reset = button("Reset", panel.reset, tooltip="Go back to the points as they were loaded")
        self.hint, self.message = hint(), widgets.HTML()
        self.typed = widgets.Text(
            description="Add a point",
            placeholder="its coordinates, then Enter",
            continuous_update=False,
        )
        self.typed.observe(self._add_typed, "value")
        self.parts = [self.canvas, row(self.tool, self.undo, reset), self.hint]
        self.typing = widgets.VBox([self.typed, self.message])
        self._origin, self._views = None, 0
        self._box = np.empty((2, 0))
        self._held, self._moved, self.dragging = 0, False, False

    def follow(self) -> None:
        panel = self.panel
        if panel.points is None:
            return
        names, rows = panel.origin.names, sample_rows(len(panel.points), DRAWN_POINTS)
        rows = rows[np.isfinite(panel.points[rows]).all(1)]
        if panel.origin is not self._origin:
            self._origin = panel.origin
            self._go_home(panel.points[rows])

        fit, aside = panel.record, {}
        excluded = np.zeros(len(rows), bool) if panel.excluded is None else panel.excluded[rows]
        used = ~excluded if fit is None or fit.outcome.kept is None else fit.outcome.kept[rows]
        weighed = (
            True if panel.weights is None or fit is None else np.asarray(panel.weights)[rows] > 0
        )
        outlying = ~used & ~excluded & weighed
        for role, mask in (("outliers", outlying), ("excluded", ~used & ~outlying)):
            if mask.any():
                aside[role] = panel.points[rows[mask]]
        total = (
            used.sum()
            if len(panel.points) <= DRAWN_POINTS
            else (fit.outcome.n_points if fit else len(panel.points))
        )
        fits = [] if fit is None else [fit, *panel.others]
        truth = as_truth(panel.truth, len(names))
        scene = Scene(
            names,
            panel.points[rows[used]],
            int(total),
            self._box,
            fits,
            truth,
            aside,
            panel.band,
            panel.color_by_residual,
        )
        drawing, flat = draw(scene), len(names) == 2
        drawing.layout["uirevision"] = self._views  # Plotly keeps zoom and camera while it stays.
        if flat:
            drawing.layout["dragmode"] = "lasso" if self.tool.value == "lasso" else "pan"
        self.canvas.tool = self.tool.value if flat else ""
        self.canvas.show(drawing)
        set_visible(self.tool, flat)
        self.undo.disabled = not panel.can_undo
        self.hint.value = (
            f"{_TOOLS[self.tool.value][1]} Double-click to see them all." if flat else ""
        )

    def handle(self, event: dict[str, Any]) -> None:
        """Act on an event from the canvas."""
        panel, kind = self.panel, event["type"]
        if panel.points is None or len(panel.origin.names) != 2:
            return
        if kind == "add":
            panel.add_point(event["at"])
        elif kind == "remove":
            panel.remove_point(self._row_at(event["near"]))
        elif kind == "grab":
            self._held, self._moved = self._row_at(event["near"]), False
        elif kind == "move":
            self.dragging = True
            try:
                panel.move_point(self._held, event["at"], remember=not self._moved)
            finally:
                self.dragging, self._moved = False, True
        elif kind == "pause":
            panel.refresh(figure=False)
        elif kind == "lasso":
            panel.exclude(np.c_[event["x"], event["y"]])
        else:
            if kind == "home":
                self._go_home(panel.points)
            else:
                self._box = np.sort(np.c_[event["x"], event["y"]], axis=0)
            self.follow()

    def _go_home(self, points: Array) -> None:
        self._box, self._views = box_around(points), self._views + 1

    def _row_at(self, place: list[float]) -> int:
        return int(np.nanargmin(np.abs(self.panel.points - place).sum(1)))

    def _add_typed(self, change: Any) -> None:
        if change.new:
            try:
                self.panel.add_point(name_or_numbers(change.new))
                self.typed.value = self.message.value = ""
            except InputError as error:
                self.message.value = error_html(str(error))
