"""How the errors of a polynomial carry over to its shape."""

from dataclasses import replace
from typing import Any

import numpy as np

from alsnb.algebra.polynomial import Polynomial
from alsnb.geometry.roles import Role
from alsnb.geometry.shapes import Shape
from alsnb.models.family import Family
from alsnb.numeric import Array


def _principal(root: Array) -> Array:
    """Return independent displacements of one standard deviation each, largest first, in rows."""
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    return (directions * sizes).T[sizes > 1e-9 * sizes[0]]


def _moved(family: Family, polynomial: Polynomial, change: Any) -> Any:
    return family.shape(polynomial.changed(change))


def shape_errors(
    family: Family, polynomial: Polynomial, shape: Shape, root: Array
) -> dict[str, Any] | None:
    """Return errors by central differences, or None where the least change alters the kind."""
    origin = polynomial.frame.center
    if any(shape.roles.get(name) in (Role.POSITION, Role.OFFSET) for name in family.fixed):
        origin = 0 * origin
    # Far from the origin, small changes of a position would be lost in its rounding.
    local = replace(
        polynomial, frame=polynomial.frame._replace(center=polynomial.frame.center - origin)
    )
    center = shape.parameters() if not origin.any() else _moved(family, local, 0).parameters()
    errors = {name: np.zeros(np.shape(value)) for name, value in center.items()}
    for displacement in _principal(root):
        size = np.linalg.norm(displacement)
        step = np.clip(1e-3 * size, 1e-12, 1e-6) / size
        ends = [_moved(family, local, sign * step * displacement) for sign in (1, -1)]
        if any(end.kind != shape.kind for end in ends):
            return None
        after, before = (end.parameters() for end in ends)
        changes = {
            name: role.change(value, after[name]) - role.change(value, before[name])
            for name, value in center.items()
            for role in [shape.roles[name]]
        }
        for name, change in changes.items():
            if shape.roles[name] is Role.OFFSET:
                change = change + changes["normal"] @ origin
            errors[name] = np.hypot(errors[name], change / (2 * step))
    return {name: error if error.ndim else float(error) for name, error in errors.items()}


def nearby_shapes(family: Family, polynomial: Polynomial, root: Array) -> list[Shape]:
    """Return the shapes three standard errors away, along the two least certain changes."""
    changes = [sign * 3 * step for step in _principal(root)[:2] for sign in (1, -1)]
    return [_moved(family, polynomial, change) for change in changes]
