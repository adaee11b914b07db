"""What one check found."""

from typing import Any, NamedTuple

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.inference.residuals.scatter import scatter_of
from alsnb.notes import Message, Option, sentences
from alsnb.numeric import Array

MOVED = 2.5  # A change of the fit by this many standard errors is beyond them.
ALLOWED_FOR = "the errors allow for that"
USE_BLOCKS = Option("errors", "blocks", "use")
MOST_DIMENSIONS = 10  # Tests on the normals' products grow with the square of the dimension.
LEAST_SPARE = 3  # Residuals beyond those that the fit uses up, to compare one with the others.


class Finding(NamedTuple):
    """``seen`` is the evidence, in one sentence, and ``advice`` is what to do about it.

    ``rows`` are the rows of the solution's sample that the finding concerns, if it is not all.
    A failure is ``harmless`` if the answer, with its stated errors, is still a fair account. So is
    a departure that is too faint to fail but has widened the errors, which the verdict must say.
    """

    passed: bool | None
    seen: Message
    advice: Message = ""
    remedy: dict[str, Any] | None = None
    rows: Array | None = None
    harmless: bool = False

    @property
    def failed(self) -> bool:
        return self.passed is False

    @property
    def matters(self) -> bool:
        return self.failed and not self.harmless

    @property
    def message(self) -> Message:
        return sentences(self.seen, self.advice)


def without_residuals(solution: Solution) -> Finding:
    """Return the finding of a check that reads residuals, where there are too few or all are 0."""
    if solution.sample is None:
        return Finding(None, "This needs the points themselves, which Moments do not hold.")
    if (scatter := scatter_of(solution)) is None or not scatter.exact:
        return Finding(None, "There are too few points to fit the shape and also check it.")
    return Finding(True, f"The points lie on the {solution.noun} to within rounding.")


def figure(value: float, digits: int = 2) -> str:
    """Return a number to a few digits, with an exponent only if it is very large or small."""
    rounded = float(f"{value:.{digits}g}")
    if not 1e-7 <= abs(rounded) < 1e9:
        return f"{rounded:g}"
    return np.format_float_positional(rounded, trim="-")
