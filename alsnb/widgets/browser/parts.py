"""What all panels are made of."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from alsnb.widgets.state.runner import by_hand


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


class Part(anywidget.AnyWidget):
    """A widget with a script of its own. Its messages go by ``relay`` where it is mirrored."""

    relay: Callable[[Any, Any], None] | None = None

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self.on_msg(lambda _, message, buffers: self.hear(message, buffers))

    def hear(self, message: dict[str, Any], buffers: list[Any]) -> None:
        raise NotImplementedError

    def tell(self, message: dict[str, Any], *buffers: bytes) -> None:
        (self.relay or self.send)(message, list(buffers))


def action(label: str, name: str, value: object = "", look: str = "", **attributes: str) -> str:
    """Return a button for an HTML widget. A click calls the page's action of this name."""
    return (
        f'<button class="alsnb-action {look}" data-action="{name}" '
        f'data-value="{escape(str(value))}"{_attributes(**attributes)}>{escape(label)}</button>'
    )


def field(label: str, name: str, value: object, text: str, size: int = 7, **more: str) -> str:
    """Return a text box for an HTML widget. A change calls the page's action with its text."""
    return (
        f'<input type="text" data-action="{name}" data-value="{escape(str(value))}" '
        f'value="{escape(text)}" size="{size}"{_attributes(aria_label=label, **more)}>'
    )


def buttons(*parts: str, look: str = "") -> str:
    return "".join(parts) and f'<div class="alsnb-buttons {look}">{"".join(parts)}</div>'


def card(body: str, look: str = "") -> str:
    return f'<div class="alsnb-card {look}" role="status" tabindex="-1">{body}</div>'


def _attributes(**named: str) -> str:
    return "".join(f' {key.replace("_", "-")}="{escape(text)}"' for key, text in named.items())


def descendants(widget: widgets.Widget) -> Iterator[Any]:
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def close_all(found: Iterable[Any]) -> None:
    """Close widgets with their children, layouts and styles, which ``close`` alone leaves."""
    for widget in found:
        if isinstance(widget, widgets.Widget):
            parts = [getattr(widget, name, None) for name in ("layout", "style")]
            close_all([*getattr(widget, "children", ()), *parts])
            widget.close()


def styled(widget: Any, *names: str) -> Any:
    for name in names:
        widget.add_class(f"alsnb-{name}")
    return widget


def row(*children: widgets.Widget) -> widgets.HBox:
    return styled(widgets.HBox(children), "row")


def columns(main: Iterable[widgets.Widget], side: Iterable[widgets.Widget]) -> widgets.HBox:
    """Return two columns, which stack where the page is narrow."""
    halves = styled(widgets.VBox(list(main)), "main"), styled(widgets.VBox(list(side)), "side")
    return styled(widgets.HBox(halves), "columns")


def hint(text: str = "") -> widgets.HTML:
    return styled(widgets.HTML(escape(text)), "hint")


def error_html(message: str, way_out: str = "") -> str:
    body = escape(message) + buttons(way_out)
    return message and f'<div class="alsnb-error" role="alert">{body}</div>'


def code_html(code: str) -> str:
    return f'<pre tabindex="0">{escape(code)}</pre>'


def set_visible(widget: Any, visible: object) -> None:
    widget.layout.display = None if visible else "none"


class Fold(widgets.VBox):
    """Content behind a button. Unlike an Accordion's header, the keyboard can reach it."""

    def __init__(self, title: str, *content: widgets.Widget) -> None:
        self.toggle = widgets.ToggleButton(description=title)
        self._content = widgets.VBox(content)
        super().__init__([self.toggle, self._content])
        self.add_class("alsnb-fold")
        self.toggle.observe(self._follow, "value")
        self._follow()

    def _follow(self, _: object = None) -> None:
        set_visible(self._content, self.toggle.value)


def button(label: str, act: Callable[[], object], **options: Any) -> widgets.Button:
    made = widgets.Button(description=label, **options)
    made.on_click(by_hand()(lambda _: act()))
    return made


def bind(
    state: traitlets.HasTraits,
    name: str,
    control: Any,
    shown: Callable[[Any], Any] = lambda value: value,
    meant: Callable[[Any], Any] = lambda value: value,
    also: tuple[str, ...] = (),
    take: Callable[[Any], None] | None = None,
) -> Any:
    """Keep a control and a trait in step. The trait keeps what the control cannot show.

    ``take`` sets the trait, where more must change with it.
    """
    following = False

    def follow(_: object = None) -> None:
        nonlocal following
        following, before = True, following
        try:
            control.value = shown(getattr(state, name))
        finally:
            following = before

    @by_hand()
    def lead(change: Any) -> None:
        if not following:
            (take or partial(setattr, state, name))(meant(change.new))

    follow()
    state.observe(follow, [name, *also])
    control.observe(lead, "value")
    return control


def menu(
    state: traitlets.HasTraits,
    name: str,
    label: str,
    choices: Callable[[], dict[str, Any]],
    also: tuple[str, ...] = (),
    take: Callable[[Any], None] | None = None,
) -> Any:
    """Return a drop-down list for a trait. A value that it does not list shows as "custom".

    The choices are asked for again whenever the trait changes, or one of ``also`` does.
    """
    control = widgets.Dropdown(description=label)

    def shown(value: Any) -> str:
        listed = choices()
        same = (
            text for text, each in listed.items() if type(each) is type(value) and each == value
        )
        text = next(same, "custom")
        options = tuple(listed) if text in listed else (*listed, text)
        if control.options != options:
            control.options = options
        return text

    def meant(text: str) -> Any:
        return choices().get(text, getattr(state, name))

    return bind(state, name, control, shown, meant, also, take)
