"""The fitting panel's options: a few on show, and the rest folded away."""

from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.core.noise import LAWS
from alsnb.io.numerals import name_or_numbers
from alsnb.models.named import GENERA, name_in
from alsnb.plots.style import LABELS
from alsnb.widgets.monomials import MonomialGrid
from alsnb.widgets.parts import Fold, bind, hint, menu, row
from alsnb.widgets.sigma import SigmaControl


class Controls:
    def __init__(self, panel: Any, data: widgets.Widget) -> None:
        self.panel = panel
        self.grid = MonomialGrid(panel)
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
            hint("Terms"),
            self.grid.box,
            data,
        ]
        self.model = menu(panel, "model", "Model", self._models, also=("fit", "error"))
        method = menu(
            panel, "method", "Estimator", lambda: {label: m for m, label in LABELS.items()}
        )
        self.shown = [
            row(self.model, method),
            row(self.sigma.known, bind(panel, "robust", robust, bool)),
            self.sigma.value,
        ]
        self.folded = Fold("More options", *more)

    def follow(self) -> None:
        self.sigma.follow()
        self.grid.follow()

    def _models(self) -> dict[str, Any]:
        q = len(self.panel.origin.names)
        named = {name_in(q, genus).capitalize(): name_in(q, genus) for genus in GENERA if q > 1}
        return named | {f"Degree {k}": k for k in range(1, 7)} | {"Automatic": "auto"}

    def _check(self, name: str, label: str) -> widgets.Checkbox:
        return bind(self.panel, name, widgets.Checkbox(description=label, indent=False))

    def _overlay(self, method: str) -> widgets.Checkbox:
        def meant(on: bool) -> tuple[str, ...]:
            return (*(other for other in self.panel.compare if other != method), *[method] * on)

        check = widgets.Checkbox(description=LABELS[method], indent=False)
        return bind(self.panel, "compare", check, lambda methods: method in methods, meant)


def _as_text(noise_cov: Any) -> str:
    try:
        rows = np.atleast_2d(np.asarray([] if noise_cov is None else noise_cov, dtype=float))
    except (TypeError, ValueError):
        return str(noise_cov)
    return "; ".join(", ".join(f"{value:g}" for value in values) for values in rows)
