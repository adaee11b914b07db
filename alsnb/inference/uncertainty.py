"""How the errors of a polynomial carry over to its shape."""

from typing import Any

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.geometry.shapes import Shape
from alsnb.models.family import Family
from alsnb.numeric import Array


def _principal(root: Array) -> Array:
    """Return independent displacements of one standard deviation each, largest first, in rows."""
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    return (directions * sizes).T[sizes > 1e-9 * sizes[0]]


def _moved(family: Family, polynomial: Polynomial, change: Array) -> Any:
    return family.shape(polynomial.changed(change))


def shape_errors(
    family: Family, polynomial: Polynomial, shape: Shape, root: Array
) -> dict[str, Any] | None:
    """Return errors by central differences, or None where the least change alters the kind."""
    center = shape.parameters()
    errors = {name: np.zeros(np.shape(value)) for name, value in center.items()}
    for displacement in _principal(root):
        size = np.linalg.norm(displacement)
        step = np.clip(1e-3 * size, 1e-12, 1e-6) / size
        ends = [_moved(family, polynomial, sign * step * displacement) for sign in (1, -1)]
        if any(end.kind != shape.kind for end in ends):
            return None
        for name, value in center.items():
            after, before = (
                shape.roles[name].change(value, end.parameters()[name]) for end in ends
            )
            errors[name] = np.hypot(errors[name], (after - before) / (2 * step))
    return {name: error if error.ndim else float(error) for name, error in errors.items()}


def nearby_kinds(family: Family, polynomial: Polynomial, root: Array) -> set[str]:
    """Return the kinds of shape three standard errors away, along the least certain changes."""
    changes = [sign * 3 * step for step in _principal(root)[:2] for sign in (1, -1)]
    return {_moved(family, polynomial, change).kind for change in changes}
