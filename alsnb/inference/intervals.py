"""Errors and intervals of any smooth or creased function of an estimate.

The function takes rows z of independent standard errors away from the estimate, and returns a row
of quantities for each. An interval is the range of a quantity over the ball whose radius is
Student's quantile. That is exact for a radius or a slope, however poorly it is known.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alsnb.estimators.equations import quantile, widening
from alsnb.numeric import Array, tangent_space, unit

Function = Callable[[Array], Array]

# The cosine between a point of the ball and the gradient there, which is 1 at an extreme. The
# interval is then short by about half a per cent.
_ALIGNED = 0.995
_ROUNDS, _ZOOMS, _GRID = 4, 6, 9  # A line search ends within 0.001 standard errors.
_BEND_STEP = 0.25
# By so many times its bend, a length of two or three noisy components may reach past the ball
# to 0. That is where the chi-square quantile lies.
_REACH = 1.2
_MOST_BEND = 1.5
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


@np.errstate(all="ignore")
def linearised(function: Function, steps: list[Array], freedoms: list[float]) -> Linear:
    """Take central differences. Each independent fit brings its steps and degrees of freedom."""
    sizes = np.concatenate(steps)
    found = function(np.vstack([0 * sizes, np.diag(sizes), -np.diag(sizes)]))
    slopes = (found[1 : 1 + len(sizes)] - found[1 + len(sizes) :]).T / (2 * sizes)
    # Welch and Satterthwaite's rule, for noise that each fit has estimated on its own.
    parts = np.split(unit(np.nan_to_num(slopes)) ** 2, np.cumsum([len(s) for s in steps])[:-1], 1)
    doubt = sum(part.sum(1) ** 2 / each for part, each in zip(parts, freedoms, strict=True))
    return Linear(found[0], slopes, sizes, 1 / np.asarray(doubt))


@np.errstate(all="ignore")
def intervals(function: Function, linear: Linear, level: float) -> tuple[Array, Array]:
    """Return the lows and the highs, which are infinite where the points set no limit."""
    values, slopes, steps, freedom = linear
    radius, lengths = quantile(freedom, level), np.hypot.reduce(slopes, axis=1, initial=0)
    ends = values + np.array([[-1], [1]]) * radius * lengths
    # Where the errors are as small as rounding, only the derivatives can be seen.
    chosen = np.flatnonzero((lengths > 0) & np.isfinite(values + lengths) & (steps < 1).any())
    if len(chosen):
        ways, stretch = unit(slopes[chosen]), widening(freedom[chosen])
        bends = _bends(function, chosen, values, ways) / lengths[chosen]
        signs = np.repeat([-1.0, 1.0], len(chosen))
        columns, radius, stretch, bends = (
            np.tile(each, 2) for each in (chosen, radius[chosen], stretch, bends)
        )
        # Noise across the gradient pushes a convex quantity up, so its interval moves down.
        shifts = stretch * np.clip(-signs * bends * stretch, -_MOST_BEND / 2, _MOST_BEND)
        search = _Search(function, columns, signs, radius + np.maximum(_REACH * shifts, shifts / 2))
        found = search.extremes(
            signs * values[columns], signs[:, None] * np.tile(ways, (2, 1)), radius + shifts / 2
        )
        ends[:, chosen] = (signs * found).reshape(2, -1) + 0.0
    return np.minimum(ends[0], values), np.maximum(ends[1], values)


def _bends(function: Function, columns: Array, values: Array, ways: Array) -> Array:
    """Return each quantity's second derivatives, summed over the directions across its gradient."""
    if ways.shape[1] == 1:
        return np.zeros(len(columns))
    across = _BEND_STEP * tangent_space(ways).mT
    found = _picked(function, columns, np.concatenate([across, -across], axis=1))
    return np.nansum(found - values[columns, None], axis=1) / _BEND_STEP**2


def _picked(function: Function, columns: Array, points: Array) -> Array:
    """Return the k-th of the columns at the k-th set of points."""
    found = function(points.reshape(-1, points.shape[-1])).reshape(*points.shape[:2], -1)
    return found[np.arange(len(columns)), :, columns]


