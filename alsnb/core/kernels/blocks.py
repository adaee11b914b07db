"""The one pass over many points: `Frame.moments`, a block at a time."""

import math
from functools import lru_cache, partial

import numpy as np

from alsnb.core.kernels.threads import map_in_threads, thread_count
from alsnb.core.kernels.unrolled import unrolled_kernel
from alsnb.core.multidegrees import LowerSet, products
from alsnb.core.polynomial import Frame
from alsnb.numeric import Array

_TABLE_CELLS = 2**19
# Up to this many rows, BLAS is faster on the dot products that are needed than on all of them.
_NARROW_TABLE = 21
# NumPy frees the interpreter's lock only for many dot products at once, so each is cut up.
_SEGMENT = 256
# The segments of a table. Short blocks share one, and so the cost of each call to NumPy.
_SEGMENTS = 256
# Less work than this does not repay the start of a thread.
_TERMS_PER_TASK = 2**22
_COMPILED_TERMS_FOR_THREADS = 2**24


def run_edges(count: int, runs: int) -> Array:
    """Return the bounds of ``runs`` stretches of rows, whose lengths differ by 1 at most."""
    return np.arange(runs + 1) * count // runs


def run_sums(
    points: Array, weights: Array | None, frame: Frame, support: LowerSet, runs: int
) -> Array:
    """Return the moments of each of ``runs`` equal stretches of rows, of any real dtype."""
    rows = len(support.halves.half)
    if len(points) <= runs * _SEGMENT and rows * (len(points) + runs * rows) <= _TABLE_CELLS:
        return _padded_sums(points, weights, frame, support, run_edges(len(points), runs))
    size = _SEGMENT * min(max(_TABLE_CELLS // rows // _SEGMENT, 1), _SEGMENTS)
    pieces = -(-len(points) // (runs * size))
    bounds = run_edges(len(points), runs * pieces)
    by_numpy = _narrow_sums if rows <= _NARROW_TABLE else _wide_sums
    unrolled = unrolled_kernel(points, weights, frame, support)
    terms, count = len(points) * len(support), 1
    if terms >= (_COMPILED_TERMS_FOR_THREADS if unrolled else _TERMS_PER_TASK):
        # The compiled loop has nothing to set up, so its tasks are small, and even out.
        count = min(1 + terms // _TERMS_PER_TASK, thread_count() * (4 if unrolled else 1))
    share = -(-runs * pieces // count)
    tasks = [bounds[k : k + share + 1] for k in range(0, runs * pieces, share)]
    # Blocks are the same whatever the tasks, and are added in one order.
    sums = map_in_threads(unrolled or partial(by_numpy, points, weights, frame, support), tasks)
    return np.concatenate(sums).reshape(runs, pieces, -1).sum(1)


def set_sums(points: Array, weights: Array | None, frame: Frame, support: LowerSet) -> Array:
    """Return the moments of ``(S, N, q)`` floats, each set in its own frame."""
    count, length, q = points.shape
    rows = np.moveaxis(points, -1, 0).reshape(q, -1).T
    flat = None if weights is None else weights.astype(float).ravel()
    if unrolled := unrolled_kernel(np.asfortranarray(rows), flat, frame, support):
        return unrolled(np.arange(count + 1) * length)
    return frame.moments(support, points, weights)


def _padded_sums(
    points: Array, weights: Array | None, frame: Frame, support: LowerSet, edges: Array
) -> Array:
    """Take all runs in one product. A short one borrows the next row, at weight 0."""
    rows = edges[:-1, None] + np.arange(edges[-1] - edges[-2])
    inside = rows < edges[1:, None]
    padded = np.moveaxis(points.T.take(rows, axis=1), 0, -1)
    return frame.moments(support, padded, inside * (1.0 if weights is None else weights[rows]))


@np.errstate(all="ignore")
def _wide_sums(
    points: Array, weights: Array | None, frame: Frame, support: LowerSet, bounds: Array
) -> Array:
    blocks = list(map(slice, bounds[:-1].tolist(), bounds[1:].tolist()))
    return np.array(
        [frame.moments(support, points[b], None if weights is None else weights[b]) for b in blocks]
    )


@np.errstate(all="ignore")
def _narrow_sums(
    points: Array, weights: Array | None, frame: Frame, support: LowerSet, bounds: Array
) -> Array:
    blocks = list(map(slice, bounds[:-1].tolist(), bounds[1:].tolist()))
    half, (dots, places) = support.halves.half, _dots(support)
    axes = [axis for _, parent, axis in half.recipe if parent == 0]
    segments = -(-max(rows.stop - rows.start for rows in blocks) // _SEGMENT)
    together = min(max(_SEGMENTS // segments, 1), len(blocks))
    cut = _aligned((len(half) + 1, together, segments, _SEGMENT))  # The last row: the weights.
    table = cut.reshape(len(cut), together, -1)
    table[0], linear = 1, table[1 : len(axes) + 1]
    center = frame.center[axes, None]
    # The scale is a power of 2, so it can wait until the end unless the powers would overflow.
    early = frame.scale ** (np.abs(np.log2(frame.scale)) * support.degree > 300)
    scale_early = (early != 1).any()

    sums, found = np.zeros((len(blocks), len(support))), np.empty((len(places), together, segments))
    for start in range(0, len(blocks), together):
        taken = blocks[start : start + together]
        for slot, rows in enumerate(taken):
            block = points[rows].T if len(axes) == half.q else points[rows].T[axes]
            count = block.shape[1]
            np.subtract(block, center, out=linear[:, slot, :count])
            table[1:, slot, count:] = 0
            if weights is not None:
                table[-1, slot, :count] = weights[rows]
            sums[start + slot, 0] = count if weights is None else table[-1, slot, :count].sum()
        if scale_early:
            linear /= early[axes, None, None]
        for k, parent, axis in half.recipe[len(axes) :]:
            np.multiply(table[parent], linear[axes.index(axis)], out=table[k])
        for row, others, outputs in dots:
            factor = cut[row] if weights is None else cut[row] * cut[-1]
            np.vecdot(factor, cut[others], out=found[outputs])
        sums[start : start + together, places] = found[:, : len(taken)].sum(2).T
    return sums * support.powers(early / frame.scale)


def _aligned(shape: tuple[int, ...]) -> Array:
    """Return an empty array that starts on a cache line, as BLAS reads those faster."""
    spare = np.empty(math.prod(shape) + 8)
    return spare[-spare.ctypes.data // 8 % 8 :][: len(spare) - 8].reshape(shape)


@lru_cache(maxsize=64)
def _dots(support: LowerSet) -> tuple[list[tuple[int, slice, slice]], list[int]]:
    """Return few (row, adjacent rows, outputs) that give every moment, and the outputs' places."""
    half = support.halves.half
    table = products(half, half)
    places = support.index(table.support.rows)[table.places]
    dots, found = [], list[int]()
    while (wanted := (places > 0) & ~np.isin(places, found)).any():
        row = int(wanted.sum(1).argmax())
        for others in np.ma.clump_masked(np.ma.array(places[row], mask=wanted[row])):
            start = len(found)
            found += places[row, others].tolist()
            dots.append((row, others, slice(start, len(found))))
    return dots, found
