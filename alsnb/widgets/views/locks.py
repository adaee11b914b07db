"""The report with a lock beside each parameter, and the text of fixed values and bounds."""

import re
from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np

from alsnb.errors import InputError
from alsnb.geometry.roles import Role, label_of
from alsnb.results import report
from alsnb.results.record import Record
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, bind, error_html
from alsnb.widgets.state.fitting import FitState

_FREE = "free"


def _is_angle(name: str) -> bool:
    return name.endswith("angle")


def _as_text(name: str, values: Any) -> str:
    unit = np.degrees(1) if _is_angle(name) else 1
    entries = np.ravel(np.asarray(values, dtype=object))
    return ", ".join(_FREE if value is None else f"{unit * value:.12g}" for value in entries)


def _as_values(name: str, text: str) -> list[float | None]:
    unit = np.radians(1) if _is_angle(name) else 1
    try:
        return [
            None if word.strip() in ("", _FREE) else float(unit * float(word))
            for word in text.replace("−", "-").split(",")
        ]
    except ValueError:
        raise InputError(
            f'Give {name} as numbers between commas, or "{_FREE}"; got {text!r}.'
        ) from None


def _bounds_text(bounds: Any) -> str:
    try:
        return "; ".join(f"{name} {_as_text(name, ends)}" for name, ends in (bounds or {}).items())
    except (AttributeError, TypeError):
        return str(bounds)


def _parse_bounds(text: str) -> dict[str, Any] | None:
    bounds = {}
    for part in filter(str.strip, text.split(";")):
        name, ends = [*re.split(r"[\s:=]+", part.strip(), maxsplit=1), ""][:2]
        values = _as_values(name, ends)
        if not name or len(values) != 2:
            raise InputError(f'Write a bound as "radius 0.03, 0.5"; got {part.strip()!r}.')
        bounds[name.replace("-", "_")] = tuple(values)
    return bounds or None


def bounds_box(state: FitState) -> widgets.VBox:
    message = widgets.HTML()

    def take(text: str) -> None:
        try:
            state.change(bounds=_parse_bounds(text))
            message.value = ""
        except InputError as error:
            message.value = error_html(str(error))

    box = widgets.Text(
        description="Bounds", placeholder="radius 0.03, 0.5", continuous_update=False
    )
    return widgets.VBox([bind(state, "bounds", box, _bounds_text, take=take), message])


class Locks:
    def __init__(self, state: FitState, page: Page) -> None:
        self.state = state
        page.actions |= {"lock": self._toggle, "fix": self._type}

    def report(self, record: Record) -> str:
        """Return the report without its checks, which the verdict has."""
        names = self._lockable(record)
        rows = [
            self._row(names[label], label, str(text))
            if label in names
            else f"<div>{label}</div>{report.html_value(label, text)}"
            for label, text in report.fields(record)
        ]
        return (
            f'<b>{escape(report.title(record))}</b><div class="alsnb-fields">{"".join(rows)}</div>'
        )

    def held(self) -> str:
        """Return the locks alone, so that a value which allows no fit can be changed."""
        fix = self.state.fix if isinstance(self.state.fix, dict) else {}
        rows = "".join(self._row(name, label_of(name), "") for name in fix)
        return rows and f'<div class="alsnb-fields">{rows}</div>'

    def _lockable(self, record: Record) -> dict[str, str]:
        shape, named = record.shape, self.state.model == record.family.name
        if shape is None or not named or shape.kind != record.family.name:
            return {}
        names = [name for name in shape.parameters() if shape.roles[name] is not Role.AXES]
        return {label_of(name): name for name in names}

    def _row(self, name: str, label: str, text: str) -> str:
        fixed = name in (self.state.fix or {})
        words = f"{'Free' if fixed else 'Fix'} the {label}"
        pressed = {"aria_pressed": str(fixed).lower(), "aria_label": words, "title": words}
        value = f"<span>{escape(text).replace(' ± ', '&nbsp;±&nbsp;')}</span>"
        if fixed:
            typed = _as_text(name, self.state.fix[name])
            value = (
                f'<input type="text" data-action="fix" data-value="{escape(name)}" value="{typed}" '
                f'aria-label="The fixed {escape(label)}" size="{len(typed) + 2}">'
                + (value if _FREE in typed else " degrees" * _is_angle(name))
            )
        lock = action("", "lock", name, "alsnb-lock", **pressed)
        return f'<div>{escape(label)}</div><div class="alsnb-parameter">{lock}{value}</div>'

    def _toggle(self, name: str) -> None:
        """Free a parameter, or fix it at the digits on show."""
        fix, record = dict(self.state.fix or {}), self.state.record
        if fix.pop(name, None) is not None:
            self.state.change(fix=fix or None)
        elif record is not None:
            shown = str(dict(report.fields(record))[label_of(name)])
            self._type(name, re.sub(r" ± [^,]*| degrees", "", shown))

    def _type(self, name: str, text: str) -> None:
        values = _as_values(name, text)
        fix = dict(self.state.fix or {}) | {name: values if len(values) > 1 else values[0]}
        if all(value is None for value in values):
            del fix[name]
        self.state.change(fix=fix or None)
