"""The zero set inside a box, as lines in the plane or triangles in space.

A box is ``[lower corner, upper corner]``. Lines come in one array, with NaN between them.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import contourpy
import numpy as np

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import Array, nonzero
from alsnb.shapes.catalogue import classify
from alsnb.shapes.queries import outline

_CURVE_CELLS = 240
_SURFACE_CELLS = 40


def _grid(box: Array, cells: int) -> Array:
    axes = np.linspace(box[0], box[1], cells + 1).T
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _sampled(function: Callable[[Array], Array], box: Array, cells: int) -> Array:
    grid = _grid(box, cells)
    return function(grid.reshape(-1, grid.shape[-1])).reshape(grid.shape[:-1])


def _joined(lines: Sequence[Array], between: Array) -> Array:
    return np.vstack([np.empty((0, 2)), *(part for line in lines for part in (line, between))])


def trace_curve(polynomial: Polynomial, box: Array) -> Array:
    """Return the curve as ``(n, 2)`` vertices."""
    exact = outline(classify(polynomial), box)
    if exact is not None and (np.ptp(exact, axis=0) < 2 * (box[1] - box[0])).all():
        return exact  # A grid would miss a thin one.
    cell = (box[1] - box[0]) / _CURVE_CELLS
    values = _sampled(polynomial, box, _CURVE_CELLS)
    lines = contourpy.contour_generator(z=values.T, line_type="Separate").lines(0)
    vertices = box[0] + cell * _joined(lines, np.full(2, np.nan))  # type: ignore[arg-type]
    # Marching squares turns away from a crossing; pull what is next to one onto it.
    for node in _crossings(polynomial, vertices[np.isfinite(vertices[:, 0])], cell):
        vertices[np.hypot(*((vertices - node) / cell).T) < 1.5] = node
    return vertices


def _crossings(polynomial: Polynomial, vertices: Array, cell: Array) -> Array:
    """Return the saddles that the curve passes on both sides, within a cell."""
    strength = np.hypot(*(polynomial.slope(vertices)[1] * cell).T)
    weakest = (strength <= np.roll(strength, 1)) & (strength <= np.roll(strength, -1))
    starts = nodes = vertices[weakest]
    for _ in range(6):
        hessians = polynomial.hessian(nodes) * np.outer(cell, cell)
        move = np.linalg.pinv(hessians) @ (polynomial.slope(nodes)[1] * cell)[..., None]
        nodes = nodes - cell * move[..., 0].clip(-2, 2)
    saddle = np.linalg.det(hessians) < 0
    flat = np.hypot(*(polynomial.slope(nodes)[1] * cell).T) < nonzero(0.01 * strength[weakest])
    return nodes[saddle & flat & (np.hypot(*((nodes - starts) / cell).T) < 1)]


def trace_band(score: Callable[[Array], Array], limit: float, box: Array) -> Array:
    """Return one closed outline of the region where ``|score|`` is under ``limit``."""
    cells = _CURVE_CELLS // 2
    values = _sampled(score, box, cells)
    generator = contourpy.contour_generator(z=values.T, fill_type="OuterOffset")
    regions: Any = generator.filled(-limit, limit)
    rings = [
        ring for region, at in zip(*regions, strict=True) for ring in np.split(region, at[1:-1])
    ]
    # Each ring starts from and returns to one corner, which encloses nothing on the way.
    return box[0] + (box[1] - box[0]) / cells * _joined(rings, np.zeros(2))


def mesh_surface(polynomial: Polynomial, box: Array) -> tuple[Array, Array]:
    """Return the surface as ``(n, 3)`` vertices and ``(k, 3)`` triangles."""
    from skimage.measure import marching_cubes

    values = _sampled(polynomial, box, _SURFACE_CELLS)
    if not values.min() < 0 < values.max():
        return np.empty((0, 3)), np.empty((0, 3), dtype=int)
    cell = (box[1] - box[0]) / _SURFACE_CELLS
    with warnings.catch_warnings():  # NumPy 2.5 deprecates a step inside scikit-image 0.26.
        warnings.filterwarnings("ignore", "Setting the shape", DeprecationWarning)
        corners, triangles, *_ = marching_cubes(
            values / np.abs(values).max(), 0, allow_degenerate=False
        )
    vertices = box[0] + cell * corners
    for _ in range(2):  # Newton steps take out the ripple that interpolation leaves.
        values, gradients = polynomial.slope(vertices)
        gradients = gradients * cell
        move = gradients * (values / nonzero(np.vecdot(gradients, gradients)))[:, None]
        vertices = vertices - cell * move.clip(-0.25, 0.25)
    return vertices, triangles
