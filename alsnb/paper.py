"""The paper's estimators, step by step on the labelled arrays and in its own notation.

They are for reading: `alsnb.fit` finds the same answers sooner. It also keeps their digits far from
the origin, where the arrays here, which are in your own coordinates, lose them.

Examples
--------
>>> moments = Moments.from_points([[6, 2], [4, 6], [1, 7], [-4, 2], [1, -3]], order=4)
>>> theta, sigma = als(moments, Basis.parse("x^2 + y^2, x, y, 1"))
>>> (theta / theta[0]).values.round(6), round(sigma, 5)
(array([  1.,  -2.,  -4., -20.]), 0.0)
"""

import numpy as np
import scipy
import xarray as xr

from alsnb.basis import Basis, renamed, space_of
from alsnb.core.pencil import ROUNDING
from alsnb.core.polynomial import oriented
from alsnb.errors import FitError, InputError, real_number
from alsnb.moments import Moments, quasi_hankel
from alsnb.numeric import nonzero

__all__ = ["als", "ols"]

# A root of sigma^2 that is this many times the points' own scale is an infinite one, rounded.
_INFINITE = 1e3


def ols(moments: Moments, basis: Basis) -> tuple[xr.DataArray, float]:
    """Return theta by ordinary least squares, and the sigma of 0 that it assumes (section 2.2)."""
    basis = _in_variables_of(moments, basis)
    Psi = quasi_hankel(moments.array, basis)
    return least_eigenvector(Psi, basis), 0.0


def als(moments: Moments, basis: Basis, sigma: float | None = None) -> tuple[xr.DataArray, float]:
    """Return theta and sigma by adjusted least squares, with sigma known or estimated."""
    basis = _in_variables_of(moments, basis)
    M_b = moments.basis_arrays()  # The Hermite shifts of M, summed by their order (section 3.4).
    Psi_k = quasi_hankel(M_b, basis).sel(sigma_power=slice(2 * basis.degree))  # Section 3.2.
    if sigma is None:
        sigma = least_singular_sigma(Psi_k)  # Sections 2.5 and 2.6.
    sigma = real_number("sigma", sigma, zero=True)
    Psi = (sigma**Psi_k.sigma_power * Psi_k).sum("sigma_power")  # Section 2.4.
    return least_eigenvector(Psi, basis), sigma


def least_eigenvector(Psi: xr.DataArray, basis: Basis) -> xr.DataArray:
    """Return the theta of unit Bombieri norm for which ``theta' Psi theta`` is least."""
    space = space_of(basis)
    theta = scipy.linalg.eigh(Psi.values, space.bombieri.T @ space.bombieri)[1][:, 0]
    R = theta @ space.terms  # Its first term of the highest degree is to be positive, as in a fit.
    return xr.DataArray(theta * np.sign(R @ oriented(space.monomials, R)), [Psi.term], name="theta")


def least_singular_sigma(Psi_k: xr.DataArray) -> float:
    """Return the least sigma at which ``Psi_0 + sigma^2 Psi_1 + ...`` is singular."""
    Psi_0, *others = Psi_k.values
    balance = np.outer(*[np.sqrt(Psi_0.diagonal())] * 2)
    spectrum = np.linalg.eigvalsh(Psi_0 / nonzero(balance))
    if spectrum[0] <= ROUNDING * spectrum[-1]:
        return 0.0  # The points lie on a hypersurface as they are.
    # The eigenvalues of the companion matrix are the roots 1 / sigma^2.
    m, top = len(Psi_0), -np.linalg.solve(Psi_0, np.hstack(others))
    roots = np.linalg.eigvals(np.vstack([top, np.eye(top.shape[1] - m, top.shape[1])]))
    largest = roots[np.abs(roots.imag) <= 1e-6 * np.abs(roots)].real.max(initial=0)
    if largest * _INFINITE <= np.abs(roots).max():
        raise FitError("ALS has no solution here: no sigma makes Psi singular. Give sigma.")
    return float(largest**-0.5)


def _in_variables_of(moments: Moments, basis: Basis) -> Basis:
    if not isinstance(moments, Moments) or not isinstance(basis, Basis):
        raise InputError("Give Moments.from_points(points, order), and then a Basis.")
    return renamed(basis, moments.variables)
