"""The panel on Hermite shifts: which moments feed an entry of the adjusted matrix."""

from typing import Any

import ipywidgets as widgets
import numpy as np
import traitlets

from alsnb import datasets
from alsnb.basis import Basis
from alsnb.core.notation import write_sum
from alsnb.errors import InputError
from alsnb.io.arrays import coordinates
from alsnb.moments import Moments, hermite_table
from alsnb.plots.tables import array_table
from alsnb.widgets.browser.parts import bind, menu, row, set_visible
from alsnb.widgets.teaching.lesson import Lesson

_CONIC = Basis.triangular(2, 2)
_CELLS = [tuple(cell) for cell in Basis.triangular(2, 4).multidegrees.tolist()]


class HermitePanel(Lesson):
    """See `alsnb.hermite_widget`. It follows the shift ``nu``, or ``entry`` if that was set last.

    ``feeds`` maps each moment that takes part to its factor.
    """

    nu: Any = traitlets.Tuple(traitlets.Int(), traitlets.Int(), default_value=(0, 2))
    entry: Any = traitlets.Tuple(
        traitlets.Unicode(), traitlets.Unicode(), default_value=("x^2", "y^2")
    )
    sigma = traitlets.Float(0.5, min=0)
    follow: Any = traitlets.Enum(["shift", "entry"], "shift")

    def __init__(self, points: Any = None, **settings: Any) -> None:
        values = coordinates(datasets.special_data() if points is None else points, "xy")
        self._moments = Moments.from_points(values, 4)
        self._size = float(np.ptp(values, axis=0).max())
        super().__init__(**{"follow": "entry" if "entry" in settings else "shift"} | settings)

    def _build(self) -> list[widgets.Widget]:
        self._tables = widgets.HTML()
        self.observe(
            lambda change: setattr(self, "follow", change.name.replace("nu", "shift")),
            ["nu", "entry"],
        )
        mode = widgets.ToggleButtons(
            description="Follow", options=[("A shift", "shift"), ("A matrix entry", "entry")]
        )
        self._of_shift = row(menu(self, "nu", "ν", lambda: {str(cell): cell for cell in _CELLS}))
        sigma = widgets.FloatSlider(description="Sigma", max=self._size / 4, step=self._size / 400)
        self._of_entry = row(
            self._term_menu(0, "Row"), self._term_menu(1, "Column"), bind(self, "sigma", sigma)
        )
        return [
            row(bind(self, "follow", mode), self._of_shift),
            self._of_entry,
            self._verdict,
            self._tables,
        ]

    def _term_menu(self, side: int, label: str) -> widgets.Dropdown:
        def meant(term: str) -> tuple[str, str]:
            return (self.entry[0], term) if side else (term, self.entry[1])

        control = widgets.Dropdown(description=label, options=_CONIC.terms)
        return bind(
            self,
            "entry",
            control,
            lambda entry: entry[side] if entry[side] in _CONIC.terms else None,
            meant,
        )

    def _update(self) -> str:
        set_visible(self._of_shift, self.follow == "shift")
        set_visible(self._of_entry, self.follow == "entry")
        text, result = self._explain_shift() if self.follow == "shift" else self._explain_entry()
        self._tables.value = array_table(self._moments.array, "Moments M", self.feeds) + result
        return text

    @staticmethod
    def _factor(nu: Any, source: Any) -> float:
        return float(hermite_table(4).values[list(nu), list(source)].prod())

    def _explain_shift(self) -> tuple[str, str]:
        if self.nu not in _CELLS:
            raise InputError("nu must be two whole numbers from 0 up, which add up to 4 or less.")
        sources = [cell for cell in _CELLS if sum(cell) + sum(self.nu) <= 4]
        self.feeds = {cell: factor for cell in sources if (factor := self._factor(self.nu, cell))}
        targets = [tuple(np.add(cell, self.nu).tolist()) for cell in self.feeds]
        table = array_table(self._moments.shift(self.nu), f"Its shift S by {self.nu}", targets)
        moves = (
            f"S{list(to)} = {k:g} M{list(cell)}"
            for to, (cell, k) in zip(targets, self.feeds.items(), strict=True)
        )
        return ";  ".join(moves) or "An odd step gives zero: the noise is symmetric.", table

    def _explain_entry(self) -> tuple[str, str]:
        if not set(self.entry) <= set(_CONIC.terms):
            raise InputError(f"entry must be two of the terms {_CONIC.terms}.")
        places = tuple(_CONIC.terms.index(term) for term in self.entry)
        alpha = _CONIC.multidegrees[list(places)].sum(0)
        sources = [cell for cell in reversed(_CELLS) if (alpha >= cell).all()]
        self.feeds = {
            cell: factor for cell in sources if (factor := self._factor(alpha - cell, cell))
        }
        powers = {0: "", 2: "σ² ", 4: "σ⁴ "}
        terms = [f"{powers[alpha.sum() - sum(cell)]}M{list(cell)}" for cell in self.feeds]
        psi = self._moments.hankel(_CONIC, self.sigma)
        formula = write_sum(self.feeds.values(), terms)
        text = f"Ψ[{', '.join(self.entry)}] = {formula} = {psi.values[places]:.6g}"
        return text, array_table(psi, f"Adjusted matrix Ψ at σ = {self.sigma:.3g}", [places])
