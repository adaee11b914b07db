"""Is the shape one that the points chose, and a proper one?"""

import math

import numpy as np

from alsnb.fitting.problem import Solution
from alsnb.inference.checks import restrictions
from alsnb.inference.checks.coverage import is_undetermined
from alsnb.inference.checks.finding import Finding, figure, without_residuals
from alsnb.inference.residuals.scatter import scatter_of
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.inference.uncertainty.spread import shape_errors_of
from alsnb.notes import Kind, kind_of
from alsnb.shapes.roles import SIZES, Role
from alsnb.shapes.shape import Shape

_COLLAPSED = ("coincident lines", "coincident planes", "point", "line")
_RUNAWAY = 5  # Times the width of the points, which a length that is in doubt may not pass.
_IN_DOUBT = 0.1  # A length is in doubt if its error is over this share of it.


def examine(solution: Solution) -> Finding:
    shape, family, scatter = solution.shape, solution.family, scatter_of(solution)
    if kind_of(errors_of(solution)) is Kind.CONSTRAINT_ACTIVE:  # The estimator's note says more.
        seen = f"This {family.name} was forced on the points, and its size is not determined."
        return Finding(False, seen, "Add points further round the shape.")
    if shape is None:
        return Finding(True, "No constraint was active.")
    objection = restrictions.objection(solution)
    if objection is not None and objection.matters:
        return objection
    if shape.kind == "empty":
        return Finding(
            False, "No real point satisfies this equation.", "Check sigma and the model."
        )
    arbitrary = is_undetermined(solution) and shape.kind == "intersecting lines"
    if family.is_named and family.is_general and (arbitrary or shape.kind in _COLLAPSED):
        seen = f"The {family.name} is degenerate: it is a {solution.noun}."
        return Finding(False, seen, "Fit a simpler model.")
    if (runaway := _runaway(solution, shape)) is not None:
        return Finding(
            False, runaway, "Fit a flatter model, or measure where the shape curves back."
        )
    if family.fixed and scatter is None:
        return without_residuals(solution)
    proper = f"The {solution.noun} is not degenerate, and was not forced on the points."
    return objection or Finding(True, proper)


def _runaway(solution: Solution, shape: Shape) -> str | None:
    if solution.family.model.is_round:
        return None  # Its curvature passes smoothly through 0. Coverage says how well it is known.
    sample, frame = solution.sample, solution.polynomial.frame
    width = math.hypot(*(4 * frame.scale if sample is None else np.ptp(sample.points, axis=0)))
    for name, value in sorted(shape.parameters().items(), reverse=True):
        role = shape.roles[name]
        if role not in (*SIZES, Role.POSITION):
            continue
        reach = np.max(value) if role in SIZES else math.hypot(*(value - frame.center))
        if reach < width:
            continue
        unknown = math.inf if is_undetermined(solution) else 0
        error = np.max((shape_errors_of(solution) or {}).get(name, unknown))
        if error > _IN_DOUBT * reach and reach + 3 * error > _RUNAWAY * width:
            return (
                f"The {solution.noun} is far larger than the points: it reaches out to "
                f"{figure(reach, 3)}, while they span {figure(width, 3)} and hardly determine "
                "its size."
            )
    return None
