"""Taking the result out: the code to the clipboard; the result, a table and a page as files."""

from pathlib import Path
from typing import Any

import ipywidgets as widgets

from alsnb.errors import FitError
from alsnb.io.csv_output import as_csv
from alsnb.plots.page import page_of
from alsnb.results import storage
from alsnb.results.fit import Fit
from alsnb.results.result import document_of, table_of
from alsnb.widgets.browser.page import File, Page
from alsnb.widgets.browser.parts import action, buttons, styled
from alsnb.widgets.state import saved
from alsnb.widgets.state.code import code_for

_FILES = {
    "table": ("Table", "csv", "The measures and their errors, for a spreadsheet"),
    "fit": ("Result", "json", "A file that this panel and alsnb.load open again"),
    "page": ("Page", "html", "The report and its figures, to open anywhere"),
}


class Exports:
    def __init__(self, panel: Any, page: Page) -> None:
        self.panel, self.box = panel, styled(widgets.HTML(), "exports")
        page.actions |= {"copy": self._copy, "download": self._download}

    def follow(self) -> None:
        files = (
            action(label, "download", name, "alsnb-download", title=about)
            for name, (label, _, about) in _FILES.items()
            if name != "fit" or self._can_be_saved
        )
        code = action("Copy code", "copy", look="alsnb-copy", title="Python that gives this result")
        self.box.value = "" if self.panel.result.is_empty else buttons(*files, code)

    @property
    def _can_be_saved(self) -> bool:
        return self.panel.doing not in ("form", "series")

    def _copy(self, language: str) -> File:
        self._require_result()
        calibration = self.panel.result.calibration
        firmware = calibration and language and calibration.to_code(language)
        return File("", firmware or code_for(self.panel))

    def _download(self, name: str) -> File:
        self._require_result()
        panel, (label, suffix, _) = self.panel, _FILES[name]
        stem = Path(panel.origin.title or "points").stem + "-edited" * panel.edited
        text = {"fit": self._json, "table": self._table, "page": self._page}[name]()
        return File(f"{stem}-{label.lower()}.{suffix}", text)

    def _require_result(self) -> None:
        if self.panel.result.is_empty:
            raise FitError("There is no result to take yet.")

    def _json(self) -> str:
        panel, result = self.panel, self.panel.result
        own = {"task": panel.doing, "unit": panel.length_unit, "edited": panel.edited}
        if result.calibration:
            own |= {"field": panel.field, "sensor_model": panel.sensor_model}
        kept = result.search.found if result.search else Fit(result.solution)
        return storage.as_json(document_of(kept) | {"panel": own})

    def _table(self) -> str:
        return as_csv(table_of(self.panel.result.returned, self.panel.length_unit), index=False)

    def _page(self) -> str:
        panel, result, unit = self.panel, self.panel.result, self.panel.length_unit
        source = (panel.origin.title or "Points") + " (edited)" * panel.edited
        source += f", lengths in {unit}" * bool(unit)
        figures = [panel.figure.update_layout(height=560)] if result.search else []
        page = page_of(result.returned, source, figures)
        return saved.with_json(page, self._json()) if self._can_be_saved else page
