"""What all panels are made of."""

from collections.abc import Callable, Iterable
from html import escape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from alsnb.errors import FitError, InputError


def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


class _Fittings(anywidget.AnyWidget):
    """An invisible widget that brings a panel's style sheet and key handling to the page."""

    _esm = asset("keys.js")
    _css = asset("panel.css")


class Panel(widgets.VBox):
    """A box that frees all its widgets, and leaves a summary for viewers without a kernel."""

    def _fill(self, *children: widgets.Widget) -> None:
        self.children = (_Fittings(), *children)
        for name in ("alsnb", "tex2jax_ignore", "mathjax_ignore"):
            self.add_class(name)

    def _summary(self) -> tuple[str, str]:
        """Return plain text and HTML."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary()[0]

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        text, html = self._summary()
        return {
            **(super()._repr_mimebundle_(**options) or {}),
            "text/plain": text,
            "text/html": html,
        }

    def close(self) -> None:
        if self.comm is not None:
            self.unobserve_all()
            close_all([*self.children, self.layout])
        super().close()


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


def error_html(message: str) -> str:
    return f'<div class="alsnb-error" role="alert">{escape(message)}</div>' if message else ""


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
        self.toggle.icon = "caret-down" if self.toggle.value else "caret-right"
        set_visible(self._content, self.toggle.value)


def button(label: str, action: Callable[[], object], **options: Any) -> widgets.Button:
    made = widgets.Button(description=label, **options)
    made.on_click(lambda _: action())
    return made


def bind(
    state: traitlets.HasTraits,
    name: str,
    control: Any,
    shown: Callable[[Any], Any] = lambda value: value,
    meant: Callable[[Any], Any] = lambda value: value,
    also: tuple[str, ...] = (),
) -> Any:
    """Keep a control and a trait in step. The trait keeps what the control cannot show."""
    following = False

    def follow(_: object = None) -> None:
        nonlocal following
        following, before = True, following
        try:
            control.value = shown(getattr(state, name))
        finally:
            following = before

    def lead(change: Any) -> None:
        if not following:
            setattr(state, name, meant(change.new))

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

    return bind(
        state, name, control, shown, lambda text: choices().get(text, getattr(state, name)), also
    )
