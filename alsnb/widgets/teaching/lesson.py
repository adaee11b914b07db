"""What the teaching panels share."""

from html import escape
from typing import Any

import ipywidgets as widgets

from alsnb.errors import FitError, InputError
from alsnb.widgets.browser.base import Panel
from alsnb.widgets.browser.parts import error_html


class Lesson(Panel):
    """A teaching panel: any change of its own traits redraws it and rewrites its verdict."""

    def __init__(self, **settings: Any) -> None:
        names = sorted(set(self.class_trait_names()) - set(Panel.class_trait_names()))
        if unknown := sorted(settings.keys() - set(names)):
            raise TypeError(f"This panel has no setting {unknown[0]!r}; it takes {names}.")
        super().__init__(**settings)
        self._verdict = widgets.HTML()
        self._fill(*self._build())
        self.observe(self._refresh, names)
        self._refresh()

    def _build(self) -> list[widgets.Widget]:
        raise NotImplementedError

    def _update(self) -> str:
        """Redraw, and return the verdict."""
        raise NotImplementedError

    def _refresh(self, _: object = None) -> None:
        try:
            self._text = self._update()
            self._verdict.value = f'<div style="white-space:pre-wrap">{escape(self._text)}</div>'
        except (InputError, FitError) as error:
            self._text, self._verdict.value = str(error), error_html(str(error))

    def _summary(self) -> tuple[str, str]:
        return self._text, self._verdict.value
