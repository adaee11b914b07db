"""Is the shape one that the points chose, and a proper one?"""

import math

import numpy as np

from alsnb.estimators.constrained import ACTIVE
from alsnb.geometry.roles import SIZES, Role
from alsnb.geometry.shapes import Shape
from alsnb.inference.checks import restrictions
from alsnb.inference.checks.coverage import is_undetermined
from alsnb.inference.checks.finding import Finding, figure, without_residuals
from alsnb.inference.evidence import Evidence

_COLLAPSED = ("coincident lines", "coincident planes", "point", "line")
_RUNAWAY = 5  # Times the width of the points, which a length that is in doubt may not pass.
_IN_DOUBT = 0.1  # A length is in doubt if its error is over this share of it.


def examine(evidence: Evidence) -> Finding:
    shape, family, scatter = evidence.shape, evidence.family, evidence.scatter
    if evidence.errors == ACTIVE:  # The estimator's own note has the evidence.
        seen = f"This {family.name} was forced on the points, and its size is not determined."
        return Finding(False, seen, "Add points further round the shape.")
    if shape is None:
        return Finding(True, "No constraint was active.")
    objection = restrictions.objection(evidence)
    if objection is not None and objection.matters:
        return objection
    if shape.kind == "empty":
        return Finding(
            False, "No real point satisfies this equation.", "Check sigma and the model."
        )
    arbitrary = is_undetermined(evidence) and shape.kind == "intersecting lines"
    if family.genus == "quadric" and (arbitrary or shape.kind in _COLLAPSED):
        seen = f"The {family.name} is degenerate: it is a {evidence.noun}."
        return Finding(False, seen, "Fit a simpler model.")
    if (runaway := _runaway(evidence, shape)) is not None:
        return Finding(
            False, runaway, "Fit a flatter model, or measure where the shape curves back."
        )
    if family.fixed and scatter is None:
        return without_residuals(evidence)
    proper = f"The {evidence.noun} is not degenerate, and was not forced on the points."
    return objection or Finding(True, proper)


def _runaway(evidence: Evidence, shape: Shape) -> str | None:
    if evidence.family.genus in ("sphere", "circle"):
        return None  # Its curvature passes smoothly through 0. Coverage says how well it is known.
    sample, frame = evidence.outcome.sample, evidence.polynomial.frame
    width = math.hypot(*(4 * frame.scale if sample is None else np.ptp(sample.points, axis=0)))
    for name, value in sorted(shape.parameters().items(), reverse=True):
        role = shape.roles[name]
        if role not in (*SIZES, Role.POSITION):
            continue
        reach = np.max(value) if role in SIZES else math.hypot(*(value - frame.center))
        if reach < width:
            continue
        unknown = math.inf if is_undetermined(evidence) else 0
        error = np.max((evidence.shape_errors or {}).get(name, unknown))
        if error > _IN_DOUBT * reach and reach + 3 * error > _RUNAWAY * width:
            return (
                f"The {evidence.noun} is far larger than the points: it reaches out to "
                f"{figure(reach, 3)}, while they span {figure(width, 3)} and hardly determine "
                "its size."
            )
    return None
