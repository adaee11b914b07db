"""What stands behind the answer: residuals and code in the figure's place, and theory under it."""

from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.errors import FitError, InputError
from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.problem import Solution
from alsnb.inference.residuals.diagnostics import least_eigenvalues
from alsnb.moments import Moments
from alsnb.plots.diagnostics import draw_eigenvalues, draw_residuals
from alsnb.plots.style import Drawing
from alsnb.plots.tables import array_table
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.parts import bind, code_html, set_visible, styled
from alsnb.widgets.state.code import code_for

VIEWS = ("report", "residuals", "eigenvalues", "arrays", "code")
THEORY_VIEWS = ("eigenvalues", "arrays")
_TABS = {"report": "Figure", "residuals": "Residuals", "code": "Code"}


class Details:
    """Only what is on show is worked out."""

    def __init__(self, panel: Any) -> None:
        self.panel = panel
        tabs = [(label, name) for name, label in _TABS.items()]
        self.tabs = styled(widgets.ToggleButtons(description="View", options=tabs), "tabs")
        bind(panel, "view", self.tabs, lambda view: view if view in _TABS else "report")
        about = "Show OLS beside the fit, with the equation, the eigenvalues and the arrays"
        self.toggle = styled(widgets.ToggleButton(description="Theory", tooltip=about), "quiet")
        bind(
            panel,
            "theory",
            self.toggle,
            lambda _: panel.shows_theory,
            also=("view",),
            take=self._take,
        )
        self.residuals = styled(Canvas("The residuals"), "figure")
        self.text = styled(widgets.HTML(), "sheet")
        self.eigenvalues, self.arrays = Canvas("The eigenvalues"), styled(widgets.HTML(), "view")
        self.theory = styled(widgets.HBox([self.eigenvalues, self.arrays]), "theory")

    def follow(self) -> None:
        panel, view = self.panel, self.panel.view
        solution = panel.solution if panel.checked else None
        if view == "residuals" and solution:
            self.residuals.show(draw_residuals(solution))
        set_visible(self.residuals, view == "residuals" and solution)
        self.text.value = self._text(view, solution)
        set_visible(self.toggle, panel.doing == "fit")
        set_visible(self.theory, shown := panel.shows_theory and panel.doing == "fit")
        if shown and solution:
            self._show_theory(solution)
        elif not shown or panel.solution is None:
            self.arrays.value = ""
            set_visible(self.eigenvalues, False)

    def _take(self, on: bool) -> None:
        if self.panel.view in THEORY_VIEWS:
            self.panel.view = "report"
        self.panel.theory = on

    def _text(self, view: str, solution: Solution | None) -> str:
        if view == "code" and not self.panel.result.is_empty:
            return code_html(code_for(self.panel, brief=True))
        if view == "code" or (view == "residuals" and not solution):
            hint = " Refine a shape to see its own." * (self.panel.doing == "find")
            return (
                f"<p>There is no {'result' if view == 'code' else 'single fit'} to show.{hint}</p>"
            )
        return ""

    def _show_theory(self, solution: Solution) -> None:
        cloud = self.panel.request.selection.cloud_of(self.panel.result.kept)
        try:
            self.eigenvalues.show(_compact(draw_eigenvalues(*least_eigenvalues(cloud, solution))))
            self.arrays.value = _arrays(cloud, solution)
            set_visible(self.eigenvalues, True)
        except (InputError, FitError) as error:  # The answer itself is still good.
            self.arrays.value = escape(str(error))
            set_visible(self.eigenvalues, False)


def _compact(drawing: Drawing) -> Drawing:
    """Leave the small figure of eigenvalues a key of one line, and short titles."""
    for trace in drawing.data:
        trace["showlegend"] = trace["name"] not in ("second", "third")
    drawing.layout["legend"] |= {"font": {"size": 10}, "x": -0.15}
    drawing.layout["margin"] = {"l": 45, "r": 6, "t": 22, "b": 34}
    drawing.layout["yaxis"]["title"] = {"text": "eigenvalue", "standoff": 4}
    drawing.layout["xaxis"]["title"]["standoff"] = 2
    return drawing


def _arrays(cloud: ArrayCloud, solution: Solution) -> str:
    sums = cloud.moments(solution.family.monomials.doubled)
    moments, noise = Moments(cloud.names, sums), solution.problem.noise
    sigma, nu = solution.sigma or 0, 2 * np.eye(solution.basis.q, dtype=int)[0]
    law = {"noise_cov": noise.cov, "noise": noise.law}
    return (
        array_table(moments.array, "Moments M")
        + array_table(moments.shift(nu, noise.law), f"Hermite shift by {tuple(nu.tolist())}")
        + array_table(moments.basis_arrays(**law)[1], "All shifts that σ² multiplies")
        + array_table(
            moments.hankel(solution.basis, sigma, **law), f"Quasi-Hankel Ψ at σ = {sigma:.3g}"
        )
    )
