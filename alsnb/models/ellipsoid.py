"""An ellipse or ellipsoid with fixed parameters."""

import itertools

import numpy as np

from alsnb.algebra.basis import space_of
from alsnb.algebra.frame import Frame
from alsnb.algebra.polynomial import Polynomial
from alsnb.geometry.shapes import Ellipse, Ellipsoid, rotation
from alsnb.models.family import taubin
from alsnb.models.forms import FLAT, form_about
from alsnb.models.parametric import Parametric, Values, View, overlaid
from alsnb.models.sphere import sphere_basis
from alsnb.numeric import SMALL, Array, nonzero, outer


class Ellipsoids(Parametric):
    """Fixed axes are lines for the semi-axes to lie along, whichever of them is the longest."""

    def view(self, frame: Frame) -> View:
        view = super().view(frame)
        pins = {name: pin for name, pin in view.pins.items() if name != "angle"}
        if "angle" in view.pins:
            pins["axes"] = rotation(view.pins["angle"])
        return view._replace(pins=pins)

    def forms(self, view: View, values: Values) -> list[Array]:
        scaled = values["axes"] / values["semi_axes"][..., None, :]
        return [form_about(values["center"], scaled @ scaled.mT, 1)]

    def read(self, view: View, *forms: Array) -> Values:
        trace = np.trace(forms[0][..., :-1, :-1], axis1=-2, axis2=-1)
        form = forms[0] * np.where(trace < 0, -1, 1)[..., None, None]
        matrix = form[..., :-1, :-1]
        if "axes" in view.pins:
            axes = np.broadcast_to(view.pins["axes"], matrix.shape)
            values = (axes.mT @ matrix @ axes).diagonal(0, -2, -1)
        else:
            values, axes = np.linalg.eigh(matrix)
        values = np.maximum(
            np.abs(values), nonzero(FLAT**2 * np.abs(form).max((-2, -1))[..., None], SMALL)
        )
        middle = -(form[..., -1:, :-1] @ axes)[..., 0, :] / values
        center = overlaid((axes @ middle[..., None])[..., 0], view.pins.get("center", np.nan))
        middle = (center[..., None, :] @ axes)[..., 0, :]
        level = nonzero(np.abs(np.vecdot(middle**2, values) - form[..., -1, -1]), SMALL)
        return {"center": center, "semi_axes": np.sqrt(level[..., None] / values), "axes": axes}

    def moves(self, view: View, values: Values) -> list[Values]:
        sizes = super().moves(view, {name: values[name] for name in ("center", "semi_axes")})
        pairs = itertools.combinations(np.eye(self.basis.q), 2)
        return sizes + [{"axes": values["axes"] @ (outer(a, b) - outer(b, a))} for a, b in pairs]

    def starts(self, frame: Frame, plain: Array) -> Array:
        """Start from the free fit and from the sphere, with their axes in each order."""
        view, space = self.view(frame), space_of(sphere_basis(self.basis.q))
        sphere = np.zeros(len(self.monomials))
        places = self.monomials.index(space.monomials.rows)
        sphere[places] = taubin(space, frame, plain[np.ix_(places, places)])
        values = self.values(view, np.array([taubin(self.space, frame, plain), sphere]))
        turned = [
            self.pinned(view, values | {"axes": np.roll(values["axes"], k, -1)})
            for k in range(self.basis.q)
        ]
        return np.vstack([self.from_values(view, each) for each in turned])

    def shape(self, member: Polynomial) -> Ellipsoid:
        values = self.parameters(member)
        if "angle" in self.fixed:
            return Ellipse.from_angle(
                values["center"], values["semi_axes"], float(self.fixed["angle"])
            )
        return (Ellipse if self.basis.q == 2 else Ellipsoid)(**values)
