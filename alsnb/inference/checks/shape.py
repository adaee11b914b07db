"""Is the shape one that the points chose, and a proper one?"""

import math

import numpy as np

from alsnb.errors import quoted
from alsnb.estimators.constrained import ACTIVE
from alsnb.geometry.roles import SIZES, Role
from alsnb.geometry.shapes import Shape
from alsnb.inference.chance import CLEAR
from alsnb.inference.checks.coverage import is_undetermined
from alsnb.inference.checks.finding import Finding, without_residuals
from alsnb.inference.evidence import Evidence
from alsnb.inference.scatter import Scatter
from alsnb.inference.trends import trend_of
from alsnb.models.named import as_family

_COLLAPSED = ("coincident lines", "coincident planes", "point", "line")
_RUNAWAY = 5  # Times the width of the points, which a length that is in doubt may not pass.


def examine(evidence: Evidence) -> Finding:
    shape, family, scatter = evidence.shape, evidence.family, evidence.scatter
    if evidence.errors == ACTIVE:  # The estimator's note has the evidence.
        return Finding(
            False, str(evidence.outcome.notes[-1]), "Add points further round the shape."
        )
    if shape is None:
        return Finding(True, "No constraint was active.")
    if held := held_back(evidence):
        seen = f"The bound on {quoted(held)} is active: the points ask for a value beyond it."
        return Finding(False, seen, "Widen the bound, or check that these are the right points.")
    if family.fixed and scatter is not None and (score := _objection(evidence, scatter)):
        seen = (
            f"The points contradict the fixed {quoted(family.fixed)}, by "
            f"{score:.0f} standard errors or more."
        )
        return Finding(False, seen, "Check the value and its unit, or leave it free.")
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
    return Finding(True, f"The {evidence.noun} is a proper one, and no constraint holds it back.")


def held_back(evidence: Evidence) -> list[str]:
    """Return the parameters whose bounds are active."""
    fix = evidence.outcome.options.fix or {}
    at_bounds = evidence.family.at_bounds(evidence.polynomial)
    return [name for name in at_bounds if None in np.ravel(np.array(fix.get(name), object))]


def _objection(evidence: Evidence, scatter: Scatter) -> float:
    """Return how clearly the residuals ask for the fixed values to move, or 0 if they do not."""
    if scatter.exact:
        return 0
    free = as_family(evidence.family.name, evidence.family.basis.variables)
    further = scatter.slopes @ free.tangent(evidence.polynomial)
    trend = trend_of(scatter.values, scatter.design, further, scatter.by_place)
    matters = trend.size > (0.02 + scatter.bend**2) * scatter.sigma
    return trend.score if matters and trend.score > CLEAR else 0


def _runaway(evidence: Evidence, shape: Shape) -> str | None:
    sample, frame = evidence.outcome.sample, evidence.polynomial.frame
    width = np.linalg.norm(4 * frame.scale if sample is None else np.ptp(sample.points, axis=0))
    for name, value in sorted(shape.parameters().items(), reverse=True):
        role = shape.roles[name]
        if role not in (*SIZES, Role.POSITION):
            continue
        reach = np.max(value) if role in SIZES else np.linalg.norm(value - frame.center)
        if reach < width:
            continue
        unknown = math.inf if is_undetermined(evidence) else 0
        error = np.max((evidence.shape_errors or {}).get(name, unknown))
        if error > 0.1 * reach and reach + 3 * error > _RUNAWAY * width:
            return (
                f"The {evidence.noun} has run away: it reaches out to {reach:.3g}, while the "
                f"points span {width:.3g} and hardly determine its size."
            )
    return None
