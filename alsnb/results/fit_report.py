"""The report of a fit, and the same results as plain values."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import METHODS, Problem, Solution
from alsnb.inference.diagnosis.causes import findings_of
from alsnb.inference.diagnosis.verdict import doubts_of, failures_of, grounds, trust_of, verdict_of
from alsnb.inference.residuals.scatter import scatter_of
from alsnb.inference.uncertainty.errors import errors_of, reported_error_kind
from alsnb.inference.uncertainty.quantities import Quantity, measures_of, quantities_of
from alsnb.inference.uncertainty.spread import shape_errors_of, uncertainty_of
from alsnb.io.geodesy import TangentPlane
from alsnb.notes import Message, Note, sentences
from alsnb.numeric import LARGE
from alsnb.results.checks import as_plain, notes_of, remarks_of
from alsnb.results.digits import LEAST_ERROR, LEAST_RATIO, interval, number, numbers, rounded
from alsnb.results.report import Field, Report
from alsnb.results.theta import equation_of, stderr_of, theta_of
from alsnb.shapes.roles import Role, label_of
from alsnb.shapes.shape import Shape

_TERMS_SHOWN = 36
_KINDS = {
    "independent": "for independent points",
    "blocks": "from blocks, which allow for form and for errors that neighbours share",
}
TRUST = {True: "trusted", False: "not trusted", None: "unchecked"}


_MISPLACED = 0.4  # In standard errors. That would halve or double the misses at one end.
_FEW_SPARE = 6  # With fewer spare points, Student's t widens the errors by over a quarter.


def title(solution: Solution) -> str:
    names = ", ".join(solution.basis.variables)
    method, count = METHODS[solution.problem.method], solution.n_points
    return f"{solution.kind.capitalize()}: {method} fit to {count:,} points in {names}"


def report_on(solution: Solution) -> Report:
    """Return the verdict with its remedy, the answer, any other doubts, and then short notes."""
    doubts, cited = doubts_of(solution), grounds(findings_of(solution))
    advice = doubts[cited].advice if cited in doubts else ""
    rest = [finding for name, finding in failures_of(solution).items() if name != cited]
    fields = [
        Field(TRUST[trust_of(solution)], sentences(verdict_of(solution).message, advice)),
        *answer_fields(solution),
        *(Field("failed", finding.message) for finding in rest if finding.matters),
        # Beside a failure that matters, those that do not are mostly its side effects.
        *(Field("note", finding.seen) for finding in rest if not doubts),
        *(Field("note", note) for note in remarks_of(solution)),
    ]
    return Report(title(solution), fields)


def answer_fields(solution: Solution) -> Iterator[Field]:
    problem, errors = solution.problem, errors_of(solution)
    if solution.shape is not None:
        yield from _shape_fields(solution, solution.shape)
    if place := center_in_degrees(solution):
        yield Field("on the map", "longitude {:.7f}, latitude {:.7f}".format(*place))
    if solution.sigma is not None:
        error = errors.sigma if isinstance(errors, Errors) else None
        text = number(solution.sigma, error, solution.sigma)
        yield Field(
            "sigma", text, _origin_of_sigma(problem), power=int(not problem.noise.per_point)
        )
    if (chi_square := chi_square_of(solution)) is not None:
        yield Field("chi-square", f"{chi_square:.4g} per degree of freedom")
    if solution.outliers is not None:
        count = solution.outliers.total
        yield Field("outliers", f"{count:,} left out", f"{count / (count + solution.n_points):.0%}")
    if solution.comparison:
        yield Field("model", f"{solution.family.name}, the simplest that the points support")
    if solution.shape is None and isinstance(errors, Errors):
        yield Field("theta", _theta_errors(solution))
    elif solution.family.is_general and len(solution.basis) <= _TERMS_SHOWN:
        # A named shape is told better by its measures.
        yield Field("equation", equation_of(solution))
    if isinstance(errors, Message):
        yield Field("errors", Note("Cannot be given: ", errors, "."))
    else:
        bias = "; they cover the scatter of OLS, but not its bias" * (problem.method == "ols")
        yield Field("errors", _KINDS[str(reported_error_kind(solution))] + bias)


def _shape_fields(solution: Solution, shape: Shape) -> Iterator[Field]:
    """Yield the measures that people ask for, and then the parameters."""
    found, family, scale = quantities_of(solution), solution.family, solution.polynomial.frame.scale
    unshown = ("slope", "intercept") if _is_upright(shape, found) else ()
    leading = [name for name in leading_measures(shape) if name in found and name not in unshown]
    uncertainty = uncertainty_of(solution)
    few = uncertainty is not None and uncertainty.errors.freedom < _FEW_SPARE
    sizes = {Role.POSITION: scale, Role.OFFSET: scale.max(), Role.DIRECTION: 1, Role.ANGLE: 10}
    for name in [*leading, *shape.parameters()]:
        quantity, role = found[name], shape.role_of(name)
        if role is Role.AXES:
            axes = enumerate(quantity.value.T, 1)
            yield from (Field(f"axis {k}", numbers(axis, None, 1)) for k, axis in axes)
            continue
        if role is Role.ANGLE:
            quantity = Quantity(*np.degrees(quantity))
        size = sizes.get(role, np.abs(quantity.value))
        if shape.power_of(name) == 0:
            size = np.maximum(size, LEAST_RATIO)
        remarks = []
        if name in family.held:
            remarks.append("at its bound")
        elif name in family.fixed:
            remarks.append("partly fixed" if np.isnan(family.fixed[name]).any() else "fixed")
        wanted = _is_lopsided(quantity) or (few and name in leading)
        if wanted and role is not Role.DIRECTION and np.any(quantity.stderr > LEAST_ERROR * size):
            entries = np.broadcast(*quantity, size)
            ends = ", ".join(interval(Quantity(*each[:4]), each[4]) for each in entries)
            remarks.append(f"95 % interval: {ends}")
        triples = np.broadcast(quantity.value, quantity.stderr, size)
        yield Field(
            label_of(name),
            numbers(quantity.value, quantity.stderr, size) + " degrees" * (role is Role.ANGLE),
            "; ".join(remarks),
            power=shape.power_of(name),
            bare=", ".join(rounded(*map(float, each))[0] for each in triples),
        )


def _origin_of_sigma(problem: Problem) -> str:
    if problem.sigma is not None:
        return "given"
    if problem.noise.per_point:
        return "times each point's own"
    is_distance = problem.method == "geometric" and problem.family.equations == 1
    return "RMS distance" if is_distance else "estimated"


def _theta_errors(solution: Solution) -> list[str]:
    rows = zip(solution.basis.terms, theta_of(solution), stderr_of(solution), strict=True)
    entries = [
        f"{term}: {number(value, error, max(abs(value), 10 * error))}"
        for term, value, error in rows
    ]
    hidden = len(entries) - _TERMS_SHOWN
    return entries[:_TERMS_SHOWN] + [f"and {hidden} more"] * (hidden > 0)


def _is_lopsided(quantity: Quantity) -> bool:
    """Say whether two standard errors to each side would misplace an end of the interval."""
    value, stderr, low, high = quantity
    misplaced = np.abs(np.array([value - low, high - value]) - 2 * stderr)
    return bool((misplaced > _MISPLACED * np.max(stderr) + LEAST_ERROR * np.abs(value)).any())


def _is_upright(shape: Shape, found: dict[str, Quantity]) -> bool:
    """Say whether a line or plane may run along the last axis, within its errors or rounding."""
    if "intercept" not in shape.measures:
        return False
    value, _, low, high = (part[-1] for part in found["normal"])
    return bool(abs(value) < 1e-9 or low < 0 < high)


def leading_measures(shape: Shape) -> list[str]:
    return [name for name, measure in shape.measures_of(shape.kind).items() if measure.leads]


def center_in_degrees(solution: Solution) -> tuple[float, float] | None:
    """Return the centre's longitude and latitude, if the points were read in those."""
    plane = TangentPlane.among(solution.notes)
    if plane is None or (center := getattr(solution.shape, "center", None)) is None:
        return None
    longitude, latitude = map(float, plane.to_degrees(center))
    return (longitude, latitude) if math.isfinite(longitude + latitude) else None


