"""The fitting panel's options: a few on show, and the rest folded away."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.core.noise import LAWS, has_point_noise
from alsnb.errors import InputError
from alsnb.io.numerals import name_or_numbers
from alsnb.plots.style import LABELS
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import Fold, bind, error_html, hint, menu, row, set_visible
from alsnb.widgets.state import typed
from alsnb.widgets.state.menus import forms_in, models_in, shapes_to_find
from alsnb.widgets.views.monomials import MonomialGrid
from alsnb.widgets.views.scale import Scale
from alsnb.widgets.views.sigma import SigmaControl

_ERRORS = {"As the checks find": "auto", "Independent": "independent", "By blocks": "blocks"}
_NORMS = {"Bombieri": "bombieri", "Euclidean": "euclidean"}


class Controls:
    def __init__(self, panel: Any, page: Page, scale: Scale, typing: widgets.Widget) -> None:
        self.panel, self.scale, self.units = panel, scale, widgets.HTML()
        self.grid, self.sigma = MonomialGrid(panel, page), SigmaControl(panel)
        also = ("slab", "task", "picked", "busy", "fit", "error")
        self.model = menu(panel, "model", "Model", self._models, also, take=panel.choose)
        robust = widgets.Checkbox(description="Leave out outliers", indent=False)
        self.robust = bind(panel, "robust", robust, bool, self._robust_as_it_was)
        self.models = row(self.model, self.robust)
        method = menu(panel, "method", "Estimator", lambda: {v: k for k, v in LABELS.items()})
        self.estimator = widgets.VBox([row(method, self.sigma.known), self.sigma.value])
        self.shown = [self.models, self.estimator]

        shape = widgets.Text(
            description="Noise shape", placeholder="1, 4  or  4, 1; 1, 2", continuous_update=False
        )
        self.of_a_fit = widgets.VBox(
            [
                self._bounds(),
                row(hint("Beside it"), *(self._overlay(method) for method in LABELS)),
                row(
                    self._check("band", "95 % band"),
                    self._check("color_by_residual", "Colour points by residual"),
                ),
                row(
                    menu(panel, "noise", "Noise law", lambda: {n.capitalize(): n for n in LAWS}),
                    menu(panel, "norm", "Norm", lambda: _NORMS),
                ),
                bind(panel, "noise_cov", shape, _as_text, lambda t: name_or_numbers(t) or None),
                menu(panel, "errors", "Errors", lambda: _ERRORS),
                hint("Terms"),
                self.grid.box,
                typing,
            ]
        )
        self.folded = Fold("More options", self.units, self.of_a_fit)
        self.folded.toggle.observe(lambda _: self.follow(), "value")
        self._robust: tuple[Any, Any] = None, True

    def follow(self) -> None:
        panel, fits = self.panel, self.panel.shows_a_fit
        is_usual = panel.method == "als" and panel.sigma is None
        asked = panel.shows_theory or self.folded.toggle.value
        set_visible(self.models, panel.doing != "calibrate")
        set_visible(self.estimator, fits and (asked or not is_usual))
        set_visible(self.folded, fits or panel.doing == "form")
        for control in (self.robust, self.of_a_fit):
            set_visible(control, fits)
        self.units.value = (
            self.scale.row() if panel.points is not None and panel.task != "find" else ""
        )
        self.sigma.follow()
        self.grid.follow()

    def _robust_as_it_was(self, on: bool) -> Any:
        """Keep a threshold through unticking and ticking, while the points are the same."""
        panel = self.panel
        if not on:
            self._robust = (panel.origin, panel.scale), panel.robust
        (origin, scale), before = self._robust[0] or (None, None), self._robust[1]
        return on and (before if origin is panel.origin and scale == panel.scale else True)

    def _models(self) -> dict[str, Any]:
        panel, q = self.panel, len(self.panel.names)
        listed = {"find": shapes_to_find, "form": forms_in}.get(panel.doing)
        return listed(panel.model, q) if listed else models_in(q)

    def _check(self, name: str, label: str) -> widgets.Checkbox:
        return bind(self.panel, name, widgets.Checkbox(description=label, indent=False))

    def _overlay(self, method: str) -> widgets.Checkbox:
        def meant(on: bool) -> tuple[str, ...]:
            return (*(other for other in self.panel.compare if other != method), *[method] * on)

        check = widgets.Checkbox(description=LABELS[method], indent=False)
        return bind(self.panel, "compare", check, lambda methods: method in methods, meant)

    def _bounds(self) -> widgets.VBox:
        message = widgets.HTML()

        def take(text: str) -> None:
            try:
                self.panel.change(bounds=typed.as_bounds(text))
                message.value = ""
            except InputError as error:
                message.value = error_html(str(error))

        box = widgets.Text(
            description="Bounds", placeholder="radius 0.03, 0.5", continuous_update=False
        )
        bind(self.panel, "bounds", box, typed.bounds_text, take=take)
        return widgets.VBox([box, message])


def _as_text(noise_cov: Any) -> str:
    if has_point_noise(None, noise_cov):
        return "each point's own"
    try:
        rows = np.atleast_2d(np.asarray([] if noise_cov is None else noise_cov, dtype=float))
    except (TypeError, ValueError):
        return str(noise_cov)
    return "; ".join(", ".join(f"{value:g}" for value in values) for values in rows)
