"""Points against a shape: how far off they are, and how that changes with the shape."""

from typing import NamedTuple

import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.geometry.distance import project, shortest_steps
from alsnb.geometry.metric import in_metric, moved
from alsnb.numeric import SMALL, Array, nonzero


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
    """Return the residuals. The other arguments are those of `project`."""
    if len(polynomial.parts) == 1:
        distances, feet, strengths, gradients, table = project(
            polynomial, points, metric, landmarks, complete
        )
        table /= strengths
        normals = gradients / strengths[:, None]
        return Residuals(distances[:, None], feet, table.T[:, None], normals[:, None])
    steps = shortest_steps(polynomial, points, metric)
    feet = moved(points, np.nan_to_num(steps), metric)
    levels, of_parts = zip(*(part.slope(feet) for part in polynomial.parts), strict=True)
    first, second = (in_metric(gradient, metric) for gradient in of_parts)
    # Gram and Schmidt: the first residual is across the plane, and the second within it.
    mixing = np.zeros((len(points), 2, 2))
    mixing[:, 0, 0] = 1 / nonzero(np.linalg.norm(first, axis=1), SMALL)
    overlap = np.vecdot(first, second) * mixing[:, 0, 0] ** 2
    mixing[:, 1, 1] = 1 / nonzero(np.linalg.norm(second - overlap[:, None] * first, axis=1), SMALL)
    mixing[:, 1, 0] = -overlap * mixing[:, 1, 1]
    normals = mixing @ np.stack([first, second], axis=1)
    values = -np.vecdot(normals, steps[:, None])
    if complete:
        values = np.where(
            np.isnan(values), np.vecdot(mixing, np.transpose(levels)[:, None]), values
        )
    slopes = mixing[..., None] * polynomial.table(feet).T[:, None, None]
    return Residuals(
        values, feet, slopes.reshape(len(points), 2, len(polynomial.coefficients)), normals
    )
