"""Taking the result out: the code to the clipboard; the fit, a table and a page as files."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from alsnb.errors import FitError
from alsnb.plots.calibration import calibration_page
from alsnb.plots.page import as_page, page_of
from alsnb.results import storage
from alsnb.results.calibration import FittedCalibration
from alsnb.results.found import as_html
from alsnb.results.record import Record
from alsnb.widgets.browser.page import File, Page
from alsnb.widgets.browser.parts import action
from alsnb.widgets.state.code import code_for
from alsnb.widgets.state.fitting import FitState

Row = tuple[str, Any, Any]
_FILES = {
    "fit": ("json", "A file that alsnb.load opens"),
    "table": ("csv", "The parameters and their errors, for a spreadsheet"),
    "page": ("html", "The report and its figures, to open anywhere"),
}


def _rows(name: str, values: Any, errors: Any) -> list[Row]:
    errors = np.broadcast_to(np.nan if errors is None else errors, np.shape(values))
    return [(f"{name}{list(at) or ''}", value, errors[at]) for at, value in np.ndenumerate(values)]


def _fit_rows(record: Record) -> list[Row]:
    """Return a row for each number of the shape, of sigma and of theta, with its error."""
    rows, errors = list[Row](), None if isinstance(record.errors, str) else record.errors
    for name, values in (record.shape.parameters() if record.shape else {}).items():
        rows += _rows(name, values, (record.shape_errors or {}).get(name))
    rows += _rows("sigma", record.sigma, errors and errors.sigma)
    terms = [f"theta[{term}]" for term in record.basis.terms]
    if (count := record.family.equations) > 1:
        terms = [f"equation {k} {term}" for k in range(count) for term in terms]
    stderr = record.stderr if errors else record.theta * np.nan
    return [*rows, *zip(terms, record.theta.ravel(), stderr.ravel(), strict=True)]


def _calibration_rows(found: FittedCalibration) -> list[Row]:
    offset = _rows("offset", found.offset, found.offset_stderr)
    return offset + _rows("matrix", found.matrix, found.matrix_stderr)


class Exports:
    def __init__(self, state: FitState, page: Page, figure: Callable[[], Any]) -> None:
        self.state, self.box, self._figure = state, widgets.HTML(), figure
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
        firmware = calibration and language and calibration.to_code(language)
        return File("", firmware or code_for(self.state))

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
        result = self.state.result
        if result.search:
            return result.search.found.to_dataframe().to_csv()
        assert result.record
        calibration = result.calibration
        rows = _calibration_rows(calibration) if calibration else _fit_rows(result.record)
        return pd.DataFrame(rows, columns=["parameter", "value", "stderr"]).to_csv(index=False)

    def _page(self) -> str:
        result, source = self.state.result, self.state.origin.title or "Points"
        if result.calibration:
            return calibration_page(result.calibration, source)
        if result.record:
            return as_page(result.record, source)
        assert result.search
        return page_of("Shapes", source, as_html(result.search.found), [self._figure()])
