"""Is enough of the shape seen to fix it?"""

import numpy as np

from alsnb.core.sample import sample_rows
from alsnb.estimators.constrained import ACTIVE
from alsnb.estimators.equations import UNDETERMINED
from alsnb.geometry.roles import SIZES, Role
from alsnb.geometry.shapes import Shape
from alsnb.inference.checks.finding import MOST_DIMENSIONS, Finding, without_residuals
from alsnb.inference.checks.region import doubles_back
from alsnb.inference.evidence import Evidence
from alsnb.inference.residuals.scatter import Scatter
from alsnb.inference.uncertainty import spread
from alsnb.numeric import Array, least_ratio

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


def examine(evidence: Evidence) -> Finding:
    errors, scatter, noun = evidence.errors, evidence.scatter, evidence.noun
    if errors == ACTIVE or is_undetermined(evidence):
        return Finding(False, f"The points hardly determine this {noun}.", _ADVICE)
    if isinstance(errors, str):
        if evidence.outcome.sample is None:
            return without_residuals(evidence)
        return Finding(None, f"This needs standard errors, and there are none: {errors}.")
    if (seen := _doubt(evidence, errors.root)) is not None:
        return Finding(False, f"The points hardly determine {seen}.", _ADVICE)
    if scatter is not None and not scatter.exact:
        if doubles_back(evidence) or _has_rival(evidence, scatter):
            seen = (
                f"The points hardly determine this {noun}: they keep to a narrow part of it, "
                "which quite different ones also pass through."
            )
            return Finding(False, seen, _ADVICE)
        # The other points predict this one's distance to within sigma / sqrt(1 - leverage).
        least = min(_ALONE, (scatter.sigma / (_CONFIRMED * scatter.size)) ** 2)
        lone = np.flatnonzero(1 - scatter.leverage.max(1) < least)
        if len(lone) and evidence.family.genus and scatter.count > _AMPLE * evidence.family.size:
            seen = f"The {noun} rests on a point far from the rest, which no other confirms."
            return Finding(False, seen, "Measure more near it.", rows=scatter.repeats.rows[lone])
    return Finding(True, f"The points cover enough of the {noun} to fix it.")


def is_undetermined(evidence: Evidence) -> bool:
    return isinstance(evidence.errors, str) and evidence.errors.startswith(UNDETERMINED)


def _size_doubt(evidence: Evidence) -> float:
    """Return the largest standard error of a length of the shape, as a share of that length."""
    shape, errors = evidence.shape, evidence.shape_errors
    if shape is None or errors is None:
        return 0
    lengths = (name for name in errors if shape.roles[name] in SIZES)
    return max((np.max(errors[n] / shape.parameters()[n]) for n in lengths), default=0)


def _doubt(evidence: Evidence, root: Array) -> str | None:
    shape = evidence.shape
    if shape is None:
        is_unsure = np.linalg.norm(root) > _UNSURE_POLYNOMIAL
        return "the polynomial: quite different ones fit too" if is_unsure else None
    nearby = spread.nearby_shapes(evidence.family, evidence.polynomial, root)
    kinds = {other.kind for other in nearby} - {shape.kind}
    if not kinds and all(_is_close(shape, other) for other in nearby):
        return None  # That spares most fits the errors of every parameter.
    if (share := _size_doubt(evidence)) > _UNSURE:
        return f"this {evidence.noun}: its size is uncertain by {share:.0%} or more"
    for name, error in (evidence.shape_errors or {}).items():
        if shape.roles[name] is Role.DIRECTION and (turn := np.linalg.norm(error)) > _UNSURE:
            return (
                f"this {evidence.noun}: its {name} is uncertain by {np.degrees(turn):.0f} degrees"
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


def _has_rival(evidence: Evidence, scatter: Scatter) -> bool:
    """Whether some change of the fit shows at the feet only as much as their noise would make it.

    A ring of points, say, lies on many spheres, and only its noise picks one.
    """
    polynomial, metric = evidence.polynomial, scatter.metric
    if evidence.family.basis.q > MOST_DIMENSIONS or scatter.values.shape[1] > 1:
        return False
    rows = sample_rows(scatter.count, _FEET if scatter.bend < _SLIGHT_BEND else scatter.count)
    ways, normals = (
        evidence.family.released.tangent(polynomial).T,
        scatter.normals[rows, 0].T[:, None],
    )
    table = polynomial.monomials.monomials(scatter.feet[rows].T)
    stretch = (metric if metric.ndim == 2 else metric[rows]) / polynomial.frame.scale[:, None]
    slopes = ((polynomial.monomials.differentiate(ways) @ table).T @ stretch).T
    slopes = scatter.sigma * (slopes - normals * (slopes * normals).sum(0))
    shown, noise = ways @ table @ (ways @ table).T, (slopes @ slopes.mT).sum(0)
    way = least_ratio(shown, noise)
    spare = len(rows) - evidence.family.size
    by_chance = np.exp(min(_RIVAL_MARGIN / spare**0.5, _WIDEST_MARGIN))
    return bool(way @ shown @ way < by_chance * (way @ noise @ way))
