"""One list of fields, shown as text, as HTML and as JSON."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from alsnb.estimators.equations import Errors
from alsnb.estimators.problem import METHODS
from alsnb.inference.diagnosis.verdict import grounds
from alsnb.results.answer import center_in_degrees, number, shape_fields
from alsnb.results.checks import as_plain
from alsnb.results.record import Record

Lines = Sequence[tuple[str, str | list[str]]]

_TERMS_SHOWN = 36
_KINDS = {
    "independent": "for independent points",
    "blocks": "from blocks, which allow for form and for errors that neighbours share",
}
TRUST = {True: "trusted", False: "not trusted", None: "unchecked"}
YES_OR_NO = {True: "yes", False: "no", None: "cannot tell"}
_GOOD = "#009E73"
_BAD = "#D55E00"
_NEUTRAL = "#999999"
_FLAGS = {"trusted": _GOOD, "not trusted": _BAD, "failed": _BAD}
_FLAGS |= {"unchecked": _NEUTRAL, "note": _NEUTRAL}


def title(record: Record) -> str:
    names = ", ".join(record.basis.variables)
    method, count = METHODS[record.outcome.problem.method], record.outcome.n_points
    return f"{record.kind.capitalize()}: {method} fit to {count:,} points in {names}"


def fields(record: Record) -> list[tuple[str, str | list[str]]]:
    """Return the report's lines, as a label and its text or its list of entries."""
    outcome, problem, errors = record.outcome, record.outcome.problem, record.errors
    lines: list[tuple[str, str | list[str]]] = []
    lines += [] if record.shape is None else shape_fields(record, record.shape)
    if record.sigma is not None:
        error = errors.sigma if isinstance(errors, Errors) else None
        plain = problem.method == "geometric" and record.family.equations == 1
        origin = "RMS distance" if plain else "estimated"
        origin = "times each point's own" if problem.noise.per_point else origin
        text = number(record.sigma, error, record.sigma)
        lines.append(("sigma", f"{text} ({origin if problem.sigma is None else 'given'})"))
    if record.chi_square is not None:
        lines.append(("chi-square", f"{record.chi_square:.4g} per degree of freedom"))
    if outcome.outliers is not None:
        count = outcome.outliers.total
        lines.append(("outliers", f"{count:,} left out ({count / (count + outcome.n_points):.0%})"))
    if outcome.comparison:
        lines.append(("model", f"{record.family.name}, the simplest that the points support"))
    if record.shape is None and isinstance(errors, Errors):
        lines.append(("theta", _theta_errors(record)))
    elif record.family.genus in ("", "quadric") and len(record.basis) <= _TERMS_SHOWN:
        # A named shape is told better by its measures.
        lines.append(("equation", record.equation))
    if isinstance(errors, str):
        lines.append(("errors", f"Cannot be given: {errors}."))
    else:
        bias = "; they cover the scatter of OLS, but not its bias" * (problem.method == "ols")
        lines.append(("errors", _KINDS[str(record.error_kind)] + bias))
    return lines + [("note", note) for note in record.remarks]


def _lines(record: Record) -> Lines:
    """Return the verdict with its remedy, the answer, any other doubts, and then short notes."""
    doubts, quoted = record.doubts, grounds(record.findings)
    advice = doubts[quoted].advice if quoted in doubts else ""
    rest = {name: finding for name, finding in record.failures.items() if name != quoted}
    answer = fields(record)
    return [
        (TRUST[record.trusted], f"{record.verdict} {advice}".strip()),
        *(line for line in answer if line[0] != "note"),
        *(("failed", finding.message) for finding in rest.values() if finding.matters),
        # Beside a failure that matters, those that do not are mostly its side effects.
        *(("note", finding.seen) for finding in rest.values() if not doubts),
        *(line for line in answer if line[0] == "note"),
    ]


