"""The line in the plane, the plane in space, and their like in any dimension."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from alsnb.basis import Basis
from alsnb.core.polynomial import Polynomial
from alsnb.numeric import SMALL, Array, frozen, nonzero, tangent_space
from alsnb.shapes.family import Model
from alsnb.shapes.parametric import Parametric, Values, View, plane_form
from alsnb.shapes.queries import Section, outside, section
from alsnb.shapes.roles import Measure, Role, tilt
from alsnb.shapes.shape import Shape, leading_sign


def _slope(shape: Any, axis: int) -> Array:
    return -shape.normal[..., axis] / shape.normal[..., -1] + 0.0


_MEASURES = {
    "slope": Measure(lambda s: _slope(s, 0), leads=True, kinds=("line",)),
    "slope_x": Measure(lambda s: _slope(s, 0), kinds=("plane",)),
    "slope_y": Measure(lambda s: _slope(s, 1), kinds=("plane",)),
    "intercept": Measure(
        lambda s: s.offset / s.normal[..., -1] + 0.0,
        Role.OFFSET,
        leads=True,
        kinds=("line", "plane"),
    ),
    "inclination": Measure(lambda s: np.arctan(_slope(s, 0)), Role.ANGLE, kinds=("line",)),
    "tilt": Measure(lambda s: tilt(s.normal), Role.ANGLE, leads=True, kinds=("plane",)),
}


@dataclass(frozen=True, eq=False)
class Hyperplane(Shape):
    """The points d with ``normal . d = offset``, for a unit normal."""

    normal: Array
    offset: float
    roles: ClassVar = {"normal": Role.DIRECTION, "offset": Role.OFFSET}
    measures: ClassVar = _MEASURES

    def __post_init__(self) -> None:
        self._store(normal=frozen(self.normal), offset=float(self.offset))

    @property
    def kind(self) -> str:
        return {1: "point", 2: "line", 3: "plane"}.get(len(self.normal), "hyperplane")


@outside.register
def _along_normal(shape: Hyperplane, member: Polynomial, points: Array) -> Array:
    gradient = member.slope(member.frame.center[None])[1][0]
    return member(points) * np.sign(gradient @ shape.normal)


@section.register
def _section(shape: Hyperplane) -> Section:
    return Section(shape.normal * shape.offset, shape.normal[:, None])


def read_hyperplanes(members: Polynomial) -> tuple[Array, dict[str, Array]]:
    form, frame = members.form, members.frame
    slope = 2 * form[..., -1, :-1] / frame.scale
    length = np.hypot.reduce(slope, axis=-1, initial=0)
    length = length * leading_sign(slope / length[..., None])[..., 0]
    normal = slope / length[..., None] + 0.0
    offset = np.vecdot(normal, frame.center) - form[..., -1, -1] / length
    return np.isfinite(offset), {"normal": normal, "offset": offset}


class HyperplaneFamily(Parametric):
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


HYPERPLANE = Model(
    names=("line", "plane"),
    shapes=(Hyperplane, Hyperplane),
    basis=partial(Basis.triangular, degree=1),
    parametric=HyperplaneFamily,
    key="hyperplane",
    read=read_hyperplanes,
    is_flat=True,
)
