"""A line or plane with fixed parameters."""

import numpy as np

from alsnb.geometry.classify import leading_sign
from alsnb.models.forms import plane_form
from alsnb.models.parametric import Parametric, Values, View
from alsnb.numeric import SMALL, Array, nonzero, tangent_space


class Hyperplanes(Parametric):
    """The offset is from the user's origin, since that is where it can be fixed."""

    def forms(self, view: View, values: Values) -> list[Array]:
        return [plane_form(values["normal"], values["offset"] - values["normal"] @ view.center)]

    def read(self, view: View, *forms: Array) -> Values:
        slope, level = 2 * forms[0][..., -1, :-1], forms[0][..., -1, -1]
        length = nonzero(np.linalg.norm(slope, axis=-1), SMALL)
        length = length * leading_sign(slope / length[..., None])[..., 0]
        normal = slope / length[..., None]
        return {"normal": normal, "offset": normal @ view.center - level / length}

    def pinned(self, view: View, values: Values) -> Values:
        normal, offset = values["normal"], values["offset"]
        if "offset" in view.pins:
            normal = normal * np.where(offset * view.pins["offset"] < 0, -1, 1)[..., None]
            return super().pinned(view, {"normal": normal, "offset": offset})
        foot = view.center + normal * (offset - normal @ view.center)[..., None]
        normal = super().pinned(view, values)["normal"]
        return {"normal": normal, "offset": np.vecdot(normal, foot)}

    def moves(self, view: View, values: Values) -> list[Values]:
        turns = [{"normal": way} for way in tangent_space(values["normal"]).T]
        return [*turns, {"offset": np.ones(())}]
