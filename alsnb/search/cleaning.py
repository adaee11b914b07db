"""What would mislead a search, taken out first: wild values, rounding and repeats."""

import numpy as np
import scipy

from alsnb.core.sums import sample_rows
from alsnb.numeric import Array, in_blocks

_WILD = 1e12  # In sizes of the cloud. A value beyond it is an error code, and would overflow.
_SAMPLE = 200_000
_FEWEST_LEVELS = 12  # A coordinate with fewer is an exact example, and not a rounded one.
_EVEN = 1.55  # The most usual ratio of the gaps on the two sides of a level. Random gaps have 3.
_NEIGHBOURS = 24
_ONE_STEP = 1.1  # Steps that differ by less than this factor are taken to be the same everywhere.


def cleaned(values: Array, rng: np.random.Generator | None) -> tuple[Array, Array]:
    """Return the points to search, and each row's place among them or -1.

    Rounded coordinates are dithered, if there is an ``rng`` to do it. Any repeat that is left is no
    new evidence of a shape, and counts once.
    """
    values = np.ascontiguousarray(values, dtype=float)
    sample = values[sample_rows(len(values))]
    middle = np.median(sample, axis=0)
    offsets = np.abs(sample - middle).max(1)
    limit = _WILD * np.median(offsets[offsets > 0]) if offsets.any() else np.inf
    if max(values.max() - middle.min(), middle.max() - values.min()) > limit:
        usable = np.abs(values - middle).max(1) <= limit
        if not usable.all():
            points, places = cleaned(values[usable], rng)
            return points, np.where(usable, places[usable.cumsum() - 1], -1)
    return _distinct(values if rng is None else _dithered(values, rng))


def _distinct(values: Array) -> tuple[Array, Array]:
    factors = (
        2 * np.random.default_rng(0).integers(2**62, size=values.shape[1], dtype=np.uint64) + 1
    )

    def hashed(block: Array) -> Array:
        bits = (block + 0.0).view(np.uint64)
        return np.asarray((bits ^ bits >> np.uint64(32)) @ factors)

    keys = in_blocks(hashed, values)
    if np.diff(np.sort(keys)).all():
        return values, np.arange(len(values))
    _, rows, places = np.unique(keys, return_index=True, return_inverse=True)
    return values[rows], places


def _dithered(values: Array, rng: np.random.Generator) -> Array:
    """Spread each rounded coordinate evenly over its step, which makes rounding plain noise.

    Otherwise the points that happen to share a level would outvote the shape that they are on.
    Pixels are rounded, and so are a stereo camera's depths, in steps that widen as they go.
    """
    sample = _distinct(np.ascontiguousarray(values[:: len(values) // _SAMPLE + 1]))[0]
    probes, widths, result = sample[sample_rows(len(sample), 16)], None, values
    for axis, column in enumerate(sample.T):
        levels, counts = np.unique(column, return_counts=True)
        if len(levels) <= _FEWEST_LEVELS or np.median(counts) < 2:
            continue
        gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
        steps = np.minimum(gaps[1:], gaps[:-1])
        # Rounding steps evenly, or nearly so. The repeats in a regular mesh do not.
        if np.median(np.maximum(gaps[1:], gaps[:-1]) / steps) > _EVEN:
            continue
        # A step that is wider than a neighbourhood lies between separate things, such as shelves.
        if widths is None:
            apart = scipy.spatial.distance.cdist(probes, sample)
            widths = np.partition(apart, _NEIGHBOURS, axis=1)[:, _NEIGHBOURS]
        if np.median(np.interp(probes[:, axis], levels, steps) / widths) < 1:
            low, usual, high = np.quantile(steps, [0.1, 0.5, 0.9])
            own = usual if high < _ONE_STEP * low else np.interp(values[:, axis], levels, steps)
            result = result.copy() if result is values else result
            result[:, axis] += own * (rng.random(len(values)) - 0.5)
    return result