def _theta_errors(record: Record) -> list[str]:
    rows = zip(record.basis.terms, record.theta, record.stderr, strict=True)
    entries = [
        f"{term}: {number(value, error, max(abs(value), 10 * error))}"
        for term, value, error in rows
    ]
    hidden = len(entries) - _TERMS_SHOWN
    return entries[:_TERMS_SHOWN] + [f"and {hidden} more"] * (hidden > 0)


def printable(text: str) -> str:
    """Return the text with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def as_text(record: Record) -> str:
    return lines_as_text(title(record), _lines(record))


def lines_as_text(heading: str, labelled: Lines) -> str:
    lines = [heading]
    for label, text in labelled:
        entries = [text] if isinstance(text, str) else text
        lines += [f"  {'' if k else label:<13} {entry}" for k, entry in enumerate(entries)]
    return "\n".join(map(printable, lines))


def _marked_up(text: str) -> str:
    return re.sub(r"\^([0-9]+)", r"<sup>\1</sup>", escape(text))


def html_value(label: str, text: str | list[str]) -> str:
    if isinstance(text, list):
        entries = "".join(f"<div>{_marked_up(entry)}</div>" for entry in text)
        return f'<div style="columns:11em">{entries}</div>'
    if label == "equation":  # Lines break between terms, not inside them.
        terms = re.split(r" (?=[-+] )", _marked_up(text))
        return (
            "<div>"
            + " ".join(f'<span style="display:inline-block">{t}</span>' for t in terms)
            + "</div>"
        )
    flag = f";border-left:3px solid {_FLAGS[label]};padding-left:.5em" if label in _FLAGS else ""
    return f'<div style="overflow-wrap:anywhere{flag}">{escape(text)}</div>'


def as_html(record: Record) -> str:
    return lines_as_html(title(record), _lines(record))


def lines_as_html(heading: str, labelled: Lines) -> str:
    rows = (
        f'<div style="opacity:.7">{label}</div>{html_value(label, text)}'
        for label, text in labelled
    )
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.5;max-width:48em">'
        f'<div style="font-weight:600;margin-bottom:.3em">{escape(heading)}</div>'
        '<div style="display:grid;grid-template-columns:max-content 1fr;gap:.1em 1em">'
        f"{''.join(rows)}</div></div>"
    )


def table_as_html(table: pd.DataFrame, scrolling: str) -> str:
    """Return a table of text, in a box with this style of scrolling."""
    cells = table.to_html(index=False, border=0).replace("<td>", '<td style="padding-left:1.5em">')
    return f'<div style="{scrolling};white-space:nowrap;text-align:right">{cells}</div>'


def as_dict(record: Record) -> dict[str, Any]:
    """Return the results as plain values, for JSON."""

    def plain(values: dict[str, Any] | None) -> dict[str, Any] | None:
        return None if values is None else {k: np.asarray(v).tolist() for k, v in values.items()}

    shape = record.shape
    return {
        "model": record.family.name,
        "method": record.outcome.problem.method,
        "variables": list(record.basis.variables),
        "n_points": record.outcome.n_points,
        "n_outliers": 0 if record.outcome.outliers is None else record.outcome.outliers.total,
        "sigma": record.sigma,
        "shape": shape and plain({"kind": shape.kind, **shape.parameters()}),
        "shape_stderr": plain(record.shape_errors),
        "measures": shape
        and {
            name: {part: v if np.isfinite(v) else None for part, v in quantity._asdict().items()}
            for name, quantity in record.measures.items()
        },
        **({"center_degrees": place} if (place := center_in_degrees(record)) else {}),
        "terms": list(record.basis.terms),
        "theta": record.theta.tolist(),
        "stderr": None if isinstance(record.errors, str) else record.stderr.tolist(),
        "equation": record.equation,
        "comparison": [row._asdict() for row in record.outcome.comparison] or None,
        "errors": record.error_kind,
        "chi_square": record.chi_square,
        "trusted": record.trusted,
        "verdict": record.verdict,
        "checks": as_plain(record.findings),
        "notes": list(record.notes),
    }
