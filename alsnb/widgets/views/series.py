"""Series: a slider over the frames, and the measures along them."""

from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.plots.annotated import mark_place
from alsnb.plots.series import draw_series
from alsnb.plots.style import Drawing
from alsnb.results.many.series import as_series, summary
from alsnb.results.report import printable
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, bind, buttons, card, row, set_visible, styled
from alsnb.widgets.state.jobs import is_scan
from alsnb.widgets.views.sources import Sources

_MOST_MEASURES = 3


class SeriesView:
    def __init__(self, panel: Any, page: Page, sources: Sources) -> None:
        self.panel, self.settings, self.label = panel, widgets.HTML(), widgets.HTML()
        self.slider = widgets.IntSlider(description="Frame", readout=False)
        bind(panel, "frame", self.slider, self._within_range)
        self.stepper = styled(row(self.slider, self.label), "stepper")
        self.canvas = styled(Canvas("The measures along the series", self._clicked), "series")
        self.canvas.tool = "frame"
        self._drawn: tuple[Any, Drawing, np.ndarray, str] | None = None
        page.actions["by"] = lambda k: sources.read_again(by=self.panel.origin.offered[int(k)])

    @property
    def is_offered(self) -> bool:
        return self.panel.origin.by is not None or bool(self._candidates())

    def follow(self) -> None:
        panel, series, by = self.panel, self.panel.result.series, self.panel.origin.by
        shown = panel.task == "series"
        set_visible(self.stepper, shown and by)
        set_visible(self.canvas, shown and (series or (panel.busy and self._drawn)))
        self.settings.value = self._question() if shown else ""
        if by and shown:
            self._within_range(panel.frame)
            words = f"{by.name} {by.labels[panel.frame]}"
            self.label.value = escape(printable(words))
        if series:
            _, drawing, places, said = self._drawing(series)
            self.settings.value += card(f"<b>{escape(said)}</b>")
            self.canvas.show(mark_place(drawing, places[panel.frame]))

    def _candidates(self) -> dict[int, str]:
        origin = self.panel.origin
        others = {k: name for k, name in enumerate(origin.offered) if name not in origin.names}
        plain = origin.source and len(origin.offered) > len(origin.names) and not is_scan(origin)
        return others if plain else {}

    def _question(self) -> str:
        by, others = self.panel.origin.by, self._candidates()
        if by and len(others) < 2:
            return ""
        switches = (
            action(printable(name), "by", k, aria_pressed=str(bool(by) and name == by.name).lower())
            for k, name in others.items()
        )
        return buttons("<span>The column that names the frames</span>", *switches)

    def _within_range(self, frame: int) -> int:
        by = self.panel.origin.by
        self.slider.max = max(len(by.labels) - 1 if by else 0, frame)
        return frame

    def _drawing(self, series: Any) -> tuple[Any, Drawing, np.ndarray, str]:
        """Return the figure, and each frame's place along it."""
        if self._drawn is None or self._drawn[0] is not series:
            table, labels = as_series(series.dataset), self.panel.origin.by.labels
            sizes = [name for name in ("diameter", "slope", "tilt") if name in table.frame][:1]
            drawing = draw_series(table, [*dict.fromkeys(sizes + table.leading)][:_MOST_MEASURES])
            drawing.layout["margin"] = drawing.layout["margin"] | {"t": 24, "b": 36}
            drawing.layout["xaxis"]["title"]["standoff"] = 2
            drawing.layout["uirevision"] = id(series)
            drawn = table.frame[table.labels[0]].to_numpy()
            by_value = "tickvals" not in drawing.layout["xaxis"] and labels.dtype.kind in "iuf"
            places = labels if by_value else np.searchsorted(drawn, labels)
            self._drawn = series, drawing, places, summary(table)
        return self._drawn

    def _clicked(self, event: dict[str, Any]) -> None:
        if event["type"] == "frame" and self._drawn:
            self.panel.frame = int(np.nanargmin(np.abs(self._drawn[2] - event["at"][0])))
