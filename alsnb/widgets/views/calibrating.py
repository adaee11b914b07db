"""The calibration view: its two settings, the report, and the code to copy."""

from typing import Any

import ipywidgets as widgets

from alsnb.results.calibration import MODELS, as_html
from alsnb.widgets.browser.parts import action, bind, code_html, menu, row, set_visible
from alsnb.widgets.state.fitting import FitState

_LANGUAGES = {"c": "C", "python": "Python", "json": "JSON"}


class Calibrating:
    def __init__(self, state: FitState) -> None:
        self.state, self.report = state, widgets.HTML()
        models = {"Automatic": "auto"} | {name.capitalize(): name for name in MODELS}
        field = widgets.Text(description="Field", placeholder="as read", continuous_update=False)
        self.settings = row(
            menu(state, "sensor_model", "Terms", lambda: models),
            bind(state, "field", field, lambda value: "" if value is None else str(value), _number),
        )

    def follow(self) -> None:
        calibration = self.state.result.calibration
        set_visible(self.settings, self.state.task == "calibrate")
        if calibration is None:
            self.report.value = ""
            return
        buttons = "".join(
            action(f"Copy {label}", "copy", name, "alsnb-copy" + " alsnb-primary" * (name == "c"))
            for name, label in _LANGUAGES.items()
        )
        self.report.value = (
            f'{as_html(calibration)}<div class="alsnb-buttons alsnb-firmware">'
            f"<b>For your device</b>&ensp;{buttons}</div>"
            "<details><summary>The code in C</summary>"
            f'<div class="alsnb-view">{code_html(calibration.to_code("c"))}</div></details>'
        )


def _number(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text.strip() or None  # Words are refused by the calibration, which says why.
