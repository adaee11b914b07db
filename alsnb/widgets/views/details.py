"""The views beside the figure. Only the one on show is worked out."""

from collections.abc import Callable

import ipywidgets as widgets
import numpy as np

from alsnb.clouds.cloud import ArrayCloud
from alsnb.core.moments import Moments
from alsnb.inference.diagnostics import least_eigenvalues
from alsnb.plots.diagnostics import draw_eigenvalues, draw_residuals
from alsnb.plots.style import Drawing
from alsnb.plots.tables import array_table
from alsnb.results.record import Record
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import bind, code_html, set_visible, styled
from alsnb.widgets.state.code import code_for
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.views.locks import Locks


def _cloud(state: FitState, record: Record) -> ArrayCloud:
    assert state.request
    return state.request.selection.cloud_of(record)


def _residuals(state: FitState, record: Record) -> Drawing:
    return draw_residuals(record)


def _eigenvalues(state: FitState, record: Record) -> Drawing:
    return draw_eigenvalues(*least_eigenvalues(_cloud(state, record), record.outcome))


def _arrays(state: FitState, record: Record) -> str:
    sums = _cloud(state, record).moments(record.family.monomials.doubled)
    moments, noise = Moments(state.names, sums), record.outcome.problem.noise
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
    return code_html(code_for(state, brief=True))


_DETAILS: dict[str, Callable[[FitState, Record], str | Drawing]] = {
    "residuals": _residuals,
    "eigenvalues": _eigenvalues,
    "arrays": _arrays,
    "code": _code,
}
VIEWS = ("report", *_DETAILS)


class Views:
    def __init__(self, panel: FitState, page: Page) -> None:
        self.panel, self.locks = panel, Locks(panel, page)
        self.text = styled(widgets.HTML(), "view")
        self.canvas = Canvas("A diagnostic figure")
        tabs = widgets.ToggleButtons(
            description="View", options=[(name.capitalize(), name) for name in VIEWS]
        )
        self.tabs = styled(bind(panel, "view", tabs), "tabs")
        self.box = widgets.VBox([self.tabs, self.text, self.canvas])

    def follow(self, name: str) -> None:
        panel, content = self.panel, self._content(name)
        if isinstance(content, Drawing):
            self.canvas.show(content)
        self.text.value = content if isinstance(content, str) else ""
        set_visible(self.canvas, isinstance(content, Drawing))
        set_visible(self.tabs, panel.record)
        set_visible(self.box, panel.doing == "fit")

    def _content(self, name: str) -> str | Drawing:
        record = self.panel.record
        if self.panel.doing != "fit" or self.panel.busy or not self.panel.checked:
            return ""
        if record is None:
            return self.locks.held()
        return _DETAILS[name](self.panel, record) if name in _DETAILS else self.locks.report(record)
