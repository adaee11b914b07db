"""Taking the result out: the code to the clipboard; the fit, a table and a page as files."""

import tempfile
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from alsnb.errors import FitError
from alsnb.plots.page import as_page
from alsnb.results import storage
from alsnb.results.record import Record
from alsnb.widgets.code import code_for
from alsnb.widgets.page import File, Page
from alsnb.widgets.parts import action
from alsnb.widgets.state import FitState

_FILES = {
    "fit": ("json", "A file that alsnb.load opens"),
    "table": ("csv", "The parameters and their errors, for a spreadsheet"),
    "page": ("html", "The report and its figures, to open anywhere"),
}


def parameter_table(record: Record) -> pd.DataFrame:
    """Return a row for each number of the shape, of sigma and of theta, with its error."""
    rows, errors = list[tuple[str, Any, Any]](), record.errors
    for name, values in (record.shape.parameters() if record.shape else {}).items():
        error = np.broadcast_to((record.shape_errors or {}).get(name, np.nan), np.shape(values))
        for place, value in np.ndenumerate(values):
            rows.append((f"{name}{list(place) or ''}", value, error[place]))
    rows.append(("sigma", record.sigma, None if isinstance(errors, str) else errors.sigma))
    stderr = record.theta * np.nan if isinstance(errors, str) else record.stderr
    terms = [f"theta[{term}]" for term in record.basis.terms]
    if (count := record.family.equations) > 1:
        terms = [f"equation {k} {term}" for k in range(count) for term in terms]
    rows += zip(terms, record.theta.ravel(), stderr.ravel(), strict=True)
    return pd.DataFrame(rows, columns=["parameter", "value", "stderr"]).set_index("parameter")


class Exports:
    def __init__(self, state: FitState, page: Page) -> None:
        self.state, self.box = state, widgets.HTML()
        page.actions |= {"copy": self._copy, "download": self._download}

    def follow(self) -> None:
        result = self.state.result
        files = "".join(
            action(name.capitalize(), "download", name, "alsnb-download", title=words)
            for name, (_, words) in _FILES.items()
            if result.record or name != "fit"
        )
        code = action("Copy code", "copy", look="alsnb-copy", title="Python that gives this result")
        html = f'<div class="alsnb-buttons alsnb-exports">{code}{files}</div>'
        self.box.value = html if result.record or result.search else ""

    def _copy(self, language: str) -> File:
        self._require_result()
        calibration = self.state.result.calibration
        return File("", calibration.to_code(language) if language else code_for(self.state))

    def _download(self, name: str) -> File:
        self._require_result()
        stem = Path(self.state.origin.title or "points").stem
        text = {"fit": self._fit, "table": self._table, "page": self._page}[name]()
        return File(f"{stem}-{name}.{_FILES[name][0]}", text)

    def _require_result(self) -> None:
        if not (self.state.record or self.state.result.search):
            raise FitError("There is no result to take yet.")

    def _fit(self) -> str:
        assert self.state.record
        with tempfile.TemporaryDirectory() as folder:
            storage.save(self.state.record, path := Path(folder, "fit.json"))
            return path.read_text(encoding="utf-8")

    def _table(self) -> str:
        record, search = self.state.record, self.state.search
        if record is None and search is not None:
            return search.found.to_dataframe().to_csv()
        assert record
        return parameter_table(record).to_csv()

    def _page(self) -> str:
        assert self.state.record
        return as_page(self.state.record, self.state.origin.title or "Points")
