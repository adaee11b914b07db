"""Python that reproduces the panel's result. Names go through ``repr``, so they stay text."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

import alsnb
from alsnb.core.noise import has_point_noise
from alsnb.fitting.problem import Options
from alsnb.widgets.state.data_code import DataWriter
from alsnb.widgets.state.finding import FindState
from alsnb.widgets.state.literals import literal
from alsnb.widgets.state.search import Addition, Deletion, Refinement, RevisedSearch
from alsnb.widgets.state.work import TASKS, Request, series_options

_IMPORTS = {
    "np.": "import numpy as np",
    "pd.DataFrame(": "import pandas as pd",
    "inside(": "from skimage.measure import points_in_poly as inside",
}


def code_for(state: FindState, brief: bool = False) -> str:
    """``brief`` leaves out long lists of numbers, so that the calls can be read."""
    assert state.request
    request, search, saved = state.request, state.search, state.origin.saved
    searched = search is not None and state.task == "find"
    writer = DataWriter(search.selection if search and searched else request.selection, brief)
    if saved and saved.solution and state.solution is saved.solution:
        writer.lines.append(f"fit = alsnb.load({writer.path()})")
    elif search and searched:
        _write_search(writer, search, state)
    elif request.task == "series":
        _write_series(writer, request)
    else:
        writer.load()
        rows, options = writer.keep(), request.options | {"nan_policy": state.nan_policy}
        _assign(writer, request.task, rows, options)
    body = "\n".join([*writer.comments, *writer.lines])
    imports = [line for use, line in _IMPORTS.items() if use in body]
    return "\n".join(["import alsnb", *imports, "", body, ""])


def _assign(writer: DataWriter, task: str, rows: str, options: dict[str, Any]) -> None:
    own_cov = ["noise_cov"] * has_point_noise(None, writer.selection.noise_cov)
    taken = {"fit": ["weights", "point_sigma", *own_cov], "calibrate": ["weights"]}.get(task, [])
    if task == "fit" and writer.selection.noise_cov is not None and not own_cov:
        options = options | {"noise_cov": writer.selection.noise_cov}
    call = _call(task, writer.points(rows, task == "find"), options, *writer.by_row(rows, taken))
    writer.lines.append(f"{TASKS[task].result} = {call}")


def _call(task: str, points: str, options: dict[str, Any], *more: str) -> str:
    parameters = inspect.signature(getattr(alsnb, TASKS[task].function)).parameters
    defaults = {"nan_policy": "'raise'"} | {n: repr(each.default) for n, each in parameters.items()}
    arguments = [points]
    for name, value in options.items():
        if name == "model" and task != "calibrate":
            arguments.append(literal(value))
        elif (text := literal(value)) != defaults.get(name):
            arguments.append(f"{name}={text}")
    return f"alsnb.{TASKS[task].function}({', '.join([*arguments, *more])})"


def _write_search(writer: DataWriter, search: RevisedSearch, state: FindState) -> None:
    """Write the search, each revision of it, and the shape that is being refined."""
    saved = search.selection.origin.saved
    is_loaded = saved is not None and search.first is saved.found
    only_deletions = all(isinstance(step.revision, Deletion) for step in search.steps)
    if not (is_loaded and only_deletions and state.picked is None):
        writer.load()
    kept = writer.keep()
    if is_loaded:
        writer.lines.append(f"found = alsnb.load({writer.path()})")
    else:
        _assign(writer, "find", kept, search.options)

    def refit(refinement: Refinement, place: int | None) -> None:
        text = f"found.labels == {place}"
        text = f"np.flatnonzero(kept)[{text}]" if kept else f"np.flatnonzero({text})"
        is_whole = place is not None and np.array_equal(*refinement[:2])
        writer.lines.append(f"rows = {text if is_whole else writer.array('rows', refinement.rows)}")
        _assign(writer, "fit", "rows", refinement.options._asdict())

    for place, revision in search.steps:
        if isinstance(revision, Deletion):
            writer.lines.append(f"found = found.drop({place})")
            continue
        if isinstance(revision, Addition):
            options = {"model": revision.model, "near": revision.near * search.selection.scale}
            writer.lines.append(f"one = {_call('find', writer.points(kept, True), options)}")
            fit, rows = "one[0]", "one.labels == 0"
        else:
            refit(revision, place)
            fit, rows = "fit", "rows[fit.inliers]"
            rows = f"np.cumsum(kept)[{rows}] - 1" if kept else rows
        at = f", at={place}" * (place is not None)
        writer.lines.append(f"found = found.put({fit}, {rows}{at})")

    if state.picked is not None and state.request:
        was, now = search.labels == state.picked, state.request.selection.used
        writer.selection = replace(state.request.selection, among=None)
        chosen = Options(**state.request.options)
        refit(Refinement(np.flatnonzero(was), np.flatnonzero(now), chosen), state.picked)
    elif len(state.selected) == 2:
        writer.lines.append("between = alsnb.between(found[{}], found[{}])".format(*state.selected))


def _write_series(writer: DataWriter, request: Request) -> None:
    selection = writer.selection = replace(request.selection, among=None)
    assert selection.origin.by and selection.frames is not None
    (by, labels, _), source = selection.origin.by, selection.origin.source
    options = series_options(request)
    how = {} if source is None else {k: v for k, v in source.how.items() if v not in (None, [])}
    if (
        source
        and selection.is_as_loaded
        and by in selection.origin.offered
        and "decimal" not in how
    ):
        writer.lines.append(f"series = {_call('series', writer.path(), options | how)}")
        return
    writer.load()
    rows, names = writer.keep(), list(selection.names)
    frames = writer.array("frames", np.array(labels[selection.frames].tolist()))
    writer.lines.append(f"table = pd.DataFrame({writer.values(rows)}, columns={names!r})")
    writer.lines.append(f"table[{by!r}] = {frames}{f'[{rows}]' * bool(rows)}")
    writer.lines.append(f"series = {_call('series', 'table', options | {'columns': names})}")
