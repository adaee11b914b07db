"""Points against a shape: how far off they are, and how that changes with the shape."""

from typing import NamedTuple

from alsnb.algebra.polynomial import Polynomial
from alsnb.geometry.distance import signed_distances
from alsnb.numeric import Array


class Residuals(NamedTuple):
    """Signed distances ``values``, over (point, equation), in the metric of the noise.

    A small change of the coefficients adds ``slopes @ change`` to them, and a step e of the
    noise adds ``normals @ e``.
    """

    values: Array
    feet: Array
    slopes: Array
    normals: Array


def linearise(
    polynomial: Polynomial,
    points: Array,
    metric: Array,
    landmarks: int = 1024,
    complete: bool = True,
) -> Residuals:
    """Return the residuals. The other arguments are those of `signed_distances`."""
    distances, feet, strengths = signed_distances(polynomial, points, metric, landmarks, complete)
    slopes = (polynomial.table(feet) / strengths).T
    normals = polynomial.slope(feet)[1] @ metric / strengths[:, None]
    return Residuals(distances[:, None], feet, slopes[:, None], normals[:, None])
