"""Cut chains of edge points into arcs of steady curvature, or into straight runs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alsnb.core.multidegrees import LowerSet
from alsnb.core.sums import Sums
from alsnb.numeric import Array
from alsnb.search.edges.levels import Level
from alsnb.search.pieces.moments import measure_pieces

_ANGLE_TOLERANCE = np.radians(15)
_ANGLE_NOISE = 1.0  # Over the signal-to-noise ratio, about twice the noise of a direction.
_STRAIGHT_TOLERANCE = 1.2  # Pixels. The steps of a mask stay within it.


class Arcs(NamedTuple):
    """Runs of a level's points from ``firsts`` to ``lasts``, and by what angle each turns."""

    firsts: Array
    lasts: Array
    turns: Array

    @property
    def counts(self) -> Array:
        return np.asarray(self.lasts - self.firsts + 1)

    def take(self, chosen: Array) -> "Arcs":
        return Arcs(*(field[chosen] for field in self))

    def moments(self, level: Level, support: LowerSet) -> Sums:
        rows, owners, _ = _spread(self.firsts, self.lasts)
        points = level.crests.points[rows]
        return measure_pieces(np.c_[points.real, points.imag], owners, support)


def whole_chains(level: Level) -> Arcs:
    return _arcs(level, level.starts[:-1], level.starts[1:] - 1)


def curved_arcs(level: Level, least: int) -> Arcs:
    """Return arcs of at least so many points, along which the direction changes at one rate."""
    angles, points = level.angles, level.crests.points
    travelled = np.abs(np.diff(points, prepend=0)).cumsum() + 1e-6 * np.arange(len(points))
    tolerances = _ANGLE_TOLERANCE + _ANGLE_NOISE / level.crests.snr

    def excess(rows: Array, owners: Array, firsts: Array, lasts: Array) -> Array:
        rates = (angles[lasts] - angles[firsts]) / (travelled[lasts] - travelled[firsts])
        starts = angles[firsts] - rates * travelled[firsts]
        misses = angles[rows] - starts[owners] - rates[owners] * travelled[rows]
        return np.asarray(np.abs(misses) / tolerances[rows])

    return _split(level, excess, least)


def straight_runs(level: Level, least: int) -> Arcs:
    """Return runs of at least so many points that keep close to their chords."""
    points = level.crests.points

    def excess(rows: Array, owners: Array, firsts: Array, lasts: Array) -> Array:
        backwards = np.exp(-1j * np.angle(points[lasts] - points[firsts]))
        misses = ((points[rows] - points[firsts][owners]) * backwards[owners]).imag
        return np.asarray(np.abs(misses) / _STRAIGHT_TOLERANCE)

    return _split(level, excess, least)


def _split(level: Level, excess: Callable[[Array, Array, Array, Array], Array], least: int) -> Arcs:
    """Cut all chains at their worst points until no ``excess`` is over 1 (Douglas and Peucker)."""
    firsts, lasts = level.starts[:-1], level.starts[1:] - 1
    done = [np.zeros((2, 0), int)]
    while (long := lasts - firsts + 1 >= least).any():
        firsts, lasts = firsts[long], lasts[long]
        rows, owners, starts = _spread(firsts, lasts)
        sizes = excess(rows, owners, firsts, lasts)
        worst = np.maximum.reduceat(sizes, starts)
        done.append(np.array([firsts, lasts])[:, worst <= 1])
        cuts, at_worst = np.empty_like(firsts), np.flatnonzero(sizes == worst[owners])
        cuts[owners[at_worst]] = rows[at_worst]
        firsts, cuts, lasts = (each[worst > 1] for each in (firsts, cuts, lasts))
        firsts, lasts = np.r_[firsts, cuts], np.r_[cuts, lasts]
    firsts, lasts = np.sort(np.hstack(done))
    return _arcs(level, firsts, lasts)


def _arcs(level: Level, firsts: Array, lasts: Array) -> Arcs:
    return Arcs(firsts, lasts, level.angles[lasts] - level.angles[firsts])


def _spread(firsts: Array, lasts: Array) -> tuple[Array, Array, Array]:
    """Return all rows of the runs, the run of each, and where each run starts among them."""
    counts = lasts - firsts + 1
    owners, starts = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
    return np.arange(len(owners)) + (firsts - starts)[owners], owners, starts
