"""A band cuts off the noise's tails and lets clutter in. Sigma and errors allow for it."""

import math
from dataclasses import replace
from functools import partial

import scipy

from alsnb.consensus.tracks import Track
from alsnb.estimators.equations import Equations
from alsnb.estimators.problem import Estimate, LazyEquations


def allowing_for_cutoff(estimate: Estimate, track: Track, given: bool) -> Estimate:
    """Return an estimate from the points in a track's band, with the sigma of all its points.

    Beside a band that was ``given``, tails cannot be told from clutter, and count as tails.
    """
    if not estimate.sigma:
        return estimate
    codim, cutoff = track.family.equations, track.cutoff
    room = (cutoff / track.scale) ** codim * (math.sqrt(2 / math.pi) if codim == 1 else 0.5)
    clutter = 0 if track.clean or given else min(room / (room + track.odds), 0.5)
    variance = (estimate.sigma**2 - clutter * cutoff**2 / (codim + 2)) / (1 - clutter)
    variance = sigma2 = max(variance, estimate.sigma**2 / 4)
    for _ in range(30):
        left = _variance_left(cutoff**2 / sigma2, codim)
        sigma2 = min(variance / left, max(cutoff**2, variance))
    # The band moves with the shape, so the points pull it back by only that same share.
    equations = partial(_slackened, estimate.equations, left * (1 - clutter))
    return estimate._replace(sigma=math.sqrt(sigma2), equations=equations)


def _variance_left(square: float, codim: int) -> float:
    """Return the variance of unit Gaussian noise, of which only lengths up to a limit are kept."""
    inner, outer = scipy.special.gammainc([codim / 2 + 1, codim / 2], square / 2)
    return float(inner / outer)


def _slackened(lazy: LazyEquations, share: float) -> Equations | str:
    equations = lazy()
    if isinstance(equations, str):
        return equations
    return replace(equations, jacobian=equations.jacobian * share)
