"""The moment kernel as one loop over the points, written out for a set of multidegrees."""

import hashlib
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from alsnb.core.kernels.jit import Loop, compiled
from alsnb.core.multidegrees import LowerSet
from alsnb.core.polynomial import Frame
from alsnb.numeric import Array

# Past this the sums no longer fit the registers, compiling is slow, and BLAS does as well.
_MOST_MOMENTS = 100
_NUMPY_SECONDS_PER_TERM = 4e-10

# Sums start afresh every 2048 points, which bounds their rounding. An unsigned index needs no
# test for its sign, and the known width gives a known stride: both let the loop use SIMD.
_SOURCE = """
def loop(points, weights, center, inverse, bounds, sums):
    if points.shape[1] != {q}:
        return
    for block in range(len(bounds) - 1):
        own = min(block, len(center) - 1)
        {frame}
        for start in range(bounds[block], bounds[block + 1], 2048):
            {names} = 0.0
            for i in range(np.uint64(start), np.uint64(min(start + 2048, bounds[block + 1]))):
                m0 = 1.0 if weights is None else np.float64(weights[i])
                {coordinates}
                {monomials}
                {additions}
            {totals}
"""


@lru_cache(maxsize=64)
def _loop(support: LowerSet) -> Loop:
    axes, terms = range(support.q), range(len(support))
    source = _SOURCE.format(
        q=support.q,
        frame="; ".join(f"c{a} = center[own, {a}]; r{a} = inverse[own, {a}]" for a in axes),
        names=" = ".join(f"s{k}" for k in terms),
        coordinates="; ".join(f"u{a} = (points[i, {a}] - c{a}) * r{a}" for a in axes),
        monomials="; ".join(f"m{k} = m{parent} * u{a}" for k, parent, a in support.recipe),
        additions="; ".join(f"s{k} += m{k}" for k in terms),
        totals="; ".join(f"sums[block, {k}] += s{k}" for k in terms),
    )
    # Numba files its cache under a function's file and name: this file, and the source's hash.
    name = f"loop_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    scope: dict[str, Any] = {"__name__": __name__, "np": np}
    exec(compile(source.replace("def loop", f"def {name}"), __file__, "exec"), scope)
    return scope[name]


def unrolled_kernel(
    points: Array, weights: Array | None, frame: Frame, support: LowerSet
) -> Callable[[Array], Array] | None:
    """Return a function from the bounds of blocks to their moments, if compiling it pays.

    The blocks share one frame or, if the points can be read where they lie, have one each.
    """
    if len(support) > _MOST_MOMENTS:
        return None
    in_place = _readable(points) and (weights is None or _readable(weights))
    constants = [
        np.array(each, float, order="C", ndmin=2) for each in (frame.center, 1 / frame.scale)
    ]

    def arrays(length: int) -> list[Array | None]:
        """Return the points and weights, or else buffers through which their blocks pass."""
        return [
            each if each is None or in_place else np.empty((length, *each.shape[1:]), order="F")
            for each in (points, weights)
        ]

    example = (*map(_read_only, arrays(2)), *constants, np.zeros(2, int), np.zeros((1, 1)))
    loop = compiled(_loop(support), example, len(points) * len(support) * _NUMPY_SECONDS_PER_TERM)
    if loop is None:
        return None

    def kernel(bounds: Array) -> Array:
        sums = np.zeros((len(bounds) - 1, len(support)))
        held = arrays(0 if in_place else np.diff(bounds).max(initial=2))
        run = partial(loop, *map(_read_only, held), *constants)
        if in_place:
            run(bounds, sums)
            return sums
        for k, (start, stop) in enumerate(pairwise(bounds)):
            for buffer, whole in zip(held, (points, weights), strict=True):
                if buffer is not None and whole is not None:
                    buffer[: stop - start] = whole[start:stop]
            run(np.array([0, stop - start]), sums[k : k + 1])
        return sums

    return kernel


def _readable(array: Array) -> bool:
    """Say whether the loop can read an array where it lies, at full speed."""
    known = array.dtype.isnative and (array.dtype.kind in "iu" or array.dtype.char in "fd")
    return known and array.flags.aligned and array.flags.forc


def _read_only(array: Array | None) -> Array | None:
    """Return a read-only view, so that one compiled loop serves arrays of both kinds."""
    if array is None:
        return None
    view = array.view(np.ndarray)
    view.flags.writeable = False
    return view
