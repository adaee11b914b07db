"""One list of fields, shown as text, as HTML and as JSON."""

from __future__ import annotations

import math
import re
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from alsnb.estimators.problem import METHODS, Errors

if TYPE_CHECKING:
    from alsnb.results.fit import Fit

_TERMS_SHOWN = 36


def title(fit: Fit) -> str:
    what = fit._problem.model.name if fit.shape is None else fit.shape.kind
    names = ", ".join(fit.basis.variables)
    return f"{what.capitalize()}: {METHODS[fit.method]} fit to {fit.n_points:,} points in {names}"


def number(value: float, error: float | None, size: float) -> str:
    """Return a value to its error's second digit, or with no error to five digits of ``size``."""
    shown = error if error is not None and error > 1e-7 * size else None
    place = math.floor(math.log10(shown or size or 1)) - (1 if shown else 4)
    place = min(place, math.floor(math.log10(size or 1)) - 2)  # However large the error.
    place = min(place, 0) if place <= 4 else place
    value = round(value, -place) + 0.0
    digits = max(math.floor(math.log10(abs(value) or 10.0**place)) - place, 0)
    plain = -8 <= place <= 4
    text = f"{value:.{max(-place, 0)}f}" if plain else f"{value:.{digits}e}"
    if shown is None:
        return text.rstrip("0").rstrip(".") if plain and "." in text else text
    return f"{text} ± {shown:.{max(-place, 0)}f}" if plain else f"{text} ± {shown:.1e}"


def _numbers(values: Any, errors: Any, sizes: Any) -> str:
    triples = np.broadcast(values, errors, sizes)
    return ", ".join(number(float(value), error, float(size)) for value, error, size in triples)


def _shape_fields(fit: Fit) -> list[tuple[str, str]]:
    fields, scale = [], fit._polynomial.frame.scale
    for name, values in fit.shape.parameters().items():
        errors = (fit._shape_errors or {}).get(name)
        if name == "angle":
            degrees = number(math.degrees(values), errors and math.degrees(errors), 10)
            fields.append((name, f"{degrees} degrees"))
        elif name == "axes":
            fields += [(f"axis {k}", _numbers(axis, None, 1)) for k, axis in enumerate(values.T, 1)]
        else:
            sizes = {"center": scale, "offset": scale.max(), "normal": 1}.get(name, values)
            fields.append(
                (name.replace("_a", "-a").replace("_", " "), _numbers(values, errors, sizes))
            )
    return fields


def fields(fit: Fit) -> list[tuple[str, str | list[str]]]:
    """Return the report's lines, as a label and its text or its list of entries."""
    problem, errors = fit._problem, fit._errors
    lines: list[tuple[str, str | list[str]]] = [] if fit.shape is None else [*_shape_fields(fit)]
    if fit.sigma is not None:
        error = errors.sigma if isinstance(errors, Errors) else None
        origin = "RMS distance" if fit.method == "geometric" else "estimated"
        text = number(fit.sigma, error, fit.sigma)
        lines.append(("sigma", f"{text} ({origin if problem.sigma is None else 'given'})"))
    if fit._outliers is not None:
        count = fit._outliers.total
        lines.append(("outliers", f"{count:,} left out ({count / (count + fit.n_points):.0%})"))
    if fit._comparison:
        lines.append(("model", f"{problem.model.name}, the simplest that the points support"))
    if fit.shape is None and isinstance(errors, Errors):
        lines.append(("theta", _theta_errors(fit)))
    elif len(fit.basis) <= _TERMS_SHOWN:
        lines.append(("equation", fit.equation))
    if isinstance(errors, str):
        lines.append(("errors", f"Cannot be given: {errors}."))
    elif fit.method == "ols":
        lines.append(("errors", "They cover the scatter of OLS, but not its bias."))
    return lines + [("note", note) for note in fit.notes]


def _theta_errors(fit: Fit) -> list[str]:
    rows = zip(fit.basis.terms, fit._theta, fit.stderr.values, strict=True)
    entries = [
        f"{term}: {number(value, error, max(abs(value), 10 * error))}"
        for term, value, error in rows
    ]
    hidden = len(entries) - _TERMS_SHOWN
    return entries[:_TERMS_SHOWN] + [f"and {hidden} more"] * (hidden > 0)


def printable(text: str) -> str:
    """Return the text with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def as_text(fit: Fit) -> str:
    lines = [title(fit)]
    for label, text in fields(fit):
        entries = [text] if isinstance(text, str) else text
        lines += [f"  {'' if k else label:<13} {entry}" for k, entry in enumerate(entries)]
    return "\n".join(map(printable, lines))


def _marked_up(text: str) -> str:
    return re.sub(r"\^([0-9]+)", r"<sup>\1</sup>", escape(text))


def _html_value(label: str, text: str | list[str]) -> str:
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
    flag = ";border-left:3px solid #E69F00;padding-left:.5em" if label == "note" else ""
    return f'<div style="overflow-wrap:anywhere{flag}">{escape(text)}</div>'


def as_html(fit: Fit) -> str:
    rows = (
        f'<div style="opacity:.7">{label}</div>{_html_value(label, text)}'
        for label, text in fields(fit)
    )
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.5;max-width:48em">'
        f'<div style="font-weight:600;margin-bottom:.3em">{escape(title(fit))}</div>'
        '<div style="display:grid;grid-template-columns:max-content 1fr;gap:.1em 1em">'
        f"{''.join(rows)}</div></div>"
    )


def as_dict(fit: Fit) -> dict[str, Any]:
    """Return the results as plain values, for JSON."""

    def plain(values: dict[str, Any] | None) -> dict[str, Any] | None:
        return None if values is None else {k: np.asarray(v).tolist() for k, v in values.items()}

    shape = fit.shape and {"kind": fit.shape.kind, **fit.shape.parameters()}
    return {
        "model": fit._problem.model.name,
        "method": fit.method,
        "variables": list(fit.basis.variables),
        "n_points": fit.n_points,
        "n_outliers": 0 if fit._outliers is None else fit._outliers.total,
        "sigma": fit.sigma,
        "shape": plain(shape),
        "shape_stderr": plain(fit._shape_errors),
        "terms": list(fit.basis.terms),
        "theta": fit._theta.tolist(),
        "stderr": None if isinstance(fit._errors, str) else fit.stderr.values.tolist(),
        "equation": fit.equation,
        "comparison": [row._asdict() for row in fit._comparison] or None,
        "notes": list(fit.notes),
    }
