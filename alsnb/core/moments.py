"""Moments: all that OLS and ALS need to know about the points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from alsnb.algebra.basis import Basis, renamed, space_of
from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import check_size, up_to
from alsnb.core import hermite
from alsnb.core.labelled import label, quasi_hankel
from alsnb.core.noise import as_noise
from alsnb.core.sample import Sample
from alsnb.core.sums import Sums, measure
from alsnb.errors import InputError, quoted, real_number, whole_number
from alsnb.io.arrays import as_points, as_weights, check_finite
from alsnb.numeric import Array, finite_array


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
        return cls(names, measure(values, weights, support, Sample.of(values, weights)))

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
        model = as_noise(q, None, noise)
        return self._label(
            hermite.hermite_shift(self._sums.support, self._raw(), steps, model), "S"
        )

    def basis_arrays(self, noise_cov: Any = None, noise: Any = "gaussian") -> xr.DataArray:
        """Return the coefficients of 1, sigma^2, sigma^4, ... in :meth:`adjusted` (section 3.4)."""
        model = as_noise(len(self.variables), noise_cov, noise)
        arrays = hermite.basis_arrays(self._sums.support, self._raw(), model, model.deviations)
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
        return label(values, self._sums.support, self.variables, name)

    def _raw(self) -> Array:
        return self._sums.seen_from(Frame.identity(len(self.variables)), self._sums.support)


def sums_of(moments: Moments) -> Sums:
    return moments._sums


def check_orientation(values: Array) -> None:
    count, q = values.shape
    if 1 < count < q and q > 3:  # Two points in space make a line.
        raise InputError(
            f"Points of shape {values.shape} would be {count} points in {q:,} dimensions. "
            "If each column is a point, transpose them: points.T."
        )
