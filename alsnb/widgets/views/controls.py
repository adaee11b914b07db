"""The fitting panel's options: a few on show, and the rest folded away."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.clouds.point_noise import has_point_noise
from alsnb.core.noise import LAWS
from alsnb.io.numerals import name_or_numbers
from alsnb.plots.style import LABELS
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import Fold, bind, hint, menu, row, set_visible
from alsnb.widgets.state.menus import models_in, shapes_to_find
from alsnb.widgets.views.locks import bounds_box
from alsnb.widgets.views.monomials import MonomialGrid
from alsnb.widgets.views.sigma import SigmaControl

_ERRORS = {"As the checks find": "auto", "Independent": "independent", "By blocks": "blocks"}


class Controls:
    def __init__(self, panel: Any, page: Page, data: widgets.Widget) -> None:
        self.panel = panel
        self.grid = MonomialGrid(panel, page)
        self.sigma = SigmaControl(panel)
        robust = widgets.Checkbox(description="Robust to outliers", indent=False)

        shape = widgets.Text(
            description="Noise shape", placeholder="1, 4  or  4, 1; 1, 2", continuous_update=False
        )
        more = [
            row(hint("Beside it"), *(self._overlay(method) for method in LABELS)),
            row(
                self._check("band", "95 % band"),
                self._check("color_by_residual", "Colour points by residual"),
            ),
            row(
                menu(panel, "noise", "Noise law", lambda: {law.capitalize(): law for law in LAWS}),
                menu(
                    panel,
                    "norm",
                    "Norm",
                    lambda: {"Bombieri": "bombieri", "Euclidean": "euclidean"},
                ),
            ),
            bind(panel, "noise_cov", shape, _as_text, lambda text: name_or_numbers(text) or None),
            menu(panel, "errors", "Errors", lambda: _ERRORS),
            bounds_box(panel),
            hint("Terms"),
            self.grid.box,
            data,
        ]
        also = ("slab", "task", "picked", "busy", "fit", "error")
        self.model = menu(panel, "model", "Model", self._models, also, take=panel.choose)
        self.method = menu(
            panel, "method", "Estimator", lambda: {label: m for m, label in LABELS.items()}
        )
        self.models = row(self.model, self.method)
        robust = bind(panel, "robust", robust, bool, self._robust_as_it_was)
        self.switches = widgets.VBox([row(self.sigma.known, robust), self.sigma.value])
        self.shown = [self.models, self.switches]
        self.folded = Fold("More options", *more)
        self._robust: tuple[Any, Any] = None, True

    def follow(self) -> None:
        doing = self.panel.doing
        set_visible(self.models, doing != "calibrate")
        for control in (self.method, self.switches, self.folded):
            set_visible(control, doing == "fit")
        self.sigma.follow()
        self.grid.follow()

    def _robust_as_it_was(self, on: bool) -> Any:
        """Keep a threshold through unticking and ticking, while the points are the same."""
        panel = self.panel
        if not on:
            self._robust = panel.origin, panel.robust
        return on and (self._robust[1] if self._robust[0] is panel.origin else True)

    def _models(self) -> dict[str, Any]:
        panel, q = self.panel, len(self.panel.names)
        return shapes_to_find(panel.model, q) if panel.doing == "find" else models_in(q)

    def _check(self, name: str, label: str) -> widgets.Checkbox:
        return bind(self.panel, name, widgets.Checkbox(description=label, indent=False))

    def _overlay(self, method: str) -> widgets.Checkbox:
        def meant(on: bool) -> tuple[str, ...]:
            return (*(other for other in self.panel.compare if other != method), *[method] * on)

        check = widgets.Checkbox(description=LABELS[method], indent=False)
        return bind(self.panel, "compare", check, lambda methods: method in methods, meant)


def _as_text(noise_cov: Any) -> str:
    if has_point_noise(None, noise_cov):
        return "each point's own"
    try:
        rows = np.atleast_2d(np.asarray([] if noise_cov is None else noise_cov, dtype=float))
    except (TypeError, ValueError):
        return str(noise_cov)
    return "; ".join(", ".join(f"{value:g}" for value in values) for values in rows)
