"""Numbers behind the diagnostic figures."""

import numpy as np

from alsnb.clouds.cloud import Cloud
from alsnb.core.unknown_sigma import least_root
from alsnb.estimators.algebraic import pencil_of
from alsnb.estimators.problem import Errors
from alsnb.geometry.distance import signed_distances
from alsnb.numeric import Array, in_blocks
from alsnb.results.fit import Fit


def residuals(fit: Fit, points: Array) -> Array:
    """Return Euclidean distances, with the sign of the polynomial."""
    return signed_distances(fit._polynomial, points, np.eye(fit.basis.q), 1024, complete=True)[0]


def standard_scores(fit: Fit, errors: Errors, points: Array) -> Array:
    """Return the polynomial's values in units of their own standard errors."""

    def of_block(block: Array) -> Array:
        table = fit._polynomial.table(block)
        spread = np.linalg.norm(errors.root.T @ table, axis=0)
        return fit._polynomial.coefficients @ table / (spread + 1e-100)

    return in_blocks(of_block, points)


def least_eigenvalues(cloud: Cloud, fit: Fit) -> tuple[Array, Array, float]:
    """Return sigmas, the scaled Psi's three least eigenvalues at each, and ALS's estimate."""
    _, pencil = pencil_of(cloud, fit._problem)
    estimate = float(pencil.unit * np.sqrt(np.maximum(least_root(pencil).t, 0)))
    reach = np.fmax(estimate, fit.sigma or 0) or 0.1 * float(pencil.unit)
    sigmas = np.linspace(0, 2 * reach, 41)
    return sigmas, np.linalg.eigvalsh(pencil.at(sigmas))[:, :3], estimate
