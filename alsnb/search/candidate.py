"""A shape that a search has found, before the points are shared out."""

from typing import NamedTuple

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.models.family import Family
from alsnb.numeric import Array, in_blocks, nonzero

SLENDER = 30  # A size in sigmas. No loose wrapping of other things is so thin.
_EXACT = 1e-5  # Noise under this share of a shape's size is only rounding.


class Candidate(NamedTuple):
    """``rows`` are the points that it may hold, which lie within ``cutoff`` of it.

    ``log_nfa`` is the logarithm of its number of false alarms, so the least is the best.
    ``clutter`` is the share of those points that the background would put there anyway.
    """

    family: Family
    polynomial: Polynomial
    rows: Array
    sigma: float
    cutoff: float
    log_nfa: float = 0
    clutter: float = 0


def is_exact(polynomial: Polynomial, sigma: float) -> bool:
    """Say whether the points lie on a shape but for rounding, as those from a CAD model do."""
    return bool(sigma < _EXACT * polynomial.frame.scale.max())


def distances(polynomial: Polynomial, points: Array, metric: Array | None = None) -> Array:
    """Return distances to first order: signed for one equation, and unsigned for two."""

    def to_part(part: Polynomial, block: Array) -> Array:
        values, gradients = part.slope(block)
        slopes = gradients.T if metric is None else metric.T @ gradients.T
        return values / nonzero(np.sqrt((slopes * slopes).sum(0)))

    def to_all(block: Array) -> Array:
        # The two surfaces that hold a curve in space meet at right angles.
        each = [to_part(part, block) for part in parts]
        return each[0] if len(each) == 1 else np.asarray(np.hypot(*each))

    parts = polynomial.parts
    return in_blocks(to_all, points)
