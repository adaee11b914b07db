"""How the errors of a polynomial carry over to its shape."""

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


def doubts(
    family: Family,
    polynomial: Polynomial,
    shape: Shape | None,
    root: Array,
    errors: dict[str, Any] | None,
) -> tuple[str, ...]:
    """Say so if the points hardly determine the result."""
    remedy = "Take the errors as rough. Cover more of the shape, or fit a simpler model."
    if shape is not None and errors is not None:
        for name in (n for n in errors if shape.roles[n] in (Role.LENGTH, Role.LENGTHS)):
            share = np.max(errors[name] / shape.parameters()[name])
            if share > 0.15:
                return (
                    f"The points hardly determine this {shape.kind}: its size is uncertain by "
                    f"{share:.0%} or more. {remedy}",
                )
    if shape is not None:
        changes = [sign * 3 * step for step in _principal(root)[:2] for sign in (1, -1)]
        others = {_moved(family, polynomial, change).kind for change in changes} - {shape.kind}
        if others:
            return (
                f"The points hardly determine the kind of shape: within their noise it could "
                f"also be: {', '.join(sorted(others))}. {remedy}",
            )
    if np.linalg.norm(root) > 0.2:
        return (
            f"The points hardly determine the polynomial: quite different ones fit too. {remedy}",
        )
    return ()
