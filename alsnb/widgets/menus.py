"""Which models the panel offers."""

from typing import Any

from alsnb.algebra.basis import Basis
from alsnb.models.named import GENUS_OF, name_in, names_for


def models_in(q: int) -> dict[str, Any]:
    named = {name.capitalize(): name for name in names_for(q)}
    return named | {f"Degree {k}": k for k in range(1, 7)} | {"Automatic": "auto"}


def counterpart(model: Any, q: int) -> Any:
    """Return the model to take when the points come to have q dimensions."""
    if not isinstance(model, str) or model == "auto":
        return 2 if isinstance(model, Basis) else model
    genus = GENUS_OF.get(model, "sphere")  # The section of a cylinder or a cone is a circle.
    return name_in(q, genus) if q > 1 else 2


def searchable(model: Any, q: int) -> Any:
    """Return what to look for. With no shape chosen, that is each of the usual ones."""
    if not (isinstance(model, str | int) and model in (2, "auto")):
        return model
    return ["circle", "ellipse"] if q == 2 else ["plane", "sphere", "cylinder", "cone"]
