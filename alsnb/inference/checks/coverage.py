"""Is enough of the shape seen to fix it?"""

import numpy as np

from alsnb.core.sums import sample_rows
from alsnb.fitting.problem import Solution
from alsnb.inference.checks.finding import MOST_DIMENSIONS, Finding, without_residuals
from alsnb.inference.checks.region import doubles_back
from alsnb.inference.residuals.scatter import Scatter, scatter_of
from alsnb.inference.uncertainty import spread
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.inference.uncertainty.spread import shape_errors_of
from alsnb.notes import Kind, Message, kind_of
from alsnb.numeric import Array, least_ratio
from alsnb.shapes.roles import SIZES, Role
from alsnb.shapes.shape import Shape

_ADVICE = (
    "Take the errors as rough. Measure further round the shape, or fit a simpler model or fix "
    "a parameter, if you know it."
)
_UNSURE = 0.15  # As a share of a length, or in radians.
_UNSURE_POLYNOMIAL = 0.2  # The error of its coefficients, which have length 1.
_ALONE = 0.03  # The share of its own distance that a point leaves, once the fit has followed it.
_CONFIRMED = 0.01  # Of the shape's size: the others confirm a point that they predict so well.
_AMPLE = 3  # Points for each parameter. Among fewer, it is no surprise that one stands alone.
# A sample of the feet will do for noise under this share of the radius of curvature.
_FEET = 2000
_SLIGHT_BEND = 0.01
# How far chance moves the log of a ratio of variances: over the root of the count, and at most.
_RIVAL_MARGIN = 6
_WIDEST_MARGIN = 1.5


def examine(solution: Solution) -> Finding:
    errors, scatter, noun = errors_of(solution), scatter_of(solution), solution.noun
    if kind_of(errors) in (Kind.CONSTRAINT_ACTIVE, Kind.UNDETERMINED):
        return Finding(False, f"The points hardly determine this {noun}.", _ADVICE)
    if isinstance(errors, Message):
        if solution.sample is None:
            return without_residuals(solution)
        return Finding(None, f"This needs standard errors, and there are none: {errors}.")
    if (seen := _doubt(solution, errors.root)) is not None:
        return Finding(False, f"The points hardly determine {seen}.", _ADVICE)
    if scatter is not None and not scatter.exact:
        if doubles_back(solution) or _has_rival(solution, scatter):
            seen = (
                f"The points hardly determine this {noun}: they keep to a narrow part of it, "
                "which quite different ones also pass through."
            )
            return Finding(False, seen, _ADVICE)
        # The other points predict this one's distance to within sigma / sqrt(1 - leverage).
        least = min(_ALONE, (scatter.sigma / (_CONFIRMED * scatter.size)) ** 2)
        lone = np.flatnonzero(1 - scatter.leverage.max(1) < least)
        if len(lone) and solution.family.is_named and scatter.count > _AMPLE * solution.family.size:
            seen = f"The {noun} rests on a point far from the rest, which no other confirms."
            return Finding(False, seen, "Measure more near it.", rows=scatter.repeats.rows[lone])
    return Finding(True, f"The points cover enough of the {noun} to fix it.")


def is_undetermined(solution: Solution) -> bool:
    return kind_of(errors_of(solution)) is Kind.UNDETERMINED


def _size_doubt(solution: Solution) -> float:
    """Return the largest standard error of a length of the shape, as a share of that length."""
    shape, errors = solution.shape, shape_errors_of(solution)
    if shape is None or errors is None:
        return 0
    lengths = (name for name in errors if shape.roles[name] in SIZES)
    return max((np.max(errors[n] / shape.parameters()[n]) for n in lengths), default=0)


def _doubt(solution: Solution, root: Array) -> str | None:
    shape = solution.shape
    if shape is None:
        is_unsure = np.linalg.norm(root) > _UNSURE_POLYNOMIAL
        return "the polynomial: quite different ones fit too" if is_unsure else None
    nearby = spread.nearby_shapes(solution.family, solution.polynomial, root)
    kinds = {other.kind for other in nearby} - {shape.kind}
    if not kinds and all(_is_close(shape, other) for other in nearby):
        return None  # That spares most fits the errors of every parameter.
    if (share := _size_doubt(solution)) > _UNSURE:
        return f"this {solution.noun}: its size is uncertain by {share:.0%} or more"
    for name, error in (shape_errors_of(solution) or {}).items():
        if shape.roles[name] is Role.DIRECTION and (turn := np.linalg.norm(error)) > _UNSURE:
            return (
                f"this {solution.noun}: its {name} is uncertain by {np.degrees(turn):.0f} degrees"
            )
    others = " or ".join(sorted(kinds))
    return (
        f"the kind of shape: within their noise, its kind could also be {others}" if kinds else None
    )


def _is_close(shape: Shape, other: Shape) -> bool:
    moved = other.parameters()
    return all(
        np.all(np.abs(role.change(value, moved[name])) < _UNSURE * (value if role in SIZES else 1))
        for name, value in shape.parameters().items()
        if (role := shape.roles[name]) in (*SIZES, Role.DIRECTION)
    )


def _has_rival(solution: Solution, scatter: Scatter) -> bool:
    """Whether some change of the fit shows at the feet only as much as their noise would make it.

    A ring of points, say, lies on many spheres, and only its noise picks one.
    """
    polynomial, metric = solution.polynomial, scatter.metric
    if solution.basis.q > MOST_DIMENSIONS or scatter.values.shape[1] > 1:
        return False
    rows = sample_rows(scatter.count, _FEET if scatter.bend < _SLIGHT_BEND else scatter.count)
    ways, normals = (
        solution.family.released.tangent(polynomial).T,
        scatter.normals[rows, 0].T[:, None],
    )
    table = polynomial.monomials.monomials(scatter.feet[rows].T)
    stretch = (metric if metric.ndim == 2 else metric[rows]) / polynomial.frame.scale[:, None]
    slopes = ((polynomial.monomials.differentiate(ways) @ table).T @ stretch).T
    slopes = scatter.sigma * (slopes - normals * (slopes * normals).sum(0))
    shown, noise = ways @ table @ (ways @ table).T, (slopes @ slopes.mT).sum(0)
    way = least_ratio(shown, noise)
    spare = len(rows) - solution.family.size
    by_chance = np.exp(min(_RIVAL_MARGIN / spare**0.5, _WIDEST_MARGIN))
    return bool(way @ shown @ way < by_chance * (way @ noise @ way))
