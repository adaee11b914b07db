"""A weak prior against fits that are too flat, which are the worst ones on a short, noisy arc."""

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.core.noise import Noise
from alsnb.core.sample import Sample
from alsnb.numeric import Array, gram_root, nonzero


def step_to_curvature(
    polynomial: Polynomial, scatter: Array, sample: Sample, noise: Noise
) -> Array:
    """Return what a prior in proportion to RMS Hessian over RMS gradient adds to the coefficients.

    ``scatter`` is a root of their covariance, so the step fades as 1/N. It is never over 0.28
    standard errors, and is 0 where the curvature itself is in doubt.
    """
    metric = noise.factor / polynomial.frame.scale[:, None]
    metric = metric / np.abs(metric).max()
    root = gram_root((polynomial.table(sample.points) * np.sqrt(sample.shares)).T)
    derivatives = np.vstack([polynomial.coefficients, scatter.T])
    changes = []  # Of the logarithm of each RMS, by each column of scatter.
    for _ in ("gradient", "Hessian"):
        derivatives = np.tensordot(metric.T, polynomial.monomials.differentiate(derivatives), 1)
        values = np.moveaxis(derivatives @ root.T, -2, 0).reshape(scatter.shape[1] + 1, -1)
        changes.append(values[1:] @ values[0] / nonzero(values[0] @ values[0]))
    slope = changes[1] - changes[0]
    # Steps that keep the RMS gradient are the same in every frame.
    steps = scatter - np.outer(polynomial.coefficients, changes[0])
    return steps @ slope * max(1 - 2 * slope @ slope, 0)
