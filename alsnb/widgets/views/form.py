"""Form: the reference and the tolerance, and the width that the points take up."""

from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.results.form import reference_name
from alsnb.results.result import report_of
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import buttons, card, field, menu, set_visible
from alsnb.widgets.state import typed
from alsnb.widgets.state.menus import references_for
from alsnb.widgets.views import words
from alsnb.widgets.views.answer import fields_html, row_html, value_html


class Form:
    def __init__(self, panel: Any, page: Page) -> None:
        self.panel, self.tolerance, self.report = panel, widgets.HTML(), widgets.HTML()
        reference = menu(panel, "reference", "Reference", self._references, ("model",))
        self.settings = widgets.VBox([reference, self.tolerance])
        page.actions["tolerance"] = lambda _, text: panel.change(
            tolerance=typed.as_size(text, "the tolerance")
        )

    def follow(self) -> None:
        panel, form = self.panel, self.panel.result.form
        set_visible(self.settings, panel.task == "form")
        text = "" if panel.tolerance is None else str(panel.tolerance)
        box = field("Tolerance of form", "tolerance", "", text, 10, placeholder="none")
        self.tolerance.value = buttons("<span>Tolerance</span>", box, escape(panel.length_unit))
        self.report.value = report_of(form).as_html(words.in_panel_words) if form else ""

    def status(self) -> str:
        form, unit = self.panel.result.form, self.panel.length_unit
        width = row_html(form.characteristic, value_html(f"{form.width:.4g}", unit), large=True)
        about, look = f"By the {reference_name(form)}", ""
        if form.tolerance is not None:
            side = "Within" if form.within_tolerance else "Over"
            about = f"{side} the tolerance of {form.tolerance:g} {unit}"
            look = "alsnb-passed" if form.within_tolerance else "alsnb-failed"
        return card(f"<b>{escape(about)}</b>{fields_html(width)}", look)

    def _references(self) -> dict[str, str]:
        return references_for(self.panel.model, len(self.panel.names))
