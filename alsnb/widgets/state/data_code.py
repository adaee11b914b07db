"""The lines of Python that load the panel's points and choose among them."""

from pathlib import Path
from typing import Any

import numpy as np

from alsnb.core.multidegrees import default_names
from alsnb.widgets.state.copies import keep_array, keep_file
from alsnb.widgets.state.literals import literal
from alsnb.widgets.state.origin import TABLE_OPTIONS
from alsnb.widgets.state.selection import Selection

MAX_LISTED_ROWS = 2000
_CUTS = {"exclude": "&= ~", "restore": "|= ", "crop": "&= "}
_COPY = "# This reads a copy of the data, which the panel has kept for it."
_EDITED = "# These points were edited in the panel."


class DataWriter:
    """What only the panel holds is listed, or if it is long, read from a copy that lasts."""

    def __init__(self, selection: Selection, brief: bool) -> None:
        self.selection, self.brief = selection, brief
        self.lines: list[str] = []
        self.comments: dict[str, None] = dict.fromkeys([_EDITED] * selection.is_edited)
        self._labelled = False  # Whether ``points`` is a DataArray, and not a plain array.

    def path(self) -> str:
        source = self.selection.origin.source
        assert source
        if (saved := self.selection.origin.saved) and saved.from_page:
            return self._copy(keep_file(f"{source.path.stem}.json", saved.from_page))
        if not source.uploaded:
            return repr(str(source.path.absolute()))
        return self._copy(keep_file(source.path.name, source.path.read_bytes()))

    def load(self) -> None:
        """Write ``points``. A picture's come scaled, since their search needs to know the scale."""
        selection, origin = self.selection, self.selection.origin
        source, text = origin.source, "" if selection.is_edited else origin.code
        from_file = source and not (selection.is_edited or origin.saved or source.pasted)
        if selection.has_picture and origin.picture:
            picture, size = origin.picture, origin.picture.pixel_size * selection.scale
            image = self.path() if from_file else self._saved("picture", picture.pixels)
            how = picture.how | {"pixel_size": None if size == 1 else size}
            text, self._labelled = f"alsnb.edge_points({image}{_given(how)})", True
        elif source and from_file and (origin.by is None or origin.by.name in origin.offered):
            how = {name: source.how.get(name) for name in TABLE_OPTIONS}
            if how["columns"] is None and (source.how.get("errors") or source.how.get("by")):
                how["columns"] = list(origin.names)
            text, self._labelled = f"alsnb.read_points({self.path()}{_given(how)})", True
        self.lines.append(f"points = {text or self.array('points', selection.points)}")

    def keep(self) -> str:
        """Write ``kept`` and return its name, if not all the points are in use."""
        selection = self.selection
        if selection.excluded is None and selection.slab is None:
            return ""
        self.lines.append("kept = np.ones(len(points), bool)")
        plain = "points.values" if self._labelled else "points"
        if selection.has_picture and selection.scale != 1:
            plain = f"({plain} / {selection.scale!r})"
        for action, outline, camera in selection.cuts:
            seen = f"{plain}[:, {camera[:-1, :2].argmax(0).tolist()}]"
            if not np.isin(camera, (0, 1)).all():
                self.lines.append(f"camera = np.array({self._numbers(camera)})")
                self.lines.append(f"seen = {plain} @ camera[:-1] + camera[-1]")
                seen = "seen[:, :2] / np.where(seen[:, 2:] > 0, seen[:, 2:], np.nan)"
            self.lines.append(f"kept {_CUTS[action]}inside({seen}, {self._numbers(outline)})")
        if selection.excluded is not None and selection.excluded.any() and not selection.cuts:
            rows = self.array("excluded", np.flatnonzero(selection.excluded))
            self.lines.append(f"kept[{rows}] = False")
        if slab := selection.slab:
            height = f"{plain}[:, {slab.axis}]"
            self.lines.append(f"kept &= ({height} >= {slab.low}) & ({height} <= {slab.high})")
        return "kept"

    def values(self, rows: str) -> str:
        """Return the expression of a plain array of the points in these rows."""
        selection = self.selection
        text = "points.values" if self._labelled else "points"
        text += f"[{rows}]" * bool(rows) + f"[:, {selection.axes}]" * bool(selection.slab)
        return text + (self._times(1) if not selection.has_picture else "")

    def points(self, rows: str, to_search: bool) -> str:
        """Return the expression of those points with their names, and their picture if needed."""
        selection = self.selection
        whole = self._labelled and not rows and selection.scale == 1
        if whole or (selection.has_picture and to_search):
            return "points" + f"[{rows}]" * bool(rows)
        if selection.names == default_names(len(selection.names)):
            return self.values(rows)
        return f"pd.DataFrame({self.values(rows)}, columns={list(selection.names)!r})"

    def by_row(self, rows: str, names: list[str]) -> list[str]:
        """Write the arrays that go with the points, and return them as arguments."""
        arguments, selection = [], self.selection
        scaled = "noise_cov" if selection.point_sigma is None else "point_sigma"
        for name in names:
            if (values := getattr(selection, name)) is not None:
                line = f"{name} = {self._from_file(values) or self.array(name, values)}"
                self.lines += [line] * (line not in self.lines)
                sliced = selection.slab and np.ndim(values) == 2
                part = f"[{rows}]" * bool(rows) + f"[:, {selection.axes}]" * bool(sliced)
                part += self._times(1 + (name == "noise_cov")) * (name == scaled)
                arguments.append(f"{name}={name}{part}")
        return arguments

    def array(self, name: str, values: Any) -> str:
        if np.ndim(values) and len(values) > MAX_LISTED_ROWS:
            return self._saved(name, values)
        return f"np.array({self._numbers(values)})"

    def _from_file(self, values: Any) -> str:
        origin = self.selection.origin
        source, errors = origin.source, origin.source and origin.source.how.get("errors")
        if not (source and errors and self._labelled and values is origin.point_sigma):
            return ""
        if len(set(errors)) < len(errors):
            return ""
        how = {name: source.how.get(name) for name in ("tag", "decimal")} | {"columns": errors}
        return f"alsnb.read_points({self.path()}{_given(how)}).values"

    def _times(self, power: int) -> str:
        scale = self.selection.scale
        return "" if scale == 1 else f" * {scale**power!r}"

    def _saved(self, name: str, values: Any) -> str:
        return f"np.load({self._copy(keep_array(name, values))})"

    def _copy(self, path: Path) -> str:
        self.comments[_COPY] = None
        return repr(str(path))

    def _numbers(self, values: Any) -> str:
        text = literal(values)
        return f"<{len(values):,} rows>" if self.brief and "\n" in text else text


def _given(options: dict[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in options.items() if value is not None)
