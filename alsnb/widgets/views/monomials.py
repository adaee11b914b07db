"""The multidegree grid: a switch for each monomial."""

import ipywidgets as widgets
import numpy as np

from alsnb.basis import Basis
from alsnb.core.multidegrees import default_names, graded, triangular
from alsnb.core.notation import write_monomial
from alsnb.errors import InputError
from alsnb.shapes.catalogue import as_family
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action
from alsnb.widgets.state.fitting import FitState

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹", "^ ")
# By dimension, the degree that is always on show, and the most that can be.
_DEGREES = {1: (6, 10), 2: (4, 8), 3: (3, 5)}


class MonomialGrid:
    """Powers of x run across and powers of y down, in one grid for each power of z."""

    def __init__(self, state: FitState, page: Page) -> None:
        self.state, self.box = state, widgets.HTML()
        self._on: set[tuple[int, ...]] = set()
        page.actions["term"] = self._switch

    def follow(self) -> None:
        state, q = self.state, len(self.state.names)
        try:
            basis = (state.solution or as_family(state.model, state.names)).basis
            self._on = set(map(tuple, basis.multidegrees[basis.coefficients.any(0)].tolist()))
        except InputError:
            is_basis = isinstance(state.model, Basis)
            self._on = set(map(tuple, state.model.multidegrees.tolist())) if is_basis else set()
        least, most = _DEGREES.get(q, (-1, -1))
        degree, layers = min(max([least, *map(sum, self._on)]), most), dict[int, str]()
        for powers in map(tuple, triangular(q, degree).tolist() if degree >= 0 else []):
            z = (*powers, 0, 0)[2]
            layers[z] = layers.get(z, "") + self._button(powers)
        grids = "".join(f"<div>{layer}</div>" for layer in layers.values())
        self.box.value = f'<div class="alsnb-grids">{grids}</div>'

    def _button(self, powers: tuple[int, ...]) -> str:
        (x, y), name = (*powers, 0)[:2], write_monomial(powers, default_names(len(powers)))
        return action(
            name if name == "1" else name.translate(_SUPERSCRIPTS),
            "term",
            " ".join(map(str, powers)),
            aria_pressed=str(powers in self._on).lower(),
            title=f"Use the term {name}",
            style=f"grid-area: {y + 1} / {x + 1}",
        )

    def _switch(self, powers: str) -> None:
        if chosen := self._on ^ {tuple(map(int, powers.split()))}:
            self.state.choose(Basis.from_multidegrees(graded(np.array(list(chosen)))))
