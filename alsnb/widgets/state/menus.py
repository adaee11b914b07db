"""Which models the panel offers."""

from typing import Any

from alsnb.basis import Basis
from alsnb.results.form import CHARACTERISTICS
from alsnb.shapes.catalogue import MODELS, names_for
from alsnb.shapes.family import Family
from alsnb.shapes.hyperplane import HYPERPLANE
from alsnb.shapes.sphere import SPHERE

_NEAREST_FORM = {"ellipsoid": "sphere", "cone": "cylinder", "elliptic cylinder": "cylinder"}


def models_in(q: int) -> dict[str, Any]:
    named = {name.capitalize(): name for name in names_for(q)}
    return named | {f"Degree {k}": k for k in range(1, 7)} | {"Automatic": "auto"}


def shapes_to_find(model: Any, q: int) -> dict[str, Any]:
    named = {name.capitalize(): name for name in names_for(q)}
    # The shapes keep their places in the list, since the page chooses by place.
    return named | {"Any usual shape": model if is_open(model) else "auto"}


def forms_in(model: Any, q: int) -> dict[str, Any]:
    """Return each error of form with its shape. The one on show stands for any model."""
    shown = form_model(model, q)
    return {
        f"{name.capitalize()} of a {shape}": model if shape == shown else shape
        for shape, name in CHARACTERISTICS.items()
        if shape in names_for(q)
    }


def form_model(model: Any, q: int) -> str:
    """Return the shape whose form is measured, which is the nearest to the model that has one."""
    name = _NEAREST_FORM.get(model, model) if isinstance(model, str) else ""
    if name in CHARACTERISTICS:
        return name
    return "circle" if q == 2 and model != 1 else HYPERPLANE.name_in(q)


def references_for(model: Any, q: int) -> dict[str, str]:
    references = {"Minimum zone": "zone", "Least squares": "least-squares"}
    if form_model(model, q) in ("line", "plane"):
        return references
    return references | {
        "Largest inscribed": "inscribed",
        "Smallest circumscribed": "circumscribed",
    }


def model_of(family: Family) -> Any:
    """Return the value of ``model`` that gives a family."""
    if family.is_named:
        return family.name
    return family.basis.degree if family.name.startswith("degree") else family.basis


def is_open(model: Any) -> bool:
    return isinstance(model, str | int) and model in (2, "auto")


def counterpart(model: Any, q: int) -> Any:
    """Return the model to take when the points come to have q dimensions."""
    if not isinstance(model, str) or model == "auto":
        return 2 if isinstance(model, Basis) else model
    if model in ("parabola", "paraboloid") and q in (2, 3):
        return "parabola" if q == 2 else "paraboloid"
    # The section of a cylinder or a cone is a circle.
    linear = next((each for each in MODELS if each.key and model in each.names), SPHERE)
    return linear.name_in(q) if q > 1 else 2


def searchable(model: Any, q: int) -> Any:
    """Return what to look for. With no shape chosen, that is each of the usual ones."""
    if not is_open(model):
        return model
    return ["circle", "ellipse"] if q == 2 else ["plane", "sphere", "cylinder", "cone"]
