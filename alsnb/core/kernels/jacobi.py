"""Many small symmetric eigenproblems at once, where LAPACK spends most of its time setting up."""

import numpy as np

from alsnb.core.kernels.jit import compiled
from alsnb.numeric import TINY, Array

# Past this size LAPACK's method does fewer operations, and under this count few lanes are full.
_LARGEST = 10
_FEWEST = 64
_LAPACK_SECONDS_PER_ENTRY = 1e-7
_LANES = 64  # The matrices that are rotated side by side, which fit the first cache.
_MOST_SWEEPS = 30  # Convergence is quadratic, and seldom takes over 8.
_SETTLED = 1e-17  # An entry so far under the diagonal no longer moves an eigenvector by a rounding.


def eigh_many(matrices: Array) -> tuple[Array, Array]:
    """Return ``np.linalg.eigh`` of well-scaled matrices, by Jacobi's method if ``fast`` pays."""
    size = matrices.shape[-1]
    if matrices.ndim == 3 and size <= _LARGEST and len(matrices) >= _FEWEST:
        arrays = (np.array(matrices, order="C"), np.full(matrices.shape[:2], np.nan))
        if loop := compiled(_diagonalise, arrays, matrices.size * _LAPACK_SECONDS_PER_ENTRY):
            loop(*arrays)
            return arrays[1], arrays[0]
    return np.linalg.eigh(matrices)


def _diagonalise(matrices: Array, values: Array) -> None:
    """Overwrite the matrices with their eigenvectors. The innermost loops run over matrices."""
    count, size, _ = matrices.shape
    a, v = np.zeros((size, size, _LANES)), np.zeros((size, size, _LANES))
    cos, sin = np.empty(_LANES), np.empty(_LANES)
    for start in range(0, count, _LANES):
        for i in range(size):
            for j in range(size):
                for k in range(_LANES):
                    a[i, j, k] = matrices[min(start + k, count - 1), max(i, j), min(i, j)]
                    v[i, j, k] = i == j
        for _ in range(_MOST_SWEEPS):
            unsettled = 0
            for p in range(size):
                for q in range(p + 1, size):
                    for k in range(_LANES):
                        level = _SETTLED * (abs(a[p, p, k]) + abs(a[q, q, k]))
                        unsettled += abs(a[p, q, k]) > level
            if not unsettled:
                break
            for p in range(size):
                for q in range(p + 1, size):
                    for k in range(_LANES):
                        off, half = a[p, q, k], (a[q, q, k] - a[p, p, k]) / 2
                        reach = abs(half) + np.sqrt(half * half + off * off) + TINY
                        tan = off / (reach if half >= 0 else -reach)
                        cos[k] = 1 / np.sqrt(1 + tan * tan)
                        sin[k] = tan * cos[k]
                    for k in range(_LANES):
                        shift = sin[k] / cos[k] * a[p, q, k]
                        a[p, p, k] -= shift
                        a[q, q, k] += shift
                        a[p, q, k] = 0.0
                    for i in range(size):
                        first, second = a[min(i, p), max(i, p)], a[min(i, q), max(i, q)]
                        for k in range(_LANES if i != p and i != q else 0):
                            x, y = first[k], second[k]
                            first[k], second[k] = cos[k] * x - sin[k] * y, sin[k] * x + cos[k] * y
                        first, second = v[i, p], v[i, q]
                        for k in range(_LANES):
                            x, y = first[k], second[k]
                            first[k], second[k] = cos[k] * x - sin[k] * y, sin[k] * x + cos[k] * y
        for k in range(min(_LANES, count - start)):
            for j in range(size):
                place = 0
                for i in range(size):
                    place += a[i, i, k] < a[j, j, k] or (a[i, i, k] == a[j, j, k] and i < j)
                values[start + k, place] = a[j, j, k]
                for i in range(size):
                    matrices[start + k, i, place] = v[i, j, k]
