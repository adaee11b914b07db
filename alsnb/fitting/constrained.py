"""Models that promise a shape: check it, and for an ellipse or ellipsoid enforce it."""

import numpy as np
import scipy

from alsnb.core.pencil import Pencil, least_root, psi_at
from alsnb.core.polynomial import Polynomial, oriented, quadratic_form
from alsnb.errors import FitError
from alsnb.fitting.als import adjust
from alsnb.fitting.clouds import Cloud
from alsnb.fitting.problem import Estimate, Problem, given
from alsnb.notes import Caveat, Kind, Note
from alsnb.numeric import SMALL, Array, nonzero
from alsnb.shapes.catalogue import classify
from alsnb.shapes.ellipsoid import is_ellipsoid
from alsnb.shapes.hyperplane import HYPERPLANE
from alsnb.shapes.quadric import QUADRIC, Squares

ACTIVE = Note("the constraint was active", kind=Kind.CONSTRAINT_ACTIVE)
_DEGENERATE = 1e-6  # A squared ratio of axes. A longer ellipsoid is on its way to a paraboloid.
_MOST_CORRELATION = 0.95  # Of adjacent rows. It makes 39 rows worth one.


def with_promised_shape(cloud: Cloud, problem: Problem, estimate: Estimate) -> Estimate:
    """Return an estimate of the shape that the model names, in place of a free one that is not."""
    family = problem.family
    if family.model.spans_quadrics:
        return _constrained(cloud, problem, estimate)
    flat = HYPERPLANE.name_in(family.basis.q)
    raise FitError(
        f"No {family.name} fits: the points lie on a {flat}, or sigma leaves no room for a "
        f'radius. Fit "{flat}", or check sigma.'
    )


def _constrained(cloud: Cloud, problem: Problem, free: Estimate) -> Estimate:
    family, (frame, pencil, _) = problem.family, adjust(cloud, problem)
    monomials = family.monomials
    general = QUADRIC.name_in(family.basis.q)
    kind = getattr(classify(free.polynomial), "kind", "")
    forms = quadratic_form(monomials, pencil.span.T)
    count = cloud.moments(monomials.doubled).count * _independent_share(cloud, free.polynomial)
    y = _compact(pencil, forms, _most_noise(pencil, problem), count)
    coefficients = oriented(monomials, pencil.span @ y)
    if is_ellipsoid(Polynomial(monomials, frame, coefficients, _DEGENERATE)):
        note = Caveat(
            f"The best {general} is not an {family.name} (its kind is: {kind}), so the "
            f"constraint was active. The points hardly determine an {family.name}: this is a "
            "compact one among many that follow them about as well, and its size is not "
            "determined.",
            kind=Kind.CONSTRAINT_ACTIVE,
        )
        polynomial = Polynomial(monomials, frame, coefficients)
        return Estimate(polynomial, free.sigma, given(ACTIVE), (note,))
    raise FitError(
        f"No {family.name} fits these points: ever longer ones come ever closer (the best "
        f'{general} is of the kind: {kind}). Fit "{general}" instead.'
    )


def _most_noise(pencil: Pencil, problem: Problem) -> float:
    """Return the t of as much noise as leaves Psi semidefinite, and as the user allows."""
    t = float(least_root(pencil).t)
    if problem.method == "ols" or not t > 0:
        return 0.0
    return t if problem.sigma is None else min(t, (problem.sigma / float(pencil.unit)) ** 2)


def _independent_share(cloud: Cloud, polynomial: Polynomial) -> float:
    """Return what a point is worth, if errors carry on from row to row as on a pixel contour."""
    if cloud.sample is None:
        return 1
    values = polynomial(cloud.sample.points)
    correlation = np.clip(values[1:] @ values[:-1] / nonzero(values @ values), 0, _MOST_CORRELATION)
    return float((1 - correlation) / (1 + correlation))


def _compact(pencil: Pencil, forms: Array, most: float, count: float) -> Array:
    """Return the most compact ellipsoid that the points cannot tell from the best quadric.

    With all the noise taken out, the best may be of any size. Noise that is left in pulls towards
    small ones, and with all of it left in, this is the direct fit. So leave in as much as keeps
    the ellipsoid in the 95 % confidence region.
    """

    def at(t: float) -> Array:
        return _least_at_unit_determinant(
            psi_at(pencil.matrices, np.asarray(t)), forms[:, :-1, :-1]
        )

    def misfit(y: Array) -> float:
        """The mean squared distance, to first order."""
        return float(y @ pencil.matrices[0] @ y / -(y @ pencil.matrices[1] @ y))

    size = len(forms) - 1
    if not most or count < size + 1:
        return at(0.0)
    margin = size / (count - size) * scipy.special.fdtri(size, count - size, 0.95)
    allowed = misfit(least_root(pencil).y) * (1 + margin)
    if misfit(direct := at(0.0)) <= allowed:
        return direct
    if misfit(best := at(most)) >= allowed:
        return (
            best if Squares.of(np.tensordot(best, forms, 1), _DEGENERATE).is_ellipsoid else direct
        )
    return at(
        scipy.optimize.brentq(lambda t: misfit(at(t)) - allowed, 0, most, xtol=most / count / 1e3)
    )


def _least_at_unit_determinant(psi: Array, parts: Array) -> Array:
    """Minimise ``y' psi y`` while ``A = y @ parts`` is definite with a fixed determinant.

    In the plane that is the constraint of Fitzgibbon, Pilu and Fisher. In any dimension it has
    the same answer as the convex problem ``y' psi y / 2 - log det A``, solved here by Newton.
    """
    y = np.trace(parts, axis1=1, axis2=2) / np.einsum("kij,kij->k", parts, parts).clip(SMALL)
    for _ in range(300):
        ratios = np.linalg.solve(np.tensordot(y, parts, 1), parts)
        gradient = psi @ y - np.trace(ratios, axis1=1, axis2=2)
        step = np.linalg.lstsq(psi + np.einsum("aij,bji->ab", ratios, ratios), gradient)[0]
        decrement = np.sqrt(abs(step @ gradient))
        y = y - step / (1 + decrement)
        if decrement < 1e-9 or np.linalg.cond(np.tensordot(y, parts, 1)) > 1e8:
            break
    return y
