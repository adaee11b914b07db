"""The noise, and how it is taken out of moments (sections 2.3, 3.1, 3.3 and 3.4).

The noise has a covariance Sigma_0, up to sigma^2, and a law. A coefficient of a Hermite polynomial
is ``H[i, j] = binomial(i + j, i) H[i, 0]``, and the first column holds the moments of a Gaussian of
variance -1. So a Hermite shift is one term of a convolution with those moments, and other laws and
any Sigma_0 only change that column.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from alsnb.core.multidegrees import LowerSet
from alsnb.errors import InputError, one_of
from alsnb.notes import Option
from alsnb.numeric import Array, finite_array, frozen, outer

# The moment of order 2k of each law, at variance 1.
LAWS = {
    "gaussian": lambda k: math.prod(range(1, 2 * k, 2)),
    "uniform": lambda k: 3**k / (2 * k + 1),
    "laplace": lambda k: math.factorial(2 * k) / 2**k,
}

Law = str | tuple[float, ...]
_ROUNDING = 1e-10  # Of a correlation. An asymmetry or an eigenvalue under this counts as 0.


@dataclass(frozen=True, eq=False)
class Noise:
    """``law`` is a name, or the even moments from order 2 up.

    With noise ``per_point``, the points carry their own covariances and ``cov`` is a typical one.
    """

    cov: Array
    law: Law
    per_point: bool = False
    _tables: dict[LowerSet, Array] = field(default_factory=dict, repr=False)

    @cached_property
    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.cov))

    @cached_property
    def factor(self) -> Array:
        return covariance_factor(self.cov)

    @property
    def has_heavy_tails(self) -> bool:
        return self.law == "laplace" if isinstance(self.law, str) else self.law[1:2] > (4,)

    def inverse_moments(self, support: LowerSet) -> Array:
        """Return the moments of a would-be variable that cancels noise of unit deviations."""
        if support not in self._tables:
            if self.law == "gaussian":
                table = _gaussian_moments(support, -correlation(self.cov))
            else:
                table = inverse_moments(self.law, int(support.rows.max()))[support.rows].prod(1)
            self._tables[support] = table
        return self._tables[support]


def typical_noise(factors: Array, noise: Any) -> Noise:
    """Return the noise of points that have these roots of their own covariances."""
    covs = factors @ factors.mT
    law = as_law(noise)
    if law != "gaussian":
        _check_diagonal(covs)
    return Noise(frozen(covs.mean(0)), law, per_point=True)


def has_point_noise(point_sigma: Any, noise_cov: Any) -> bool:
    """Say whether each point has its own noise, in one set of points or in many."""
    if point_sigma is not None or noise_cov is None:
        return point_sigma is not None
    depth = 0
    while isinstance(noise_cov, list | tuple) and noise_cov:
        noise_cov, depth = noise_cov[0], depth + 1
    return depth + np.ndim(noise_cov) >= 3


def as_noise(q: int, noise_cov: Any = None, noise: Any = "gaussian") -> Noise:
    law = as_law(noise)
    if noise_cov is None:
        return _isotropic(q, law)
    matrix = as_covariance(noise_cov, q)
    if law != "gaussian":
        _check_diagonal(matrix)
    return Noise(matrix, law)


def _check_diagonal(cov: Array) -> None:
    if (cov * (1 - np.eye(cov.shape[-1]))).any():
        raise InputError(
            "A noise law other than the Gaussian describes independent coordinates, so ",
            Option("noise_cov"),
            ' must be diagonal. Rotate the points onto the axes of the noise, or use "gaussian".',
        )


@lru_cache(maxsize=32)
def _isotropic(q: int, law: Law) -> Noise:
    return Noise(as_covariance(None, q), law)


def as_law(noise: Any) -> Law:
    """Return a law's name, or its even moments from a list with or without the odd ones."""
    if isinstance(noise, str):
        return one_of("noise", noise, LAWS)
    moments = finite_array("noise", noise).ravel()
    if (moments[:2] == 0).any():
        moments = moments[1:] if moments[0] == 1 else moments
        moments = moments[:0] if moments[::2].any() else moments[1::2]
    if not len(moments) or abs(moments[0] - 1) > 1e-9:
        raise InputError(
            "noise must list the moments of a symmetric law of variance 1, from order 0: "
            "the Gaussian's are [1, 0, 1, 0, 3]. The even ones alone, from order 2, will do."
        )
    full = _with_odd_moments(np.r_[1, moments])
    hankel = scipy.linalg.hankel(full[: len(moments) + 1], full[len(moments) :])
    if np.linalg.eigvalsh(correlation(hankel))[0] < -1e-9:
        raise InputError("No law has the moments given as noise. The fourth, say, is at least 1.")
    return tuple(moments.tolist())


