"""Numbers behind the diagnostic figures."""

import numpy as np

from alsnb.core.pencil import least_root
from alsnb.core.polynomial import Polynomial
from alsnb.fitting.als import adjust
from alsnb.fitting.clouds import Cloud
from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import Solution
from alsnb.geometry.residuals import linearise
from alsnb.numeric import SMALL, Array, in_blocks, nonzero


def residuals(polynomial: Polynomial, points: Array) -> Array:
    """Return Euclidean distances, with the sign of the polynomial."""
    return linearise(polynomial, points, np.eye(points.shape[1])).values[:, 0]


def standard_scores(polynomial: Polynomial, errors: Errors, points: Array) -> Array:
    """Return the polynomial's values in units of their own standard errors."""

    def of_block(block: Array) -> Array:
        table = polynomial.table(block)
        spread = np.linalg.norm(errors.root.T @ table, axis=0)
        return polynomial.coefficients @ table / nonzero(spread, SMALL)

    return in_blocks(of_block, points)


def least_eigenvalues(cloud: Cloud, solution: Solution) -> tuple[Array, Array, float]:
    """Return sigmas, the scaled Psi's three least eigenvalues at each, and ALS's estimate."""
    pencil = adjust(cloud, solution.problem).pencil
    estimate = float(pencil.unit * np.sqrt(np.maximum(least_root(pencil).t, 0)))
    reach = np.fmax(estimate, solution.sigma or 0) or 0.1 * float(pencil.unit)
    sigmas = np.linspace(0, 2 * reach, 41)
    return sigmas, np.linalg.eigvalsh(pencil.at(sigmas))[:, :3], estimate
