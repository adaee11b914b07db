"""What it does to a fit that its points were chosen by their distance from an earlier one."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from alsnb.consensus.refinement import Candidates
from alsnb.consensus.samples import Sampled
from alsnb.numeric import SMALL, Array, nonzero

_MATTERS = 1.1  # Errors that are too small by less than this factor still cover 92.5 %.
_MOST_CLUTTER = 0.8


class Band(NamedTuple):
    """Numbers for each set, or for one.

    The squared distances in the band have ``variance`` times the noise's mean. A fit to them has
    errors that are ``inflation`` times what they show. Of that, ``sampling`` is the factor that
    comes from placing the band by only a sample of the points.
    """

    variance: Any
    inflation: Any
    sampling: Any

    @property
    def matters(self) -> Any:
        return self.inflation > _MATTERS

    @property
    def needs_more_points(self) -> Any:
        return self.sampling > _MATTERS


@np.errstate(all="ignore")
def band_of(sampled: Sampled, best: Candidates) -> Band:
    """The points pull a fit back to the truth only by the share of the noise that the band holds.

    For the rest it stays with the first fit, and inherits that one's error.
    """
    task, weights = sampled.task, sampled.weights
    codim, square = task.family.equations, np.square(best.cutoff / best.sigma).ravel()
    inside = (best.sizes[:, 0] <= square[:, None]) * weights
    held, kept = nonzero(inside.sum(1), SMALL), scipy.special.gammainc(codim / 2, square / 2)
    real = np.vecdot(best.members[:, 0], inside) / held
    clutter = np.clip(1 - real, 0, _MOST_CLUTTER)
    pull = variance_left(square, codim) * (1 - clutter)
    sizes = np.where(inside > 0, best.sizes[:, 0], 0)
    variance = pull + np.vecdot(sizes * (1 - best.members[:, 0]), inside) / held / codim
    unseen = task.points.shape[1] / len(sampled.rows) - 1
    inherited = kept / (1 - clutter) / variance * np.array([1 - pull**2, (1 - pull) ** 2 * unseen])
    inflation = np.sqrt(1 + inherited.sum(0))
    return Band(variance, inflation, inflation / np.sqrt(1 + inherited[0]))


def variance_left(square: Array | float, codim: int) -> Array:
    """Return the variance of unit Gaussian noise, of which only lengths up to a limit are kept."""
    outer = scipy.special.gammainc(codim / 2, square / 2)
    return np.asarray(scipy.special.gammainc(codim / 2 + 1, square / 2) / outer)
