"""Steps in a metric: a step e moves a point by ``metric @ e`` and has length ``|e|``.

With the identity that is Euclidean distance; with a factor of the noise covariance it is
Mahalanobis distance. A metric with a leading axis has a matrix for each point. Results are laid
out by columns, along which NumPy is several times faster when rows are this short.
"""

import numpy as np

from alsnb.numeric import Array


def of_rows(metric: Array, rows: Array | slice) -> Array:
    return metric if metric.ndim == 2 else metric[rows]


def moved(points: Array, steps: Array, metric: Array) -> Array:
    return points + in_metric(steps, metric.mT)


def in_metric(gradients: Array, metric: Array) -> Array:
    if metric.ndim == 2:
        return (metric.T @ gradients.mT).mT
    return (gradients[:, None] @ metric)[:, 0]


def dots(first: Array, second: Array) -> Array:
    return np.add.reduce(first * second, axis=-1)


def length(vectors: Array) -> Array:
    return np.sqrt(dots(vectors, vectors))
