"""The one kind of shape whose parameters ``fit_many`` lists for a basis, for many fits at once."""

import numpy as np

from alsnb.algebra.basis import Basis
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import quadratic_form
from alsnb.geometry import classify
from alsnb.geometry.shapes import angle_of, canonical_axes
from alsnb.models.named import name_in
from alsnb.numeric import Array


def _family(basis: Basis) -> str:
    if basis.degree == 1:
        return "hyperplane"
    return "sphere" if basis._is_round else "ellipsoid"


def listed_kind(basis: Basis) -> str:
    """Return the kind's name, or "" if the basis makes no shapes."""
    if basis.degree > 2 or basis.q == 1:
        return ""
    return _family(basis) if basis.q > 3 else name_in(basis.q, _family(basis))


def parameter_sizes(basis: Basis) -> dict[str, tuple[int, ...]]:
    q = basis.q
    sizes: dict[str, dict[str, tuple[int, ...]]] = {
        "hyperplane": {"normal": (q,), "offset": ()},
        "sphere": {"center": (q,), "radius": ()},
        "ellipsoid": {"center": (q,), "semi_axes": (q,), "axes": (q, q)},
    }
    if q == 2:
        sizes["ellipsoid"]["angle"] = ()
    return sizes[_family(basis)] if listed_kind(basis) else {}


def parameters(
    basis: Basis, coefficients: Array, frame: Frame, negligible: Array
) -> tuple[Array, dict[str, Array]]:
    """Return which polynomials are of the listed kind, and the parameters of those."""
    form, family = quadratic_form(basis._monomials, coefficients), _family(basis)
    if family == "hyperplane":
        normal, offset = classify.hyperplane_parameters(form, frame)
        return np.isfinite(offset), {"normal": normal, "offset": offset}
    if family == "sphere":
        center, radius = classify.sphere_parameters(form, frame, negligible)
        return np.isfinite(radius), {"center": center, "radius": radius}
    squares = classify.Squares.of(form, negligible)
    closed = squares.is_ellipsoid
    squares.values[~closed], squares.level[~closed] = 1, 1  # The SVD takes no NaN.
    center, semi_axes, axes = classify.ellipsoid_parameters(squares, frame)
    axes = canonical_axes(axes)
    angle = {"angle": angle_of(axes)} if basis.q == 2 else {}
    return closed, {"center": center, "semi_axes": semi_axes, "axes": axes, **angle}
