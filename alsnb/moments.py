"""Moments as labelled arrays, with their Hermite shifts and quasi-Hankel matrices (section 3)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from alsnb.basis import Basis, renamed, space_of
from alsnb.core.multidegrees import MAX_DEGREE, LowerSet, binomials, check_size, up_to
from alsnb.core.noise import as_law, as_noise, basis_arrays, inverse_moments
from alsnb.core.polynomial import Frame
from alsnb.core.sums import Sample, Sums, sum_moments
from alsnb.errors import InputError, quoted, real_number, whole_number
from alsnb.io.arrays import as_points, as_weights, check_finite, check_moments, check_orientation
from alsnb.numeric import Array, finite_array

MAX_BOX_CELLS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Moments:
    """Sums of monomials over a set of points. ``a + b`` gives those of both sets.

    They are kept about a point near the mean; the labelled arrays are in the user's coordinates.

    Examples
    --------
    >>> moments = Moments.from_points([[1, 2], [3, 4]], order=2)
    >>> float(moments.array.sel(x=1, y=1))
    14.0
    """

    variables: tuple[str, ...]
    _sums: Sums

    @classmethod
    def from_points(cls, points: Any, order: int | Basis, weights: Any = None) -> Moments:
        """Return the moments up to a total degree, or just those that a basis needs.

        A model of degree r needs order 2r.
        """
        values, names, _ = as_points(points)
        check_orientation(values)
        if isinstance(order, Basis):
            support = space_of(renamed(order, names)).monomials.doubled
        else:
            q, half = len(names), (whole_number("order", order, 1) + 1) // 2
            check_size(q, half, 0)
            check_size(q, half, math.comb(q + half, q))
            support = up_to(q, order)
        weights = as_weights(weights, len(values), points)
        if weights is not None and not weights.all():
            check_finite(values)
            values, weights = values[weights > 0], weights[weights > 0]
        sums = sum_moments(values, weights, support, Sample.of(values, weights))
        return cls(names, check_moments(sums, values))

    def __repr__(self) -> str:
        return f"Moments({self.n_points:,} points, {', '.join(self.variables)}, order {self.order})"

    def __add__(self, other: Moments) -> Moments:
        if not isinstance(other, Moments):
            return NotImplemented
        if self.variables != other.variables:
            raise InputError(
                f"Moments of {quoted(self.variables)} and of {quoted(other.variables)} do not "
                "add. Take both from the same columns."
            )
        return Moments(self.variables, self._sums + other._sums)

    def __radd__(self, other: int) -> Moments:
        return self if other == 0 else NotImplemented  # The start of sum().

    @property
    def n_points(self) -> int:
        """How many points were summed."""
        return self._sums.count

    @property
    def order(self) -> int:
        """The highest total degree."""
        return self._sums.support.degree

    @property
    def array(self) -> xr.DataArray:
        """The paper's M, with one dimension for each variable's power; NaN past the order."""
        return self._label(self._raw(), "M")

    def shift(self, nu: ArrayLike, noise: Any = "gaussian") -> xr.DataArray:
        """Return the Hermite nu-shift of :attr:`array` (section 3.3)."""
        q, steps = len(self.variables), finite_array("nu", nu).ravel()
        if len(steps) != q or (steps < 0).any() or (steps % 1).any():
            raise InputError(f"nu must be {q} whole numbers from 0 up, one for each variable.")
        support = self._sums.support
        only_nu = (support.rows == steps).all(1)
        column = as_noise(q, None, noise).inverse_moments(support) * only_nu
        return self._label(support.convolve(column, self._raw()) + 0.0, "S")

    def basis_arrays(self, noise_cov: Any = None, noise: Any = "gaussian") -> xr.DataArray:
        """Return the coefficients of 1, sigma^2, sigma^4, ... in :meth:`adjusted` (section 3.4)."""
        model = as_noise(len(self.variables), noise_cov, noise)
        arrays = basis_arrays(self._sums.support, self._raw(), model, model.deviations)
        stack = xr.concat([self._label(array + 0.0, "M_b") for array in arrays], "sigma_power")
        return stack.assign_coords(sigma_power=2 * np.arange(len(arrays)))

    def adjusted(
        self, sigma: float, noise_cov: Any = None, noise: Any = "gaussian"
    ) -> xr.DataArray:
        """Return the moments with noise of this size taken out (section 3.2)."""
        arrays = self.basis_arrays(noise_cov, noise)
        powers = real_number("sigma", sigma, zero=True) ** arrays.sigma_power
        return (arrays * powers).sum("sigma_power", skipna=False).rename("M_sigma")

    def hankel(
        self, basis: Basis, sigma: float = 0, noise_cov: Any = None, noise: Any = "gaussian"
    ) -> xr.DataArray:
        """Return the adjusted matrix Psi over ``(term, term2)``; at sigma 0, the plain one."""
        return quasi_hankel(self.adjusted(sigma, noise_cov, noise), basis)

    def matrix_polynomial(
        self, basis: Basis, noise_cov: Any = None, noise: Any = "gaussian"
    ) -> xr.DataArray:
        """Return the coefficients of :meth:`hankel` over ``(sigma_power, term, term2)``."""
        return quasi_hankel(self.basis_arrays(noise_cov, noise)[: basis.degree + 1], basis)

    def _label(self, values: Array, name: str) -> xr.DataArray:
        return _labelled(values, self._sums.support, self.variables, name)

    def _raw(self) -> Array:
        return self._sums.seen_from(Frame.identity(len(self.variables)), self._sums.support)


def sums_of(moments: Moments) -> Sums:
    return moments._sums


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


def quasi_hankel(array: xr.DataArray, basis: Basis) -> xr.DataArray:
    """Return the matrix whose (k, l) entry is ``array[alpha_k + alpha_l]`` (section 3.2).

    For a general basis it is that matrix between F and its transpose (section 3.1). Other
    dimensions, such as ``sigma_power``, carry through.

    Examples
    --------
    >>> array = xr.DataArray([1, 2, 3, 4, 5], dims="x")
    >>> quasi_hankel(array, Basis.triangular(1, 2)).values
    array([[1., 2., 3.],
           [2., 3., 4.],
           [3., 4., 5.]])
    """
    stacked = "multidegree" in array.dims
    names = array.indexes["multidegree"].names if stacked else array.dims[-basis.q :]
    basis = renamed(basis, tuple(map(str, names)))
    sums = basis.multidegrees[:, None] + basis.multidegrees
    if stacked:
        wanted = pd.MultiIndex.from_arrays(list(sums.reshape(-1, basis.q).T))
        places = array.indexes["multidegree"].get_indexer(wanted).reshape(sums.shape[:2])
        indexers, present = {"multidegree": places}, (places >= 0).all()
    else:
        indexers = dict(zip(basis.variables, np.moveaxis(sums, -1, 0), strict=True))
        present = (sums < array.shape[-basis.q :]).all()
    others = [dim for dim in array.dims if dim not in indexers]
    values = array.transpose(*others, ...).values
    if not present or np.isnan(entries := values[..., *indexers.values()]).any():
        raise InputError(
            f"The array lacks entries that the terms {quoted(basis.terms)} need. "
            f"Take moments of order {2 * basis.degree}."
        )
    coords = {dim: array[dim] for dim in others if dim in array.coords}
    return xr.DataArray(
        basis.coefficients @ entries @ basis.coefficients.T,
        {**coords, "term": list(basis.terms), "term2": list(basis.terms)},
        (*others, "term", "term2"),
        "Psi",
    )


def _labelled(
    values: Array, support: LowerSet, variables: tuple[str, ...], name: str
) -> xr.DataArray:
    """Return values listed over ``support`` with a dimension for each variable's power.

    Cells beyond the support hold NaN. A box of too many cells is stacked over ``multidegree``.
    """
    template = _template(support, variables)
    return template.copy(data=np.append(values, np.nan)[template.values]).rename(name)


@lru_cache(maxsize=32)
def _template(support: LowerSet, variables: tuple[str, ...]) -> xr.DataArray:
    """Return each cell's position in ``support``, or -1."""
    shape = (support.rows.max(0) + 1).tolist()
    if math.prod(shape) > MAX_BOX_CELLS:
        index = pd.MultiIndex.from_arrays(list(support.rows.T), names=variables)
        coords = xr.Coordinates.from_pandas_multiindex(index, "multidegree")
        return xr.DataArray(np.arange(len(support)), coords, "multidegree")
    places = np.full(shape, -1)
    places[tuple(support.rows.T)] = np.arange(len(support))
    return xr.DataArray(places, dict(zip(variables, map(np.arange, shape), strict=True)), variables)
