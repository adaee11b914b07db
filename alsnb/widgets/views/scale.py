"""Setting the scale and the unit: by typing them, from a line on the figure, or from a shape."""

import math
from html import escape
from typing import Any

from alsnb.errors import InputError
from alsnb.numeric import Array
from alsnb.results.entries import size_of
from alsnb.widgets.browser.page import Page
from alsnb.widgets.browser.parts import action, buttons, card, field
from alsnb.widgets.state import typed

_USUAL_UNIT = "mm"


class Scale:
    """``line`` holds the ends of the line that was drawn, while its length is asked for."""

    def __init__(self, panel: Any, page: Page) -> None:
        self.panel = panel
        self.line: Array | None = None
        page.actions |= {
            "scale": self._typed,
            "unit": self._named,
            "known-line": lambda _, text: self._known(self._length(), text),
            "known-size": self._known_size,
            "no-line": lambda _: self.draw(None),
        }

    def draw(self, line: Array | None) -> None:
        self.line = line
        self.panel.refresh()

    def row(self) -> str:
        panel = self.panel
        in_pixels = panel.origin.picture and panel.origin.picture.pixel_size == 1
        one = "1 pixel is" if in_pixels else "1 unit is"
        unit = field("Unit", "unit", "", panel.unit, 4, placeholder=panel.length_unit or "unit")
        size = field("Scale", "scale", "", f"{panel.scale:.6g}", 9)
        return buttons(f"<label>Scale</label><span>{one}</span>", size, unit)

    def question(self) -> str:
        if self.line is None:
            return ""
        length = escape(f"{self._length():.5g} {self.panel.length_unit}".strip())
        box = field("True length", "known-line", "", "", 10, placeholder="25 mm", data_focus="")
        close = action("Close", "no-line", look="alsnb-far")
        return card(
            buttons(f"<span>This line measures {length}. Its true length is</span>", box, close)
        )

    def of_shape(self, index: int) -> str:
        size = size_of(self.panel.search.solutions[index], "")
        if size is None:
            return ""
        words = f"True {size.name.replace('_', ' ')}"
        box = field(words, "known-size", index, "", 10, placeholder="24.25 mm")
        return buttons(
            f"<span>{words}</span>", box, '<span class="alsnb-hint">sets the scale</span>'
        )

    def _length(self) -> float:
        assert self.line is not None
        return math.dist(*self.line)

    def _typed(self, _: str, text: str) -> None:
        self._known(self.panel.scale, text.strip() or "1")

    def _named(self, _: str, text: str) -> None:
        self.panel.change(unit=typed.as_length(f"1 {text}")[1])

    def _known_size(self, index: str, text: str) -> None:
        size = size_of(self.panel.search.solutions[int(index)], "")
        assert size
        self._known(size.value, text)

    def _known(self, measured: float, text: str) -> None:
        """Scale so that what was measured has the length that was typed."""
        panel, (length, unit) = self.panel, typed.as_length(text)
        if not measured:
            raise InputError("The line has no length. Draw it again.")
        is_plain = length == 1 and measured == panel.scale  # The scale is being taken off.
        usual = _USUAL_UNIT if panel.selection.has_picture else ""
        unit = unit or ("" if is_plain else panel.unit or usual)
        self.line = None
        panel.rescale(length / measured, unit)
