"""From the six findings to one answer: can this fit be used?"""

from alsnb.inference.checks.finding import Finding

# Of the harmless findings, the one that says most about the object comes first.
_NOTABLE = ("model", "outliers", "shape", "independence", "noise")


def is_trusted(findings: dict[str, Finding]) -> bool | None:
    if any(finding.matters for finding in findings.values()):
        return False
    return None if _untold(findings) else True


def grounds(findings: dict[str, Finding]) -> str | None:
    """Return the name of the check that the verdict quotes. ``findings`` start with the cause."""
    doubts = (name for name, finding in findings.items() if finding.matters)
    notable = (name for name in _NOTABLE if findings[name].harmless)
    return next(doubts, None) or _untold(findings) or next(notable, None)


def verdict_of(findings: dict[str, Finding]) -> str:
    opening = {True: "Good fit.", False: "Do not rely on this fit.", None: "This fit is unchecked."}
    name = grounds(findings)
    why = "No check found a fault." if name is None else findings[name].seen
    return f"{opening[is_trusted(findings)]} {why}"


def _untold(findings: dict[str, Finding]) -> str | None:
    """Return a check without which nothing says that the points are of this shape and fix it."""
    return next((name for name in ("model", "coverage") if findings[name].passed is None), None)
