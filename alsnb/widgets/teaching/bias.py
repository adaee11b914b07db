"""The panel on bias: OLS stays wrong as ALS converges."""

from functools import lru_cache
from typing import Any

import ipywidgets as widgets
import traitlets
import xarray as xr

from alsnb import datasets, studies
from alsnb.core.noise import LAWS
from alsnb.datasets import true_polynomial
from alsnb.fitting.clouds import as_cloud
from alsnb.fitting.problem import Options
from alsnb.fitting.solve import solve
from alsnb.plots import style
from alsnb.plots.diagnostics import draw_errors
from alsnb.plots.figures import draw, thinned
from alsnb.plots.scene import FitScene, box_around
from alsnb.results.theta import theta_of
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.parts import bind, button, columns, hint, menu, row
from alsnb.widgets.teaching.lesson import Lesson

_SIZES = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000]
_RUNS = 10


@lru_cache(maxsize=64)
def _typical_errors(sigma: float, arc: float, noise: str) -> xr.DataArray:
    methods = {"ols": {"method": "ols"}, "als": {"noise": noise}}
    settings: dict[str, Any] = {
        "sigma": sigma,
        "arc": arc,
        "noise": noise,
        "n": [30, 100, 300, 1000, 3000, 10_000, 30_000],
    }
    return studies.monte_carlo(
        datasets.ellipse, methods, runs=_RUNS, progress=False, **settings
    ).rms_error


class BiasPanel(Lesson):
    """See `alsnb.bias_widget`. ``errors`` holds each method's angle error on the points shown."""

    n = traitlets.Int(2000, min=5, max=10**6)
    sigma = traitlets.Float(0.1, min=0, max=1)
    arc = traitlets.Float(0.7, min=0.05, max=1)
    noise: Any = traitlets.Enum(list(LAWS), "gaussian")
    seed = traitlets.Int(0, min=0)

    def _build(self) -> list[widgets.Widget]:
        self._canvas, self._trend = Canvas("The points and both fits"), Canvas("Error against N")
        count = widgets.SelectionSlider(
            description="Points", options=[(f"{n:,}", n) for n in _SIZES]
        )
        bind(self, "n", count, lambda n: min(_SIZES, key=lambda size: abs(size - n)))
        slow = {"continuous_update": False, "step": 0.01}
        sigma = widgets.FloatSlider(description="Sigma", min=0.01, max=0.25, **slow)
        arc = widgets.FloatSlider(description="Arc", min=0.3, max=1, readout_format=".0%", **slow)
        controls = [
            count,
            bind(self, "sigma", sigma),
            bind(self, "arc", arc),
            row(
                menu(self, "noise", "Noise law", lambda: {law.capitalize(): law for law in LAWS}),
                button("New points", lambda: setattr(self, "seed", self.seed + 1)),
            ),
        ]
        note = hint(f"Lines: RMS over {_RUNS} draws. Diamonds: the points on show.")
        return [columns([self._canvas, self._verdict], [*controls, self._trend, note])]

    def _update(self) -> str:
        data = datasets.ellipse(self.n, self.sigma, self.seed, arc=self.arc, noise=self.noise)
        cloud, box = as_cloud(data.points), box_around(datasets.ellipse(sigma=0).points * 1.2)
        scene = FitScene(
            cloud.names, thinned(data.points), self.n, box, truth=true_polynomial(data)
        )
        try:
            scene.fits = [solve(cloud, Options(method=m, noise=self.noise)) for m in ("als", "ols")]
        finally:
            self._canvas.show(draw(scene))
        self.errors = {
            f.problem.method: float(studies.angle_error(theta_of(f), data.theta))
            for f in scene.fits
        }
        trend = draw_errors(_typical_errors(self.sigma, self.arc, self.noise), "error")
        marker = {
            "size": 11,
            "symbol": "diamond",
            "color": [style.COLORS["ALS"], style.COLORS["OLS"]],
        }
        now = {"x": [self.n] * 2, "y": list(self.errors.values()), "marker": marker}
        trend.data.append({"type": "scatter", "mode": "markers", "showlegend": False, **now})
        self._trend.show(trend)
        return (
            f"With {self.n:,} points, the error of OLS is {self.errors['ols']:.3f} and that of "
            f"ALS is {self.errors['als']:.3f}. ALS puts sigma at {scene.fits[0].sigma:.3f}."
        )
