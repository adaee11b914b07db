"""The verdict as a card: green if the fit is trusted, and orange with a remedy if it is not."""

from html import escape
from typing import Any

from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.causes import written
from alsnb.results.checks import VERDICTS
from alsnb.results.record import Record
from alsnb.widgets.browser.parts import action, buttons, card
from alsnb.widgets.views import words

LOOKS = {True: "alsnb-passed", False: "alsnb-failed", None: "alsnb-untold"}


def verdict_card(trusted: bool | None, verdict: str, more: str = "") -> str:
    """The verdict's first sentence is its heading."""
    heading, _, why = verdict.partition(". ")
    body = f"<b>{escape(heading.rstrip('.'))}</b><p>{words.as_html(why)}</p>{more}"
    return card(body, f"alsnb-verdict {LOOKS[trusted]}")


def verdict_html(record: Record, may_search: bool) -> str:
    """Lead with the likeliest cause. The six checks are a click away."""
    more, fix = "", record.outcome.options.fix
    if lead := next(iter(record.doubts), None):
        finding = record.doubts[lead]
        label = finding.remedy and words.remedy_label(finding.remedy, fix)
        ways = [action(label, "remedy", lead, "alsnb-primary")] if label else []
        if may_search and _may_be_several(record, finding):
            ways.append(action("Look for several shapes", "task", "find"))
        more = f"<p>{_advice(finding, fix)}</p>{buttons(*ways)}"
    checks = "".join(
        f'<li data-mark="{_mark(finding)}" title="{VERDICTS[finding.passed]}">'
        f"<b>{name.capitalize()}.</b> {words.as_html(finding.seen)}</li>"
        for name, finding in record.findings.items()
    )
    more += f"<details><summary>The checks</summary><ul>{checks}</ul></details>"
    return verdict_card(record.trusted, record.verdict, more)


def _advice(finding: Finding, fix: Any) -> str:
    advice = finding.advice
    if finding.remedy:
        label = words.remedy_label(finding.remedy, fix)
        advice = advice.replace(f"Use {written(finding.remedy)}", label)
    return words.as_html(advice)


def _may_be_several(record: Record, finding: Finding) -> bool:
    """A higher degree often just threads several shapes together."""
    gives_one = finding.remedy is not None and not isinstance(finding.remedy.get("model"), int)
    return "find_shapes" in finding.advice or ("model" in record.doubts and not gives_one)


def _mark(finding: Finding) -> str:
    return "!" if finding.matters else {True: "✓", False: "·", None: "?"}[finding.passed]
