"""The shapes of a search as one table for programs, and as a table of each kind for people."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from alsnb.fitting.problem import Solution
from alsnb.inference.diagnosis.verdict import trust_of, verdict_of
from alsnb.inference.uncertainty.quantities import Quantity, of_shape
from alsnb.inference.uncertainty.spread import uncertainty_of
from alsnb.notes import Message, Note, Wording
from alsnb.results.digits import LEAST_RATIO, number, numbers
from alsnb.results.fit_report import leading_measures
from alsnb.results.found.search import Search
from alsnb.results.many.series import Series
from alsnb.results.report import YES_OR_NO, Listing, Report, printable
from alsnb.results.theta import equation_of
from alsnb.search.candidate import is_exact
from alsnb.shapes.family import Family
from alsnb.shapes.roles import Role, label_of, named_entries
from alsnb.shapes.shape import Shape

_FIRST = ["kind", "n_points", "sigma"]
_MOST_DOUBTS = 3


def columns_of(families: Iterable[Family], names: tuple[str, ...]) -> tuple[str, ...]:
    """Return the columns of the parameters, which the table has even if nothing is found."""
    columns: dict[str, float] = {}
    for shape in filter(None, (family.usual_shape for family in families)):
        for name, role in shape.roles.items():
            if role is not Role.AXES or len(names) > 2:
                columns |= named_entries(
                    name, role, np.zeros((len(names),) * len(role.dims)), names
                )
    return tuple(columns)


def as_frame(search: Search, errors: bool) -> pd.DataFrame:
    rows = [_row(solution, search.names, errors) for solution in search.solutions]
    found = (name for row in rows for name in row if not name.endswith("_stderr"))
    names = [c for c in dict.fromkeys([*search.columns, *found]) if c not in (*_FIRST, "trusted")]
    shapes = filter(None, (solution.shape for solution in search.solutions))
    measures = {name for shape in shapes for name in shape.measures_of(shape.kind)}
    columns = list(_FIRST)
    # Programs read the parameters and their errors by place, so the measures come after both.
    for group in ([c for c in names if c not in measures], [c for c in names if c in measures]):
        columns += group + [f"{name}_stderr" for name in group] * errors
    frame = pd.DataFrame(rows, columns=columns + ["trusted"] * errors).rename_axis("shape")
    return frame.astype({"trusted": "boolean"}) if errors else frame


def as_series(search: Search, wording: Wording) -> Series:
    """Return the rows that a search adds to a series. One that found nothing says so."""
    if not search.solutions:
        return Series(pd.DataFrame({"reason": [summary(search)]}), [], [])
    verdicts = [
        wording(verdict_of(solution).message) if trust_of(solution) is False else ""
        for solution in search.solutions
    ]
    frame = as_frame(search, True).reset_index().assign(verdict=verdicts, reason="")
    leading, angles = dict[str, float](), set()
    for shape in filter(None, (solution.shape for solution in search.solutions)):
        for name in _shown(shape):
            role = shape.role_of(name)
            own = named_entries(name, role, getattr(shape, name), search.names)
            leading |= {} if role is Role.DIRECTION else own
            angles |= set(own) if role is Role.ANGLE else set()
    return Series(frame, ["shape"], [name for name in leading if name in frame], frozenset(angles))


def summary(search: Search) -> str:
    count, total, on = len(search.solutions), len(search.labels), (search.labels >= 0).sum()
    points = "points" if search.picture is None else "edge points"
    if not count:
        models = " or ".join(search.models)
        return f"No {models} stands out from chance among the {total:,} {points}."
    shapes = "1 shape holds" if count == 1 else f"{count:,} shapes hold"
    return f"{shapes} {on:,} of the {total:,} {points}."


def report_on_search(search: Search, rows: int | None) -> Report:
    return Report(summary(search), listings=_listings(search, rows), remarks=_doubts(search, rows))


def _quantities(solution: Solution, errors: bool) -> dict[str, Quantity]:
    shape = solution.shape
    return (
        {} if shape is None else of_shape(shape, uncertainty_of(solution) if errors else None, None)
    )


def _row(solution: Solution, names: tuple[str, ...], errors: bool) -> dict[str, Any]:
    row = {"kind": solution.kind, "n_points": solution.n_points, "sigma": solution.sigma}
    for name, quantity in _quantities(solution, errors).items():
        assert solution.shape is not None
        role = solution.shape.role_of(name)
        row |= named_entries(name, role, quantity.value, names)
        row |= {
            f"{k}_stderr": v for k, v in named_entries(name, role, quantity.stderr, names).items()
        }
    return row | {"trusted": trust_of(solution)} if errors else row


def _by_kind(search: Search) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for k, solution in enumerate(search.solutions):
        places.setdefault(solution.kind, []).append(k)
    return places


def _listings(search: Search, rows: int | None) -> list[Listing]:
    """Return a table for each kind, of at most so many ``rows``."""
    tables = []
    for kind, places in _by_kind(search).items():
        shown = places[:rows]
        count = f"the first {len(shown)} of " * (shown != places) + f"{len(places):,}"
        cells = [{"shape": str(k)} | _cells(search.solutions[k]) for k in shown]
        tables.append(Listing(f"{printable(kind)} ({count})", pd.DataFrame(cells).fillna("")))
    return tables


def _shown(shape: Shape) -> list[str]:
    """Return the measures that lead, and the parameters that do not only repeat those."""
    leading = leading_measures(shape)
    halves = [getattr(shape, name) / 2 for name in leading if shape.role_of(name) is Role.LENGTH]
    own = [
        name
        for name, role in shape.roles.items()
        if role is not Role.AXES and not (role is Role.LENGTH and getattr(shape, name) in halves)
    ]
    return [name for name in leading if name != "intercept" or len(shape.variables) == 2] + own


def _cells(solution: Solution) -> dict[str, str]:
    """Return sizes with their errors, and places and directions to the digits that matter."""
    shape, sample, sigma = solution.shape, solution.sample, solution.sigma or 0
    extent, exact = (
        float(solution.polynomial.frame.scale.max()),
        is_exact(solution.polynomial, sigma),
    )
    cells, found = {"points": f"{solution.n_points:,}"}, _quantities(solution, not exact)
    if shape is None:
        cells["equation"] = printable(equation_of(solution))
    else:
        for name in filter(found.__contains__, _shown(shape)):
            title = label_of(name) + " (°)" * (shape.role_of(name) is Role.ANGLE)
            cells[title] = _text(found[name], shape.role_of(name), extent)
        if sample is not None and Role.POSITION not in shape.roles.values():
            cells["centroid"] = numbers(sample.points.mean(0), None, 10 * extent)
    return cells | {
        "sigma": "0" if exact else f"{sigma:.2g}",
        "trusted": YES_OR_NO[trust_of(solution)],
    }


def _text(quantity: Quantity, role: Role, extent: float) -> str:
    value, error, *_ = quantity
    if role is Role.ANGLE:
        return number(np.degrees(value), np.degrees(error), 10)
    if role in (Role.POSITION, Role.DIRECTION):
        return numbers(value, None, 10 * (extent if role is Role.POSITION else 1))
    if role is Role.OFFSET and not error > 0:
        return number(value, None, extent)
    least = extent if role is Role.OFFSET else LEAST_RATIO * (role is Role.NUMBER)
    return numbers(value, error, np.maximum(np.abs(value), least))


def _doubts(search: Search, rows: int | None) -> list[Message]:
    """Say why the first few of the shapes shown are not trusted."""
    shown = sorted(k for places in _by_kind(search).values() for k in places[:rows])
    doubted = [k for k in shown if trust_of(search.solutions[k]) is False]
    lines: list[Message] = [
        Note(f"Shape {k}: ", verdict_of(search.solutions[k]).message)
        for k in doubted[:_MOST_DOUBTS]
    ]
    if more := len(doubted) - len(lines):
        lines.append(f"Of the other shapes shown, {more:,} cannot be trusted either.")
    return lines
