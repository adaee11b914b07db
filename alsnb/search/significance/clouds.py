"""The test for a shape in a cloud: its band must be fuller than the layers beside it.

Two things that are no shape pass that alone, and are ruled out first: clumps that line up, and a
curve that happens to lie in a surface, such as a scanner's column of rays.
"""

import math

import numpy as np
import scipy

from alsnb.numeric import Array
from alsnb.search.groups.growth import SAMPLE, Grown
from alsnb.search.scene import NEIGHBOURS, Scene, thinned
from alsnb.search.significance.false_alarms import log_false_alarms
from alsnb.search.significance.normals import normals_agree

_FLANKS = (2, 3)  # How far the layers beside a band reach, in its half-widths.
_CORE = 2.5  # In sigmas. A wider band would add more background than noise.
_SPARSEST = 0.6  # The background is taken to be at least this share of the mean about the shape.
_WIDTHS = 30  # About how many different widths a band could have had.
_PROBES = 48
_TILE = 3  # In sigmas: the radius of a piece of a band that is as wide as the band is thick.
_ELONGATED = 2.5  # A patch of a shape is this many times as long as it is thick. A clump has 1.
_EVENLY = 0.75  # Close neighbours lie at least this share as far off as in an even cover.
_TOGETHER = (
    2  # A tile's mean error varies this many times as much as independent errors would let it.
)
_PLAIN_CLUTTER, _PLAIN_SIZE = 0.25, 12  # A share of the band, and a size in sigmas.
_EVEN = 0.5  # Of the points that an even cover would have a little farther off. Streaks have 0.2.
_BROAD = 0.3  # The least ratio of a patch's width to its length, if it covers an area.


def log_nfa(scene: Scene, grown: Grown) -> float:
    """Return the logarithm of the number of false alarms, which is infinite for no shape."""
    (family, polynomial, _), band, rows = grown
    ball = scene.ball_around(rows)
    dimension = scene.points.shape[1] - family.equations
    width = min(band.cutoff, _CORE * band.sigma) if scene.threshold is None else band.cutoff
    near = scene.near(polynomial, _FLANKS[-1] * width, ball, 2 * SAMPLE)
    offsets = scene.distances(polynomial, near) / width
    votes = _independent_share(scene, grown) if dimension > 1 else 1
    # A shape could have been drawn through any few points of a ball about any point.
    log_tests = math.log(_WIDTHS * len(scene) / len(rows)) + _log_choices(
        len(near), family.least_points
    )
    # Even with empty flanks, the band of a shape that is not much broader than it is easily hit.
    breadth = np.sqrt(dimension * scene.variances(rows)[-dimension]) / width or 1 / _FLANKS[-1]
    spread = min(1 / breadth, 1) ** family.equations if dimension else 0.01
    # Points that other shapes hold must neither count for this one nor leave a gap beside it.
    worst = -math.inf
    for some in (offsets, offsets[scene.free[near]]):
        hits = np.count_nonzero(np.abs(some) <= 1) - family.least_points
        around = np.count_nonzero(np.abs(some) <= max(breadth, 1))
        expected = max(_background(some, family.equations), _SPARSEST * spread * around, 1e-300)
        chance = expected / max(len(some), 1)
        surprise = log_false_alarms(hits, max(len(some), 1), min(chance, 1 - 1e-9), 0)
        worst = max(worst, log_tests + votes * float(surprise))
    if worst >= 0 or not dimension:
        return worst
    if _is_clumps(scene, grown, dimension):
        return math.inf
    if dimension < 2:
        return worst
    is_surface = normals_agree(scene, *grown.fitted[1:], rows) and _covers_an_area(scene, grown)
    return worst if is_surface else math.inf


def _log_choices(count: int, chosen: int) -> float:
    return math.log(math.comb(max(count, chosen), chosen))


def _background(offsets: Array, codim: int) -> float:
    """Return how many points the band would hold if it were as dense as its densest flank.

    A dense region or its edge has such a flank. One standard error is added to each count.
    """
    sides = (offsets, -offsets) if codim == 1 else (offsets,)
    counts = np.array([[np.count_nonzero((s > 1) & (s <= far)) for far in _FLANKS] for s in sides])
    return float((len(sides) * (counts + np.sqrt(counts)) / (np.power(_FLANKS, codim) - 1)).max())


def _is_clumps(scene: Scene, grown: Grown, dimension: int) -> bool:
    """Say whether a band's points gather in patches that are hardly longer than they are thick.

    On a shape, an eighth of the points reach far along it, or else they cover it evenly.
    """
    rows = thinned(grown.rows, 512)
    along, across = _pairs(scene, grown, rows)
    nearest = np.argsort(along + across, axis=1)[:, 1 : 1 + max(len(rows) // 8, 4)]
    spreads = [np.take_along_axis(each, nearest, 1).sum(1) for each in (along, across)]
    if np.median(spreads[0] / (spreads[1] + 1e-300)) > dimension * _ELONGATED**2:
        return False
    few, many = max(len(rows) // 16, 2), 2 * len(rows) // 3
    near, far = np.sqrt(np.median(np.sort(along, axis=1)[:, [few, many]], axis=0))
    return bool(near < _EVENLY * far * (few / many) ** (1 / dimension))


def _pairs(scene: Scene, grown: Grown, rows: Array) -> tuple[Array, Array]:
    """Return the squared distances along the shape and across it, from a few rows to all."""
    probes = thinned(np.arange(len(rows)), _PROBES)
    offsets, places = scene.distances(grown.fitted.polynomial, rows), scene.places[rows]
    across = (offsets[probes, None] - offsets) ** 2
    squares = scipy.spatial.distance.cdist(places[probes], places, "sqeuclidean")
    return np.maximum(squares - across, 0), across


def _independent_share(scene: Scene, grown: Grown) -> float:
    """Return the share of a surface's points that are separate witnesses.

    Where the points of a tile err together, as on a real object, the tile is one witness.
    """
    offsets = scene.distances(grown.fitted.polynomial, grown.rows)
    tiles = _pairs(scene, grown, grown.rows)[0] <= (_TILE * grown.band.sigma) ** 2
    effect = ((tiles @ offsets) ** 2).sum() / (tiles @ offsets**2 + 1e-300).sum()
    return 1 if effect < _TOGETHER else float((1 / tiles.sum(1)).mean())


def is_plain(scene: Scene, grown: Grown) -> bool:
    """Say whether a shape is beyond doubt: it is thin, clear of clutter, and evenly covered.

    One that is not may be a loose wrapping of smaller shapes, as a plane through a row of posts is.
    """
    rows, (sigma, _, clutter) = grown.rows, grown.band
    if clutter > _PLAIN_CLUTTER or scene.size(rows) < _PLAIN_SIZE * sigma:
        return False
    dimension = scene.points.shape[1] - grown.fitted.family.equations
    gaps = scipy.spatial.distance.cdist(
        scene.places[thinned(rows, 2 * _PROBES)], scene.places[rows]
    )
    close, middle, far = (np.count_nonzero(gaps <= k * _TILE * sigma) for k in (1, 2, 3))
    others = close - len(gaps)
    return bool(
        others < NEIGHBOURS or far - middle > _EVEN * (3**dimension - 2**dimension) * others
    )


def _covers_an_area(scene: Scene, grown: Grown) -> bool:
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
    return np.asarray(np.sqrt(np.abs(variances[:, -2]) / (variances[:, -1] + 1e-300)))
