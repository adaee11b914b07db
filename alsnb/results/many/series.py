"""Many fits as one flat table, a row each: for CSV, for print and for the figure of a series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from alsnb.results.digits import number
from alsnb.results.entries import DEGREES
from alsnb.results.report import YES_OR_NO, Listing, Report, printable
from alsnb.results.result import Result
from alsnb.results.tables import with_unit

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ROWS_SHOWN = 40
_SUMMARY = ("kind", "n_points", "sigma", "trusted", "verdict", "reason", "note")


@dataclass(frozen=True, eq=False, repr=False)
class Series(Result):
    """``labels`` are the columns that name a row, and ``leading`` those that people ask for.

    Each quantity may have its error in a column ``<name>_stderr``. ``angles`` are in radians.
    """

    frame: pd.DataFrame
    labels: list[str]
    leading: list[str]
    angles: frozenset[str] = frozenset()

    def measure(self, name: str) -> tuple[str, pd.Series, pd.Series]:
        """Return a quantity's title, values and errors, with angles in degrees."""
        values = self.frame[name]
        errors = self.frame.get(f"{name}_stderr", np.nan * values)
        if name in self.angles:
            return f"{name} (degrees)", np.degrees(values), np.degrees(errors)
        return name, values, errors

    @property
    def failed(self) -> pd.Series:
        return self.frame["reason"] != ""

    @property
    def doubtful(self) -> pd.Series:
        """The rows that have a fit, but one that is not trusted."""
        trusted = self.frame.get("trusted", pd.Series(pd.NA, self.frame.index, "boolean"))
        return ~trusted.astype("boolean").fillna(True).astype(bool)

    def plot(self) -> Figure:
        from alsnb.plots.series import draw_series

        return draw_series(self).figure()

    def _report(self, whole: bool) -> Report:
        listings = [Listing("", _shown(self))] if len(self.frame) else []
        return Report(summary(self), (), listings, _remarks(self), most_lines=_ROWS_SHOWN)

    def _table(self, unit: str) -> pd.DataFrame:
        frame = self.frame.copy()
        for name in self.angles:
            for column in {name, f"{name}_stderr"} & set(frame):
                frame[column] = np.degrees(frame[column])
                frame = frame.rename(columns={column: with_unit(column, DEGREES)})
        return frame.assign(length_unit=unit) if unit else frame


def as_series(found: xr.Dataset) -> Series:
    """Return the result of `fit_many` with a column for each entry, such as ``center_x``."""
    dims = found["ok"].dims
    columns: dict[str, Any] = {}
    if dims:
        columns |= found["ok"].to_series().index.to_frame(index=False).items()
    labels, leading, angles = [*map(str, columns)], [], set()
    quantities = [str(name) for name in found if "leads" in found[name].attrs] or ["theta"]
    for name in quantities:
        error = found.get("stderr" if name == "theta" else f"{name}_stderr")
        entries = [dim for dim in found[name].dims if dim not in dims]
        for at in np.ndindex(*(found.sizes[dim] for dim in entries)):
            where = dict(zip(entries, at, strict=True))
            column = "_".join([name, *(str(found[dim].values[k]) for dim, k in where.items())])
            columns[column] = found[name].isel(where).values.ravel()
            if error is not None:
                columns[f"{column}_stderr"] = error.isel(where).values.ravel()
            leading += [column] * bool(found[name].attrs.get("leads", 1))
            angles |= {column} if found[name].attrs.get("units") == "rad" else set()
    columns |= {name: found[name].values.ravel() for name in _SUMMARY if name in found}
    frame = pd.DataFrame(columns)
    if "trusted" in frame:
        frame["trusted"] = frame["trusted"].astype("boolean")
    return Series(frame, labels, leading, frozenset(angles))


def joined(parts: Sequence[tuple[str, Series | str]], label: str) -> Series:
    """Return one table of named parts. Text in the place of a part is why it has no rows."""
    tables = [part for _, part in parts if isinstance(part, Series)]
    frames = [
        (part.frame if isinstance(part, Series) else pd.DataFrame({"reason": [part]}))
        for _, part in parts
    ]
    labels = list(dict.fromkeys(name for table in tables for name in table.labels))
    label += "_name" * (label in labels)
    whole = pd.concat(
        [
            _nullable(frame).assign(**{label: name})
            for frame, (name, _) in zip(frames, parts, strict=True)
        ],
        ignore_index=True,
    )
    last = [name for name in _SUMMARY if name in whole and name not in labels]
    first = [label, *labels]
    whole = whole[[*first, *(name for name in whole if name not in first + last), *last]]
    return Series(
        whole.assign(reason=whole.get("reason", pd.Series("", whole.index)).fillna("")),
        first,
        list(dict.fromkeys(name for table in tables for name in table.leading)),
        frozenset().union(*(table.angles for table in tables)),
    )


def _nullable(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep whole numbers whole beside rows that lack them."""
    return frame.astype(dict.fromkeys(frame.select_dtypes("integer"), "Int64"))


def summary(series: Series) -> str:
    failed, doubtful = int(series.failed.sum()), int(series.doubtful.sum())
    count = len(series.frame) - failed
    text = f"{count:,} {'fit' if count == 1 else 'fits'}"
    text += f", of which {doubtful:,} cannot be trusted." if doubtful else "."
    return text + f" {failed:,} could not be made." * bool(failed)


def row_names(series: Series) -> list[str]:
    rows = series.frame[series.labels].to_numpy(object).tolist()
    return [", ".join(printable(str(cell)) for cell in row if pd.notna(cell)) for row in rows]


def _shown(series: Series) -> pd.DataFrame:
    frame = series.frame
    texts: Mapping[str, Any] = {
        name: ["" if pd.isna(cell) else printable(str(cell)) for cell in frame[name]]
        for name in [*series.labels, *["kind"] * (frame.get("kind", frame["reason"]).nunique() > 2)]
    }
    columns = dict(texts)
    for title, values, errors in map(series.measure, series.leading):
        size = float(np.ptp(values[np.isfinite(values)])) if np.isfinite(values).any() else 0
        columns[title] = [
            number(value, error if np.isfinite(error) else None, max(size, abs(value)))
            if np.isfinite(value)
            else ""
            for value, error in zip(values, errors, strict=True)
        ]
    if "trusted" in frame:
        words = [YES_OR_NO[None if pd.isna(each) else bool(each)] for each in frame["trusted"]]
        columns["trusted"] = np.where(series.failed, "no fit", words)
    return pd.DataFrame(columns).rename(columns=printable)


def _remarks(series: Series) -> list[str]:
    """Say why each row has no fit, or one that is not trusted."""
    why = series.frame["reason"].where(series.failed, series.frame.get("verdict", "Not trusted."))
    rows = zip(row_names(series), why, series.failed | series.doubtful, strict=True)
    return [f"{name}: {printable(str(text))}" for name, text, is_bad in rows if is_bad]
