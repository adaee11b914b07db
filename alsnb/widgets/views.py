"""The views beside the figure. Only the one on show is worked out."""

from html import escape

import ipywidgets as widgets
import numpy as np

from alsnb.core.moments import Moments
from alsnb.inference.diagnostics import least_eigenvalues
from alsnb.plots.diagnostics import draw_eigenvalues, draw_residuals
from alsnb.plots.style import Drawing
from alsnb.plots.tables import array_table
from alsnb.results.record import Record
from alsnb.results.report import as_html
from alsnb.widgets.canvas import Canvas
from alsnb.widgets.code import code_for
from alsnb.widgets.parts import bind, set_visible, styled
from alsnb.widgets.state import FitState


def _report(state: FitState, record: Record) -> str:
    return as_html(record)


def _residuals(state: FitState, record: Record) -> Drawing:
    return draw_residuals(record)


def _eigenvalues(state: FitState, record: Record) -> Drawing:
    return draw_eigenvalues(*least_eigenvalues(state.cloud_of(record), record.outcome))


def _arrays(state: FitState, record: Record) -> str:
    sums = state.cloud_of(record).moments(record.family.monomials.doubled)
    moments, noise = Moments(state.origin.names, sums), record.outcome.problem.noise
    sigma, nu = record.sigma or 0, 2 * np.eye(record.basis.q, dtype=int)[0]
    law = {"noise_cov": noise.cov, "noise": noise.law}
    return (
        array_table(moments.array, "Moments M")
        + array_table(moments.shift(nu, noise.law), f"Hermite shift by {tuple(nu.tolist())}")
        + array_table(moments.basis_arrays(**law)[1], "All shifts that σ² multiplies")
        + array_table(
            moments.hankel(record.basis, sigma, **law), f"Quasi-Hankel Ψ at σ = {sigma:.3g}"
        )
    )


def _code(state: FitState, record: Record) -> str:
    return f'<pre tabindex="0">{escape(code_for(state))}</pre>'


VIEWS = {
    "report": _report,
    "residuals": _residuals,
    "eigenvalues": _eigenvalues,
    "arrays": _arrays,
    "code": _code,
}


class Views:
    def __init__(self, panel: FitState) -> None:
        self.panel = panel
        self.text = styled(widgets.HTML(), "view")
        self.canvas = Canvas("A diagnostic figure")
        tabs = widgets.ToggleButtons(
            description="View", options=[(name.capitalize(), name) for name in VIEWS]
        )
        self.parts = [bind(panel, "view", tabs), self.text, self.canvas]

    def follow(self, name: str) -> None:
        record = self.panel.record
        content = "" if record is None else VIEWS[name](self.panel, record)
        if isinstance(content, Drawing):
            self.canvas.show(content)
        self.text.value = content if isinstance(content, str) else ""
        set_visible(self.canvas, isinstance(content, Drawing))
