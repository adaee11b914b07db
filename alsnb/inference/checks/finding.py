"""What one check found."""

from typing import Any, NamedTuple

from alsnb.inference.evidence import Evidence
from alsnb.numeric import Array


class Finding(NamedTuple):
    """``seen`` is the evidence and ``advice`` what to do about it, in whole sentences.

    ``rows`` are the rows of the outcome's sample that the finding concerns, if it is not all.
    """

    passed: bool | None
    seen: str
    advice: str = ""
    remedy: dict[str, Any] | None = None
    rows: Array | None = None
    harmless: bool = False

    @property
    def failed(self) -> bool:
        return self.passed is False

    @property
    def matters(self) -> bool:
        """Whether a failure puts the answer, within its stated errors, in doubt."""
        return self.failed and not self.harmless

    @property
    def message(self) -> str:
        return f"{self.seen} {self.advice}".strip()


def without_residuals(evidence: Evidence) -> Finding:
    """Return the finding of a check that reads residuals, where there are none or all are zero."""
    if evidence.outcome.sample is None:
        return Finding(None, "This needs the points themselves, which Moments do not hold.")
    if evidence.scatter is None:
        return Finding(None, "Too few points are left over, once the fit has used its share.")
    return Finding(True, f"The points lie on the {evidence.noun} to within rounding.")
