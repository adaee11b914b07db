"""The coefficients in the user's coordinates, with their errors: as arrays and as text."""

from functools import lru_cache

import numpy as np
import xarray as xr

from alsnb.basis import Basis
from alsnb.core.notation import write_sum
from alsnb.errors import FitError
from alsnb.fitting.problem import Solution, derived
from alsnb.inference.uncertainty.errors import require_errors
from alsnb.numeric import Array, frozen


@derived
def theta_of(solution: Solution) -> Array:
    return frozen((theta_map_of(solution)[0] @ _rows(solution)[..., None])[..., 0])


@derived
def theta_map_of(solution: Solution) -> tuple[Array, Array]:
    """The map from the frame's coefficients to theta, and the norm that it divides by."""
    space = solution.family.space
    norm = space.norm(solution.problem.norm)
    matrix, length = space.unit_theta_map(solution.polynomial.frame, _rows(solution), norm)
    if np.isnan(length).any():
        raise FitError(
            "In these coordinates the coefficients overflow. Move the points nearer to the "
            "origin, or change their unit."
        )
    return matrix, length


@derived
def _rows(solution: Solution) -> Array:
    """The coefficients, with a row for each equation if there are two."""
    coefficients = solution.polynomial.coefficients
    return coefficients if solution.family.equations == 1 else coefficients.reshape(2, -1)


@derived
def theta_root_of(solution: Solution) -> Array:
    """A root of theta's covariance."""
    norm = solution.family.space.norm(solution.problem.norm)
    root = theta_map_of(solution)[0] @ require_errors(solution).root.reshape(
        *_rows(solution).shape, -1
    )
    return at_unit_norm(root, theta_of(solution), norm)


def at_unit_norm(changes: Array, theta: Array, norm: Array) -> Array:
    """Return columns of changes of theta, without the part that would change its norm."""
    return changes - theta[..., None] * ((theta @ norm.T @ norm)[..., None, :] @ changes)


def stderr_of(solution: Solution) -> Array:
    return np.hypot.reduce(theta_root_of(solution), axis=-1, initial=0)


def equation_of(solution: Solution) -> str:
    rounding = np.abs(theta_map_of(solution)[0]).sum(-1) * solution.polynomial.negligible / 100
    sizes = np.abs(theta_of(solution))
    shown = (sizes > rounding) | (sizes == sizes.max(-1, keepdims=True))
    if not shown[..., solution.family.space.term_degrees > 0].any():  # A constant is no equation.
        shown = sizes > 0
    terms = [
        f"({term})" if set(term) & set("+-") or (term[0].isdigit() and term != "1") else term
        for term in solution.basis.terms
    ]
    order = np.argsort(-solution.family.space.term_degrees, kind="stable")
    rows = np.atleast_2d(np.where(shown, theta_of(solution), 0))[:, order]
    return " and ".join(f"{write_sum(row, [terms[k] for k in order])} = 0" for row in rows)


def by_term(basis: Basis, values: Array, name: str) -> xr.DataArray:
    if values.ndim == 2:
        return xr.DataArray(values, {"term": list(basis.terms)}, ("equation", "term"), name)
    return _over_terms(basis).copy(deep=False, data=values).rename(name)


@lru_cache(maxsize=32)
def _over_terms(basis: Basis) -> xr.DataArray:
    return xr.DataArray(np.zeros(len(basis)), {"term": list(basis.terms)}, "term")


def covariance(solution: Solution) -> xr.DataArray:
    terms, root = list(solution.basis.terms), theta_root_of(solution)
    dims = ("term", "term2") if root.ndim == 2 else ("equation", "term", "equation2", "term2")
    return xr.DataArray(np.inner(root, root), {"term": terms, "term2": terms}, dims, "cov")
