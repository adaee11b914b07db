"""The evidence for a shape: its band holds more points than the denser of the flanks beside it.

A region that is merely dense, or the edge of one, has a flank as full as the band.
"""

import math

import numpy as np

from alsnb.models.family import Family
from alsnb.numeric import Array

STEP = math.sqrt(2)  # From one width to the next.
_FLANKS = np.array([3, 7, 11, 19])  # Their ends, in steps: about 3, 11, 45 and 700 widths.
_DOUBT = 6


def log_ratio(inside: Array, flank: Array, chance: Array | float) -> Array:
    """Return the log-likelihood ratio of a band, where ``chance`` is its share of the room."""
    inside, outside = np.maximum(inside, 0) + 1e-9, 2 * flank + 1e-9
    total = inside + outside
    ratio = inside * np.log(inside / (total * chance))
    ratio += outside * np.log(outside / (total * (1 - chance)))
    return ratio * (inside > total * chance)


def contrast(
    distances: Array,
    votes: Array,
    narrowest: Array,
    reach: Array,
    widths: int,
    family: Family,
    free: int | None = None,
    strict: bool = False,
    outlines: bool = False,
) -> Array:
    """Return the evidence at each of ``widths`` half-widths, which rise from ``narrowest``.

    A shape can be drawn through ``free`` points, so those say nothing. Flanks are known to be
    empty only as far as ``reach``. Both lengths have a last axis of 1. ``strict`` trusts wide
    flanks less. ``outlines`` may be of things with a texture, so one empty flank is enough.
    """
    codim, free = family.equations, family.least_points if free is None else free
    flanks = _FLANKS[: 3 if distances.dtype == np.float32 else 4]
    bins, shape = widths + flanks[-1] + 1, distances.shape[:-1]
    with np.errstate(all="ignore"):
        squares = np.square(distances / narrowest.astype(distances.dtype))
    levels = np.frexp(np.maximum(np.fmin(squares, 2.0 ** (bins - 2)), 0.5))[1]
    levels += (distances > 0) * np.int32(bins)
    starts = 2 * bins * np.arange(math.prod(shape)).reshape(*shape, 1)
    weights = np.broadcast_to(votes, distances.shape).ravel()
    counts = np.bincount((levels + starts).ravel(), weights, 2 * bins * math.prod(shape))
    counts = counts.reshape(*shape, 2, bins).cumsum(-1, dtype=distances.dtype)

    bands, ends = counts[..., None, :widths], flanks[:, None] + np.arange(widths)
    beside = counts[..., ends] - bands
    beside = (np.minimum if outlines else np.maximum)(beside[..., 0, :, :], beside[..., 1, :, :])
    # Where a flank is not small beside the shape, curvature and the cloud's own outline thin it.
    wide = ((narrowest / reach)[..., None] * STEP**ends).astype(distances.dtype)
    beside *= 1 + _DOUBT * wide * (wide if strict else 1.3 * wide[..., :1, :])
    chances = (STEP ** (-codim * flanks[:, None])).astype(distances.dtype)
    ratios = log_ratio(bands[..., 0, :, :] + bands[..., 1, :, :] - free, beside, chances)
    return (ratios * (wide <= np.where(flanks[:, None] > 3, 1, 2))).max(-2)
