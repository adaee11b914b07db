"""Hypotheses from the moments of arcs: single ones, pairs, whole chains, and runs in line."""

from dataclasses import replace

import numpy as np
import scipy

from alsnb.core.sums import Sums
from alsnb.numeric import Array
from alsnb.search.edges.ellipses import Ellipses
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Segments, to_length
from alsnb.search.groups.fits import Fits, fit_groups
from alsnb.search.groups.joining import join
from alsnb.search.pieces.arcs import Arcs, curved_arcs, straight_runs, whole_chains
from alsnb.search.pieces.moments import pair_unions, sizes_of
from alsnb.shapes.catalogue import as_family
from alsnb.shapes.ellipsoid import read_ellipsoids

_LINE = as_family("line", ("x", "y"))
_CIRCLE = as_family("circle", ("x", "y"))
_CONIC = as_family("conic", ("x", "y"))

# Points.
_LEAST_ARC = 7
_LEAST_CHAIN = 8
_LEAST_RUN = 12
# In pixels, the sagittas at which an arc shows on which side its centre is, and how far away.
_CURVED = 0.5
_WELL_CURVED = 3
# A smaller turn does not say where the rest lies.
_CIRCLE_TURN = np.radians(35)
_ELLIPSE_TURN = np.radians(90)
_MOST_SIGMA = 0.5  # Pixels. A rougher outline is smooth at a coarser level.
_ROUGHNESS = 0.05  # Of its size, how far the points of a small circle may lie from it.
_LEAST_SIGMA = 0.25  # Pixels. A straight edge may be this crooked, however sharp it is.
_PARALLEL = np.radians(2)  # Short runs of different shapes would line up by chance with more.
_RUN_SHARE = 0.01  # Of the longer side. A line in shorter runs is whole at a coarser level.
_PARTNERS = 4
_SAME_CIRCLE = 0.15  # Of the radius, how far the centres and radii of two parts may differ.


def guess_ellipses(level: Level) -> Ellipses:
    """Return circles and ellipses that fit a part of a level's edges."""
    chains = whole_chains(level)
    chains = chains.take((np.abs(chains.turns) > np.pi) & (chains.counts >= _LEAST_CHAIN))
    arcs = curved_arcs(level, _LEAST_ARC)
    arcs = arcs.take(np.abs(arcs.turns) * arcs.counts / 8 > _CURVED)
    guesses = Ellipses.none()
    if len(chains.turns):
        guesses += _fitted(chains.moments(level, _CONIC.monomials.doubled), chains.turns)
    if len(arcs.turns):
        pieces = arcs.moments(level, _CONIC.monomials.doubled)
        circles = fit_groups(_CIRCLE, pieces)
        guesses += _fitted(pieces, arcs.turns, circles)
        if len(pairs := _pairs(level, arcs, _ellipses(circles, arcs.turns))):
            unions = pair_unions(pieces, pairs)
            turns = np.abs(arcs.turns[pairs]).sum(1) * np.sign(arcs.turns[pairs[:, 0]])
            guesses += _fitted(unions, turns)
    return guesses


def _fitted(pieces: Sums, turns: Array, circles: Fits | None = None) -> Ellipses:
    """Return each piece's circle if that fits it, and its ellipse if that fits much better."""
    circles = fit_groups(_CIRCLE, pieces) if circles is None else circles
    round_ = circles.sigmas < np.minimum(_MOST_SIGMA, _ROUGHNESS * sizes_of(pieces))
    round_ &= np.abs(turns) > np.minimum(_CIRCLE_TURN, 8 * _WELL_CURVED / pieces.count)
    to_beat = np.where(round_, circles.sigmas / 2, _MOST_SIGMA)
    others = np.flatnonzero((to_beat > _MOST_SIGMA / 8) & (np.abs(turns) > _ELLIPSE_TURN))
    conics = fit_groups(_CONIC, pieces.take(others))
    ellipses = _ellipses(conics, turns[others]).take(conics.sigmas < to_beat[others])
    return _ellipses(circles, turns).take(round_).rounded() + ellipses


