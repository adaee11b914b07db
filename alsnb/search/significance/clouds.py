"""The test for a shape in a cloud: its band must be fuller than the layers beside it.

Two things that are no shape would pass that alone: clumps that line up, and a curve that happens
to lie in a surface, as a scanner's column of rays does. The test rules them out too.
"""

import math

import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import SMALL, Array, nonzero
from alsnb.search.candidate import SLENDER
from alsnb.search.groups.growth import Grown
from alsnb.search.scene import Ball, Scene
from alsnb.search.significance.evenness import covers_an_area, independent_share, is_streaky
from alsnb.search.significance.false_alarms import log_false_alarms
from alsnb.search.significance.normals import normals_agree

CLEAR = -40  # A log of false alarms under this is far from the edge of chance.
_TESTED = 16_000  # The most points near a shape that its test looks at.
_CORE = 2.5  # In sigmas. A wider band would add more background than noise.
_FLANKS = (2, 3)  # How far the layers beside a band reach, in its half-widths.
# Flanks may be empty by luck, so the background is at least a share of that in a wider region.
_WIDER = 12
_SPARSEST = 0.6
_WIDTHS = 30  # About how many different widths a band could have had.
# A share of the band, and a size in sigmas.
_PLAIN_CLUTTER = 0.25
_PLAIN_SIZE = 12


def log_nfa(scene: Scene, grown: Grown) -> float:
    """Return the logarithm of the number of false alarms, which is infinite for no shape."""
    (family, polynomial, sigma), band, rows = grown
    codim, fixing = family.equations, family.least_points
    dimension = scene.points.shape[1] - codim
    width = min(band.cutoff, _CORE * band.sigma) if scene.threshold is None else band.cutoff
    center, radius = scene.ball_around(rows)
    ball = Ball(center, radius + (_FLANKS[-1] if dimension else _WIDER) * width)
    near = scene.near(polynomial, _WIDER * width, ball, _TESTED)
    offsets = scene.distances(polynomial, near) / width
    breadth = np.sqrt(dimension * scene.variances(rows)[-dimension]) / width or _WIDER
    # Points that other shapes hold must neither count for this one nor leave a gap beside it.
    bent = codim == 1 and family.monomials.degree > 1 and scene.size(rows) < SLENDER * sigma
    weights = _crowding(scene, polynomial, near) if bent else np.ones(len(near))
    log_chance = max(
        _log_chance(offsets[some], weights[some], codim, fixing, max(breadth, 1))
        for some in (slice(None), scene.free[near])
    )
    # A shape could have been drawn through any few points of a ball about any point.
    tests = _WIDTHS * math.comb(max(len(near), fixing), fixing)
    log_tests = math.log(tests) + math.log(len(scene) / len(rows))
    if log_tests + log_chance < 0 and dimension:
        log_chance *= independent_share(scene, grown, dimension)
    if log_tests + log_chance >= 0 or dimension < 2:
        return log_tests + log_chance
    is_surface = normals_agree(scene, polynomial, sigma, rows) and covers_an_area(scene, grown)
    return log_tests + log_chance if is_surface else math.inf


def _crowding(scene: Scene, polynomial: Polynomial, rows: Array) -> Array:
    """Return weights that make up for a flank's lack of room on the hollow side of a bend."""
    points = scene.points[rows]
    values, slopes = polynomial.slope(points)
    bends = np.vecdot((polynomial.hessian(points) @ slopes[..., None])[..., 0], slopes)
    # For a circle, this is the square of its radius over the point's distance from its centre.
    ratios = (1 - 2 * values * bends / nonzero(np.vecdot(slopes, slopes) ** 2)).clip(0.25, 4)
    return np.asarray(np.sqrt(ratios) * (1 + ratios) / 2)


def _log_chance(offsets: Array, weights: Array, codim: int, fixing: int, breadth: float) -> float:
    """Return the log of the chance that the background fills the band so.

    ``offsets`` are in its half-widths. The background is as dense as the densest flank, since a
    dense region or its edge has such a flank. One standard error is added to each flank's count.
    """
    sides, sizes = (offsets, -offsets) if codim == 1 else (offsets,), np.abs(offsets)
    counts = np.array([[weights @ ((s > 1) & (s <= far)) for far in _FLANKS] for s in sides])
    flanks = len(sides) * (counts + np.sqrt(counts)) / (np.power(_FLANKS, codim) - 1)
    beyond = np.count_nonzero((sizes > 1) & (sizes <= _WIDER)) / (_WIDER**codim - 1)
    around = np.count_nonzero(sizes <= breadth) / breadth**codim
    expected, trials = max(flanks.max(), _SPARSEST * max(beyond, around), SMALL**2), len(sizes) + 1
    hits = int(np.count_nonzero(sizes <= 1)) - fixing
    return float(log_false_alarms(hits, trials, min(expected / trials, 1 - 1e-9), 0))


def is_plain(scene: Scene, grown: Grown) -> bool:
    """Say whether a shape is beyond doubt: it is thin, clear of clutter, and evenly covered.

    One that is not may be a loose wrapping of smaller shapes, as a plane through a row of posts is.
    """
    (family, *_), (sigma, _, clutter), rows = grown
    if clutter > _PLAIN_CLUTTER or scene.size(rows) < _PLAIN_SIZE * sigma:
        return False
    return not is_streaky(scene, grown, scene.points.shape[1] - family.equations)
