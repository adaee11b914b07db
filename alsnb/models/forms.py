"""Quadratic forms in homogeneous coordinates, from which curved families are built."""

import numpy as np

from alsnb.numeric import SMALL, Array, nonzero, outer

FLAT = 1e-7  # The least curvature. Ten times as much is still no different from none.


def curved_enough(curvature: Array, form: Array) -> Array:
    """Return a form's leading coefficient, kept away from 0 so that it can be divided by."""
    least = nonzero(FLAT / 4 * np.abs(form).max((-2, -1)), SMALL)
    return np.copysign(np.maximum(np.abs(curvature), least), curvature)


def form_about(center: Array, matrix: Array, level: Array | float) -> Array:
    """Return the form of ``(d - center)' matrix (d - center) - level``."""
    q, slope = center.shape[-1], -(matrix @ center[..., None])[..., 0]
    form = np.empty((*slope.shape[:-1], q + 1, q + 1), slope.dtype)
    form[..., :q, :q], form[..., q, :q], form[..., :q, q] = matrix, slope, slope
    form[..., q, q] = -(slope * center).sum(-1) - level
    return form


def plane_form(normal: Array, offset: Array) -> Array:
    """Return the form of ``normal . d - offset``."""
    row = np.concatenate([normal, -offset[..., None]], axis=-1) / 2
    half = outer(row, np.eye(row.shape[-1])[-1])
    return half + half.mT
