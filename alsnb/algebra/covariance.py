"""The paper's Sigma_0: checked, and factored as in section 3.1."""

from typing import Any

import numpy as np

from alsnb.errors import InputError
from alsnb.numeric import Array, finite_array, frozen, outer

_TOLERANCE = 1e-10


def as_covariance(noise_cov: Any, q: int) -> Array:
    """Return a positive semidefinite matrix from itself, its diagonal or None (the identity)."""
    matrix = finite_array("noise_cov", np.ones(q) if noise_cov is None else noise_cov)
    if matrix.shape == (q,):
        matrix = np.diag(matrix)
    if matrix.shape != (q, q):
        raise InputError(
            f"noise_cov must be a {q} by {q} matrix or its diagonal; got shape {matrix.shape}."
        )
    if not matrix.any():
        raise InputError('noise_cov is zero. For points without noise, use method="ols".')
    scaled = correlation(matrix)
    if np.abs(scaled - scaled.T).max() > _TOLERANCE:
        raise InputError("noise_cov is not symmetric. Give a covariance matrix, not a factor.")
    if np.linalg.eigvalsh(scaled)[0] < -_TOLERANCE or matrix[np.diag(matrix) == 0].any():
        raise InputError(
            "noise_cov is not positive semidefinite: some direction would have a negative "
            "variance. Give a covariance matrix, or the variances along the axes."
        )
    return frozen((matrix + matrix.T) / 2)


def correlation(covariance: Array) -> Array:
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    deviations[deviations == 0] = 1
    return covariance / np.outer(deviations, deviations)


def factor(covariance: Array) -> Array:
    """Return K with ``covariance = K @ K.T`` and as many columns as the rank."""
    deviations = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(correlation(covariance))
    kept = values > _TOLERANCE
    return deviations[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def square_roots(covariances: Array, rows: Array) -> Array:
    """Return a square factor of each of the covariances of these rows; NaN for one with NaN."""
    known = np.isfinite(covariances).all((1, 2), keepdims=True)
    covariances = np.where(known, covariances, 0)
    deviations = np.sqrt(np.abs(covariances.diagonal(0, 1, 2)))
    scaled = covariances / outer(*[np.where(deviations > 0, deviations, 1)] * 2)
    values, vectors = np.linalg.eigh(scaled)
    bad = (values[:, 0] < -_TOLERANCE) | (np.abs(scaled - scaled.mT).max((1, 2)) > _TOLERANCE)
    if bad.any():
        raise InputError(
            f"The noise_cov of row {rows[bad][0]} is not symmetric and positive semidefinite. "
            "Give a covariance matrix for each point, not a factor."
        )
    roots = (vectors * np.sqrt(values.clip(0))[:, None]) @ vectors.mT
    return np.where(known, deviations[..., None] * roots, np.nan)
