"""Which points are noise about a shape, and which are clutter?

Distances are in sigmas. Arrays are (sets, shapes, points), or have a last axis of 1.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.consensus.samples import Sampled
from alsnb.numeric import SMALL, Array, nonzero

LEAST_ROOM = 10  # Clutter that is spread over less would pass for the noise's tails.
# The ends of the band about a shape, and of the flanks that show its clutter.
_BAND = 3
_FLANK = 8
_PRIOR_SHARE = 0.9  # Of the share of inliers in the whole set. It stands for one more neighbour.
_THIN = 0.35, 0.65  # Of the usual share: a part with less is not the shape's, and with more it is.
_CAUTION = 1.5  # A share counts as this many standard errors less, as few neighbours prove little.
_EXCESS = 3, 5  # As _THIN, in standard deviations of the count that clutter puts in the band.
_PEAKED = 1.5  # The middle of a wide clump is this much denser than its flanks.
_STRAYS = 2  # So many outliers may be slips of the measurement, which fall near the shape.
_STRAY_SHARE = 0.8  # The chance that they are.
_DECADES = math.log(30)  # The logarithm of the range of their distances.
_MOST_LEVERAGE = 0.99  # A point with more sets the shape about it on its own.


class Neighbourhood(NamedTuple):
    """What a point's neighbourhood says of the shape there."""

    share: Array  # Of its points that are inliers.
    clutter: Array  # The density of its other points beside the shape.
    trust: Array  # From 0, where the shape may meet points by chance, to 1.
    usual: Array  # The mean share about the inliers.


def support(
    sampled: Sampled, sizes: Array, members: Array, votes: Array, places: Array | None = None
) -> Neighbourhood:
    """Return the support at each point, or at other places. ``sizes`` are squared distances."""
    codim, neighbourhoods = sampled.task.family.equations, sampled.neighbourhoods
    band = sizes <= _BAND**2
    inside, beside = np.maximum(band, members), ~band & (sizes <= _FLANK**2) & (members < 0.5)
    prior = _PRIOR_SHARE * mean(members, votes)

    def about(places: Array | None) -> tuple[Array, ...]:
        count, held, flanking = neighbourhoods.sums([1, inside, beside], votes, places)
        count, clutter = count + 1, flanking / (_FLANK**codim - _BAND**codim)
        chance = clutter * _BAND**codim
        share = (((held - chance).clip(0) + prior) / count).clip(1e-9, 1 - 1e-6)
        at_least = share - _CAUTION * np.sqrt(share * (1 - share) / count)
        return share, at_least, clutter / count, (held - _PEAKED * chance) / np.sqrt(chance + 1)

    share, at_least, clutter, excess = about(None)
    usual, usual_least = (mean(each, members * votes).clip(1e-9) for each in (share, at_least))
    if places is not None:
        share, at_least, clutter, excess = about(places)
    trust = np.maximum(_ramp(at_least / usual_least, *_THIN), _ramp(excess, *_EXCESS))
    return Neighbourhood(share, clutter, trust, usual)


def noise_density(sizes: Array, variances: Array, used: Array, freedom: Array, codim: int) -> Array:
    """Return Student's density of each distance from the fit to the other points.

    ``variances`` are the shape's at each point, and ``used`` is each point's weight in the fit.
    """
    leverage = np.minimum(used, 1) * variances
    left = 1 - np.minimum(leverage, _MOST_LEVERAGE)
    spread = 1 + variances / left
    falloff = np.exp(-(freedom + codim) / 2 * np.log1p(sizes / (left**2 * spread * freedom)))
    density = _peak(freedom, codim) * falloff / (np.sqrt(spread) if codim == 1 else spread)
    # Among plenty of points, one that the shape bends to for free proves nothing.
    return np.asarray(
        density * ((leverage < _MOST_LEVERAGE) | (freedom < 2 * leverage.sum(2, keepdims=True)))
    )


def clutter_density(sizes: Array, room: Array, outliers: Array, codim: int) -> Array:
    """Return the density of an outlier's distance. A stray's is as likely in any decade."""
    strays = _STRAY_SHARE * _STRAYS / np.maximum(outliers, _STRAYS)
    reach = np.maximum(sizes, _BAND**2)
    return np.asarray(
        (1 - strays) / room + strays / (_DECADES * (np.sqrt(reach) if codim == 1 else reach))
    )


def cutoff(share: Array, room: Array, freedom: Array, codim: int) -> Array:
    """Return the distance at which a point is as likely clutter as noise, or the band's end."""
    odds = np.maximum(share / (1 - share) * _peak(freedom, codim) * room, 1)
    return np.maximum(np.sqrt(freedom * (odds ** (2 / (freedom + codim)) - 1)), _BAND)


def _peak(freedom: Array, codim: int) -> Array:
    """Return Student's density at 0, against clutter that fills a distance of one sigma."""
    if codim == 2:
        return np.full_like(freedom, 0.5)
    return np.asarray(2 * scipy.special.poch(freedom / 2, 0.5) / np.sqrt(math.pi * freedom))


def _ramp(values: Array, low: float, high: float) -> Array:
    return np.minimum(np.maximum((values - low) / (high - low), 0), 1)


def mean(values: Array, weights: Array) -> Array:
    return np.asarray(np.vecdot(values, weights) / nonzero(weights.sum(2), SMALL))[..., None]
