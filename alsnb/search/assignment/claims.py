"""The points that a shape claims: all those in its band, over the part where it was seen."""

import numpy as np

from alsnb.numeric import Array
from alsnb.search.assignment.faces import without_strays
from alsnb.search.candidate import Candidate
from alsnb.search.groups.growth import Grown
from alsnb.search.scene import Ball, Scene

_OVERHANG = 1.2  # A shape is grown on a sample, whose ball misses its outermost points.
_LEAST_NEW = 0.02  # With a smaller share of new points, it is an earlier shape over again.
_TAILS = 2  # In half-widths of the band. The tails of real noise reach this far.


def claim(scene: Scene, grown: Grown, log_nfa: float) -> tuple[Candidate | None, Array]:
    """Return a shape with all of its points, if enough are free, and the rows just beside it."""
    (family, polynomial, sigma), band, sample = grown
    center, radius = scene.ball_around(sample)
    near = scene.near(polynomial, _TAILS * band.cutoff, Ball(center, _OVERHANG * radius))
    sizes = np.abs(scene.distances(polynomial, near)) / band.cutoff
    rows = without_strays(scene, polynomial, near[sizes <= 1])
    tails, taken = near[(sizes > 1) & (sizes <= _TAILS)], np.count_nonzero(scene.open[rows])
    if taken < max(family.least_points + 2, _LEAST_NEW * len(rows)):
        return None, tails
    log_nfa *= max(taken / len(sample), 1)  # The test saw only the sample.
    sigma = band.sigma if scene.threshold is None else sigma
    return Candidate(family, polynomial, rows, sigma, band.cutoff, log_nfa, band.clutter), tails
