"""The library's messages in the panel's words: they name its controls, and not Python's options."""

import re
from html import escape
from typing import Any

from alsnb.errors import with_article
from alsnb.plots.style import LABELS

_STEPS = {
    "robust": "leave out the outliers",
    "sigma": "estimate sigma",
    "noise_cov": "use the noise that the points show",
    "errors": "allow for shared errors",
    "fix": "unlock what is locked",
    "bounds": "lift the bounds",
}
_VALUE = r"""(?:"[^"]*"|\[[^=]*?\]+(?![\],])|\[[^=]*\]|\{[^}]*\}|Robust\([^)]*\)|\w+(?:\.\w+)?)"""
# In order. Each later one sees what the earlier ones have left.
_SPELLINGS: dict[str, Any] = {
    r"Say which is the decimal one: read_points.*": "",
    r"(, or fit with|, or for NaN use) nan_policy=\"omit\"": "",
    r"(?:[Gg]ive|[Pp]ick \w+ \w+ with) columns= by position from 0": "choose them under Columns",
    r": pick them by name, or by position from 0, with columns=": "",
    rf"(?:with|in) columns={_VALUE}?": "under Columns",
    rf"give columns={_VALUE}?": "choose them under Columns",
    r" with tag=(?=\.)": "",
    r"\b([Uu])se robust=True": lambda m: f"{'T' if m[1] == 'U' else 't'}ick “Leave out outliers”",
    rf"robust={_VALUE}": "“Leave out outliers”",
    rf"with fix={_VALUE}?": "with the lock beside it",
    rf"\bfix={_VALUE}?": "the locks",
    rf"\bbounds={_VALUE}?": "Bounds",
    r'model="auto"': "the model Automatic",
    r'model="(\w+)"': lambda m: f"the model {m[1].capitalize()}",
    r"model=(\d+)": r"the model Degree \1",
    r'method="(\w+)"': lambda m: f"the estimator {LABELS.get(m[1], m[1])}",
    r'reference="zone" or "least-squares"': "the minimum zone or least squares",
    r'errors="(\w+)"': r"“\1” under Errors",
    rf"\bnoise_cov={_VALUE}": "another noise shape",
    r"\bnoise_cov\b": "the noise shape",
    r"\bpoint_sigma\b(?!=)": "each point's errors",
    r"\b(?:alsnb\.)?find_shapes\b(?:\([^)]*\))?": "Find shapes",
    r"\b(?:alsnb\.)?form_error\b(?:\([^)]*\))?": "Form",
    r"\b(fix|bounds)\['(\w+)'\]": lambda m: f"The {m[2].replace('_', '-')}",
    r"\btrace=\"(bright|dark)\"": lambda m: f"“{m[1].capitalize()} lines”",
    r"\b(blur|threshold|sigma)=(?=[ .,]|$)": r"\1",
}


def in_panel_words(message: str) -> str:
    """
    >>> in_panel_words('Remove them, or use robust=True.')
    'Remove them, or tick “Leave out outliers”.'
    >>> in_panel_words('Fit the others with columns=["x", "y"].')
    'Fit the others under Columns.'
    """
    for pattern, words in _SPELLINGS.items():
        message = re.sub(pattern, words, message)
    return message.strip()


def as_html(message: str) -> str:
    return escape(in_panel_words(message))


def is_offered(note: str) -> bool:
    """Say whether a note is about columns, for which the panel has a button instead."""
    return "point_sigma=[" in note or 'coordinates="cartesian"' in note


def remedy_label(remedy: dict[str, Any], fix: Any = None) -> str:
    """Return what a remedy does. ``fix`` is what is locked now."""
    return " and ".join(_step(option, value, fix) for option, value in remedy.items()).capitalize()


def _step(option: str, value: Any, fix: Any) -> str:
    if option == "model":
        return f"fit {with_article(value)}" if isinstance(value, str) else f"fit degree {value}"
    if option == "fix" and isinstance(fix, dict):
        freed = [name.replace("_", "-") for name in fix if name not in (value or {})]
        return f"unlock the {' and the '.join(freed)}" if freed else _STEPS[option]
    return _STEPS.get(option, f"set {option}")
