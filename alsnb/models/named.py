"""Models by name, degree or basis."""

import numbers
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.multidegrees import triangular
from alsnb.errors import InputError, quoted, whole_number
from alsnb.io.arrays import default_names

# Each family's name in the plane, and in three or more dimensions.
FAMILIES = {
    "hyperplane": ("line", "plane"),
    "sphere": ("circle", "sphere"),
    "ellipsoid": ("ellipse", "ellipsoid"),
    "quadric": ("conic", "quadric"),
}
FAMILY_OF = {name: family for family, names in FAMILIES.items() for name in names}


class Model(NamedTuple):
    """``family`` is a key of FAMILIES, or "" for any other polynomial."""

    name: str
    basis: Basis
    family: str = ""

    @property
    def phrase(self) -> str:
        """The model as the subject of a sentence."""
        if self.family:
            return f"{'An' if self.name[0] == 'e' else 'A'} {self.name}"
        return f"A model of {len(self.basis)} terms"


def name_in(q: int, family: str) -> str:
    return FAMILIES[family][q != 2]


def as_model(model: Any, names: tuple[str, ...]) -> Model:
    q = len(names)
    if isinstance(model, Basis):
        if len(model) < 2:
            raise InputError("A basis of one term leaves nothing to fit. Add a term, such as 1.")
        unnamed = names == default_names(q) and model.q == q
        keeps_names = unnamed and model._written and set(model.variables) != set(names)
        return Model("polynomial", model if keeps_names else model._named(names))
    if isinstance(model, numbers.Integral):
        return _of_degree(whole_number("A degree", model, 1), names)
    if isinstance(model, str) and model in FAMILY_OF:
        return _by_name(model, names)
    raise InputError(
        f'model must be a degree, a Basis, "auto" or one of {quoted(FAMILY_OF)}; got {model!r}.'
    )


@lru_cache(maxsize=64)
def _of_degree(degree: int, names: tuple[str, ...]) -> Model:
    q = len(names)
    basis = Basis.triangular(q, degree)._named(names)
    if degree > 2 or q == 1:
        return Model(f"degree {degree}", basis)
    family = "hyperplane" if degree == 1 else "quadric"
    return Model(name_in(q, family), basis, family)


@lru_cache(maxsize=64)
def _by_name(name: str, names: tuple[str, ...]) -> Model:
    q, family = len(names), FAMILY_OF[name]
    if name != "quadric" and (q == 1 or name != name_in(q, family)):
        way_out = "Give a degree as the model" if q == 1 else f'Fit "{name_in(q, family)}"'
        raise InputError(
            f'"{name}" does not suit points in {q}-D ({quoted(names)}). {way_out}, '
            "or pick the coordinates with columns=."
        )
    model = _of_degree(1 if family == "hyperplane" else 2, names)
    if family == "sphere":
        rows = triangular(q, 2)
        coefficients = np.vstack([np.eye(q + 1, len(rows)), rows.max(1) == 2])
        return Model(name, Basis.from_coefficients(coefficients, rows)._named(names), family)
    return Model(name_in(q, family), model.basis, family)
