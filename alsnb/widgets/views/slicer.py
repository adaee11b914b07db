"""Taking a slice of points in 3-D: a side view to drag across, and the slice's two ends."""

import math
from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.core.sums import sample_rows
from alsnb.numeric import Array
from alsnb.plots.figures import draw_side_view
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.parts import bind, row, set_visible, styled
from alsnb.widgets.state.selection import Slab

_DRAWN = 4000
_FIRST_SLICE = (0.47, 0.53)  # Quantiles of the heights: a thin slice through the middle.


class Slicer:
    def __init__(self, panel: Any) -> None:
        self.panel = panel
        toggle = widgets.ToggleButton(description="Slice", tooltip="Fit a thin slice, in 2-D")
        self.toggle = self._bind(toggle, bool, lambda on: self._middle(2) if on else None)
        self.canvas = styled(Canvas("A side view: drag to choose the slice", self._band), "strip")
        self.canvas.tool = "band"
        self.axis = widgets.Dropdown(description="Across")
        self.axis.options = [(letter, k) for k, letter in enumerate("xyz")]
        self._bind(self.axis, lambda slab: slab.axis if slab else 2, self._middle)
        ends = row(self.axis, self._end("From", "low"), self._end("To", "high"))
        self.box = styled(widgets.VBox([self.canvas, ends]), "slicer")
        self._drawn: object = None

    def follow(self) -> None:
        panel, slab = self.panel, self.panel.slab
        set_visible(self.toggle, slab or (len(panel.names) == 3 and panel.task in ("fit", "find")))
        set_visible(self.box, slab)
        if slab and self._drawn is not panel.selection:
            self._drawn, axes = panel.selection, [slab.axis, panel.selection.axes[0]]
            names = [panel.origin.names[k] for k in axes]
            self.canvas.show(draw_side_view(self._sample()[:, axes], names, slab.low, slab.high))

    def _bind(self, control: widgets.Widget, shown: Any, meant: Any) -> Any:
        return bind(self.panel, "slab", control, shown, meant, take=self._take)

    def _take(self, slab: Slab | None) -> None:
        with self.panel.edit(also=("fix", "bounds", "noise_cov")):
            self.panel.slab = slab

    def _end(self, label: str, end: str) -> widgets.FloatText:
        return self._bind(
            widgets.FloatText(description=label),
            lambda slab: getattr(slab, end, 0),
            lambda value: self.panel.slab and self.panel.slab._replace(**{end: value}),
        )

    def _sample(self) -> Array:
        points, excluded = self.panel.points, self.panel.excluded
        rows = np.arange(len(points)) if excluded is None else np.flatnonzero(~excluded)
        sample = points[rows[sample_rows(len(rows), _DRAWN)]]
        return sample[np.isfinite(sample).all(1)]

    def _middle(self, axis: int) -> Slab:
        heights = self._sample()[:, axis]
        return _rounded(axis, *(np.quantile(heights, _FIRST_SLICE) if len(heights) else (0, 1)))

    def _band(self, event: dict[str, Any]) -> None:
        if event["type"] == "band" and self.panel.slab:
            ends = [x for x, _ in event["outline"]]
            self._take(_rounded(self.panel.slab.axis, min(ends), max(ends)))


def _rounded(axis: int, low: float, high: float) -> Slab:
    """Return a slab with ends that are short to read, and at least as wide."""
    places = 1 - math.floor(math.log10(high - low or abs(high) or 1))
    step = 10.0**-places
    ends = math.floor(low / step) * step, math.ceil(high / step) * step
    return Slab(axis, *(round(end, places) for end in ends))
