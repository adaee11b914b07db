"""The pieces of a cloud: cells of equally many points, each on one smooth part."""

from typing import NamedTuple

import numpy as np

from alsnb.core.sums import Sums
from alsnb.numeric import Array
from alsnb.search.groups.fits import Fits, fit_groups
from alsnb.search.pieces.moments import measure_pieces
from alsnb.search.scene import Scene, thinned
from alsnb.shapes.family import Family

CELL_POINTS = 32  # Enough to tell a quadric's nine parameters from noise, once some are trimmed.
_KEPT = 0.75  # The share of a cell that is fitted. The rest may be clutter or another face.
_TRIMMINGS = 2


class Cells(NamedTuple):
    """The ``rows`` that each cell keeps, their moments, and the shape that fits them."""

    rows: Array
    pieces: Sums
    fits: Fits


def cut(scene: Scene, rows: Array, halvings: int, size: int) -> Array:
    """Return ``2 ** halvings`` cells of an even sample of the rows, of at most ``size`` points.

    Each halving is at the median of a cell's widest coordinate, as in a k-d tree.
    """
    cells = thinned(rows, min(size, len(rows) >> halvings) << halvings)[None]
    places = scene.places.take(cells[0], axis=0).T.copy()
    order = np.arange(cells.size)[None]
    for _ in range(halvings):
        inside = places.take(order, axis=1)
        widest = inside[..., :: max(order.shape[1] // 64, 1)].var(2).argmax(0)
        keys = inside[widest, np.arange(len(order))]
        halves = np.argpartition(keys, order.shape[1] // 2, axis=1)
        order = np.take_along_axis(order, halves, 1).reshape(2 * len(order), -1)
    return np.asarray(cells[0][order])


def trimmed(scene: Scene, cells: Array, family: Family) -> Cells:
    """Fit a linear family to the points of each cell that are nearest to it."""
    points, rows = scene.points.take(cells, axis=0), cells
    kept = max(round(_KEPT * cells.shape[1]), 1)
    for trimmings_left in reversed(range(_TRIMMINGS + 1)):
        labels = np.arange(rows.size) // rows.shape[1]
        pieces = measure_pieces(scene.points[rows.ravel()], labels, family.monomials.doubled)
        fits = fit_groups(family, pieces, scene.metric)
        if trimmings_left:
            distances = fits.polynomials.sampson_distances(points, scene.metric)
            nearest = np.argpartition(np.abs(distances), kept - 1, axis=1)
            rows = np.take_along_axis(cells, nearest[:, :kept], 1)
    return Cells(rows, pieces, fits)
