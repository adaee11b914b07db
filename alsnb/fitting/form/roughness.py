"""Could noise alone make an error of form this wide?

Form is shared by neighbours on the surface, and noise is not. So the differences between
neighbours measure the noise, whatever the form.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.core.sums import sample_rows
from alsnb.geometry.profiles import Feature, deviations, offsets, unrolled
from alsnb.numeric import Array
from alsnb.shapes.queries import section

# The chance that any point of pure noise passes the limit on its side. A width needs both sides,
# so it passes about ten times more rarely.
_CHANCE = 0.1


class NoiseWidth(NamedTuple):
    """Noise of the size ``sigma`` rarely makes a perfect feature look wider than ``limit``."""

    sigma: float
    limit: float


def noise_width(feature: Feature, points: Array, sigma: float | None) -> NoiseWidth:
    """Return the noise, as given or as estimated, and the width that it could explain."""
    tail, freedom = _CHANCE / len(points), math.inf
    if sigma is None:
        sample = np.unique(points[sample_rows(len(points))], axis=0)
        sigma, freedom = _between_neighbours(feature, sample), len(sample) / 2
    if not section(feature).has_sides:  # The noise has two directions across it.
        reach = math.sqrt(2 * scipy.special.fdtri(2, min(2 * freedom, 1e9), 1 - tail))
    else:
        reach = -scipy.special.stdtrit(min(freedom, 1e9), tail / 2)
    return NoiseWidth(sigma, 2 * sigma * float(reach))


def _between_neighbours(feature: Feature, points: Array) -> float:
    places = unrolled(feature, points)
    pairs = scipy.spatial.KDTree(places).query(places, 2)[1]
    values = (deviations if section(feature).has_sides else offsets)(feature, points)
    # The mean absolute difference of two unit Gaussians is 2 / sqrt(pi).
    return float(np.abs(np.diff(values[..., pairs])).mean() * math.sqrt(math.pi) / 2)
