"""The array type, and a few helpers on it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alsnb.errors import InputError

Array = NDArray[Any]
EPS = float(np.finfo(float).eps)
BLOCK_ROWS = 16_384  # The temporaries of this many points still fit the cache.
TINY = 1e-300  # It stands in for a size of 0, and changes no other.
SMALL = 1e-100  # The same, for a size near 1 that may go on to be squared or cubed.
LARGE = 1 / SMALL
NUDGE = 1e-30  # Far under the rounding of a number near 1, and far from underflow in any power.


def frozen(values: Any, dtype: Any = float) -> Array:
    """Return a read-only copy."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def finite_array(name: str, values: Any) -> Array:
    """Return a read-only float copy of an argument that must hold finite numbers."""
    try:
        array = None if np.iscomplexobj(values) else frozen(values)
    except (TypeError, ValueError):
        array = None
    if array is None or not np.isfinite(array).all():
        raise InputError(f"{name} must be an array of finite real numbers.")
    return array


def nonzero(sizes: Any, least: float = TINY) -> Any:
    """Return sizes that can be divided by. Where one is 0, a quotient of 0 over it is then 0."""
    return sizes + least


def nudged(vectors: Array) -> Array:
    """Return vectors that all have a direction: that of a zero vector is then the diagonal."""
    return vectors + NUDGE


def entries(vectors: Array) -> list[Any]:
    """Return the entries along the last axis: for one vector as floats, which are far quicker."""
    return vectors.tolist() if vectors.ndim == 1 else list(np.moveaxis(vectors, -1, 0))


def in_blocks(function: Callable[[Array], Array], rows: Array, size: int = BLOCK_ROWS) -> Array:
    """Apply a row-wise function a block at a time, so that its temporaries stay small."""
    starts = range(0, max(len(rows), 1), size)
    return np.concatenate([function(rows[start : start + size]) for start in starts])


def least_ratio(top: Array, bottom: Array) -> Array:
    """Return a y that minimises ``y' top y / y' bottom y``; either may be singular."""
    values, vectors = np.linalg.eigh(top)
    floor = nonzero(EPS * values[..., -1:])
    whitening = vectors * np.sqrt(floor / np.maximum(values, floor))[..., None, :]
    y = (whitening @ np.linalg.eigh(whitening.mT @ bottom @ whitening)[1][..., -1:])[..., 0]
    return y / np.linalg.norm(y, axis=-1, keepdims=True)


def gram_root(rows: Array) -> Array:
    """Return a small R with ``R' R = rows' rows``, without the digits that the product loses."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def positive_root(matrices: Array) -> Array:
    """Return lower triangular R with ``R R'`` equal to each matrix, singular or NaN ones too."""
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        finite = np.asarray(np.isfinite(matrices).all((-2, -1), keepdims=True))
        diagonal = np.abs(matrices.diagonal(0, -2, -1))  # Rounding may have left an entry below 0.
        sizes = np.sqrt(nonzero(np.where(finite[..., 0], diagonal, 1)))
        values, vectors = np.linalg.eigh(np.where(finite, matrices, 0) / outer(sizes, sizes))
        rows = vectors.mT * np.sqrt(np.maximum(values, EPS))[..., None]
        return np.where(finite, sizes[..., None] * gram_root(rows).mT, np.nan)


def norms(vectors: Array, axis: int = -1) -> Array:
    """Return Euclidean lengths. The slow hypot is used only where squares overflow or vanish."""
    vectors = np.moveaxis(vectors, axis, -1)
    with np.errstate(all="ignore"):
        found = np.sqrt(np.vecdot(vectors, vectors))
    if ((found > TINY**-0.5) | (found < TINY**0.5)).any():
        return np.asarray(np.hypot.reduce(vectors, axis=-1, initial=0))
    return np.asarray(found)


def tangent_space(y: Array) -> Array:
    """Return orthonormal columns across ``y``: the changes that are not just a change of scale."""
    mirror = unit(y)  # Householder's reflection takes y to the first axis.
    mirror[..., 0] += np.copysign(1, mirror[..., 0])
    return np.eye(y.shape[-1])[:, 1:] - outer(mirror / np.abs(mirror[..., :1]), mirror[..., 1:])


def unit(vectors: Array) -> Array:
    """Return vectors, along the last axis, scaled to length 1. Zero stays zero."""
    return vectors / nonzero(np.sqrt(np.vecdot(vectors, vectors))[..., None])


def outer(first: Array, second: Array) -> Array:
    return first[..., :, None] * second[..., None, :]


def golden_spiral(heights: Array, steps: Array) -> Array:
    """Return unit vectors at these heights, turned about the axis by so many golden angles."""
    around = np.exp(1j * np.pi * (3 - 5**0.5) * steps) * np.sqrt(1 - heights**2)
    return np.column_stack([around.real, around.imag, heights])
