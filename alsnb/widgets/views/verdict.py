"""The checks of a fit as a card: what failed, and a button for its remedy."""

from html import escape
from typing import Any

from alsnb.results.checks import VERDICTS
from alsnb.results.record import Record
from alsnb.widgets.browser.parts import action

_HEADINGS = {
    "outliers": "Some points are off the shape",
    "model": "The points depart from this shape",
    "noise": "The noise is not as assumed",
    "independence": "Neighbouring points share their errors",
    "coverage": "Too little of the shape is seen",
    "shape": "The shape is in doubt",
}
_STEPS = {
    "robust": "leave out the outliers",
    "sigma": "estimate sigma",
    "noise_cov": "use the noise that the points show",
    "errors": "allow for shared errors",
    "fix": "free what is fixed",
    "bounds": "lift the bounds",
}
_MARKS = {True: "✓", False: "!", None: "?"}


def _step(option: str, value: Any) -> str:
    if option != "model":
        return _STEPS.get(option, f"set {option}")
    if isinstance(value, str):
        return f"fit {'an' if value[0] in 'aeiou' else 'a'} {value}"
    return f"fit degree {value}"


def _label(remedy: dict[str, Any]) -> str:
    return " and ".join(_step(*item) for item in remedy.items()).capitalize()


def _remedy(name: str, remedy: dict[str, Any] | None, look: str = "") -> str:
    return action(_label(remedy), "remedy", name, look) if remedy else ""


def _gives_one_shape(remedy: dict[str, Any] | None) -> bool:
    """A higher degree often just threads several shapes together."""
    return remedy is not None and not isinstance(remedy.get("model"), int)


def verdict_html(record: Record, may_search: bool) -> str:
    """Lead with the likeliest cause. The other checks are a click away."""
    findings, failures = record.findings, record.failures
    lead = next(iter(failures), None)
    rest = "".join(
        f'<li data-mark="{_MARKS[finding.passed]}" title="{VERDICTS[finding.passed]}">'
        f"<b>{name.capitalize()}.</b> {escape(finding.message)}"
        f"<div>{_remedy(name, finding.remedy if finding.failed else None)}</div></li>"
        for name, finding in findings.items()
        if name != lead
    )
    if lead is None:
        untold = sum(finding.passed is None for finding in findings.values())
        look, top = "untold" if untold > len(findings) / 2 else "passed", ""
        summary = f"No check failed; {untold} cannot tell" if untold else "All six checks passed"
    else:
        look, more = "failed", len(failures) - 1
        top = f"<b>{_HEADINGS[lead]}</b><p>{escape(failures[lead].message)}</p>"
        buttons = _remedy(lead, remedy := failures[lead].remedy, "alsnb-primary")
        if may_search and "model" in failures and not _gives_one_shape(remedy):
            buttons += action("Look for several shapes", "task", "find")
        top += buttons and f'<div class="alsnb-buttons">{buttons}</div>'
        summary = f"{more} more failed" if more else "The other checks"
    return (
        f'<div class="alsnb-card alsnb-verdict alsnb-{look}" role="status" tabindex="-1">{top}'
        f"<details><summary>{summary}</summary><ul>{rest}</ul></details></div>"
    )
