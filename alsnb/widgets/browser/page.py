"""A panel's link to its page: the style sheet, keys, buttons in HTML, copying and downloads."""

from collections.abc import Callable
from typing import Any, NamedTuple

from alsnb.widgets.browser.parts import Part, asset, styled
from alsnb.widgets.state.runner import by_hand

_KEYS = ("undo", "delete")  # Actions that page.js asks of any panel.


class File(NamedTuple):
    """What an action returns to have it downloaded, or for "copy" put on the clipboard."""

    name: str
    text: str


class Page(Part):
    """``actions`` are called with a button's value, and a field's with its text as well."""

    _esm = asset("page.js")
    _css = asset("panel.css")

    def __init__(self, on_error: Callable[[Exception], None]) -> None:
        super().__init__()
        self.actions: dict[str, Callable[..., File | None]] = dict.fromkeys(_KEYS, lambda _: None)
        self._on_error = on_error
        styled(self, "page")

    @by_hand()
    def hear(self, message: dict[str, Any], buffers: object) -> None:
        typed, file = [message["typed"]] if message.get("typed") is not None else [], None
        try:
            file = self.actions[message["action"]](message["value"], *typed)
        except Exception as error:  # From a callback it would reach only the log console.
            self._on_error(error)
        if file is None:
            self.tell({"id": message["id"]})
        else:
            self.tell({"id": message["id"], "name": file.name}, file.text.encode())
