"""From the six findings to one answer: can this fit be used?"""

from typing import NamedTuple

from alsnb.fitting.problem import Solution, derived
from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.causes import findings_of, screened_findings
from alsnb.notes import Message, sentences

# Of the harmless findings, the one that says most about the object comes first.
_NOTABLE = ("model", "outliers", "shape", "independence", "noise")


_HEADINGS = {True: "Good fit", False: "Do not rely on this fit", None: "This fit is unchecked"}


class Verdict(NamedTuple):
    heading: str
    why: Message

    @property
    def message(self) -> Message:
        return sentences(f"{self.heading}.", self.why)


def is_trusted(findings: dict[str, Finding]) -> bool | None:
    if any(finding.matters for finding in findings.values()):
        return False
    return None if _untold(findings) else True


def grounds(findings: dict[str, Finding]) -> str | None:
    """Return the name of the check that the verdict quotes. ``findings`` start with the cause."""
    doubts = (name for name, finding in findings.items() if finding.matters)
    notable = (name for name in _NOTABLE if findings[name].harmless)
    return next(doubts, None) or _untold(findings) or next(notable, None)


def verdict_from(findings: dict[str, Finding], why: Message = "") -> Verdict:
    """Return the verdict, for the reason that the findings give unless another is known."""
    name = grounds(findings)
    why = why or ("No check found a fault." if name is None else findings[name].seen)
    return Verdict(_HEADINGS[is_trusted(findings)], why)


def _untold(findings: dict[str, Finding]) -> str | None:
    """Return a check without which nothing says that the points are of this shape and fix it."""
    return next((name for name in ("model", "coverage") if findings[name].passed is None), None)


def trust_of(solution: Solution) -> bool | None:
    """False if a failure matters, None where the checks cannot tell, and otherwise True."""
    return is_trusted(screened_findings(solution))


@derived
def verdict_of(solution: Solution) -> Verdict:
    """One or two sentences that say why the fit is trusted or not."""
    return verdict_from(findings_of(solution))


def failures_of(solution: Solution) -> dict[str, Finding]:
    return {name: finding for name, finding in findings_of(solution).items() if finding.failed}


def doubts_of(solution: Solution) -> dict[str, Finding]:
    """The failures that matter, the likeliest cause first."""
    return {name: finding for name, finding in findings_of(solution).items() if finding.matters}
