"""The calibration view: its two settings, the report, and the code to copy."""

from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.results.calibration.result import MODELS, fields, title
from alsnb.results.report import printable
from alsnb.widgets.browser.parts import action, bind, buttons, code_html, menu, row, set_visible
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.views.answer import fields_html, row_html, value_html
from alsnb.widgets.views.words import in_panel_words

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
        copies = (
            action(f"Copy {label}", "copy", name, "alsnb-copy" + " alsnb-primary" * (name == "c"))
            for name, label in _LANGUAGES.items()
        )
        rows = "".join(
            _row(label, text) for label, text in fields(calibration) if label != "verdict"
        )
        self.report.value = (
            buttons(*copies, look="alsnb-firmware")
            + f'<div class="alsnb-heading">{escape(printable(title(calibration)))}</div>'
            + f"{fields_html(rows)}<details><summary>The code in C</summary>"
            + f'<div class="alsnb-view">{code_html(calibration.to_code("c"))}</div></details>'
        )


def _row(label: str, text: str | list[str]) -> str:
    if isinstance(text, str):
        return row_html(label, value_html(in_panel_words(text)))
    # The matrix. Its errors would not fit beside it, and show when the pointer rests on it.
    lines = (
        "".join(f'<td title="{cell}">{cell.partition(" ±")[0]}</td>' for cell in line.split(", "))
        for line in map(escape, text)
    )
    return row_html(label, f'<table class="alsnb-list"><tr>{"</tr><tr>".join(lines)}</tr></table>')


def _number(text: str) -> Any:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text.strip() or None  # Words are refused by the calibration, which says why.
