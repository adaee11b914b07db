"""The checks of a fit, as the user sees them."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.inference.checks.finding import Finding
from alsnb.inference.diagnosis.remedies import CHECKS
from alsnb.inference.diagnosis.verdict import failures_of
from alsnb.notes import Message
from alsnb.numeric import EPS

VERDICTS = {True: "passed", False: "failed", None: "cannot tell"}
_SPOILT = 1e-4  # Rounding of this share of the equation's values is worth a note.


@dataclass(frozen=True)
class Check:
    """The test of one assumption.

    Attributes
    ----------
    passed
        True, False, or None where the points cannot tell.
    message
        The evidence, its cause, and what to do.
    remedy
        Options for `fit`, to go over those of this fit, which helped on its sample; or None.
    matters
        True where the check failed and that puts the answer, within its stated errors, in doubt.
    """

    passed: bool | None
    message: str
    remedy: dict[str, Any] | None
    matters: bool = False

    def __str__(self) -> str:
        harmless = self.passed is False and not self.matters
        return f"{VERDICTS[self.passed]}{', but harmless' * harmless}: {self.message}"


class Checks(Mapping[str, Check]):
    """The checks "outliers", "model", "noise", "independence", "coverage" and "shape"."""

    def __init__(self, findings: dict[str, Finding]) -> None:
        self._findings = findings

    def __getitem__(self, name: str) -> Check:
        finding = self._findings[name]
        return Check(
            finding.passed, str(finding.message), deepcopy(finding.remedy), finding.matters
        )

    def __iter__(self) -> Iterator[str]:
        return iter(CHECKS)

    def __len__(self) -> int:
        return len(CHECKS)

    def __repr__(self) -> str:
        return "\n".join(f"{name:<13} {check}" for name, check in self.items())


def as_plain(findings: dict[str, Finding]) -> dict[str, dict[str, Any]]:
    return {name: asdict(check) for name, check in Checks(findings).items()}


def notes_of(solution: Solution) -> tuple[str, ...]:
    failures = (finding.message for finding in failures_of(solution).values())
    return tuple(map(str, (*failures, *remarks_of(solution))))


def remarks_of(solution: Solution) -> tuple[Message, ...]:
    """Return the notes other than failed checks."""
    frame = solution.polynomial.frame
    if np.max(np.abs(frame.center) / frame.scale) <= (_SPOILT / EPS) ** (1 / solution.basis.degree):
        return solution.notes
    far = (
        "This far from the origin, the terms of the equation cancel, so rounding "
        "spoils its value. Use shape, evaluate and distance, which stay precise."
    )
    return (*solution.notes, far)
