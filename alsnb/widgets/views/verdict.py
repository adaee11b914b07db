"""The verdict as a card: green if the fit is trusted, and orange with a remedy if it is not."""

from html import escape

from alsnb.fitting.problem import Solution
from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.causes import findings_of
from alsnb.inference.diagnosis.verdict import Verdict, doubts_of, trust_of, verdict_of
from alsnb.notes import mentions
from alsnb.results.checks import VERDICTS
from alsnb.widgets.browser.parts import action, buttons, card
from alsnb.widgets.views import words

LOOKS = {True: "alsnb-passed", False: "alsnb-failed", None: "alsnb-untold"}


def verdict_card(trusted: bool | None, verdict: Verdict, more: str = "") -> str:
    body = f"<b>{escape(verdict.heading)}</b><p>{words.as_html(verdict.why)}</p>{more}"
    return card(body, f"alsnb-verdict {LOOKS[trusted]}")


def verdict_html(solution: Solution, may_search: bool) -> str:
    """Lead with the likeliest cause. The six checks are a click away."""
    more, fix = "", solution.options.fix
    if lead := next(iter(doubts_of(solution)), None):
        finding = doubts_of(solution)[lead]
        label = finding.remedy and words.remedy_label(finding.remedy, fix)
        ways = [action(label, "remedy", lead, "alsnb-primary")] if label else []
        if may_search and _may_be_several(solution, finding):
            ways.append(action("Look for several shapes", "task", "find"))
        more = f"<p>{words.as_html(finding.advice, fix)}</p>{buttons(*ways)}"
    checks = "".join(
        f'<li data-mark="{_mark(finding)}" title="{VERDICTS[finding.passed]}">'
        f"<b>{name.capitalize()}.</b> {words.as_html(finding.seen)}</li>"
        for name, finding in findings_of(solution).items()
    )
    more += f"<details><summary>The checks</summary><ul>{checks}</ul></details>"
    return verdict_card(trust_of(solution), verdict_of(solution), more)


def _may_be_several(solution: Solution, finding: Finding) -> bool:
    """A higher degree often just threads several shapes together."""
    gives_one = finding.remedy is not None and not isinstance(finding.remedy.get("model"), int)
    is_advised = mentions(finding.advice, "find_shapes")
    return is_advised or ("model" in doubts_of(solution) and not gives_one)


def _mark(finding: Finding) -> str:
    return "!" if finding.matters else {True: "✓", False: "·", None: "?"}[finding.passed]