def chi_square_of(solution: Solution) -> float | None:
    """Per degree of freedom, where the user has said how large the noise is."""
    sample, stated = solution.sample, solution.problem.sigma
    if stated is None and sample is not None and sample.factors is not None:
        stated = 1.0
    if not stated or (scatter := scatter_of(solution)) is None:
        return None
    return min(scatter.distance / stated, LARGE) ** 2


def as_dict(solution: Solution) -> dict[str, Any]:
    """Return the results as plain values, for JSON."""

    def plain(values: dict[str, Any] | None) -> dict[str, Any] | None:
        return None if values is None else {k: np.asarray(v).tolist() for k, v in values.items()}

    shape = solution.shape
    return {
        "model": solution.family.name,
        "method": solution.problem.method,
        "variables": list(solution.basis.variables),
        "n_points": solution.n_points,
        "n_outliers": 0 if solution.outliers is None else solution.outliers.total,
        "sigma": solution.sigma,
        "shape": shape and plain({"kind": shape.kind, **shape.parameters()}),
        "shape_stderr": plain(shape_errors_of(solution)),
        "measures": shape
        and {
            name: {part: v if np.isfinite(v) else None for part, v in quantity._asdict().items()}
            for name, quantity in measures_of(solution).items()
        },
        **({"center_degrees": place} if (place := center_in_degrees(solution)) else {}),
        "terms": list(solution.basis.terms),
        "theta": theta_of(solution).tolist(),
        "stderr": None
        if isinstance(errors_of(solution), Message)
        else stderr_of(solution).tolist(),
        "equation": equation_of(solution),
        "comparison": [row._asdict() for row in solution.comparison] or None,
        "errors": reported_error_kind(solution),
        "chi_square": chi_square_of(solution),
        "trusted": trust_of(solution),
        "verdict": str(verdict_of(solution).message),
        "checks": as_plain(findings_of(solution)),
        "notes": list(notes_of(solution)),
    }
