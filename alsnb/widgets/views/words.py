"""The library's messages in the panel's words: they name its controls, and not Python's options."""

from html import escape
from typing import Any

from alsnb.errors import with_article
from alsnb.notes import CODE, LIBRARY, Kind, Message, Note, Option, Wording, kind_of
from alsnb.plots.style import LABELS
from alsnb.shapes.roles import label_of

_STEPS = {
    "robust": "leave out the outliers",
    "sigma": "estimate sigma",
    "noise_cov": "use the noise that the points show",
    "errors": "allow for shared errors",
    "fix": "unlock what is locked",
    "bounds": "lift the bounds",
}
_CONTROLS = {
    "robust": "“Leave out outliers”",
    "fix": "the lock beside it",
    "bounds": "Bounds",
    "noise_cov": "the noise shape",
    "point_sigma": "each point's errors",
    "tag": "the tag",
    "by": "frames",
}
_REFERENCES = {"zone": "the minimum zone", "least-squares": "least squares"}
_VIEWS = {"find_shapes": "Find shapes", "plot_residuals()": "the residuals"}
# The panel has a button for each of these, beside the message.
_BUTTONS = ("nan_policy", "tag", "decimal")


class PanelWording(Wording):
    """``fix`` is what is locked now, and ``asked`` an option that the panel is asking for.

    >>> in_panel_words(Note("Remove them, or ", Option("robust", True, "use"), "."))
    'Remove them, or tick “Leave out outliers”.'
    >>> in_panel_words(Note("Fit the others ", Option("columns", ["x", "y"], "with"), "."))
    'Fit the others under Columns.'
    """

    def __init__(self, fix: Any = None, asked: str = "") -> None:
        self.fix, self.asked = fix, asked

    def __call__(self, message: Message) -> str:
        text = super().__call__(message)
        starts_with_control = isinstance(message, Note) and message.starts_with_option
        return text[:1].upper() + text[1:] if starts_with_control else text

    def option(self, option: Option) -> str:
        if option.name == "columns":
            return "choose them under Columns" if option.verb == "give" else "under Columns"
        is_ticked = option.name == "robust" and option.verb
        return super().option(option._replace(verb="tick") if is_ticked else option)

    def setting(self, option: Option) -> str:
        match option:
            case Option(entry=entry) if entry:
                return f"the {label_of(entry)}"
            case Option("model", int(degree)):
                return f"the model Degree {degree}"
            case Option("model", str(name)):
                return f"the model {'Automatic' if name == 'auto' else name.capitalize()}"
            case Option("method", method):
                return f"the estimator {LABELS.get(method, method)}"
            case Option("reference", reference):
                return _REFERENCES.get(reference, f"the {reference} shape")
            case Option("errors", kind):
                return f"“{kind}” under Errors"
        return _CONTROLS.get(option.name) or super().setting(option)

    def remedy(self, options: dict[str, Any]) -> str:
        return remedy_label(options, self.fix)

    def function(self, name: str) -> str:
        return _VIEWS.get(name, name)

    def offers(self, option: str) -> bool:
        return option not in (CODE, LIBRARY, self.asked, *_BUTTONS)


in_panel_words = PanelWording()


def as_html(message: Message, fix: Any = None) -> str:
    return escape(PanelWording(fix)(message))


def is_offered(note: Message) -> bool:
    """Say whether a note is about columns, for which the panel has a button instead."""
    return kind_of(note) in (Kind.UNUSED_ERROR_COLUMNS, Kind.UNCONVERTED_COLUMNS)


def remedy_label(remedy: dict[str, Any], fix: Any = None) -> str:
    """Return what a remedy does. ``fix`` is what is locked now."""
    steps = " and ".join(_step(option, value, fix) for option, value in remedy.items())
    return steps[:1].upper() + steps[1:]


def _step(option: str, value: Any, fix: Any) -> str:
    if option == "model":
        return f"fit {with_article(value)}" if isinstance(value, str) else f"fit degree {value}"
    if option == "fix" and isinstance(fix, dict):
        freed = [name.replace("_", "-") for name in fix if name not in (value or {})]
        return f"unlock the {' and the '.join(freed)}" if freed else _STEPS[option]
    if option == "method":
        return f"use the estimator {LABELS.get(value, value)}"
    return _STEPS.get(option, f"set {option}")
