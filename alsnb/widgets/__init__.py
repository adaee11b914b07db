"""Panels: state, controls and pointer handling. No mathematics.

Each function imports its panel when called, so ``import alsnb`` loads no widget library.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from alsnb.widgets.panel import FitPanel
    from alsnb.widgets.teaching.bias import BiasPanel
    from alsnb.widgets.teaching.hermite import HermitePanel
    from alsnb.widgets.teaching.invariance import InvariancePanel


def fit_widget(points: Any = None, model: Any = None, **options: Any) -> FitPanel:
    """Return the fitting panel. It takes the arguments of `fit`, a picture, and any of its traits.

    With no model, it fits degree 2, but opens a picture in Find shapes and a sensor's log in
    Calibrate. ``theory=True`` also shows OLS, the equation, the eigenvalues and the arrays.

    ``panel.fit`` is the current result, or None while ``panel.error`` says why there is none.
    The points and every option are traits, which code can set and observe; see docs/panels.md.
    """
    from alsnb.widgets.panel import FitPanel

    return FitPanel(points, model, **options)


def bias_widget(**settings: Any) -> BiasPanel:
    """Return a panel on bias, with the traits ``n``, ``sigma``, ``arc``, ``noise`` and ``seed``."""
    from alsnb.widgets.teaching.bias import BiasPanel

    return BiasPanel(**settings)


def invariance_widget(points: Any = None, **settings: Any) -> InvariancePanel:
    """Return a panel on invariance, with traits ``shift``, ``angle``, ``scale`` and ``norm``."""
    from alsnb.widgets.teaching.invariance import InvariancePanel

    return InvariancePanel(points, **settings)


def hermite_widget(points: Any = None, **settings: Any) -> HermitePanel:
    """Return a panel on Hermite shifts, with the traits ``nu``, ``entry`` and ``sigma``."""
    from alsnb.widgets.teaching.hermite import HermitePanel

    return HermitePanel(points, **settings)
