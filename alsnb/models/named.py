"""Families by name, degree or basis."""

import numbers
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

from alsnb.algebra.basis import Basis, is_written, renamed
from alsnb.errors import InputError, quoted, whole_number
from alsnb.io.columns import default_names
from alsnb.models.cone import Cones
from alsnb.models.cylinder import Cylinders
from alsnb.models.ellipsoid import Ellipsoids
from alsnb.models.family import Family
from alsnb.models.hyperplane import Hyperplanes
from alsnb.models.paraboloid import Parabolas, Paraboloids
from alsnb.models.parametric import overlaid
from alsnb.models.restrictions import as_bounds, as_fixed, check_agreement
from alsnb.models.space_curves import Circles, Lines
from alsnb.models.sphere import Spheres, sphere_basis
from alsnb.models.torus import TORUS_BASIS, Tori
from alsnb.numeric import Array

# Each genus's name in the plane, and in three or more dimensions.
GENERA = {
    "hyperplane": ("line", "plane"),
    "sphere": ("circle", "sphere"),
    "ellipsoid": ("ellipse", "ellipsoid"),
    "quadric": ("conic", "quadric"),
}
GENUS_OF = {name: genus for genus, names in GENERA.items() for name in names}
# The curved families, each with the basis that holds it, and so with its number of dimensions.
_IN_PLANE: dict[str, tuple[type[Family], Basis]] = {
    "parabola": (Parabolas, Basis.triangular(2, 2)),
}
_IN_SPACE: dict[str, tuple[type[Family], Basis]] = {
    "cylinder": (Cylinders, Basis.triangular(3, 2)),
    "cone": (Cones, Basis.triangular(3, 2)),
    "line": (Lines, Basis.triangular(3, 1)),
    "circle": (Circles, sphere_basis(3)),
    "torus": (Tori, TORUS_BASIS),
    "paraboloid": (Paraboloids, Basis.triangular(3, 2)),
}
_CURVED_IN = {2: _IN_PLANE, 3: _IN_SPACE}
_COUNTERPARTS = {("parabola", 3): "paraboloid", ("paraboloid", 2): "parabola"}
# What a linear family becomes when some of its parameters are fixed.
_CURVED = {"hyperplane": Hyperplanes, "sphere": Spheres, "ellipsoid": Ellipsoids}
NAMES = tuple(GENUS_OF | _IN_PLANE | _IN_SPACE)


def names_for(q: int) -> list[str]:
    """Return the named models that suit points in ``q`` dimensions."""
    return [name_in(q, genus) for genus in GENERA if q > 1] + list(_CURVED_IN.get(q, ()))


def usual_dimension(name: str) -> int:
    """Return the fewest dimensions that a named model suits."""
    return 2 if name in names_for(2) else 3


def name_in(q: int, genus: str) -> str:
    return GENERA[genus][q != 2]


def as_family(model: Any, names: tuple[str, ...]) -> Family:
    q = len(names)
    if isinstance(model, Family):
        return model
    if isinstance(model, Basis):
        if len(model) < 2:
            raise InputError("A basis of one term leaves nothing to fit. Add a term, such as 1.")
        unnamed = names == default_names(q) and model.q == q
        keeps_names = unnamed and is_written(model) and set(model.variables) != set(names)
        return Family("polynomial", model if keeps_names else renamed(model, names))
    if isinstance(model, numbers.Integral):
        return _of_degree(whole_number("A degree", model, 1), names)
    if isinstance(model, str) and model in NAMES:
        return _by_name(model, names)
    raise InputError(
        f'model must be a degree, a Basis, "auto" or one of {quoted(NAMES)}; got {model!r}.'
    )


@lru_cache(maxsize=64)
def _of_degree(degree: int, names: tuple[str, ...]) -> Family:
    q = len(names)
    basis = renamed(Basis.triangular(q, degree), names)
    if degree > 2 or q == 1:
        return Family(f"degree {degree}", basis)
    genus = "hyperplane" if degree == 1 else "quadric"
    return Family(name_in(q, genus), basis, genus)


@lru_cache(maxsize=64)
def _by_name(name: str, names: tuple[str, ...]) -> Family:
    q = len(names)
    if name in _CURVED_IN.get(q, ()):
        kind, basis = _CURVED_IN[q][name]
        return kind(name, renamed(basis, names), name)
    genus = GENUS_OF.get(name, "quadric")
    if name != "quadric" and name not in names_for(q):
        other = _COUNTERPARTS.get((name, q), name_in(q, genus))
        way_out = "Give a degree as the model" if q == 1 else f'Fit "{other}"'
        raise InputError(
            f'"{name}" does not suit points in {q}-D ({quoted(names)}). {way_out}, '
            "or pick the coordinates with columns=."
        )
    whole = _of_degree(1 if genus == "hyperplane" else 2, names)
    basis = renamed(sphere_basis(q), names) if genus == "sphere" else whole.basis
    return Family(name_in(q, genus), basis, genus)


def restricted(family: Family, fix: Any, bounds: Any) -> Family:
    """Return a family with the user's ``fix`` and ``bounds``."""
    if fix is None and bounds is None:
        return family
    fixed, limits = as_fixed(family, fix), as_bounds(family, bounds)
    check_agreement(fixed, limits)
    found = fixing(replace(family, bounds={**family.bounds, **limits}), fixed)
    if not found.released.size:
        raise InputError(
            f"That fixes all of the {family.name}, and leaves nothing to fit. Free a part."
        )
    return found


def fixing(family: Family, values: Mapping[str, Array]) -> Family:
    """Return a family with these values fixed too. NaN leaves an entry as it was."""
    if not values:
        return family
    more = {name: overlaid(family.fixed.get(name, value), value) for name, value in values.items()}
    return _curved(replace(family, fixed={**family.fixed, **more}))


def confined(family: Family) -> Family:
    """Return the family whose descents keep within its bounds."""
    return _curved(replace(family, confined=True))


def _curved(family: Family) -> Family:
    kind = _CURVED.get(family.genus, type(family))
    return kind(**{field.name: getattr(family, field.name) for field in fields(family)})
