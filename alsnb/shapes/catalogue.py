"""All the shapes: a model's family by its name, degree or basis, and a polynomial's shape."""

import numbers
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from alsnb.basis import Basis, is_written, renamed
from alsnb.core.multidegrees import default_names
from alsnb.core.polynomial import Polynomial
from alsnb.errors import InputError, quoted, whole_number
from alsnb.notes import Option
from alsnb.numeric import Array
from alsnb.shapes.circle3d import CIRCLE_3D, Circle3D
from alsnb.shapes.cone import CONE, Cone
from alsnb.shapes.cylinder import CYLINDER, Cylinder
from alsnb.shapes.ellipsoid import ELLIPSOID, Ellipse, Ellipsoid, ellipse_of, ellipsoid_parameters
from alsnb.shapes.family import POLYNOMIAL, Family, Model
from alsnb.shapes.hyperplane import HYPERPLANE, Hyperplane, read_hyperplanes
from alsnb.shapes.line3d import LINE_3D, Line3D
from alsnb.shapes.paraboloid import PARABOLOID, Paraboloid
from alsnb.shapes.quadric import QUADRIC, Quadric, Squares, quadric_of
from alsnb.shapes.shape import Shape
from alsnb.shapes.sphere import SPHERE, Circle, Sphere, read_spheres
from alsnb.shapes.torus import TORUS, Torus

MODELS = (
    HYPERPLANE,
    SPHERE,
    ELLIPSOID,
    QUADRIC,
    CYLINDER,
    CONE,
    LINE_3D,
    CIRCLE_3D,
    TORUS,
    PARABOLOID,
)
NAMES = tuple(dict.fromkeys(name for model in MODELS for name in model.names if name))

# Every kind of shape that a fit can have, so that an editor knows their members.
AnyShape = (
    Hyperplane
    | Sphere
    | Ellipse
    | Ellipsoid
    | Quadric
    | Cylinder
    | Cone
    | Torus
    | Paraboloid
    | Circle3D
    | Line3D
)


class LinearFamily(Family):
    """All combinations of a basis. Up to degree 2, each is a shape of whatever kind it proves."""

    @cached_property
    def usual_model(self) -> Model:
        if self.basis.degree > 2 or self.basis.q == 1:
            return POLYNOMIAL
        return (
            HYPERPLANE if self.basis.degree == 1 else SPHERE if self.space.is_round else ELLIPSOID
        )

    @property
    def usual_shape(self) -> type[Shape] | None:
        return self.usual_model.shapes[self.basis.q != 2]

    def shape(self, member: Polynomial) -> Shape | None:
        return self.facing(classify(member, self.space.is_round))

    def parameters_like(self, shape: Shape, members: Polynomial) -> dict[str, Array] | None:
        if type(shape) is not self.usual_shape:
            return None
        return self.usual_parameters(members)

    def usual_parameters(self, members: Polynomial) -> dict[str, Array]:
        """Return those of a batch of members, with NaN for one that is not the usual shape."""
        assert self.usual_model.read is not None
        is_usual, found = self.usual_model.read(members)
        if is_usual.all():
            return found
        return {name: np.where(is_usual, each.T, np.nan).T for name, each in found.items()}


def classify(polynomial: Polynomial, is_round: bool = False) -> Shape | None:
    """Return the shape, or None above degree 2. ``is_round`` says that it must be a sphere."""
    if polynomial.monomials.degree > 2:
        return None
    frame, q = polynomial.frame, polynomial.monomials.q
    if is_round:
        is_sphere, found = read_spheres(polynomial)
        if is_sphere:
            return (Circle if q == 2 else Sphere)(found["center"], float(found["radius"]))
    if q == 2 and (ellipse := ellipse_of(polynomial)):
        return ellipse
    squares = Squares.of(polynomial.form, polynomial.negligible)
    if q > 1 and squares.is_ellipsoid:
        return (Ellipse if q == 2 else Ellipsoid)(*ellipsoid_parameters(squares, frame))
    if squares.linear.any() and not squares.values.any():
        found = read_hyperplanes(polynomial)[1]
        return Hyperplane(found["normal"], float(found["offset"]))
    return quadric_of(squares, frame)


def names_for(q: int) -> list[str]:
    """Return the named models that suit points in ``q`` dimensions."""
    return [model.name_in(q) for model in MODELS if model.suits(q)]


def usual_dimension(name: str) -> int:
    """Return the fewest dimensions that a named model suits."""
    return 2 if name in names_for(2) else 3


def as_family(model: Any, names: tuple[str, ...]) -> Family:
    q = len(names)
    if isinstance(model, Family):
        return model
    if isinstance(model, Basis):
        if len(model) < 2:
            raise InputError("A basis of one term leaves nothing to fit. Add a term, such as 1.")
        unnamed = names == default_names(q) and model.q == q
        keeps_names = unnamed and is_written(model) and set(model.variables) != set(names)
        return LinearFamily("polynomial", model if keeps_names else renamed(model, names))
    if isinstance(model, numbers.Integral):
        return _of_degree(whole_number("A degree", model, 1), names)
    if isinstance(model, str) and model in NAMES:
        return _by_name(model, names)
    raise InputError(
        f'model must be a degree, a Basis, "auto" or one of {quoted(NAMES)}; got {model!r}.'
    )


@lru_cache(maxsize=64)
def _of_degree(degree: int, names: tuple[str, ...]) -> Family:
    if degree > 2 or len(names) == 1:
        return LinearFamily(
            f"degree {degree}", renamed(Basis.triangular(len(names), degree), names)
        )
    return family_of(HYPERPLANE if degree == 1 else QUADRIC, names)


@lru_cache(maxsize=64)
def _by_name(name: str, names: tuple[str, ...]) -> Family:
    q = len(names)
    if name == "quadric":
        return family_of(QUADRIC, names)
    for model in MODELS:
        if model.suits(q) and model.name_in(q) == name:
            return family_of(model, names)
    counterpart = next((m for m in MODELS if name in m.names and m.suits(q)), QUADRIC)
    way_out = "Give a degree as the model" if q == 1 else f'Fit "{counterpart.name_in(q)}"'
    raise InputError(
        f'"{name}" does not suit points in {q}-D ({quoted(names)}). {way_out}, '
        "or pick the coordinates ",
        Option("columns", verb="with"),
        ".",
    )


def family_of(model: Model, names: tuple[str, ...]) -> Family:
    kind = LinearFamily if model.key or model.parametric is None else model.parametric
    return kind(model.name_in(len(names)), renamed(model.basis(len(names)), names), model)


def check_count(family: Family, count: int, what: str = "points") -> None:
    """Refuse too few points, and name the models that would need fewer."""
    needed = family.least_points
    if count >= needed:
        return
    q, way_out = family.basis.q, ", or use fewer terms"
    if family.is_named:
        simpler = [
            m.name_in(q) for m, least in ((SPHERE, q + 1), (HYPERPLANE, q)) if least < needed
        ]
        way_out = ", or fit " + " or ".join(f'"{name}"' for name in simpler) if simpler else ""
    raise InputError(
        f"{family.phrase} needs at least {needed} {what}; got {count}. Add points{way_out}."
    )
