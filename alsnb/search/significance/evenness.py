"""How the points of a band are spread. Those that clump or err together count for less."""

import numpy as np
import scipy

from alsnb.numeric import TINY, Array, nonzero
from alsnb.search.groups.growth import Grown
from alsnb.search.scene import NEIGHBOURS, Scene, thinned

_PROBES = 48
_SAMPLE = 512
_ELONGATED = 4  # A patch of a thin shape is this many times as long as it is thick. A clump has 1.
_CLUMPED = 2.4  # Density varies this many times as much as chance allows. An even cover has 1.
_QUINTILES = 1.68  # Standard deviations between the first and the last quintile of a Gaussian.
_EDGES = 0.78  # Allows for an even cover's far neighbours being farther, as none lie past its edge.
_TILE = 3  # In sigmas: the radius of a piece of a band that is as wide as the band is thick.
_MANY_TILES = 11  # So many clumps hardly ever line up.
_TOGETHER = 2  # A tile's mean error has this many times the variance of independent errors.
_EVEN = 0.5  # Of the points that an even cover would have a little farther off. Streaks have 0.2.
_BROAD = 0.3  # The least ratio of a patch's width to its length, if it covers an area.


def independent_share(scene: Scene, grown: Grown, dimension: int) -> float:
    """Return the share of a band's points that count as independent."""
    share = _unclumped_share(scene, grown, dimension)
    if dimension < 2 or not share:
        return share
    # Where the points of a tile err together, as on a real object, the tile counts as one.
    offsets = scene.distances(grown.fitted.polynomial, grown.rows)
    tiles = _pairs(scene, grown, grown.rows)[0] <= (_TILE * grown.band.sigma) ** 2
    effect = ((tiles @ offsets) ** 2).sum() / nonzero(tiles @ offsets**2).sum()
    return share if effect < _TOGETHER else min(share, float((1 / tiles.sum(1)).mean()))


def _unclumped_share(scene: Scene, grown: Grown, dimension: int) -> float:
    """Discount the points by how much their density varies along the shape, beyond chance.

    A scan's density varies too, so a shape is let off lightly if its dense parts are long and thin,
    or if it is well covered over more tiles than clumps would fill.
    """
    rows = thinned(grown.rows, _SAMPLE)
    along, across = _pairs(scene, grown, rows)
    k, most = max(len(rows) // 16, 2), 2 * len(rows) // 3
    near, far = nonzero(np.sqrt(np.sort(along, axis=1)[:, [k, most]].T), TINY**0.5)
    # In an even cover, the log of the density at k neighbours has the deviation 1 / sqrt(k).
    low, high = np.quantile(near, [0.2, 0.8])
    uneven = dimension * np.log(high / low) * np.sqrt(k) / _QUINTILES
    # Clumps of one size all have the same density, but far more than the band as a whole.
    extent = max(np.median(far), np.sqrt(along.mean()))
    crowded = _EDGES * (k / most) ** (1 / dimension) * extent / np.median(near)
    dispersion = max(uneven, min(crowded, _CLUMPED) ** 2, 1)
    nearest = np.argsort(along + across, axis=1)[:, 1 : 1 + 2 * k]
    length, thickness = (np.take_along_axis(each, nearest, 1).sum(1) for each in (along, across))
    tiles = len(rows) * np.mean(1 / (along <= (_TILE * grown.band.sigma) ** 2).sum(1))
    elongated = np.median(length / nonzero(thickness)) > dimension * _ELONGATED**2
    if elongated or (tiles > _MANY_TILES**dimension and len(rows) > _MANY_TILES * tiles):
        return float(1 / min(dispersion, 2))
    return float(1 / dispersion**2) if dispersion < _CLUMPED else 0


def _pairs(scene: Scene, grown: Grown, rows: Array) -> tuple[Array, Array]:
    """Return the squared distances along the shape and across it, from a few rows to all."""
    probes = thinned(np.arange(len(rows)), _PROBES)
    offsets, places = scene.distances(grown.fitted.polynomial, rows), scene.places[rows]
    across = (offsets[probes, None] - offsets) ** 2
    squares = scipy.spatial.distance.cdist(places[probes], places, "sqeuclidean")
    return np.maximum(squares - across, 0), across


def is_streaky(scene: Scene, grown: Grown, dimension: int) -> bool:
    """Say whether close neighbours outnumber those a little farther off, as on a row of posts."""
    places = scene.places[grown.rows]
    gaps = scipy.spatial.distance.cdist(thinned(places, _PROBES), places) / grown.band.sigma
    close, middle, far = (np.count_nonzero(gaps <= k * _TILE) for k in (1, 2, 3))
    others = close - len(gaps)
    return bool(
        others >= NEIGHBOURS and far - middle < _EVEN * (3**dimension - 2**dimension) * others
    )


def covers_an_area(scene: Scene, grown: Grown) -> bool:
    """Say whether the points spread in two directions, and do not only follow curves.

    Small patches show that for a narrow face, and large ones for a face scanned in far rows.
    """
    rows, probes = grown.rows, thinned(grown.rows, _PROBES)
    some = thinned(rows, 16 * NEIGHBOURS)
    gaps = scipy.spatial.distance.cdist(scene.places[probes], scene.places[some])
    patches = some[np.argsort(gaps, axis=1)[:, : 2 * NEIGHBOURS]]
    if np.median(_breadths(scene.places[patches], np.ones(patches.shape))) > _BROAD:
        return True
    patches = scene.neighbours(probes, 2 * NEIGHBOURS)
    offsets = scene.distances(grown.fitted.polynomial, patches.ravel()).reshape(patches.shape)
    own = np.abs(offsets) <= grown.band.cutoff
    return bool(np.median(_breadths(scene.places[patches], own)) > _BROAD)


def _breadths(patches: Array, weights: Array) -> Array:
    """Return the ratio of each patch's second largest deviation to its largest."""
    shares = (weights / np.maximum(weights.sum(1, keepdims=True), 1))[..., None]
    offsets = patches - patches[:, :1]
    offsets -= (shares * offsets).sum(1, keepdims=True)
    variances = np.linalg.eigvalsh((shares * offsets).mT @ offsets)
    return np.asarray(np.sqrt(np.abs(variances[:, -2]) / nonzero(variances[:, -1])))
