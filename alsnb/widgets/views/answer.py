"""The answer: the measures with their units, a lock beside each parameter, and the intervals."""

from html import escape

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.inference.diagnosis.verdict import trust_of
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.notes import Message
from alsnb.results.checks import remarks_of
from alsnb.results.entries import Entry, entries_of, headlines, with_power
from alsnb.results.fit_report import answer_fields, title
from alsnb.results.report import Field, field_html
from alsnb.results.theta import equation_of
from alsnb.shapes.catalogue import names_for
from alsnb.shapes.roles import Role, label_of
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, field
from alsnb.widgets.state import typed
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


def value_html(text: str, unit: str = "", remark: str = "") -> str:
    value = escape(f"{text} {_raised(unit)}".rstrip()).replace(" ± ", "&nbsp;±&nbsp;")
    return f"<span>{value}{remark and f' <small>({escape(remark)})</small>'}</span>"


def _raised(unit: str) -> str:
    return unit.replace("^2", "²").replace("^3", "³")


def entry_html(entry: Entry, large: bool = False) -> str:
    return row_html(label_of(entry.name), value_html(entry.text, entry.unit), large)


class AnswerView:
    def __init__(self, state: FitState, page: Page) -> None:
        self.state = state
        page.actions |= {"lock": self._toggle, "fix": self._type}

    def html(self, solution: Solution, theory: bool) -> str:
        """Return the report without its checks, which the verdict has."""
        unit, lockable = self.state.length_unit, self._lockable(solution)
        entries = entries_of(solution, unit, intervals=True)
        fields = {each.label: each for each in answer_fields(solution)}
        if theory and solution.shape is not None:
            fields.setdefault("equation", Field("equation", equation_of(solution)))
        elif not theory and not isinstance(errors_of(solution), Message):
            fields = {label: each for label, each in fields.items() if label not in _THEORY}
        large = [label_of(name) for name in headlines(solution)]
        rows = [
            entry_html(entries[name], True)
            for name in headlines(solution)
            if label_of(name) not in fields and name.endswith("diameter")
        ]
        for label in dict.fromkeys([*filter(fields.__contains__, large), *fields]):
            _, text, remark, power, _ = fields[label]
            if not isinstance(text, str) or label in _THEORY:
                rows.append(_plain_row(fields[label]))
                continue
            value = value_html(text, with_power(unit, power), remark)
            if label in lockable:
                rows.append(self._locked_row(lockable[label], value, label in large))
            else:
                rows.append(row_html(label, value, label in large))
        notes = (note for note in remarks_of(solution) if not words.is_offered(note))
        rows += (_plain_row(Field("note", note)) for note in notes)
        heading = f'<div class="alsnb-heading">{escape(title(solution))}</div>'
        return heading + fields_html("".join(rows), LOOKS[trust_of(solution)]) + _intervals(entries)

    def held(self) -> str:
        """Return the locks alone, so that a value which allows no fit can be changed."""
        fix = self.state.fix if isinstance(self.state.fix, dict) else {}
        return fields_html("".join(self._locked_row(name, "", False) for name in fix))

    def _lockable(self, solution: Solution) -> dict[str, str]:
        shape = solution.shape
        if shape is None or shape.kind not in names_for(solution.basis.q):
            return {}
        roles = roles_of(shape.kind, solution.basis.variables)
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
        fix, solution = dict(self.state.fix or {}), self.state.solution
        if fix.pop(name, None) is not None:
            self.state.change(fix=fix or None)
        elif solution is not None and solution.shape is not None:
            digits = {each.label: each.bare for each in answer_fields(solution)}
            self._type(name, digits[label_of(name)], solution.shape.kind)

    def _type(self, name: str, text: str, model: str = "") -> None:
        """Only a named shape has parameters to fix, so the model becomes the shape on show."""
        state, model = self.state, model or self.state.model
        role = roles_of(model, state.names).get(name, Role.LENGTH)
        values = typed.as_values(name, text, int(np.prod([len(state.names) for _ in role.dims])))
        fix = dict(state.fix or {}) | {name: values if len(values) > 1 else values[0]}
        if all(value is None for value in values):
            del fix[name]
        state.change(model=model, fix=fix or None)


def _plain_row(line: Field) -> str:
    return f"<div>{line.label}</div>{field_html(line, words.in_panel_words)}"


def _intervals(entries: dict[str, Entry]) -> str:
    rows = "".join(
        f"<tr><td>{escape(label_of(name))}</td><td>{escape(entry.text)}</td>"
        f"<td>{escape(entry.interval)}</td><td>{escape(_raised(entry.unit))}</td></tr>"
        for name, entry in entries.items()
    )
    head = "<tr><th></th><th>value</th><th>95 % interval</th><th></th></tr>"
    table = f'<div class="alsnb-view"><table class="alsnb-list">{head}{rows}</table></div>'
    return rows and f"<details><summary>All measures</summary>{table}</details>"
