"""A quick way to the nearest point, for the usual point: one that is close to the shape.

The step is ``-multiplier * gradient``, with the gradient taken at its end. If the Lagrangian
``|step|^2 / 2 + multiplier * f`` is convex as far as the step reaches, no other end is nearer. Any
point for which that is not shown gets NaN, and is left to the thorough methods.
"""

from dataclasses import replace

import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.geometry.metric import dots, in_metric, length, moved, of_rows
from alsnb.numeric import Array

_CONVEX = 0.9  # Below 1 the distance is convex near the foot. The rest is a margin.
_HALLEY_STEPS = 7
# Near a stretch of 0, two feet are about as near. At a large one, the point is so far away that
# the level's rounding would leave the foot off the shape.
_LEAST_STRETCH = 0.2
_MOST_STRETCH = 20


def near_quadric(polynomial: Polynomial, points: Array, metric: Array) -> Array:
    """Solve for the multiplier along the principal axes, by Halley's method."""
    form = polynomial.form
    square, linear = form[:-1, :-1], form[:-1, -1]
    half_gradient = in_metric(points, square) + linear
    level = dots(half_gradient + linear, points) + form[-1, -1]
    values, vectors = np.linalg.eigh(metric.mT @ square @ metric)
    g = in_metric(half_gradient, metric @ vectors).T
    squares, values = g * g, np.atleast_2d(values).T

    total = np.add.reduce(squares)
    multiplier = level / (2 * total - 1.5 * level * np.add.reduce(squares * values) / total)
    for _ in range(_HALLEY_STEPS):
        shrink = 1 / (1 + multiplier * values)
        first = squares * shrink
        second = first * shrink
        third = second * shrink
        misfit = level - multiplier * np.add.reduce(first + second)
        slope, bend = np.add.reduce(third), np.add.reduce(third * shrink * values)
        step = misfit / (2 * slope - 1.5 * misfit * bend / slope)
        multiplier += step
        settled = np.abs(step) <= 3e-6 * np.abs(multiplier)  # The error left is this cubed.
        if _few_left(settled):
            break
    stretch = 1 + multiplier * values
    least, most = np.minimum.reduce(stretch), np.maximum.reduce(stretch)
    shown = settled & (least > _LEAST_STRETCH) & (most < _MOST_STRETCH)
    return in_metric((g * np.where(shown, -multiplier, np.nan) / stretch).T, vectors.mT)


def _few_left(settled: Array) -> bool:
    """Whether a thorough method would finish the rest sooner than another round for all."""
    left = len(settled) - int(np.count_nonzero(settled))
    return not left or 8000 + 30 * left < len(settled)


def near_any(polynomial: Polynomial, points: Array, metric: Array) -> Array:
    """Step from each point to the tangent plane at its last step's end, until that stays put."""
    found = np.full((len(points), metric.shape[-1]), np.nan, order="F")
    multipliers, active = np.zeros(len(points)), np.arange(len(points))
    starts, own, steps = points, metric, np.zeros_like(found)
    for tries_left in reversed(range(40)):
        values, gradients = polynomial.slope(moved(starts, steps, own))
        gradients = in_metric(gradients, own)
        multiplier = (values - dots(gradients, steps)) / dots(gradients, gradients)
        before, steps = steps, gradients * -multiplier[:, None]
        going = length(steps - before) > 1e-13
        if 2 * np.count_nonzero(going) <= len(going) or not tries_left:
            found[active[~going]], multipliers[active] = steps[~going], multiplier
            starts, steps = (each.T.compress(going, axis=1).T for each in (starts, steps))
            active, own = active[going], of_rows(own, going)
            if not len(active):
                break
    bend = np.abs(multipliers) * _most_curvature(polynomial, points, metric, length(found))
    convex = bend < _CONVEX
    return np.where(convex[:, None], found, np.nan)


def _most_curvature(polynomial: Polynomial, points: Array, metric: Array, reach: Array) -> Array:
    """Return a bound on the Hessian's norm, in the metric, within ``reach`` of each point."""
    # No polynomial changes faster than the one with all signs positive does, outwards.
    majorant = replace(polynomial, coefficients=np.abs(polynomial.coefficients))
    inner = np.abs(points)
    outer = inner + reach[:, None] * length(metric)
    entries = np.abs(polynomial.hessian(points)) + majorant.hessian(outer) - majorant.hessian(inner)
    sizes = np.abs(metric)
    if metric.ndim == 2:  # One product for all the points.
        return length(in_metric(entries.reshape(len(points), -1), np.kron(sizes, sizes)))
    return length((sizes.mT @ entries @ sizes).reshape(len(points), -1))
