"""What the fitting panel's main figure shows, from where, and what a click in it means."""

from copy import deepcopy
from typing import Any

import numpy as np

from alsnb.core.sums import SAMPLE_SIZE, sample_rows
from alsnb.errors import InputError
from alsnb.inference.diagnosis.verdict import doubts_of
from alsnb.inference.uncertainty.errors import as_if_independent
from alsnb.numeric import Array
from alsnb.plots import annotated, pointing
from alsnb.plots.calibration import draw_calibration
from alsnb.plots.figures import DRAWN_POINTS, as_truth, deviations, draw, thinned
from alsnb.plots.form import draw_form
from alsnb.plots.picture import corners
from alsnb.plots.scene import FitScene, box_around, is_proportionate
from alsnb.plots.several import draw_several
from alsnb.plots.style import Drawing
from alsnb.widgets.state.search import RevisedSearch
from alsnb.widgets.state.selection import Selection

_MARGINS = np.array([70, 80])  # Pixels across and down that the axes' labels and the key take.
_AROUND_A_SHAPE = 1.6  # The view of one shape is this many times its size.
_SAME_ASPECT = 0.02  # A smaller change, as from a scroll bar, is not worth a new drawing.


class Stage:
    """It frames the points anew when they are others, and otherwise leaves the user's zoom."""

    def __init__(self, panel: Any) -> None:
        self.panel, self.box = panel, np.empty((2, 0))
        self._framings, self._aspect, self._at_home = 0, 0.0, True
        self._framed: tuple[Any, ...] = (None,)
        self._sampled: tuple[Any, Any, Array] = None, None, np.empty(0, int)
        self._drawn: tuple[RevisedSearch, Array, Drawing] | None = None

    def go_home(self) -> None:
        panel, selection = self.panel, self.panel.request.selection
        is_one_shape = panel.picked is not None and selection.among is not None
        narrowed = _crops(selection) or is_one_shape
        box = box_around(selection.values[selection.used if narrowed else selection.in_slab])
        if is_one_shape:
            box = box.mean(0) + _AROUND_A_SHAPE * (box - box.mean(0))
        sides = box[1] - box[0]
        if panel.origin.picture and not narrowed:
            box = corners(panel.origin.picture.backdrop(selection.scale))
        elif len(sides) == 2 and self._aspect and is_proportionate(sides):
            shape = np.array([self._aspect, 1])
            box = box.mean(0) + np.outer([-0.5, 0.5], shape * (sides / shape).max())
        self.box, self._at_home = box, True
        self._framings += 1

    def look_at(self, box: Array) -> None:
        self.box, self._at_home = box, False

    def resize(self, width: float, height: float) -> bool:
        """Let the axes fill a figure of this size, and say whether it must be drawn again."""
        room = np.maximum(np.array([width, height]) - _MARGINS, 50)
        before, self._aspect = self._aspect, float(room[0] / room[1])
        is_alike = abs(before / self._aspect - 1) < _SAME_ASPECT
        if is_alike or not self._at_home or self.box.shape[1] != 2:
            return False
        self._framed = (None,)
        return True

    def drawing(self, ruler: Array | None, every_edge: bool) -> Drawing:
        panel, selection, result = self.panel, self.panel.request.selection, self.panel.result
        if result.calibration is not None:
            return draw_calibration(result.calibration)
        if result.form is not None:
            return draw_form(result.form)
        framed = panel.origin, panel.slab, _crops(selection), panel.picked, panel.scale
        if framed[0] is not self._framed[0] or framed[1:] != self._framed[1:]:
            self._framed = framed
            self.go_home()
        scene, search = self._scene(selection), result.search
        if search is None:
            drawing = draw(scene)
        else:
            drawing = self._shapes(scene, search, selection)
            annotated.number(drawing, search.solutions, panel.selected, scene.box)
        if scene.picture and panel.doing == "find":
            annotated.clear_picture(drawing, every_edge)
        if ruler is not None:
            annotated.add_ruler(drawing, ruler)
        annotated.add_unit(drawing, panel.length_unit)
        drawing.layout["uirevision"] = self._framings  # Plotly keeps zoom and camera meanwhile.
        return drawing

    def shape_at(self, click: dict[str, Any]) -> int | None:
        search, selection = self.panel.search, self.panel.request.selection
        rows = self._rows(selection)
        on = rows[search.labels[rows] >= 0]
        return pointing.shape_at(
            _as_click(click), search.solutions, selection.values[on], search.labels[on]
        )

    def place_at(self, click: dict[str, Any]) -> Array:
        """Return where a click is, in the plane, or in space the point that it has hit."""
        if click.get("camera") is None:
            return np.array(click["at"])
        selection = self.panel.request.selection
        rows = self._rows(selection)
        points = selection.values[rows[selection.used[rows]]]
        if (row := pointing.point_at(_as_click(click), points)) is None:
            raise InputError("There is no point there. Click on the points of the shape.")
        return points[row]

    def _shapes(self, scene: FitScene, search: RevisedSearch, selection: Selection) -> Drawing:
        """Return a copy of the shapes' drawing, which selecting one of them does not change."""
        rows = self._rows(selection)
        if self._drawn is None or self._drawn[0] is not search or self._drawn[1] is not rows:
            labels = search.labels[rows[selection.used[rows]]]
            self._drawn = search, rows, draw_several(scene, labels, search.solutions)
        data, layout = self._drawn[2]
        return Drawing([trace.copy() for trace in data], deepcopy(layout))

    def _rows(self, selection: Selection) -> Array:
        """Return the rows to draw. Of many, they are a sample of those in and near the view."""
        if self._sampled[0] is not selection or self._sampled[1] is not self.box:
            values, is_frame = selection.values, self.panel.task == "series"
            shown = selection.in_slab
            shown = shown & selection.among if is_frame and selection.among is not None else shown
            if np.count_nonzero(shown) <= DRAWN_POINTS:
                rows = np.flatnonzero(shown)
                rows = rows[np.isfinite(values[rows]).all(1)]
            else:
                reach = (self.box[1] - self.box[0]) * (0.75 if values.shape[1] == 2 else 0.5)
                for column, middle, most in zip(values.T, self.box.mean(0), reach, strict=True):
                    shown = shown & (np.abs(column - middle) <= most)
                is_scene = self.panel.task == "find" or selection.origin.picture
                size = SAMPLE_SIZE if is_scene else DRAWN_POINTS
                groups = [np.flatnonzero(shown & m) for m in (selection.used, ~selection.used)]
                rows = np.concatenate([g[sample_rows(len(g), size)] for g in groups])
            self._sampled = selection, self.box, rows
        return self._sampled[2]

    def _scene(self, selection: Selection) -> FitScene:
        panel, solution, rows = self.panel, self.panel.solution, self._rows(selection)
        points, chosen, kept = selection.values[rows], selection.used[rows], panel.result.kept
        used = chosen if kept is None else kept[rows]
        weighed = True if kept is None or panel.weights is None else np.asarray(panel.weights)[rows]
        outlying = chosen & ~used & np.not_equal(weighed, 0)
        others = np.zeros_like(used) if selection.among is None else ~selection.among[rows]
        roles = {"outliers": outlying, "excluded": ~used & ~outlying & ~others, "others": others}
        aside = {role: points[mask] for role, mask in roles.items() if mask.any()}
        total = solution.n_points if solution else np.count_nonzero(selection.used)
        doubts = doubts_of(solution) if solution and panel.checked else {}
        if solution and panel.dragging:  # The band must not wait for the checks of dependence.
            solution = as_if_independent(solution)
        picture = panel.origin.picture
        return FitScene(
            selection.names,
            points[used],
            int(total if len(selection.points) > DRAWN_POINTS else used.sum()),
            self.box,
            [] if solution is None else [solution, *panel.result.others],
            None if panel.slab or panel.scale != 1 else as_truth(panel.truth, len(selection.names)),
            aside | _suspects(solution, doubts),
            panel.band and "model" not in doubts,
            panel.color_by_residual,
            picture and picture.backdrop(selection.scale),
            None if solution is None else _deviations(selection, rows[used]),
        )


def _as_click(event: dict[str, Any]) -> pointing.Click:
    camera = event.get("camera")
    return pointing.Click(
        np.array(event["at"]), np.array(event["pixel"]), camera and np.array(camera)
    )


def _deviations(selection: Selection, rows: Array) -> Array | None:
    if (cloud := selection.cloud).factors is None:
        return None
    places = rows if cloud.kept is None else np.cumsum(cloud.kept)[rows] - 1
    return deviations(cloud.factors[places])


def _suspects(solution: Any, doubts: dict[str, Any]) -> dict[str, Array]:
    """Return the points that the leading doubt is about."""
    rows = next((finding.rows for finding in doubts.values()), None)
    return {} if rows is None else {"suspect": thinned(solution.sample.points[rows])}


def _crops(selection: Selection) -> int:
    return sum(cut.action == "crop" for cut in selection.cuts)
