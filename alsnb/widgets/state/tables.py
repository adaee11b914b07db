"""A result as the table that the panel downloads. Each number has its unit, and angles are in
degrees, as they are shown."""

from typing import Any

import numpy as np
import pandas as pd

from alsnb.results.calibration.result import FittedCalibration
from alsnb.results.form import FormError, reference_name
from alsnb.results.many.series import as_series
from alsnb.results.record import Record
from alsnb.widgets.state.entries import DEGREES, entries_of, headlines, with_power
from alsnb.widgets.state.work import Result, Series

Row = tuple[str, Any, Any, Any, Any, str]
_COLUMNS = ["parameter", "value", "stderr", "low", "high", "unit"]


def table_of(result: Result, unit: str) -> pd.DataFrame:
    """One fit has a row for each number. Found shapes and series have a row for each fit."""
    if result.search:
        return _of_shapes(result.search.records, unit)
    if result.series:
        return _of_series(result.series, unit)
    if result.form:
        rows = _of_form(result.form, unit)
    elif result.calibration:
        rows = _of_calibration(result.calibration)
    else:
        assert result.record
        rows = _of_fit(result.record, unit)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(name: str, values: Any, errors: Any = None, unit: str = "") -> list[Row]:
    errors = np.broadcast_to(np.nan if errors is None else errors, np.shape(values))
    return [
        (f"{name}{list(at) or ''}", value, errors[at], None, None, unit)
        for at, value in np.ndenumerate(values)
    ]


def _of_fit(record: Record, unit: str) -> list[Row]:
    errors = None if isinstance(record.errors, str) else record.errors
    rows: list[Row] = [entry[:6] for entry in entries_of(record, unit, True).values()]
    own_unit = "" if record.outcome.problem.noise.per_point else unit
    rows += _rows("sigma", record.sigma, errors and errors.sigma, own_unit)
    terms = [f"theta[{term}]" for term in record.basis.terms]
    if (count := record.family.equations) > 1:
        terms = [f"equation {k} {term}" for k in range(count) for term in terms]
    stderr = record.stderr if errors else record.theta * np.nan
    for term, value, error in zip(terms, record.theta.ravel(), stderr.ravel(), strict=True):
        rows += _rows(term, value, error)
    return rows


def _of_calibration(found: FittedCalibration) -> list[Row]:
    rows = _rows("offset", found.offset, found.offset_stderr)
    rows += _rows("gains", found.gains, found.gains_stderr)
    if found.phase_error is not None:
        phase, error = np.degrees(np.array([found.phase_error, found.phase_error_stderr], float))
        rows += _rows("phase_error", phase, error, DEGREES)
    return rows + _rows("matrix", found.matrix, found.matrix_stderr)


def _of_form(form: FormError, unit: str) -> list[Row]:
    rows = _rows(f"{form.characteristic} ({reference_name(form)})", form.width, unit=unit)
    rows += _rows("tolerance", form.tolerance, unit=unit) * (form.tolerance is not None)
    for name, values in form.shape.parameters().items():
        rows += _rows(name, values, unit=with_power(unit, form.shape.power_of(name)))
    return rows


def _titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _of_shapes(records: list[Record], unit: str) -> pd.DataFrame:
    rows = []
    for place, record in enumerate(records):
        row: dict[str, Any] = {"shape": place, "kind": record.kind, "trusted": record.trusted}
        entries = entries_of(record, unit)
        first = [name for name in ("diameter", *headlines(record)) if name in entries]
        for name in dict.fromkeys([*first, *entries]):
            entry = entries[name]
            row[_titled(name, entry.unit)] = entry.value
            row[_titled(f"{name}_stderr", entry.unit)] = entry.stderr
        rows.append(
            row | {"n_points": record.outcome.n_points, _titled("sigma", unit): record.sigma}
        )
    return pd.DataFrame(rows, columns=None if rows else ["shape", "kind"])


def _of_series(series: Series, unit: str) -> pd.DataFrame:
    table = as_series(series.dataset)
    frame = table.frame.copy()
    for name in table.angles & set(frame):
        for column in {name, f"{name}_stderr"} & set(frame):
            frame[column] = np.degrees(frame[column])
            frame = frame.rename(columns={column: _titled(column, DEGREES)})
    return frame.assign(length_unit=unit) if unit else frame
