"""Python that reproduces the panel's result. Names go through ``repr``, so they stay text."""

import inspect
import textwrap
from typing import Any

import numpy as np

import alsnb
from alsnb.algebra.basis import Basis, is_written
from alsnb.clouds.point_noise import has_point_noise
from alsnb.consensus.robust import Robust
from alsnb.io.columns import default_names
from alsnb.widgets.state.fitting import FitState
from alsnb.widgets.state.selection import Selection
from alsnb.widgets.state.work import TASKS

MAX_LISTED_POINTS = 2000
_CUTS = {"exclude": "&= ~", "restore": "|= ", "crop": "&= "}
_IMPORTS = {
    "np.": "import numpy as np",
    "pd.DataFrame(": "import pandas as pd",
    "inside(": "from skimage.measure import points_in_poly as inside",
}


def code_for(state: FitState, brief: bool = False) -> str:
    """``brief`` leaves out long lists of numbers, so that the calls can be read."""
    assert state.request
    task, selection = state.request.task, state.request.selection
    writer = _Writer(selection, brief)
    options = state.options | {"nan_policy": state.nan_policy}
    if has_point_noise(None, state.noise_cov):
        del options["noise_cov"]
    if task != "fit":
        options = state.request.options
    if task == "calibrate" and state.nan_policy != "raise":
        options = options | {"nan_policy": state.nan_policy}
    rows = writer.keep(selection) if selection.among is None else writer.pick(state)
    own = writer.by_row(rows, task)
    writer.lines.append(_call(task, writer.points(rows), options, *own))

    body = "\n".join(writer.lines)
    imports = [line for use, line in _IMPORTS.items() if use in body]
    if writer.reads_panel:
        body = f"# There are too many points to list, so this reads the panel.\n{body}"
    return "\n".join(["import alsnb", *imports, "", body, ""])


def _call(task: str, points: str, options: dict[str, Any], *more: str) -> str:
    parameters = inspect.signature(getattr(alsnb, TASKS[task].function)).parameters
    arguments, defaults = [points], {name: repr(each.default) for name, each in parameters.items()}
    for name, value in options.items():
        if name == "model" and task != "calibrate":
            arguments.append(_literal(value))
        elif (text := _literal(value)) != defaults.get(name):
            arguments.append(f"{name}={text}")
    listed = ", ".join([*arguments, *more])
    return f"{TASKS[task].result} = alsnb.{TASKS[task].function}({listed})"


class _Writer:
    """Writes the lines that load the points and choose among them."""

    def __init__(self, selection: Selection, brief: bool) -> None:
        self.selection, self.brief, self.reads_panel = selection, brief, False
        origin = selection.origin
        self._as_loaded = bool(origin.code) and selection.points is origin.points
        self.lines = [f"points = {origin.code if self._as_loaded else self._array('points')}"]

    def keep(self, selection: Selection) -> str:
        """Write ``kept`` and return its name, if not all the points are in use."""
        if selection.excluded is None and selection.slab is None:
            return ""
        if self._as_loaded:
            self.lines[0], self._as_loaded = f"points = np.asarray({selection.origin.code})", False
        self.lines.append("kept = np.ones(len(points), bool)")
        for action, outline, camera in selection.cuts:
            seen = f"points[:, {camera[:-1, :2].argmax(0).tolist()}]"
            if not np.isin(camera, (0, 1)).all():
                self.lines.append(f"camera = np.array({self._numbers(camera)})")
                self.lines.append("seen = points @ camera[:-1] + camera[-1]")
                seen = "seen[:, :2] / np.where(seen[:, 2:] > 0, seen[:, 2:], np.nan)"
            self.lines.append(f"kept {_CUTS[action]}inside({seen}, {self._numbers(outline)})")
        if selection.excluded is not None and not selection.cuts:
            rows = self._array("excluded", np.flatnonzero(selection.excluded))
            self.lines.append(f"kept[{rows if selection.excluded.any() else '[]'}] = False")
        if slab := selection.slab:
            height = f"points[:, {slab.axis}]"
            self.lines.append(f"kept &= ({height} >= {slab.low}) & ({height} <= {slab.high})")
        return "kept"

    def pick(self, state: FitState) -> str:
        """Write the search, and the rows of the shape that was picked."""
        assert state.search
        searched = state.search.selection
        rows = self.keep(searched)
        self.lines.append(_call("find", self.points(rows), state.search.options))
        among = "np.flatnonzero(kept)[{}]" if rows else "np.flatnonzero({})"
        self.lines.append(f"rows = {among.format(f'found.labels == {state.picked}')}")
        if self.selection.excluded is not searched.excluded and self.keep(self.selection):
            self.lines.append("rows = rows[kept[rows]]")
        return "rows"

    def points(self, rows: str) -> str:
        """Return the expression of the points in use."""
        selection = self.selection
        text = f"points[{rows}]" if rows else "points"
        text += f"[:, {selection.axes}]" if selection.slab else ""
        if self._as_loaded or selection.names == default_names(len(selection.names)):
            return text
        return f"pd.DataFrame({text}, columns={list(selection.names)!r})"

    def by_row(self, rows: str, task: str) -> list[str]:
        """Write the arrays that go with the points, and return them as arguments."""
        arguments = []
        own_cov = ["noise_cov"] * has_point_noise(None, self.selection.noise_cov)
        taken = {"fit": ["weights", "point_sigma", *own_cov], "calibrate": ["weights"]}
        for name in taken.get(task, ()):
            if (values := getattr(self.selection, name)) is not None:
                origin = self.selection.origin
                from_file = origin.sigma_code if values is origin.point_sigma else ""
                self.lines.append(f"{name} = {from_file or self._array(name)}")
                sliced = self.selection.slab and np.ndim(values) == 2
                part = f"[{rows}]" * bool(rows) + f"[:, {self.selection.axes}]" * bool(sliced)
                arguments.append(f"{name}={name}{part}")
        return arguments

    def _array(self, name: str, listed: Any = None) -> str:
        if len(self.selection.points) > MAX_LISTED_POINTS:
            self.reads_panel = True
            return f"np.array(panel.{name})"
        values = getattr(self.selection, name) if listed is None else listed
        return f"np.array({self._numbers(values)})"

    def _numbers(self, values: Any) -> str:
        text = _literal(values)
        return f"<{len(values):,} rows>" if self.brief and "\n" in text else text


def _literal(value: Any) -> str:
    if isinstance(value, Basis):
        rows = _literal(value.multidegrees)
        if is_written(value):
            return f"alsnb.Basis.parse({', '.join(value.terms)!r}, {list(value.variables)!r})"
        if np.array_equal(value.coefficients, np.eye(len(value))):
            return f"alsnb.Basis.from_multidegrees({rows})"
        return f"alsnb.Basis.from_coefficients({_literal(value.coefficients)}, {rows})"
    if isinstance(value, Robust):
        return f"alsnb.{value!r}"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_literal(each)}" for key, each in value.items()) + "}"
    if value is None or isinstance(value, str):
        return repr(value)
    if isinstance(value, list | tuple) and any(e is None or isinstance(e, str) for e in value):
        return f"[{', '.join(map(_literal, value))}]"
    text = (
        repr(np.asarray(value).tolist())
        .replace("nan", 'float("nan")')
        .replace("inf", 'float("inf")')
    )
    if len(text) < 70:
        return text
    if np.ndim(value) > 1:
        return "[\n    " + text[1:-1].replace("], ", "],\n    ") + ",\n]"
    return "[\n" + textwrap.indent(textwrap.fill(text[1:-1], 76), "    ") + ",\n]"
