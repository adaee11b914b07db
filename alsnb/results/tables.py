"""Tables for a spreadsheet, in which each number has its unit and angles are in degrees."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from alsnb.fitting.equations import Errors
from alsnb.fitting.problem import Solution
from alsnb.inference.diagnosis.verdict import trust_of
from alsnb.inference.uncertainty.errors import errors_of
from alsnb.results.entries import entries_of, headlines
from alsnb.results.theta import stderr_of, theta_of

Row = tuple[str, Any, Any, Any, Any, str]
_COLUMNS = ["parameter", "value", "stderr", "low", "high", "unit"]


def rows_for(name: str, values: Any, errors: Any = None, unit: str = "") -> list[Row]:
    errors = np.broadcast_to(np.nan if errors is None else errors, np.shape(values))
    return [
        (f"{name}{list(at) or ''}", value, errors[at], None, None, unit)
        for at, value in np.ndenumerate(values)
    ]


def fit_table(solution: Solution, unit: str) -> pd.DataFrame:
    found = errors_of(solution)
    errors = found if isinstance(found, Errors) else None
    rows: list[Row] = [entry[:6] for entry in entries_of(solution, unit, True).values()]
    own_unit = "" if solution.problem.noise.per_point else unit
    rows += rows_for("sigma", solution.sigma, errors and errors.sigma, own_unit)
    terms = [f"theta[{term}]" for term in solution.basis.terms]
    if (count := solution.family.equations) > 1:
        terms = [f"equation {k} {term}" for k in range(count) for term in terms]
    stderr = stderr_of(solution) if errors else theta_of(solution) * np.nan
    for term, value, error in zip(terms, theta_of(solution).ravel(), stderr.ravel(), strict=True):
        rows += rows_for(term, value, error)
    return as_table(rows)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def shapes_table(solutions: Sequence[Solution], unit: str) -> pd.DataFrame:
    rows = []
    for place, solution in enumerate(solutions):
        row: dict[str, Any] = {"shape": place, "kind": solution.kind, "trusted": trust_of(solution)}
        entries = entries_of(solution, unit)
        first = [name for name in ("diameter", *headlines(solution)) if name in entries]
        for name in dict.fromkeys([*first, *entries]):
            entry = entries[name]
            row[with_unit(name, entry.unit)] = entry.value
            row[with_unit(f"{name}_stderr", entry.unit)] = entry.stderr
        rows.append(row | {"n_points": solution.n_points, with_unit("sigma", unit): solution.sigma})
    return pd.DataFrame(rows, columns=None if rows else ["shape", "kind"])


def as_table(rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=_COLUMNS)
