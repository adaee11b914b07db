"""What the fitting panel's main figure shows, and from where."""

from typing import Any

import numpy as np

from alsnb.core.sample import SAMPLE_SIZE, sample_rows
from alsnb.numeric import Array
from alsnb.plots.calibration import draw_calibration
from alsnb.plots.figures import DRAWN_POINTS, as_truth, deviations, draw, thinned
from alsnb.plots.picture import corners
from alsnb.plots.scene import Scene, box_around
from alsnb.plots.several import draw_several
from alsnb.plots.style import Drawing
from alsnb.results.found import sketch_of
from alsnb.widgets.state.selection import Selection


class Stage:
    """It frames the points anew when they are others, and otherwise leaves the user's zoom."""

    def __init__(self, panel: Any) -> None:
        self.panel, self.box = panel, np.empty((2, 0))
        self._framings = 0
        self._framed: tuple[Any, ...] = (None,)
        self._sampled: tuple[Any, Any, Array] = None, None, np.empty(0, int)

    def go_home(self) -> None:
        panel, selection = self.panel, self.panel.request.selection
        narrowed = _crops(selection) or selection.among is not None
        self.box = box_around(selection.values[selection.used if narrowed else selection.in_slab])
        if selection.among is not None:
            self.box = self.box.mean(0) + 1.6 * (self.box - self.box.mean(0))
        elif panel.origin.picture and not narrowed:
            self.box = corners(panel.origin.picture)
        self._framings += 1

    def drawing(self) -> Drawing:
        panel, selection = self.panel, self.panel.request.selection
        if panel.result.calibration is not None:
            return _from_afar(draw_calibration(panel.result.calibration))
        framed = panel.origin, panel.slab, _crops(selection), panel.picked
        if framed[0] is not self._framed[0] or framed[1:] != self._framed[1:]:
            self._framed = framed
            self.go_home()
        scene, search = self._scene(selection), panel.result.search
        if search is None:
            drawing = draw(scene)
        else:
            rows = self._rows(selection)
            labels = search.labels[rows[selection.used[rows]]]
            drawing = draw_several(scene, labels, sketch_of(search.found).records)
        drawing.layout["uirevision"] = self._framings  # Plotly keeps zoom and camera meanwhile.
        return drawing

    def _rows(self, selection: Selection) -> Array:
        """Return the rows to draw. Of many, they are a sample of those in and near the view."""
        if self._sampled[0] is not selection or self._sampled[1] is not self.box:
            values, shown = selection.values, selection.in_slab
            if len(values) <= DRAWN_POINTS:
                rows = np.flatnonzero(shown & np.isfinite(values).all(1))
            else:
                reach = (self.box[1] - self.box[0]) * (0.75 if values.shape[1] == 2 else 0.5)
                for column, middle, most in zip(values.T, self.box.mean(0), reach, strict=True):
                    shown = shown & (np.abs(column - middle) <= most)
                size = SAMPLE_SIZE if selection.origin.picture else DRAWN_POINTS
                groups = [np.flatnonzero(shown & m) for m in (selection.used, ~selection.used)]
                rows = np.concatenate([g[sample_rows(len(g), size)] for g in groups])
            self._sampled = selection, self.box, rows
        return self._sampled[2]

    def _scene(self, selection: Selection) -> Scene:
        panel, record, rows = self.panel, self.panel.record, self._rows(selection)
        points, chosen = selection.values[rows], selection.used[rows]
        kept = None if record is None or panel.doing != "fit" else record.outcome.kept
        used = chosen if kept is None else kept[rows]
        weighed = True if kept is None or panel.weights is None else np.asarray(panel.weights)[rows]
        outlying = chosen & ~used & np.not_equal(weighed, 0)
        others = np.zeros_like(used) if selection.among is None else ~selection.among[rows]
        roles = {"outliers": outlying, "excluded": ~used & ~outlying & ~others, "others": others}
        aside = {role: points[mask] for role, mask in roles.items() if mask.any()}
        total = record.outcome.n_points if record else np.count_nonzero(selection.used)
        return Scene(
            selection.names,
            points[used],
            int(total if len(selection.points) > DRAWN_POINTS else used.sum()),
            self.box,
            [] if record is None else [record, *panel.result.others],
            None if panel.slab else as_truth(panel.truth, len(selection.names)),
            aside | self._suspects(),
            panel.band and "model" not in self._failures(),
            panel.color_by_residual,
            panel.origin.picture,
            None if record is None else self._deviations(selection, rows[used]),
        )

    def _deviations(self, selection: Selection, rows: Array) -> Array | None:
        if self.panel.doing != "fit" or (cloud := selection.cloud).factors is None:
            return None
        places = rows if cloud.kept is None else np.cumsum(cloud.kept)[rows] - 1
        return deviations(cloud.factors[places])

    def _suspects(self) -> dict[str, Array]:
        """Return the points that the leading failed check is about."""
        rows = next((finding.rows for finding in self._failures().values()), None)
        if rows is None:
            return {}
        return {"suspect": thinned(self.panel.record.outcome.sample.points[rows])}

    def _failures(self) -> dict[str, Any]:
        record = self.panel.record
        return {} if record is None or not self.panel.checked else record.failures


def _from_afar(drawing: Drawing) -> Drawing:
    """Two scenes side by side are higher than wide here, and plotly would cut off their sides."""
    for name in drawing.layout.keys() & {"scene", "scene2"}:
        camera = drawing.layout[name]["camera"]
        camera["eye"] = {letter: 1.42 * far for letter, far in camera["eye"].items()}
    return drawing


def _crops(selection: Selection) -> int:
    return sum(cut.action == "crop" for cut in selection.cuts)
