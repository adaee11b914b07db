"""The files that the panel saves, on their way out and back in.

They are those of `Fit.save` and `Found.save`, with one more entry, "panel", for the unit and for
what the panel was doing. A downloaded page holds the same JSON, so it opens too.
"""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from alsnb.core.sums import Sample
from alsnb.errors import InputError
from alsnb.fitting.problem import Solution
from alsnb.io.arrays import Points
from alsnb.numeric import Array
from alsnb.results.fit import Fit, solution_of
from alsnb.results.found.result import Found, search_of
from alsnb.results.loading import READERS
from alsnb.results.storage import from_json
from alsnb.shapes.catalogue import NAMES
from alsnb.tasks.edges import edge_points
from alsnb.widgets.state.menus import model_of
from alsnb.widgets.state.photos import Photo

_START = 4096  # Bytes in which a saved file names its format.
_OPENING = '<script type="application/json" id="alsnb">'
_CLOSING = "</script>"
_KEPT_SETTINGS = ("field", "sensor_model")


class Saved(NamedTuple):
    """A saved result with the points that it holds, and the traits that go with it.

    ``kept`` marks those of the points that a fit rests on.
    """

    points: Points
    settings: dict[str, Any]
    by_row: dict[str, Any]
    solution: Solution | None = None
    kept: Array | None = None
    found: Found | None = None
    picture: Photo | None = None
    unit: str = ""
    edited: bool = False
    from_page: bytes = b""  # The JSON, if it was inside a page.


def with_json(page: str, text: str) -> str:
    start, _, end = page.rpartition("</body>")
    escaped = text.replace("<", r"\u003c")
    return f"{start}{_OPENING}{escaped}{_CLOSING}</body>{end}"


def open_saved(path: Path) -> Saved | None:
    """Return what a saved file holds, or None if the file is of another kind."""
    if not path.is_file() or (text := _json_in(path)) is None:
        return None
    result = from_json(text, path.name, READERS)
    panel = json.loads(text).get("panel")
    panel = panel if isinstance(panel, dict) else {}
    if isinstance(result, Found):
        saved = _of_found(result)
    elif isinstance(result, Fit) and solution_of(result).sample is not None:
        saved = _of_fit(solution_of(result), panel)
    else:
        raise InputError(
            f'"{path.name}" holds a result but no points, so there is nothing to show. '
            "Open the file that it was made from."
        )
    saved = saved._replace(from_page=text if len(text) < path.stat().st_size else b"")
    return saved._replace(unit=str(panel.get("unit", "")), edited=panel.get("edited") is True)


def _json_in(path: Path) -> bytes | None:
    try:
        with path.open("rb") as file:
            start = file.read(_START)
    except OSError:
        return None  # The reader of points says what is wrong.
    if re.match(rb'\s*\{[^{]*"format":\s*"alsnb\.', start):
        return path.read_bytes()
    if not start.startswith(b"<!doctype html>"):
        return None
    _, found, rest = path.read_bytes().rpartition(_OPENING.encode())
    if not found:
        raise InputError(f'"{path.name}" is a page that holds no points. Open it in a browser.')
    return rest.partition(_CLOSING.encode())[0]


def _of_fit(solution: Solution, panel: dict[str, Any]) -> Saved:
    family, problem = solution.family, solution.problem
    parts: list[Sample] = [
        each for each in (solution.sample, solution.outliers) if each and each.total
    ]
    values, total = np.vstack([each.points for each in parts]), sum(each.total for each in parts)
    # Back in the order in which they were measured, on which one of the checks depends.
    kept = np.arange(len(values)) < len(parts[0].points)
    order = np.arange(len(values))
    if solution.kept is not None and len(solution.kept) == len(values) == total:
        order = np.argsort(np.argsort(~solution.kept, kind="stable"))
    by_row = {}
    if all(each.weights is not None for each in parts):
        by_row["weights"] = np.concatenate([each.weights for each in parts])[order]
    if all(each.factors is not None for each in parts):
        factors = np.concatenate([each.factors for each in parts])[order]
        by_row["noise_cov"] = factors @ factors.mT
    plain = problem.noise.per_point or np.array_equal(problem.noise.cov, np.eye(family.basis.q))
    options = solution.options._replace(
        model=model_of(family),
        robust=solution.outliers is not None,
        noise_cov=by_row.get("noise_cov") if plain else problem.noise.cov,
        fix=solution.options.fix or None,
        bounds=solution.options.bounds or None,
    )
    points = Points(values[order], family.basis.variables, _sampled(len(values), total))
    if panel.get("task") == "calibrate":
        own = {name: panel[name] for name in _KEPT_SETTINGS if name in panel}
        return Saved(points, own | {"task": "calibrate"}, by_row)
    return Saved(points, options._asdict() | {"task": "fit"}, by_row, solution, kept[order])


def _of_found(found: Found) -> Saved:
    search, photo = search_of(found), None
    if search.picture is not None:
        edges = edge_points(search.picture, pixel_size=search.pixel_size)
        traced_alike = np.array_equal(edges.values, search.points)
        photo = Photo(search.picture, search.pixel_size, edges if traced_alike else None)
    model = search.models[0] if len(search.models) == 1 and search.models[0] in NAMES else 2
    settings = {"task": "find", "model": model, "bounds": None, "threshold": None}
    return Saved(Points(search.points, search.names), settings, {}, found=found, picture=photo)


def _sampled(count: int, total: int) -> tuple[str, ...]:
    note = f"The saved file holds {count:,} of the {total:,} points, and a new fit uses only those."
    return (note,) * (count < total)
