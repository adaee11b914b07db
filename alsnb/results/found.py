"""The result of a search for shapes."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple, overload
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from alsnb.core.sample import sample_rows
from alsnb.fitting.solve import Outcome
from alsnb.geometry.roles import Role
from alsnb.models.family import Family
from alsnb.numeric import Array, frozen
from alsnb.results.fit import Fit
from alsnb.results.record import Record
from alsnb.results.report import printable

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ROWS_SHOWN = 20


class Sketch(NamedTuple):
    """For a figure: the shapes, a sample of the points with their labels, and the picture."""

    records: list[Record]
    names: tuple[str, ...]
    points: Array
    labels: Array
    picture: Array | None


class Found(Sequence[Fit]):
    """A `Fit` for each shape, the best supported first.

    ``labels`` gives each point's shape by its place here, or -1 for clutter. For a picture, the
    points are those of `edge_points`.
    """

    _sketch: Sketch
    _families: list[Family]

    def __init__(
        self,
        outcomes: list[Outcome],
        labels: Array,
        points: Array,
        families: list[Family],
        picture: Array | None,
    ) -> None:
        self.labels = frozen(labels, int)
        rows = sample_rows(len(points))
        rows = rows[np.isfinite(points[rows]).all(1)]
        records, names = [*map(Record, outcomes)], families[0].basis.variables
        self._sketch = Sketch(records, names, frozen(points[rows]), labels[rows], picture)
        self._families = families
        self._fits: WeakValueDictionary[int, Fit] = WeakValueDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_fits"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _fits=WeakValueDictionary())

    def __len__(self) -> int:
        return len(self._sketch.records)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> list[Fit]: ...
    def __getitem__(self, index: int | slice) -> Fit | list[Fit]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"There is no shape {index}. {summary(self)}")
        # Each fit has a mask of all the points, too much to keep for thousands of shapes.
        k = range(len(self))[index]
        if (fit := self._fits.get(k)) is None:
            outcome = self._sketch.records[k].outcome._replace(kept=self.labels == k)
            fit = self._fits[k] = Fit(Record(outcome))
        return fit

    def to_dataframe(self, errors: bool = True) -> pd.DataFrame:
        """Return a row for each shape: its kind, points, sigma, parameters and their ``errors``."""
        names = self._sketch.names
        columns = dict.fromkeys(["kind", "n_points", "sigma"])
        for shape in filter(None, (family.usual_shape for family in self._families)):
            for name, role in shape.roles.items():
                if role is not Role.AXES or len(names) > 2:
                    blank = np.zeros((len(names),) * len(role.dims))
                    columns |= _cells(name, role, blank, names)
        rows = [_row(record, errors) for record in self._sketch.records]
        for row in rows:
            columns |= {name: None for name in row if not name.endswith("_stderr")}
        stderrs = [f"{name}_stderr" for name in list(columns)[3:]] * errors
        return pd.DataFrame(rows, columns=[*columns, *stderrs]).rename_axis("shape")

    def plot(self) -> Figure:
        """Return a figure of the points by their shapes, over the picture if there is one."""
        from alsnb.plots.found import draw_found

        return draw_found(self._sketch).figure()

    def __repr__(self) -> str:
        return as_text(self, _ROWS_SHOWN)

    def _repr_html_(self) -> str:
        return as_html(self, _ROWS_SHOWN)


def sketch_of(found: Found) -> Sketch:
    return found._sketch


def summary(found: Found) -> str:
    total, on = len(found.labels), np.count_nonzero(found.labels >= 0)
    points = "points" if found._sketch.picture is None else "edge points"
    if not found:
        models = " or ".join(family.name for family in found._families)
        return f"No {models} stands out from chance among the {total:,} {points}."
    shapes = "1 shape holds" if len(found) == 1 else f"{len(found):,} shapes hold"
    return f"{shapes} {on:,} of the {total:,} {points}."


def as_text(found: Found, rows: int | None = None) -> str:
    return summary(found) + _table(found, "to_string", rows)


def as_html(found: Found, rows: int | None = None) -> str:
    table = _table(found, "to_html", rows)
    return f'<p>{escape(summary(found))}</p><div style="overflow-x:auto">{table}</div>'


def _table(found: Found, form: str, rows: int | None) -> str:
    if not found:
        return ""
    table = found.to_dataframe(errors=False).dropna(axis=1, how="all").rename(columns=printable)
    return "\n" + str(getattr(table, form)(max_rows=rows, na_rep="", float_format="{:.6g}".format))


def _row(record: Record, errors: bool) -> dict[str, Any]:
    shape, names = record.shape, record.basis.variables
    kind = record.family.name if shape is None else shape.kind
    row = {"kind": kind, "n_points": record.outcome.n_points, "sigma": record.sigma}
    if shape is not None:
        for name, value in shape.parameters().items():
            row |= _cells(name, shape.roles[name], value, names)
        for name, error in ((errors and record.shape_errors) or {}).items():
            cells = _cells(name, shape.roles[name], error, names)
            row |= {f"{column}_stderr": cell for column, cell in cells.items()}
    return row


def _cells(name: str, role: Role, value: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """Return a column for each entry of a parameter, such as center_x or semi_axes_0."""
    return {
        "_".join(
            [
                name,
                *(
                    names[k] if dim == "variable" else str(k)
                    for dim, k in zip(role.dims, at, strict=True)
                ),
            ]
        ): float(entry)
        for at, entry in np.ndenumerate(value)
    }
