"""The largest values of some quantities within balls, all sought at once.

The quantities may have creases and poles, and may be undefined in places. SciPy's optimisers take
one smooth function at a time, and here a call costs about the same for one point as for hundreds.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alsnb.numeric import Array, unit

Function = Callable[[Array], Array]

# The cosine between a point on the ball and the gradient there, which is 1 at an extreme. An
# interval is then short by about half a per cent.
_ALIGNED = 0.995
# A line search ends within a 4,000th of the radius.
_ROUNDS = 4
_ZOOMS = 6
_GRID = 9
_STEP = 1e-3
_SETTLED = 1e-3  # A round that adds less than this share of the height gained is the last.


def picked(function: Function, columns: Array, points: Array) -> Array:
    """Return the k-th of the function's ``columns`` at the k-th set of points."""
    found = function(points.reshape(-1, points.shape[-1])).reshape(*points.shape[:2], -1)
    return found[np.arange(len(columns)), :, columns]


class Extremes(NamedTuple):
    """The largest ``heights``, how far each ``falls`` close by, and the least height ``beside`` it.

    An extreme may be ``inside`` its ball. If it is not straight uphill, its path was ``curved``.
    """

    heights: Array
    falls: Array
    beside: Array
    inside: Array
    curved: Array


class Ascent(NamedTuple):
    """Looks for the largest ``signs`` times the function's ``columns``.

    At 0 these have the heights ``starts``, and rise along the unit ``ways``.
    """

    function: Function
    columns: Array
    signs: Array
    starts: Array
    ways: Array

    def part(self, rows: Array) -> Ascent:
        return Ascent(self.function, *(each[rows] for each in self[1:]))

    def within(self, radii: Array) -> Extremes:
        points = self.ways * radii[:, None]
        heights, uphill = self._slope(points)
        falls, beside = np.zeros(len(points)), heights.copy()
        curved = ~((heights > self.starts) & (np.vecdot(uphill, self.ways) > _ALIGNED))
        if curved.any():
            found = self.part(curved)._climb(radii[curved])
            points[curved], heights[curved], falls[curved], beside[curved] = found
        inside = np.linalg.norm(points, axis=1) < (1 - _STEP) * radii
        return Extremes(heights, falls, beside, inside, curved)

    def _heights(self, points: Array) -> Array:
        found = self.signs[:, None] * picked(self.function, self.columns, points)
        return np.where(np.isnan(found), -np.inf, found)

    def _slope(self, points: Array) -> tuple[Array, Array]:
        """Return the heights at one point each, and the directions uphill."""
        size, inwards = points.shape[1], np.where(points > 0, -_STEP, _STEP)
        found = self._heights(points[:, None] + np.eye(size + 1, size, -1) * inwards[:, None])
        rises = np.nan_to_num(found[:, 1:] - found[:, :1], posinf=0, neginf=0)
        return found[:, 0], unit(rises / inwards)

    def _climb(self, radii: Array) -> list[Array]:
        """Climb from 0 by the method of parallel tangents, which needs only the level sets."""
        points, before, heights = 0 * self.ways, 0 * self.ways, self.starts.copy()
        state = [points, heights, np.zeros(len(radii)), heights.copy()]

        def advance(rows: Array, directions: Array) -> None:
            found = self.part(rows)._along(points[rows], directions, radii[rows])
            better = found[1] > heights[rows]
            for known, new in zip(state, found, strict=True):
                known[rows[better]] = new[better]

        rows, ways = np.arange(len(radii)), self.ways
        for count in range(_ROUNDS):
            last, reached = points.copy(), heights.copy()
            advance(rows, ways)
            if count:
                advance(rows, unit(points - before)[rows])
            before, ways = last, self.part(rows)._slope(points[rows])[1]
            gains = (heights - self.starts)[rows]
            settled = np.vecdot(ways, points[rows]) > _ALIGNED * radii[rows]
            settled |= (heights - reached)[rows] <= _SETTLED * gains
            settled |= state[2][rows] > gains / 4  # There is no top to a pole.
            rows, ways = rows[~settled], ways[~settled]
            if not len(rows):
                break
        return state

    def _along(self, origins: Array, directions: Array, radii: Array) -> list[Array]:
        """Search each line on ever finer grids, with what leaves the ball moved back onto it."""
        each, offsets = np.arange(len(origins)), np.arange(_GRID) - _GRID // 2
        lengths = radii + 2 * np.linalg.norm(origins, axis=1)
        middle, spacing = lengths / 2, lengths / (_GRID - 1)
        for zoom in range(_ZOOMS):
            places = middle[:, None] + spacing[:, None] * offsets
            points = origins[:, None] + places[..., None] * directions[:, None]
            points /= np.maximum(np.linalg.norm(points, axis=-1) / radii[:, None], 1)[..., None]
            found = self._heights(points)
            best = found.argmax(1)
            if zoom == 1 and (places[each, best] >= lengths * (1 - _STEP)).all():
                return [points[each, best], found[each, best], 0 * lengths, found[each, best]]
            middle, spacing = places[each, best], spacing / (_GRID // 2)
        beside = found[each[:, None], np.clip(best[:, None] + [-2, 2], 0, _GRID - 1)]
        falls = np.nan_to_num(found[each, best] - beside.max(1), posinf=0)
        return [points[each, best], found[each, best], falls, beside.min(1)]
