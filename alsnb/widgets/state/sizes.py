"""The options that are lengths: how they follow a new scale, and a range of sizes as bounds."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from alsnb.fitting.problem import Robust
from alsnb.shapes.catalogue import as_family, names_for
from alsnb.shapes.roles import SIZES, Role

_LENGTHS = (*SIZES, Role.POSITION, Role.OFFSET)
# Half of what a user calls the shape's size. A torus is sized as the pipe that it is part of.
_RADII = ("radius", "semi_axes", "minor_radius")


def roles_of(model: Any, names: tuple[str, ...]) -> dict[str, Role]:
    """Return the parameters of a named shape, or of each in a list."""
    listed = model if isinstance(model, list | tuple) else [model]
    named = (each for each in listed if isinstance(each, str) and each in names_for(len(names)))
    shapes = filter(None, (as_family(each, names).usual_shape for each in named))
    return {name: role for shape in shapes for name, role in shape.roles.items()}


def rescaled(options: dict[str, Any], factor: float, names: tuple[str, ...]) -> dict[str, Any]:
    """Return those of the options that hold lengths, for points that are this much larger."""
    roles, changed = roles_of(names_for(len(names)), names), dict[str, Any]()
    for name, value in options.items():
        if name in ("sigma", "threshold", "tolerance") and isinstance(value, numbers.Real):
            changed[name] = factor * float(value)
        elif name in ("fix", "bounds") and isinstance(value, Mapping):
            changed[name] = {
                key: _times(each, factor) if roles.get(key) in _LENGTHS else each
                for key, each in value.items()
            }
        elif isinstance(value, Robust) and value.threshold:
            changed[name] = replace(value, threshold=factor * value.threshold)
    return changed


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(_times(each, factor) for each in value)
    return value and factor * value


def has_size(model: Any, names: tuple[str, ...]) -> bool:
    return any(name in _RADII for name in roles_of(model, names))


def diameters_of(bounds: Any) -> tuple[float | None, float | None]:
    """Return the smallest and the largest diameter that the bounds allow."""
    given = [bounds[name] for name in _RADII if isinstance(bounds, Mapping) and name in bounds]
    if given and all(isinstance(end, numbers.Real | None) for end in np.array(given[0], object)):
        return _times(given[0], 2)
    return None, None


def with_diameters(bounds: Any, ends: tuple[Any, Any], model: Any, names: tuple[str, ...]) -> Any:
    """Return bounds that hold each of the model's shapes to these diameters."""
    roles = roles_of(model, names)
    others = {n: each for n, each in (bounds or {}).items() if n in roles and n not in _RADII}
    sizes = {name: _times(ends, 0.5) for name in _RADII if name in roles and any(ends)}
    return (others | sizes) or None
