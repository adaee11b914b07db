"""The calibration view: its two settings, the report, and the code to copy."""

from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.results.calibration.result import (
    SENSOR_MODELS,
    FittedCalibration,
    matrix_cells,
    sensor_of,
)
from alsnb.results.digits import with_error
from alsnb.results.report import Field, printable
from alsnb.results.result import report_of
from alsnb.widgets.browser.parts import action, bind, buttons, code_html, menu, row, set_visible
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.views.answer import fields_html, row_html, value_html
from alsnb.widgets.views.words import in_panel_words

_LANGUAGES = {"c": "C", "python": "Python", "json": "JSON"}


class Calibrating:
    def __init__(self, state: FitState) -> None:
        self.state, self.report = state, widgets.HTML()
        models = {"Automatic": "auto"} | {name.capitalize(): name for name in SENSOR_MODELS}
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
        report = report_of(calibration, whole=False)
        rows = "".join(
            _matrix_row(calibration) if line.label == "matrix" else _row(line)
            for line in report.fields
            if line.label not in ("verdict", "")
        )
        self.report.value = (
            buttons(*copies, look="alsnb-firmware")
            + f'<div class="alsnb-heading">{escape(printable(report.title))}</div>'
            + f"{fields_html(rows)}<details><summary>The code in C</summary>"
            + f'<div class="alsnb-view">{code_html(calibration.to_code("c"))}</div></details>'
        )


def _row(line: Field) -> str:
    text = ", ".join(line._replace(remark="").entries(in_panel_words))
    return row_html(line.label, value_html(text, remark=line.remark))


def _matrix_row(calibration: FittedCalibration) -> str:
    """The errors would not fit beside the matrix, and show when the pointer rests on it."""
    lines = (
        "".join(f'<td title="{with_error(value, error)}">{value}</td>' for value, error in cells)
        for cells in matrix_cells(sensor_of(calibration))
    )
    return row_html(
        "matrix", f'<table class="alsnb-list"><tr>{"</tr><tr>".join(lines)}</tr></table>'
    )


def _number(text: str) -> Any:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text.strip() or None  # Words are refused by the calibration, which says why.