class _Search(NamedTuple):
    """Looks for the largest ``signs`` times the function's ``columns``, within ``radii``."""

    function: Function
    columns: Array
    signs: Array
    radii: Array

    def part(self, rows: Array) -> "_Search":
        return _Search(self.function, self.columns[rows], self.signs[rows], self.radii[rows])

    def __call__(self, points: Array) -> Array:
        found = self.signs[:, None] * _picked(self.function, self.columns, points)
        return np.where(np.isnan(found), -np.inf, found)

    def slope(self, points: Array) -> tuple[Array, Array]:
        """Return the heights at one point each, and the directions uphill."""
        step = 1e-3 * np.eye(points.shape[1] + 1, points.shape[1], -1)
        found = self(
            points[:, None] - step * np.sign(points)[:, None] + step * (points == 0)[:, None]
        )
        rises = np.nan_to_num(found[:, 1:] - found[:, :1], posinf=0, neginf=0)
        return found[:, 0], unit(np.where(points > 0, -rises, rises))

    def extremes(self, starts: Array, ways: Array, radii: Array) -> Array:
        """Return the largest heights: at a turning point if there is one, or else at ``radii``.

        The first half of the rows are lows and the second their highs.
        """
        points = ways * self.radii[:, None]
        heights, uphill = self.slope(points)
        falls, beyond = np.zeros(len(points)), heights.copy()
        rows = np.flatnonzero(~((heights > starts) & (np.vecdot(uphill, ways) > _ALIGNED)))
        if len(rows):
            climbed = self.part(rows).climb(starts[rows], ways[rows])
            points[rows], heights[rows], falls[rows], beyond[rows] = climbed

        def opposite(each: Array) -> Array:
            return np.roll(each, len(each) // 2)

        at_radii = self((unit(points) * radii[:, None])[:, None])[:, 0]
        gains = heights - starts
        widths = gains + np.nan_to_num(np.abs(opposite(at_radii - starts)), posinf=0)
        turns = np.linalg.norm(points, axis=1) < 0.999 * self.radii
        gaps = np.abs(_LIMITS - heights[:, None])
        limits = _LIMITS[gaps.argmin(1)]
        at_limit = (gaps.min(1) < _NEAR_LIMIT * widths) & (limits > heights - 1e-12)
        turned = np.where(at_limit, limits, heights + 2 * falls)
        found = np.where(turns | ~np.isfinite(at_radii), turned, at_radii)
        pole = (falls > _POLE * widths + 1e-9 * np.abs(heights)) | np.isinf(heights)
        # Past its pole, a slope or a centre comes back from the other side.
        both = pole & np.isfinite(beyond) & (beyond < -opposite(found))
        return np.where(pole | opposite(both), np.inf, found)

    def climb(self, starts: Array, ways: Array) -> tuple[Array, Array, Array, Array]:
        """Climb from 0 by the method of parallel tangents, which needs only the level sets.

        Return the summits, their heights, the lesser fall beside each, and the lower neighbour.
        """
        points, before = np.zeros_like(ways), np.zeros_like(ways)
        heights, falls, beyond = starts.copy(), np.zeros(len(ways)), starts.copy()

        def advance(rows: Array, directions: Array) -> None:
            found = self.part(rows).along(points[rows], directions)
            better = found[1] > heights[rows]
            for known, new in zip((points, heights, falls, beyond), found, strict=True):
                known[rows[better]] = new[better]

        rows = np.arange(len(ways))
        for count in range(_ROUNDS):
            last, reached = points.copy(), heights.copy()
            advance(rows, ways)
            if count:
                advance(rows, unit(points - before)[rows])
            before, gains, ways = (
                last,
                (heights - starts)[rows],
                self.part(rows).slope(points[rows])[1],
            )
            settled = np.vecdot(ways, points[rows]) > _ALIGNED * self.radii[rows]
            settled |= ((heights - reached)[rows] <= 1e-3 * gains) | (falls[rows] > _POLE * gains)
            if not len(rows := rows[~settled]):
                break
            ways = ways[~settled]
        return points, heights, falls, beyond

    def along(self, origins: Array, directions: Array) -> tuple[Array, Array, Array, Array]:
        """Search each line on ever finer grids, with what leaves the ball moved back onto it."""
        each, offsets = np.arange(len(origins)), np.arange(_GRID) - _GRID // 2
        lengths = self.radii + 2 * np.linalg.norm(origins, axis=1)
        middle, spacing = lengths / 2, lengths / (_GRID - 1)
        for zoom in range(_ZOOMS):
            places = middle[:, None] + spacing[:, None] * offsets
            points = origins[:, None] + places[..., None] * directions[:, None]
            points /= np.maximum(np.linalg.norm(points, axis=-1) / self.radii[:, None], 1)[
                ..., None
            ]
            found = self(points)
            best = found.argmax(1)
            if zoom == 0 and (best == _GRID - 1).all():  # They all rise to the end.
                return points[:, -1], found[:, -1], np.zeros(len(each)), found[:, -1]
            middle, spacing = places[each, best], spacing / (_GRID // 2)
        heights = found[each, best]
        beside = found[each[:, None], np.clip(best[:, None] + [-2, 2], 0, _GRID - 1)]
        falls = np.nan_to_num(heights - beside.max(1), posinf=0)
        return points[each, best], heights, falls, beside.min(1)
