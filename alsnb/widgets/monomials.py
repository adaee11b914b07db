"""The multidegree grid: a switch for each monomial."""

from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.multidegrees import graded, triangular
from alsnb.algebra.notation import write_monomial
from alsnb.errors import InputError
from alsnb.io.arrays import default_names
from alsnb.models.named import as_family
from alsnb.widgets.parts import close_all, styled
from alsnb.widgets.state import FitState

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# By dimension, the degree that is always on show, and the most that can be.
_DEGREES = {1: (6, 10), 2: (4, 8), 3: (3, 5)}


class MonomialGrid:
    """Powers of x run across and powers of y down, in one grid for each power of z."""

    def __init__(self, state: FitState) -> None:
        self.state = state
        self.box = styled(widgets.HBox(), "row", "grids")
        self.switches: dict[tuple[int, ...], widgets.ToggleButton] = {}
        self._size = (0, 0)
        self._on: set[tuple[int, ...]] = set()

    def follow(self) -> None:
        state, q = self.state, len(self.state.origin.names)
        try:
            basis = (state.fit or as_family(state.model, state.origin.names)).basis
            self._on = set(map(tuple, basis.multidegrees[basis.coefficients.any(0)].tolist()))
        except InputError:
            is_basis = isinstance(state.model, Basis)
            self._on = set(map(tuple, state.model.multidegrees.tolist())) if is_basis else set()
        least, most = _DEGREES.get(q, (-1, -1))
        size = q, min(max([least, *map(sum, self._on)]), most)
        if size != self._size:
            self._size = size
            self._build(*size)
        for multidegree, switch in self.switches.items():
            switch.value = multidegree in self._on

    def _build(self, q: int, degree: int) -> None:
        self.switches = {}
        layers: dict[int, list[widgets.ToggleButton]] = {}
        for powers in map(tuple, triangular(q, degree).tolist() if degree >= 0 else []):
            x, y, z = (*powers, 0, 0)[:3]
            name = write_monomial(powers, default_names(q))
            label = (
                name
                if name == "1"
                else name.replace("^", "").replace(" ", "").translate(_SUPERSCRIPTS)
            )
            place = {"grid_area": f"{y + 1} / {x + 1}"}
            switch = widgets.ToggleButton(
                description=label, tooltip=f"Use the term {name}", layout=place
            )
            switch.observe(partial(self._switched, powers), "value")
            self.switches[powers] = switch
            layers.setdefault(z, []).append(switch)
        old, self.box.children = (
            self.box.children,
            [widgets.GridBox(layer) for layer in layers.values()],
        )
        close_all(old)

    def _switched(self, powers: tuple[int, ...], change: Any) -> None:
        if change.new == (powers in self._on):
            return
        chosen = self._on ^ {powers}
        if chosen:
            self.state.model = Basis.from_multidegrees(graded(np.array(list(chosen))))
        else:
            change.owner.value = True
