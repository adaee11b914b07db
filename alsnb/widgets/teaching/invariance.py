"""The panel on invariance: move the points, and see which fit fails to move with them."""

from typing import Any

import ipywidgets as widgets
import numpy as np
import traitlets

from alsnb import datasets
from alsnb.fitting.clouds import as_cloud
from alsnb.fitting.problem import Options, Solution
from alsnb.fitting.solve import solve
from alsnb.geometry.tracing import trace_curve
from alsnb.io.arrays import coordinates
from alsnb.numeric import Array, frozen
from alsnb.plots import style
from alsnb.plots.figures import curve, draw, thinned
from alsnb.plots.scene import FitScene, box_around
from alsnb.results.fit import Fit
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.parts import bind, columns, hint, menu
from alsnb.widgets.teaching.lesson import Lesson

_STILL = 1e-7  # Of the points' size. A smaller drift is only rounding.


class InvariancePanel(Lesson):
    """See `alsnb.invariance_widget`. ``drift`` holds how far each fit has left its carried copy."""

    shift = traitlets.Float(0.0)
    angle = traitlets.Float(0.0)
    scale = traitlets.Float(1.0, min=1e-6)
    norm: Any = traitlets.Enum(["bombieri", "euclidean"], "bombieri")

    def __init__(self, points: Any = None, **settings: Any) -> None:
        self._points = frozen(
            coordinates(datasets.special_data() if points is None else points, "xy")
        )
        self._size = float(np.ptp(self._points, axis=0).max())
        # A known sigma equal to the estimate would only repeat the ALS fit.
        estimate = solve(as_cloud(self._points), Options()).sigma or 0
        self._sigma = float(f"{1.2 * estimate:.1g}")
        super().__init__(**settings)

    def _build(self) -> list[widgets.Widget]:
        self._canvas, reach = Canvas("The moved points and three fits"), 2 * self._size
        shift = widgets.FloatSlider(min=-reach, max=reach, step=reach / 32, readout_format=".3g")
        angle = widgets.FloatSlider(min=-180, max=180, step=5, readout_format=".0f")
        scale = widgets.FloatLogSlider(min=-1, max=1, step=0.05)
        shift.description, angle.description, scale.description = "Shift x", "Rotate", "Scale"
        controls = [
            bind(self, "shift", shift),
            bind(self, "angle", angle),
            bind(self, "scale", scale),
            menu(self, "norm", "Norm", lambda: {"Bombieri": "bombieri", "Euclidean": "euclidean"}),
        ]
        note = hint(
            "The view follows the points. Solid: fitted after the move. Dotted: fitted before it, "
            "and carried along. Where an estimator is invariant, they coincide; elsewhere a bar "
            "marks the widest gap, which is its drift."
        )
        return [columns([self._canvas], [*controls, note, self._verdict])]

    def _move(self, points: Array) -> Array:
        cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return self.scale * points @ [[cos, sin], [-sin, cos]] + [self.shift, 0]

    def _fits(self, points: Array) -> list[Solution]:
        cloud = as_cloud(points)
        estimators: list[dict[str, Any]] = [{}, {"sigma": self._sigma}, {"method": "ols"}]
        return [solve(cloud, Options(norm=self.norm, **options)) for options in estimators]

    def _widest_gap(self, old: Solution, new: Solution, wide: Array, box: Array) -> Array:
        """Return the two ends of the widest gap in view, from the carried curve to the new."""
        vertices = trace_curve(old.polynomial, wide)
        carried = self._move(Fit(old).project(vertices[np.isfinite(vertices[:, 0])]))
        ends = np.array([carried, Fit(new).project(carried)])
        in_view = ((ends >= box[0]) & (ends <= box[1])).all((0, 2))
        return ends[:, np.argmax(in_view * np.linalg.norm(ends[1] - ends[0], axis=1))]

    def _update(self) -> str:
        moved, shown = self._move(self._points), thinned(self._points)
        before, after = self._fits(self._points), self._fits(moved)
        middle = moved.mean(0)
        box = box_around(middle + self.scale * self._size * np.array([[-0.7, -0.7], [0.7, 0.7]]))
        drawing = draw(FitScene(("x", "y"), self._move(shown), len(moved), box, after))
        wide = self._points.mean(0) + self._size * np.array([[-1.5, -1.5], [1.5, 1.5]])
        self.drift = {}
        for old, new in zip(before, after, strict=True):
            label = style.label_of(new)
            carried = curve(
                self._move(trace_curve(old.polynomial, wide)),
                f"{label}, carried",
                style.COLORS[label],
                dash="dot",
                width=1.5,
            )
            drawing.data.append(carried | {"showlegend": False})
            gap = self._widest_gap(old, new, wide, box)
            self.drift[label] = float(np.linalg.norm(gap[1] - gap[0]) / (self.scale * self._size))
            if self.drift[label] >= _STILL:
                mark = curve(gap, f"{label}, drift", style.COLORS[label], width=1)
                drawing.data.append(mark | {"mode": "lines+markers", "showlegend": False})
        self._canvas.show(drawing)
        return "\n".join(
            f"{label}: "
            + (
                "stays with the points."
                if drift < _STILL
                else f"drifts by {100 * drift:.2g} % of their size."
            )
            for label, drift in self.drift.items()
        )
