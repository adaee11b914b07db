"""A shape that a search has found, before the points are shared out."""

from typing import NamedTuple

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import Array
from alsnb.shapes.family import Family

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
