"""Hermite shifts, and the basis arrays that they add up to (sections 3.3 and 3.4).

A coefficient of a Hermite polynomial is ``H[i, j] = binomial(i + j, i) H[i, 0]``, and the first
column holds the moments of a Gaussian of variance -1. So a shift is one term of a convolution
with those moments, and other laws and any Sigma_0 only change that column.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from alsnb.algebra.multidegrees import MAX_DEGREE, LowerSet, binomials, check_size
from alsnb.core.noise import Noise, as_law, inverse_moments
from alsnb.errors import whole_number
from alsnb.numeric import Array


def hermite_table(order: int = 8, noise: Any = "gaussian") -> xr.DataArray:
    """Return the paper's Table 1: ``H[i, j]`` multiplies ``sigma^i z^j`` in polynomial i + j.

    Examples
    --------
    >>> hermite_table(4).sel(i=2).values
    array([ -1.,  -3.,  -6., -10., -15.])
    """
    check_size(1, min(whole_number("order", order) // 2, MAX_DEGREE + 1), 0)
    i, j = np.ogrid[: order + 1, : order + 1]
    table = binomials(i + j, i) * inverse_moments(as_law(noise), order)[i] + 0.0
    return xr.DataArray(table, {"i": i.ravel(), "j": j.ravel()}, ("i", "j"), "H")


def hermite_shift(support: LowerSet, moments: Array, nu: Array, noise: Noise) -> Array:
    """Return the Hermite nu-shift of moments that are listed over ``support``."""
    only_nu = (support.rows == nu).all(1)
    return support.convolve(noise.inverse_moments(support) * only_nu, moments) + 0.0


def shift_weights(support: LowerSet, noise: Noise, deviations: Array) -> Array:
    """Return what to convolve moments with, to remove noise of these deviations on each axis."""
    return noise.inverse_moments(support) * support.powers(deviations)


def basis_arrays(support: LowerSet, moments: Array, noise: Noise, deviations: Array) -> Array:
    """Return at ``[..., k, :]`` the sum of all shifts of order 2k (section 3.4)."""
    shifts = _shifts(support, noise)
    terms = support.powers(deviations).take(shifts.part, -1) * moments.take(shifts.rest, -1)
    arrays = np.zeros((*terms.shape[:-1], (support.degree // 2 + 1) * len(support)))
    arrays[..., shifts.cells] = np.add.reduceat(terms * shifts.factor, shifts.starts, axis=-1)
    return arrays.reshape(*terms.shape[:-1], support.degree // 2 + 1, len(support))


class _Shifts(NamedTuple):
    """The terms of the convolution that are not 0, sorted by the cell that they add to."""

    part: Array
    rest: Array
    factor: Array
    cells: Array
    starts: Array


@lru_cache(maxsize=64)
def _shifts(support: LowerSet, noise: Noise) -> _Shifts:
    whole, part, rest, binomial, _ = support.splits
    factor = binomial * noise.inverse_moments(support)[part]
    cells = support.degrees[part] // 2 * len(support) + whole
    kept = np.flatnonzero(factor)
    kept = kept[np.argsort(cells[kept], kind="stable")]
    return _Shifts(part[kept], rest[kept], factor[kept], *np.unique(cells[kept], return_index=True))
