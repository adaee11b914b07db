"""A band cuts off the noise's tails and lets clutter in. Sigma and errors allow for it."""

import math
from dataclasses import replace
from functools import partial

from alsnb.consensus.band import Band, variance_left
from alsnb.estimators.equations import Equations
from alsnb.estimators.problem import Estimate, LazyEquations

_ITERATIONS = 30


def allowing_for_band(estimate: Estimate, band: Band, stated: bool) -> Estimate:
    """Return an estimate from the points in a band that a fit to all the noise has placed."""
    if not band.matters:
        return estimate
    # Errors from a stated sigma already count the tails that were cut off.
    inflation = band.inflation * (min(math.sqrt(band.variance), 1) if stated else 1)
    sigma = estimate.sigma
    if sigma and not stated:
        sigma /= math.sqrt(band.variance)
    return _inflated(estimate._replace(sigma=sigma), max(inflation, 1))


def allowing_for_cutoff(
    estimate: Estimate, cutoff: float, codim: int, clutter: float = 0.0
) -> Estimate:
    """Return an estimate from the points within ``cutoff`` of itself, with the sigma of all.

    A share ``clutter`` of those points is spread evenly over the band.
    """
    if not estimate.sigma:
        return estimate
    variance = (estimate.sigma**2 - clutter * cutoff**2 / (codim + 2)) / (1 - clutter)
    variance = whole = max(variance, estimate.sigma**2 / 4)
    for _ in range(_ITERATIONS):
        left = float(variance_left(cutoff**2 / whole, codim))
        whole = min(variance / left, max(cutoff**2, variance))
    # The band moves with the shape, so the points pull it back by only that same share.
    return _inflated(estimate._replace(sigma=math.sqrt(whole)), 1 / (left * (1 - clutter)))


def _inflated(estimate: Estimate, factor: float) -> Estimate:
    return estimate._replace(equations=partial(_inflated_equations, estimate.equations, factor))


def _inflated_equations(lazy: LazyEquations, factor: float) -> Equations | str:
    equations = lazy()
    return equations if isinstance(equations, str) else replace(equations, inflation=factor)
