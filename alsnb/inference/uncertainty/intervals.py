"""Errors and intervals of any smooth or creased function of an estimate.

The function takes rows z of independent standard errors away from the estimate, and returns a row
of quantities for each. An interval is the range of a quantity over the ball whose radius is
Student's quantile. That is exact for a radius or a slope, however poorly it is known.
"""

from typing import NamedTuple

import numpy as np

from alsnb.fitting.equations import quantile, widening
from alsnb.inference.uncertainty.extremes import Ascent, Function, picked
from alsnb.numeric import Array, tangent_space, unit

_BEND_STEP = 0.25
_MOST_BEND = 1.5
_CLEAR_BEND = 0.2  # A length bends more than this wherever it is within 5 errors of 0.
# For a length of three noisy components, the chi-square quantile is so many bends beyond t.
_REACH = 1.2
_POLE = 0.25  # Beside a pole, a quantity falls by at least 42 % within two steps of any grid.
_LIMITS = np.array([0.0, 1.0, -1.0])  # Where lengths, ratios and cosines turn back.
_NEAR_LIMIT = 0.03  # As a share of the interval. A root magnifies what a line search leaves.


class Linear(NamedTuple):
    """The quantities' ``values`` and ``slopes``, found with these ``steps``.

    Each quantity's error has its own degrees of ``freedom``.
    """

    values: Array
    slopes: Array
    steps: Array
    freedom: Array

    @property
    def stderr(self) -> Array:
        return np.hypot.reduce(self.slopes, axis=1, initial=0) * widening(self.freedom)


def central_differences(values: Array, steps: Array) -> Array:
    """Return slopes from the values after each step, and then before each.

    The axes of ``steps`` are the values' leading ones.
    """
    after, before = np.split(values, 2)
    return (after - before) / (2 * steps).reshape(steps.shape + (1,) * (values.ndim - steps.ndim))


@np.errstate(all="ignore")
def linearised(function: Function, steps: list[Array], freedoms: list[float]) -> Linear:
    """Take central differences. Each independent fit brings its steps and degrees of freedom."""
    sizes = np.concatenate(steps)
    found = function(np.vstack([0 * sizes, np.diag(sizes), -np.diag(sizes)]))
    slopes = central_differences(found[1:], sizes).T
    # Welch and Satterthwaite's rule, for noise that each fit has estimated on its own.
    parts = np.split(unit(np.nan_to_num(slopes)) ** 2, np.cumsum([len(s) for s in steps])[:-1], 1)
    doubt = sum(part.sum(1) ** 2 / each for part, each in zip(parts, freedoms, strict=True))
    return Linear(found[0], slopes, sizes, 1 / np.asarray(doubt))


@np.errstate(all="ignore")
def intervals(function: Function, linear: Linear, level: float) -> tuple[Array, Array]:
    """Return the lows and the highs, which are infinite where the points set no limit."""
    values, slopes, steps, freedom = linear
    lengths = np.hypot.reduce(slopes, axis=1, initial=0)
    ends = values + np.array([[-1], [1]]) * quantile(freedom, level) * lengths
    # Where the errors are as small as rounding, only the derivatives can be seen.
    chosen = np.flatnonzero((lengths > 0) & np.isfinite(values + lengths) & (steps < 1).any())
    if len(chosen):
        ways = slopes[chosen] / lengths[chosen, None]
        bends = _bends(function, chosen, values, ways) / lengths[chosen]
        # A low is the largest negative, so each quantity has a row for either sign.
        columns, signs = np.tile(chosen, 2), np.repeat([-1.0, 1.0], len(chosen))
        ascent = Ascent(function, columns, signs, signs * values[columns], np.vstack([-ways, ways]))
        found = _largest(ascent, np.r_[bends, -bends], freedom[columns], level)
        ends[:, chosen] = (signs * found).reshape(2, -1) + 0.0
    return np.minimum(ends[0], values), np.maximum(ends[1], values)


def _bends(function: Function, columns: Array, values: Array, ways: Array) -> Array:
    """Return each quantity's second derivatives, summed over the directions across its gradient."""
    if ways.shape[1] == 1:
        return np.zeros(len(columns))
    across = _BEND_STEP * tangent_space(ways).mT
    found = picked(function, columns, np.concatenate([across, -across], axis=1))
    return np.nansum(found - values[columns, None], axis=1) / _BEND_STEP**2


def _largest(ascent: Ascent, bends: Array, freedom: Array, level: float) -> Array:
    """Return the ends of the intervals. The first half of the rows are opposite to the second."""
    # Noise across the gradient pushes a convex quantity up, so its interval moves down.
    radii, stretch = quantile(freedom, level), widening(freedom)
    shifts = stretch * np.clip(bends * stretch, -_MOST_BEND / 2, _MOST_BEND)
    heights, falls, beside, inside, curved = ascent.within(radii + shifts / 2)
    widths = heights - ascent.starts
    widths += np.roll(np.where(falls > _POLE * widths, 0, widths), len(widths) // 2)
    pole = (falls > _POLE * widths + 1e-9 * np.abs(heights)) | np.isinf(heights)

    # A distance is 0 only if all its components are, and so that takes a larger ball to test.
    rows = np.flatnonzero(~(inside | pole) & (shifts > 0) & (curved | (shifts > _CLEAR_BEND)))
    if len(rows):
        spare = np.minimum(freedom[rows], 1e12)
        of_two = np.sqrt(spare * np.expm1(-2 * np.log1p(-level) / spare))  # From Fisher's F.
        wider = ascent.part(rows).within(np.maximum(of_two, (radii + _REACH * shifts)[rows]))
        turns = wider.inside & (wider.falls <= _POLE * widths[rows])
        rows = rows[turns]
        inside[rows] = True
        heights[rows], falls[rows] = wider.heights[turns], wider.falls[turns]

    gaps = np.abs(_LIMITS - heights[:, None])
    limits = _LIMITS[gaps.argmin(1)]
    at_limit = (gaps.min(1) < _NEAR_LIMIT * widths) & (limits > heights - 1e-12)
    heights = np.where(inside, np.where(at_limit, limits, heights + 2 * falls), heights)
    # Past its pole, a slope or a centre comes back from the other side.
    both = pole & np.isfinite(beside) & (beside < -np.roll(heights, len(heights) // 2))
    return np.where(pole | np.roll(both, len(both) // 2), np.inf, heights)