def _with_odd_moments(even: Array) -> Array:
    return np.column_stack([even, np.zeros(len(even))]).ravel()[:-1]


def inverse_moments(law: Law, order: int) -> Array:
    """Return h up to ``order``, whose convolution with the law's moments is 1, 0, 0, ..."""
    if isinstance(law, str):
        even = [LAWS[law](k) for k in range(order // 2 + 1)]
    elif len(law) >= order // 2:
        even = [1.0, *law]
    else:
        raise InputError(
            f"This fit needs the moments of the noise up to order {order // 2 * 2}, and noise "
            f"gives them up to {2 * len(law)}. Give more, or lower the degree."
        )
    inverse = [1]
    for k in range(1, order // 2 + 1):
        inverse.append(-sum(math.comb(2 * k, 2 * j) * inverse[j] * even[k - j] for j in range(k)))
    return np.r_[_with_odd_moments(np.array(inverse, dtype=float)), 0][: order + 1]


def _gaussian_moments(support: LowerSet, cov: Array) -> Array:
    """Return the moments of N(0, cov), by Stein's identity. A last axis may hold a batch."""
    moments = np.zeros((len(support), *cov.shape[2:]))
    moments[0] = 1
    for k, parent, axis in support.recipe:
        moments[k] = support.rows[parent] @ (cov[axis] * moments[support.below[:, parent]])
    return moments


def cancelling_moments(support: LowerSet, law: Law, factors: Array) -> Array:
    """Return, in a column for each point, the moments that cancel its own noise."""
    cov = factors @ factors.mT
    if law == "gaussian":
        return _gaussian_moments(support, -cov.T)
    table = _isotropic(support.q, law).inverse_moments(support)
    return table[:, None] * support.monomials(np.sqrt(cov.diagonal(0, -2, -1)).T)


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


def as_covariance(noise_cov: Any, q: int) -> Array:
    """Return a positive semidefinite matrix from itself, its diagonal or None (the identity)."""
    matrix = finite_array("noise_cov", np.ones(q) if noise_cov is None else noise_cov)
    if matrix.shape == (q,):
        matrix = np.diag(matrix)
    if matrix.shape != (q, q):
        raise InputError(
            Option("noise_cov"),
            f" must be a {q} by {q} matrix or its diagonal; got shape {matrix.shape}.",
        )
    if not matrix.any():
        raise InputError(
            Option("noise_cov"),
            " is zero. For points without noise, ",
            Option("method", "ols", "use"),
            ".",
        )
    scaled = correlation(matrix)
    if np.abs(scaled - scaled.T).max() > _ROUNDING:
        raise InputError(
            Option("noise_cov"), " is not symmetric. Give a covariance matrix, not a factor."
        )
    if np.linalg.eigvalsh(scaled)[0] < -_ROUNDING or matrix[np.diag(matrix) == 0].any():
        raise InputError(
            Option("noise_cov"),
            " is not positive semidefinite: some direction would have a negative "
            "variance. Give a covariance matrix, or the variances along the axes.",
        )
    return frozen((matrix + matrix.T) / 2)


def correlation(covariance: Array) -> Array:
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    deviations[deviations == 0] = 1
    return covariance / np.outer(deviations, deviations)


def covariance_factor(covariance: Array) -> Array:
    """Return K with ``covariance = K @ K.T`` and as many columns as the rank."""
    deviations = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(correlation(covariance))
    kept = values > _ROUNDING
    return deviations[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def square_roots(covariances: Array, rows: Array) -> Array:
    """Return a square factor of each of the covariances of these rows; NaN for one with NaN."""
    known = np.isfinite(covariances).all((1, 2), keepdims=True)
    covariances = np.where(known, covariances, 0)
    deviations = np.sqrt(np.abs(covariances.diagonal(0, 1, 2)))
    scaled = covariances / outer(*[np.where(deviations > 0, deviations, 1)] * 2)
    values, vectors = np.linalg.eigh(scaled)
    bad = (values[:, 0] < -_ROUNDING) | (np.abs(scaled - scaled.mT).max((1, 2)) > _ROUNDING)
    if bad.any():
        raise InputError(
            f"The noise_cov of row {rows[bad][0]} is not symmetric and positive semidefinite. "
            "Give a covariance matrix for each point, not a factor."
        )
    roots = (vectors * np.sqrt(values.clip(0))[:, None]) @ vectors.mT
    return np.where(known, deviations[..., None] * roots, np.nan)
