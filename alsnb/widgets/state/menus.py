"""Which models the panel offers."""

from typing import Any

from alsnb.algebra.basis import Basis
from alsnb.models.named import GENUS_OF, name_in, names_for


def models_in(q: int) -> dict[str, Any]:
    named = {name.capitalize(): name for name in names_for(q)}
    return named | {f"Degree {k}": k for k in range(1, 7)} | {"Automatic": "auto"}


def shapes_to_find(model: Any, q: int) -> dict[str, Any]:
    named = {name.capitalize(): name for name in names_for(q)}
    # The shapes keep their places in the list, since the page chooses by place.
    return named | {"Any usual shape": model if _is_open(model) else "auto"}


def _is_open(model: Any) -> bool:
    return isinstance(model, str | int) and model in (2, "auto")


def counterpart(model: Any, q: int) -> Any:
    """Return the model to take when the points come to have q dimensions."""
    if not isinstance(model, str) or model == "auto":
        return 2 if isinstance(model, Basis) else model
    genus = GENUS_OF.get(model, "sphere")  # The section of a cylinder or a cone is a circle.
    return name_in(q, genus) if q > 1 else 2


def searchable(model: Any, q: int) -> Any:
    """Return what to look for. With no shape chosen, that is each of the usual ones."""
    if not _is_open(model):
        return model
    return ["circle", "ellipse"] if q == 2 else ["plane", "sphere", "cylinder", "cone"]
