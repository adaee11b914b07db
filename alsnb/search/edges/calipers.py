"""Measure outlines at full resolution, on profiles of the picture taken across them.

Profiles are averaged along the outline itself, so this smoothing does not shrink it. The blur
that the picture came with does, by its variance times half the curvature, which is put back.
"""

import numpy as np
import scipy

from alsnb.numeric import Array
from alsnb.search.edges.crests import peak_shifts, shrinking
from alsnb.search.edges.outlines import Outlines

_REACH = 2  # In steps, how far from the outline its edge is looked for.
_FAINT = 0.3  # Of an outline's median contrast. A fainter peak is something else.
_LINE_BLUR = 2  # Pixels. More is taken for a line's own width, which does not shrink it.
_FLANKS = (0.01, 0.97)  # Of a peak's height, a step aside: for blurs of a third of a step, and 4.


def measure(
    layers: Array, outlines: Outlines, sides: Array, step: int, blur: float, ridges: bool
) -> tuple[Array, Array]:
    """Return an edge point for each stretch of the outlines, and whether it was found.

    ``sides`` is 1 where a stretch's edge faces along the normal, -1 where it faces against it,
    and 0 where it has none. Profiles are smoothed by ``blur``.
    """
    count = sides.shape[1]
    places = step * np.arange(-_REACH - 1, _REACH + 2)
    taps = np.arange(-(half := np.ceil(places[-1] + 3.5 * blur)), half + 1)
    responses = _profiles(layers, outlines, count, taps) @ _kernels(taps, places, blur, ridges)
    # The colours on the two sides give the weights of the channels, and the sign.
    responses *= sides[..., None]
    weights = responses[..., _REACH + 1].sum(2)
    responses = np.einsum("co,cosp->osp", weights, responses)

    inner = responses[..., 1:-1]
    peaks = (inner > responses[..., :-2]) & (inner >= responses[..., 2:]) & (inner > 0)
    best = (peaks * inner / (1 + (places[1:-1] / step / _REACH) ** 2)).argmax(2)[..., None]
    before, here, after = (np.take_along_axis(responses, best + k, 2)[..., 0] for k in range(3))
    found = peaks.any(2)
    found &= here > _FAINT * masked_median(here, found)[:, None]
    before, here, after = (np.where(found, *each) for each in ((before, 0), (here, 1), (after, 0)))
    offsets = step * (best[..., 0] - _REACH + peak_shifts(before, here, after, ridges))

    flanks = masked_median(np.sqrt(np.maximum(before, 0) * np.maximum(after, 0)) / here, found)
    variances = step**2 * (1 + 2 * ridges) / (-2 * np.log(np.clip(flanks, *_FLANKS))) - blur**2
    if ridges:
        variances = np.minimum(variances, _LINE_BLUR**2)
    points, normals = outlines.sample(count)
    offsets += shrinking(np.maximum(variances, 0)[:, None], outlines.curvatures(points))
    return points + offsets * normals, found


def _profiles(layers: Array, outlines: Outlines, count: int, taps: Array) -> Array:
    """Return the mean profile of each stretch, over (channel, outline, stretch, tap)."""
    each = int(np.ceil(outlines.lengths.max() / count))
    points, normals = outlines.sample(count * each)
    places = np.array(
        [part(points)[..., None] + part(normals)[..., None] * taps for part in (np.imag, np.real)]
    )
    values = [scipy.ndimage.map_coordinates(c, places, float, 1, "nearest") for c in layers]
    return np.asarray(np.reshape(values, (len(layers), -1, count, each, len(taps))).mean(3))


def _kernels(taps: Array, places: Array, blur: float, ridges: bool) -> Array:
    """Return a Gaussian's first derivative, or for ridges its second, about each place."""
    u = (taps[:, None] - places) / blur
    bell = np.exp(-(u**2) / 2)
    kernels = (1 - u**2 if ridges else u) * bell
    return np.asarray(kernels - bell * kernels.sum(0) / bell.sum(0))


def masked_median(values: Array, mask: Array) -> Array:
    """Return the median of each row's chosen values, or 0 if it has none."""
    counts = mask.sum(1)
    ordered = np.sort(np.where(mask, values, np.inf), axis=1)
    return np.where(counts, ordered[np.arange(len(counts)), counts // 2 % mask.shape[1]], 0)
