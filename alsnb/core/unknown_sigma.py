"""ALS with unknown sigma: the least t at which Psi(t) is singular (sections 2.5 and 2.6)."""

from typing import Any, NamedTuple

import numpy as np

from alsnb.core.jacobi import eigh
from alsnb.core.pencil import Pencil, value_and_slope
from alsnb.numeric import EPS, NUDGE, SMALL, Array, entries, nonzero

# In the frame the points have a spread near 1, so no noise that they hold comes near this.
_MAX_T = 1e4


class Solution(NamedTuple):
    """A vector y at t, or NaN for t if there is none. Leading axes hold a batch.

    ``gap`` separates y from its nearest rival, as a share of the largest eigenvalue. Rounding
    moves y by about ``EPS / gap``.
    """

    y: Array
    t: Array
    gap: Array


ROUNDING = 8 * EPS


def least_root(pencil: Pencil) -> Solution:
    """Solve ``Psi(t) y = 0``. If there may be several roots, the linearised problem picks one."""
    matrices, unique = pencil.matrices, pencil.has_one_root
    start = _perturbed_root(matrices) if unique else _linearised_root(matrices)
    return _newton(matrices, start, 0.0, _MAX_T if unique else start * 1.01, tries=80)


def _perturbed_root(matrices: Array) -> Array:
    """Return the root to fourth order in t, from the eigenvectors of Psi(0) alone, or else 0."""
    values, vectors = eigh(matrices[..., 0, :, :])
    coupling = (vectors.mT @ (matrices[..., 1, :, :] @ vectors[..., :1]))[..., 0]
    (least, *_, largest), (slope, *_) = entries(values), entries(coupling)
    t = np.maximum(-slope, nonzero(abs(least), SMALL)) ** -1 * least
    turn = coupling * t[..., None] / (values[..., :1] * (1 - 1e-6) - NUDGE - values)
    turn[..., 0] = 1
    y = (vectors @ turn[..., None]).mT
    height = fall = 0.0  # Of y' Psi(t) y, by Horner's rule.
    for term in entries(np.vecdot((y[..., None, :] @ matrices)[..., 0, :], y))[::-1]:
        height, fall = height * t + term, fall * t - height
    root = t + height / np.maximum(fall, SMALL)
    return root * ((root > 0) & (root < 2 * t) & (least > ROUNDING * largest))


def _newton(matrices: Array, t: Array, low: Any, high: Any, tries: int) -> Solution:
    """Find the zero of the least eigenvalue by Newton's method, inside a bracket."""
    psi, slope = value_and_slope(matrices, t)
    values, vectors = eigh(psi)
    (least, second, *_), size, y = entries(values), values[..., -1], vectors[..., :1]
    coupling = (vectors.mT @ (slope @ y))[..., 0]
    step = least / np.maximum(-coupling[..., 0], SMALL) * (abs(least) > ROUNDING * size)
    ahead, gap = t + step, second - least
    going = abs(step) > 3e-8 * gap
    remaining = np.count_nonzero(going)
    if remaining and tries:
        low, high = np.where(least > 0, t, low), np.where(least > 0, high, t)
        inside = (low < ahead) & (ahead < high)
        if np.count_nonzero(inside) < inside.size:
            halfway = np.minimum((low + high) / 2, 4 * low + 0.1)
            ahead = np.where(inside | ~going, ahead, halfway)
        if remaining == going.size:
            return _newton(matrices, ahead, low, high, tries - 1)

    # The last step is so small that first-order perturbation carries y along exactly.
    last_step = (step * ~going)[..., None]
    turn = coupling[..., 1:] * last_step / nonzero(values[..., 1:] - values[..., :1], SMALL)
    y = (y - vectors[..., 1:] @ turn[..., None])[..., 0]
    root = np.where(going, np.nan, ahead) if remaining else ahead
    solution = Solution(y, root, gap / np.maximum(size, SMALL))
    if remaining and tries:
        rest = _newton(matrices[going], ahead[going], low[going], high[going], tries - 1)
        for whole, part in zip(solution, rest, strict=True):
            whole[going] = part
    return solution


def _linearised_root(matrices: Array) -> Array:
    """Return the least real root above 0 from the companion matrix in 1/t, or else 0."""
    *batch, count, m, _ = matrices.shape
    values, vectors = np.linalg.eigh(matrices[..., :1, :, :])
    whitening = vectors / np.sqrt(np.maximum(values, EPS))[..., None, :]
    blocks = whitening.mT @ matrices[..., 1:, :, :] @ whitening
    size = (count - 1) * m
    companion = np.zeros((*batch, size, size)) + np.eye(size, k=m)
    companion[..., :m] = -blocks.reshape(*batch, size, m)
    inverse_roots = np.linalg.eigvals(companion)
    real = np.abs(inverse_roots.imag) <= 1e-6 * np.abs(inverse_roots)
    largest = np.where(real, inverse_roots.real, 0).max(-1)
    exact = values[..., 0, 0] <= ROUNDING * values[..., 0, -1]
    return np.where(exact | (largest * _MAX_T < 1), 0, 1 / np.maximum(largest, 1 / _MAX_T))
