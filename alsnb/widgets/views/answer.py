"""The answer: the measures with their units, a lock beside each parameter, and the intervals."""

import re
from html import escape

import numpy as np

from alsnb.geometry.roles import Role, label_of
from alsnb.models.named import names_for
from alsnb.results import report
from alsnb.results.record import Record
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, field
from alsnb.widgets.state import typed
from alsnb.widgets.state.entries import Entry, entries_of, headlines, unit_of
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.state.sizes import roles_of
from alsnb.widgets.views import words
from alsnb.widgets.views.verdict import LOOKS

_THEORY = ("equation", "errors")


def fields_html(rows: str, look: str = "") -> str:
    return rows and f'<div class="alsnb-fields {look}">{rows}</div>'


def row_html(label: str, text: str, large: bool = False, lock: str = "") -> str:
    """``text`` and ``lock`` are HTML."""
    look = "alsnb-parameter" + " alsnb-large" * large
    return f'<div>{escape(label)}</div><div class="{look}">{text}{lock}</div>'


def value_html(text: str, unit: str = "") -> str:
    """Return a report's text with the unit after its numbers, and before any remark."""
    value, bracket, remark = text.partition(" (")
    value += "" if not unit or value.endswith("degrees") else f" {_raised(unit)}"
    remark = remark and f" <small>{escape(bracket.strip() + remark)}</small>"
    return f"<span>{escape(value).replace(' ± ', '&nbsp;±&nbsp;')}{remark}</span>"


def _raised(unit: str) -> str:
    return unit.replace("^2", "²").replace("^3", "³")


def entry_html(entry: Entry, large: bool = False) -> str:
    return row_html(label_of(entry.name), value_html(entry.text, entry.unit), large)


class Answer:
    def __init__(self, state: FitState, page: Page) -> None:
        self.state = state
        page.actions |= {"lock": self._toggle, "fix": self._type}

    def html(self, record: Record, theory: bool) -> str:
        """Return the report without its checks, which the verdict has."""
        unit, lockable = self.state.length_unit, self._lockable(record)
        entries, fields = entries_of(record, unit, intervals=True), report.fields(record)
        shown = dict(fields)
        large = [label_of(name) for name in headlines(record)]
        lines = [(label, shown[label]) for label in large if label in shown]
        lines += [line for line in fields if line[0] not in large]
        if theory and "equation" not in shown and record.shape is not None:
            lines.append(("equation", record.equation))
        rows = [
            entry_html(entries[name], True)
            for name in headlines(record)
            if label_of(name) not in shown and name.endswith("diameter")
        ]
        for label, text in lines:
            if label in _THEORY and not (theory or isinstance(record.errors, str)):
                continue
            if label == "note" and words.is_offered(str(text)):
                continue
            if isinstance(text, list) or label in (*_THEORY, "note"):
                text = text if isinstance(text, list) else words.in_panel_words(text)
                rows.append(f"<div>{label}</div>{report.html_value(label, text)}")
            else:
                value = value_html(text, unit_of(record, label, unit))
                name = lockable.get(label)
                rows.append(
                    self._locked_row(name, value, label in large)
                    if name
                    else row_html(label, value, label in large)
                )
        heading = f'<div class="alsnb-heading">{escape(report.title(record))}</div>'
        return heading + fields_html("".join(rows), LOOKS[record.trusted]) + _intervals(entries)

    def held(self) -> str:
        """Return the locks alone, so that a value which allows no fit can be changed."""
        fix = self.state.fix if isinstance(self.state.fix, dict) else {}
        return fields_html("".join(self._locked_row(name, "", False) for name in fix))

    def _lockable(self, record: Record) -> dict[str, str]:
        shape = record.shape
        if shape is None or shape.kind not in names_for(record.basis.q):
            return {}
        roles = roles_of(shape.kind, record.basis.variables)
        names = [name for name in shape.parameters() if roles.get(name, Role.AXES) is not Role.AXES]
        return {label_of(name): name for name in names}

    def _locked_row(self, name: str, value: str, large: bool) -> str:
        fixed, label = name in (self.state.fix or {}), label_of(name)
        about = f"{'Unlock' if fixed else 'Lock'} the {label}"
        pressed = {"aria_pressed": str(fixed).lower(), "aria_label": about, "title": about}
        if fixed:
            text = typed.as_text(name, self.state.fix[name])
            box = field(f"The locked {label}", "fix", name, text, max(len(text) + 1, 8))
            value = box + (value if typed.FREE in text else " degrees" * typed.is_angle(name))
        return row_html(label, value, large, action("", "lock", name, "alsnb-lock", **pressed))

    def _toggle(self, name: str) -> None:
        """Free a parameter, or fix it at the digits on show."""
        fix, record = dict(self.state.fix or {}), self.state.record
        if fix.pop(name, None) is not None:
            self.state.change(fix=fix or None)
        elif record is not None and record.shape is not None:
            shown = str(dict(report.fields(record))[label_of(name)])
            text = re.sub(r" ± [^,]*| degrees", "", re.sub(r" \(.*?\)", "", shown))
            self._type(name, text, record.shape.kind)

    def _type(self, name: str, text: str, model: str = "") -> None:
        """Only a named shape has parameters to fix, so the model becomes the shape on show."""
        state, model = self.state, model or self.state.model
        role = roles_of(model, state.names).get(name, Role.LENGTH)
        values = typed.as_values(name, text, int(np.prod([len(state.names) for _ in role.dims])))
        fix = dict(state.fix or {}) | {name: values if len(values) > 1 else values[0]}
        if all(value is None for value in values):
            del fix[name]
        state.change(model=model, fix=fix or None)


def _intervals(entries: dict[str, Entry]) -> str:
    rows = "".join(
        f"<tr><td>{escape(label_of(name))}</td><td>{escape(entry.text)}</td>"
        f"<td>{escape(entry.interval)}</td><td>{escape(_raised(entry.unit))}</td></tr>"
        for name, entry in entries.items()
    )
    head = "<tr><th></th><th>value</th><th>95 % interval</th><th></th></tr>"
    table = f'<div class="alsnb-view"><table class="alsnb-list">{head}{rows}</table></div>'
    return rows and f"<details><summary>All measures</summary>{table}</details>"
