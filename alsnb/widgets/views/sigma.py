"""The control of a known sigma: a box to type it in, and a slider a decade each way."""

import math
import numbers
from typing import Any

import ipywidgets as widgets

from alsnb.widgets.browser.parts import bind, row, set_visible
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.state.work import uses_sigma

_STEP = 0.02


class SigmaControl:
    """The slider's ends never change, since the browser would answer with stray values."""

    def __init__(self, state: FitState) -> None:
        self.state, self._middle = state, math.nan
        self.known = widgets.Checkbox(description="Set sigma", indent=False)
        self._box = widgets.FloatText(description="Sigma")
        self._slider = widgets.FloatSlider(
            description="Vary it", min=-1, max=1, step=_STEP, readout=False
        )
        bind(state, "sigma", self.known, lambda sigma: sigma is not None, self._first)
        bind(state, "sigma", self._box, _as_number)
        bind(state, "sigma", self._slider, self._position, self._at_position)
        self.value = row(self._box, self._slider)

    def follow(self) -> None:
        unused = not uses_sigma(self.state.method, self.state.selection)
        self.known.disabled = self._box.disabled = self._slider.disabled = unused
        set_visible(self.value, self.state.sigma is not None)

    def _first(self, known: bool) -> float | None:
        fit = self.state.solution
        fallback = 0.1 if fit is None else 0.01 * fit.polynomial.frame.scale.max()
        return float(f"{(fit and fit.sigma) or fallback:.3g}") if known else None

    def _position(self, sigma: Any) -> float:
        if _as_number(sigma) <= 0:
            return self._slider.value
        if not abs(math.log10(sigma / self._middle)) <= 1 + _STEP / 2:
            self._middle = float(sigma)
        return _STEP * round(math.log10(sigma / self._middle) / _STEP)

    def _at_position(self, position: float) -> Any:
        sigma = self.state.sigma
        # The browser also reports back the position that it was given.
        if _as_number(sigma) <= 0 or abs(position - self._position(sigma)) < _STEP / 2:
            return sigma
        return float(f"{self._middle * 10**position:.3g}")


def _as_number(sigma: Any) -> float:
    return float(sigma) if isinstance(sigma, numbers.Real) and math.isfinite(sigma) else 0.0