@np.errstate(all="ignore")
def _ellipses(fits: Fits, turns: Array) -> Ellipses:
    """Return conics as ellipses, with NaN for the sizes of any that is none."""
    if not len(turns):
        return Ellipses.none()
    closed, found = read_ellipsoids(replace(fits.polynomials, negligible=0))
    major, minor = np.where(closed, found["semi_axes"].T, np.nan)
    skews = (major - minor) / 2 * np.exp(2j * found["angle"])
    no = np.zeros(len(turns), bool)
    return Ellipses(found["center"] @ [1, 1j], no, (major + minor) / 2, skews, np.sign(turns), no)


def _pairs(level: Level, arcs: Arcs, own: Ellipses) -> Array:
    """Return pairs of arcs that face each other, and nearly meet or nearly share a circle."""
    points, signs, count = level.crests.points, own.signs, len(own)
    side = np.zeros(count) if level.ridges else 1e6 * signs  # Polarities never meet.
    circles = np.nan_to_num(
        np.c_[own.centers.real, own.centers.imag, own.radii, side], posinf=0, neginf=0
    )
    # Both ends of each arc, as it turns to the left.
    ends = points[np.where(signs > 0, [arcs.firsts, arcs.lasts], [arcs.lasts, arcs.firsts])]
    heads, tails = (np.c_[each.real, each.imag, side] for each in ends)
    pairs = np.vstack([_neighbours(circles, circles), _neighbours(heads, tails)])
    one, other = np.divmod(np.unique(np.sort(pairs) @ [count, 1]), count)

    middles = (arcs.firsts + arcs.lasts) // 2
    outwards, apart = (
        level.crests.normals[middles] * signs,
        points[middles[other]] - points[middles[one]],
    )
    facing = ((apart * outwards[one].conj()).real < 0) & ((apart * outwards[other].conj()).real > 0)
    near = np.abs(apart) < 2 * (arcs.counts[one] + arcs.counts[other])
    alike = np.abs(circles[one] - circles[other]).max(1) < _SAME_CIRCLE * circles[one, 2]
    return np.c_[one, other][facing & (near | alike)]


def _neighbours(places: Array, queries: Array) -> Array:
    count = min(_PARTNERS, len(places))
    tree = scipy.spatial.KDTree(places, balanced_tree=False, compact_nodes=False)
    return np.c_[np.arange(len(queries)).repeat(count), tree.query(queries, count)[1].ravel()]


def guess_segments(level: Level) -> Segments:
    """Return a segment for each straight run, and for each group of runs that are in line."""
    runs = straight_runs(level, max(_LEAST_RUN, round(_RUN_SHARE * max(level.shape))))
    heads, tails = level.crests.points[[runs.firsts, runs.lasts]]
    single = Segments.between(heads, tails)
    if len(single) < 2:
        return single
    ways = single.halves / np.abs(single.halves)
    feet = 1j * ways * ((single.centers - single.centers.mean()) / ways).imag
    tilts = ways ** (1 + level.ridges) * max(level.shape) / 2
    lines = np.c_[feet.real, feet.imag, tilts.real, tilts.imag]
    pieces = runs.moments(level, _LINE.monomials.doubled)
    pairs, own = _neighbours(lines, lines), _directions(pieces)
    parallel = np.abs((own[pairs[:, 0]] / own[pairs[:, 1]]).imag) < _PARALLEL
    homes, groups = join(_LINE, pieces, pairs[parallel], _LEAST_SIGMA)

    centers, along = groups.frame.center @ [1, 1j], _directions(groups)
    along *= np.where(np.bincount(homes, (ways / along[homes]).real) < 0, -1, 1)
    places = ((np.array([heads, tails]) - centers[homes]) / along[homes]).real
    low, high = np.zeros((2, len(groups.count)))
    np.minimum.at(low, homes, places.min(0))
    np.maximum.at(high, homes, places.max(0))
    joined = Segments.between(centers + along * low, centers + along * high)
    return single + joined.take(np.bincount(homes) > 1)


def _directions(pieces: Sums) -> Array:
    normals = fit_groups(_LINE, pieces).polynomials.slope(pieces.frame.center[:, None])[1][:, 0] @ [
        1,
        1j,
    ]
    return to_length(1j * normals)
