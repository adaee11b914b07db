"""The report that every kind of result makes of itself, and its forms as text and as HTML."""

import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

import pandas as pd

from alsnb.notes import PYTHON, Message, Wording

YES_OR_NO = {True: "yes", False: "no", None: "cannot tell"}
_GOOD = "#009E73"
_BAD = "#D55E00"
_NEUTRAL = "#999999"
_FLAGS = {
    "trusted": _GOOD,
    "not trusted": _BAD,
    "failed": _BAD,
    "unchecked": _NEUTRAL,
    "note": _NEUTRAL,
}


class Field(NamedTuple):
    """One labelled line, or a list of entries. A ``remark`` follows it in brackets.

    Where it holds numbers, ``power`` is their power of length, and ``bare`` is their text without
    the errors.
    """

    label: str
    text: Message | list[str]
    remark: str = ""
    power: int = 0
    bare: str = ""

    def entries(self, wording: Wording) -> list[str]:
        if isinstance(self.text, list):
            return self.text
        return [wording(self.text) + f" ({self.remark})" * bool(self.remark)]


class Listing(NamedTuple):
    """A table whose cells are text."""

    caption: str
    cells: pd.DataFrame


class Report(NamedTuple):
    """A title, and under it any fields, tables and remarks.

    Text shows at most ``most_lines`` of each table, and of the remarks. HTML scrolls instead, and
    also folds away any ``code``, by its caption.
    """

    title: str
    fields: Sequence[Field] = ()
    listings: Sequence[Listing] = ()
    remarks: Sequence[Message] = ()
    code: Mapping[str, str] = {}
    most_lines: int | None = None

    def as_text(self, wording: Wording = PYTHON) -> str:
        lines = [self.title]
        for field in self.fields:
            for k, entry in enumerate(field.entries(wording)):
                lines.append(f"  {'' if k else field.label:<13} {entry}")
        for caption, cells in self.listings:
            lines += ["", caption] if caption else []
            lines += cells.to_string(index=False, max_rows=self.most_lines).splitlines()
        if self.remarks and any(listing.caption for listing in self.listings):
            lines.append("")
        lines += map(wording, self.remarks[: self.most_lines])
        return "\n".join(map(printable, lines))

    def as_html(self, wording: Wording = PYTHON) -> str:
        parts = [f'<div style="font-weight:600;margin-bottom:.3em">{escape(self.title)}</div>']
        if self.fields:
            grid = "display:grid;grid-template-columns:max-content 1fr;gap:.1em 1em;max-width:48em"
            rows = (
                f'<div style="opacity:.7">{escape(field.label)}</div>{field_html(field, wording)}'
                for field in self.fields
            )
            parts.append(f'<div style="{grid}">{"".join(rows)}</div>')
        for caption, cells in self.listings:
            parts.append(f"<p><b>{escape(caption)}</b></p>" * bool(caption))
            parts.append(_table_html(cells, is_long=self.most_lines is not None))
        parts += (f"<p>{escape(printable(wording(remark)))}</p>" for remark in self.remarks)
        for caption, code in self.code.items():
            shown = f'<pre style="overflow-x:auto">{escape(code)}</pre>'
            parts.append(f"<details><summary>{escape(caption)}</summary>{shown}</details>")
        body = "".join(parts)
        return f'<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.5">{body}</div>'


def field_html(field: Field, wording: Wording) -> str:
    """Return a field's value, without its label."""
    label, entries = field.label, field.entries(wording)
    if isinstance(field.text, list):
        listed = "".join(f"<div>{_marked_up(entry)}</div>" for entry in entries)
        return f'<div style="columns:11em">{listed}</div>'
    if label == "equation":  # Lines break between terms, not inside them.
        terms = re.split(r" (?=[-+] )", _marked_up(entries[0]))
        spans = (f'<span style="display:inline-block">{term}</span>' for term in terms)
        return f"<div>{' '.join(spans)}</div>"
    flag = f";border-left:3px solid {_FLAGS[label]};padding-left:.5em" if label in _FLAGS else ""
    return f'<div style="overflow-wrap:anywhere{flag}">{escape(entries[0])}</div>'


def _table_html(cells: pd.DataFrame, is_long: bool) -> str:
    table = cells.to_html(index=False, border=0).replace("<td>", '<td style="padding-left:1.5em">')
    scrolling = "overflow:auto;max-height:20em" if is_long else "overflow-x:auto"
    return f'<div style="{scrolling};white-space:nowrap;text-align:right">{table}</div>'


def printable(text: str) -> str:
    """Return the text with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def _marked_up(text: str) -> str:
    return re.sub(r"\^([0-9]+)", r"<sup>\1</sup>", escape(text))
