"""Families by name, degree or basis."""

import numbers
from functools import lru_cache
from typing import Any

import numpy as np

from alsnb.algebra.basis import Basis, is_written, renamed
from alsnb.algebra.multidegrees import triangular
from alsnb.errors import InputError, quoted, whole_number
from alsnb.io.arrays import default_names
from alsnb.models.family import Family

# Each genus's name in the plane, and in three or more dimensions.
GENERA = {
    "hyperplane": ("line", "plane"),
    "sphere": ("circle", "sphere"),
    "ellipsoid": ("ellipse", "ellipsoid"),
    "quadric": ("conic", "quadric"),
}
GENUS_OF = {name: genus for genus, names in GENERA.items() for name in names}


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
    if isinstance(model, str) and model in GENUS_OF:
        return _by_name(model, names)
    raise InputError(
        f'model must be a degree, a Basis, "auto" or one of {quoted(GENUS_OF)}; got {model!r}.'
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
    q, genus = len(names), GENUS_OF[name]
    if name != "quadric" and (q == 1 or name != name_in(q, genus)):
        way_out = "Give a degree as the model" if q == 1 else f'Fit "{name_in(q, genus)}"'
        raise InputError(
            f'"{name}" does not suit points in {q}-D ({quoted(names)}). {way_out}, '
            "or pick the coordinates with columns=."
        )
    model = _of_degree(1 if genus == "hyperplane" else 2, names)
    if genus == "sphere":
        rows = triangular(q, 2)
        coefficients = np.vstack([np.eye(q + 1, len(rows)), rows.max(1) == 2])
        return Family(name, renamed(Basis.from_coefficients(coefficients, rows), names), genus)
    return Family(name_in(q, genus), model.basis, genus)
