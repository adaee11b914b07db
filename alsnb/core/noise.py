"""The noise model: a covariance Sigma_0, up to sigma^2, and a law."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from alsnb.algebra import covariance
from alsnb.algebra.multidegrees import LowerSet
from alsnb.errors import InputError, one_of
from alsnb.numeric import Array, finite_array, frozen

# The moment of order 2k of each law, at variance 1.
LAWS = {
    "gaussian": lambda k: math.prod(range(1, 2 * k, 2)),
    "uniform": lambda k: 3**k / (2 * k + 1),
    "laplace": lambda k: math.factorial(2 * k) / 2**k,
}

Law = str | tuple[float, ...]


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
        return covariance.factor(self.cov)

    @property
    def has_heavy_tails(self) -> bool:
        return self.law == "laplace" if isinstance(self.law, str) else self.law[1:2] > (4,)

    def inverse_moments(self, support: LowerSet) -> Array:
        """Return the moments of a would-be variable that cancels noise of unit deviations."""
        if support not in self._tables:
            if self.law == "gaussian":
                table = _gaussian_moments(support, -covariance.correlation(self.cov))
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


def as_noise(q: int, noise_cov: Any = None, noise: Any = "gaussian") -> Noise:
    law = as_law(noise)
    if noise_cov is None:
        return _isotropic(q, law)
    matrix = covariance.as_covariance(noise_cov, q)
    if law != "gaussian":
        _check_diagonal(matrix)
    return Noise(matrix, law)


def _check_diagonal(cov: Array) -> None:
    if (cov * (1 - np.eye(cov.shape[-1]))).any():
        raise InputError(
            "A noise law other than the Gaussian describes independent coordinates, so noise_cov "
            'must be diagonal. Rotate the points onto the axes of the noise, or use "gaussian".'
        )


@lru_cache(maxsize=32)
def _isotropic(q: int, law: Law) -> Noise:
    return Noise(covariance.as_covariance(None, q), law)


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
    if np.linalg.eigvalsh(covariance.correlation(hankel))[0] < -1e-9:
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
