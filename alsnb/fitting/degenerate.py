"""Points that do not determine the model: find out why, and say so."""

from typing import NoReturn

import numpy as np

from alsnb.core.pencil import ROUNDING, Pencil
from alsnb.core.polynomial import Frame, Polynomial, oriented
from alsnb.core.taubin import Taubin
from alsnb.errors import FitError, quoted
from alsnb.fitting.clouds import Cloud
from alsnb.fitting.equations import undetermined
from alsnb.fitting.problem import Estimate, Problem, given
from alsnb.notes import Caveat, Option
from alsnb.numeric import Array
from alsnb.shapes.catalogue import check_count
from alsnb.shapes.family import Family
from alsnb.shapes.hyperplane import HYPERPLANE

_STRAY = 1e3  # In typical distances. At degree 2, such a point outweighs another by 1e12.


def check_determined(family: Family, member: Polynomial, ratio: Taubin) -> None:
    """Refuse a curved family's member if the points leave it free to move or grow without end."""
    tangent, q, psi0 = family.tangent(member), family.basis.q, ratio.psi
    flat = "line" if family.equations > 1 else HYPERPLANE.name_in(q)
    is_flat = int(np.linalg.matrix_rank(psi0[1 : q + 1, 1 : q + 1], 1e-12)) <= q - family.equations
    rounding = ROUNDING * np.trace(psi0)
    misses = ratio(member.coefficients) > rounding
    if family.runs_away(member) or (is_flat and misses and not (family.fixed or family.bounds)):
        limits = " or ".join(f'"{name}"' for name in [flat] * is_flat or family.limits or [flat])
        raise FitError(
            f"No {family.name} fits these points: ever larger ones come ever closer. "
            f"Fit {limits}, or fix its size."
        )
    if np.linalg.eigvalsh(tangent.T @ psi0 @ tangent).min(initial=np.inf) <= rounding:
        simpler = f', or fit "{flat}", as they lie on one' * bool(is_flat and flat != family.name)
        raise FitError(
            f"The points do not determine the {family.name}: many pass through them all. Add "
            f"points on other parts of it, or fix what you know of it ",
            Option("fix", verb="with"),
            f"{simpler}.",
        )
    if family.faces_away(member):
        raise FitError(
            f"The points lie on a {family.name} that opens the other way. Its direction points to "
            "where it widens, so reverse the signs in ",
            Option("fix", entry="direction"),
            ".",
        )


def resolve(cloud: Cloud, problem: Problem, frame: Frame, pencil: Pencil) -> Estimate:
    """Return the one answer of which the kind at least is certain, or raise with the cause."""
    family, sample = problem.family, cloud.sample
    if sample is not None:
        points = np.unique(sample.points, axis=0)
        if sample.total == len(sample.points):
            check_count(family, len(points), "distinct points")
        _refuse_strays(points)
        if not family.model.is_flat and _flat_directions(frame.enter(points)).size:
            _refuse_flat(family, cloud.names, points)
        if (
            family.model.spans_quadrics
            and family.basis.q == 2
            and sample.total == len(sample.points)
        ):
            pair = _line_and_a_point(points, frame, problem)
            if pair is not None:
                return pair
    values = np.linalg.eigvalsh(pencil.matrices[0])
    if values[1] > ROUNDING * values[-1]:
        raise FitError(
            f"The points do not determine the fit: by their symmetry, more than one "
            f"{family.name} is equally good. Choose another model."
        )
    raise FitError(
        "The points do not determine the fit: to within rounding, many polynomials of this model "
        "pass through them all. They lie on a simpler shape, or the degree is too high for "
        "their digits. Lower the degree, or ",
        Option("model", "auto", "use"),
        ".",
    )


def _refuse_strays(points: Array) -> None:
    reach = np.abs(points - np.median(points, axis=0)).max(1)
    if reach.max() > _STRAY * np.median(reach):
        raise FitError(
            f"Some points, such as {points[reach.argmax()].tolist()}, lie so far out that rounding "
            "hides all the others. Remove them, or ",
            Option("robust", True, "use"),
            ".",
        )


def _flat_directions(points: Array) -> Array:
    _, spreads, directions = np.linalg.svd(points - points.mean(0), full_matrices=False)
    return directions[spreads <= 1e-7 * spreads[0]]


def _refuse_flat(family: Family, names: tuple[str, ...], points: Array) -> NoReturn:
    q = len(names)
    varying = [name for name, column in zip(names, points.T, strict=True) if np.ptp(column)]
    if 1 < len(varying) < q:
        constant = quoted(name for name in names if name not in varying)
        raise FitError(
            f"Column {constant} is constant, so the points lie in a plane. Fit the others ",
            Option("columns", varying, "with"),
            ".",
        )
    flat = HYPERPLANE.name_in(q)
    raise FitError(
        f"The points all lie on a {flat}, so they do not determine {family.phrase.lower()}. "
        f'Fit "{flat}", or add points off it.'
    )


def _line_and_a_point(points: Array, frame: Frame, problem: Problem) -> Estimate | None:
    """Where all points but one are on a line, each conic through them is a pair of lines."""
    local = frame.enter(points)
    leverage = np.linalg.svd(local - local.mean(0), full_matrices=False)[0]
    odd = int(np.vecdot(leverage, leverage).argmax())
    others = np.delete(local, odd, axis=0)
    normals = _flat_directions(others)
    if len(normals) != 1:
        return None
    if not problem.family.is_general:
        raise FitError(
            "No ellipse passes through these points: all but one lie on a line, so every conic "
            'through them is a pair of lines. Add points off that line, or fit "line".'
        )
    (a, b), (d, e) = normals[0], normals[0, ::-1] * [1, -1] * frame.scale**2 / frame.scale.prod()
    c, f = -others[0] @ [a, b], -local[odd] @ [d, e]
    product = np.array([c * f, a * f + c * d, b * f + c * e, a * d, a * e + b * d, b * e])
    monomials = problem.family.monomials
    note = Caveat(
        "All the points but one lie on a line, so the conic is a pair of lines. The second is not "
        "determined: any line through the other point fits, and the perpendicular one is given."
    )
    sigma = None if problem.method == "ols" else problem.sigma or 0.0
    polynomial = Polynomial(monomials, frame, oriented(monomials, product), 1e-6)
    return Estimate(polynomial, sigma, given(undetermined("the conic")), (note,))
