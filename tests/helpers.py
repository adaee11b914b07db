"""Strategies, and answers from outside the code under test."""

import math

import mpmath
import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)
HOSTILE = "<img src=x onerror=alert(1)>"


def rotation(q, seed):
    """Return a random orthogonal matrix, which may be a reflection."""
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(q, q)))[0]


def assert_parallel(theta, expected, rtol=0.0, atol=0.0):
    theta, expected = (np.asarray(v, float) / np.linalg.norm(v) for v in (theta, expected))
    np.testing.assert_allclose(theta * np.sign(theta @ expected), expected, rtol, atol)


def exact_known_sigma(points, multidegrees, sigma):
    """Return ALS in the Euclidean norm from the paper's definition, in 150 digits."""
    with mpmath.workdps(150):
        variance = mpmath.mpf(sigma) ** 2

        def hermite(k, z):
            before, now = 0, mpmath.mpf(1)
            for j in range(k):
                before, now = now, mpmath.mpf(z) * now - j * variance * before
            return now

        psi = mpmath.matrix(
            [
                [
                    sum(math.prod(map(hermite, a + b, point)) for point in points.tolist())
                    for a in multidegrees
                ]
                for b in multidegrees
            ]
        )
        return np.array(mpmath.eigsy(psi)[1][:, 0].tolist(), float).ravel()
