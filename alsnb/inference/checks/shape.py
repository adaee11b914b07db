"""Is the shape one that the points chose, and a proper one?"""

import numpy as np

from alsnb.estimators.constrained import ACTIVE
from alsnb.estimators.equations import UNDETERMINED
from alsnb.inference.checks.coverage import SIZES, size_doubt
from alsnb.inference.checks.finding import Finding
from alsnb.inference.evidence import Evidence

_COLLAPSED = ("coincident lines", "coincident planes", "point", "line")
_RUNAWAY = 5  # Times the width of the points, which a length that is in doubt may not pass.


def examine(evidence: Evidence) -> Finding:
    shape, outcome = evidence.shape, evidence.outcome
    if evidence.errors == ACTIVE:  # The estimator's note has the evidence.
        return Finding(False, str(outcome.notes[-1]), "Add points further round the shape.")
    if shape is None:
        return Finding(True, "No constraint was active.")
    if shape.kind == "empty":
        return Finding(
            False, "No real point satisfies this equation.", "Check sigma and the model."
        )
    arbitrary = isinstance(evidence.errors, str) and evidence.errors.startswith(UNDETERMINED)
    degenerate = shape.kind in _COLLAPSED or (arbitrary and shape.kind == "intersecting lines")
    if degenerate and evidence.family.genus == "quadric":
        seen = f"The {evidence.family.name} is degenerate: its kind is {shape.kind}."
        return Finding(False, seen, "Fit a simpler model.")
    sizes = [v for n, v in shape.parameters().items() if shape.roles[n] in SIZES]
    length = max(map(np.max, sizes), default=0)
    width = 4 * np.linalg.norm(evidence.polynomial.frame.scale)
    if outcome.sample is not None:
        width = np.linalg.norm(np.ptp(outcome.sample.points, axis=0))
    doubt = size_doubt(evidence) if length > width else 0
    if doubt > 0.1 and length * (1 + 3 * doubt) > _RUNAWAY * width:
        seen = (
            f"The {shape.kind} has run away: it reaches {length:.3g} from its centre, while the "
            f"points span {width:.3g} and hardly determine its size."
        )
        return Finding(False, seen, "Fit a flatter model, or measure where the shape curves back.")
    return Finding(True, f"The {shape.kind} is a proper one, and no constraint was active.")
