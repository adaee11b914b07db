"""What alsnb has to say, as data that is put into words where it is shown.

A note that names an option keeps it as a part of its own. Python then spells it as a keyword, the
terminal as a flag, and the panel as one of its controls. No code reads a sentence: it asks a note
for its ``kind``, its ``data``, or whether it `mentions` an option.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, NamedTuple


class Kind(Enum):
    """The notes that some code acts on."""

    MAP_ORIGIN = "map origin"  # Its data are a longitude and a latitude.
    CHOSEN_PART = "chosen part"  # Its data is the name of the sheet or stream that was read.
    UNCONVERTED_COLUMNS = "unconverted columns"
    UNUSED_ERROR_COLUMNS = "unused error columns"
    CONSTRAINT_ACTIVE = "constraint active"
    UNDETERMINED = "undetermined"


class Option(NamedTuple):
    """An option, with any ``value``, and the ``verb`` or preposition that leads up to it.

    ``entry`` names one of its own entries, as the radius among the fixed values.
    """

    name: str
    value: Any = None
    verb: str = ""
    entry: str = ""


class Remedy(NamedTuple):
    """The start of a sentence that says to fit again with these options."""

    options: dict[str, Any]


class Call(NamedTuple):
    """A function of alsnb, which the terminal has as a command and the panel as a view."""

    name: str


class Aside(NamedTuple):
    """Words that are said only to a reader who has the option ``about`` at hand."""

    about: str
    words: Message


# What an `Aside` may be about, besides an option: a call of alsnb, or of another library.
CODE = "code"
LIBRARY = "library"


class Note:
    """Some sentences, in parts. Two notes are equal if they say the same."""

    def __init__(
        self, *parts: Part | Note, kind: Kind | None = None, data: Mapping[str, Any] | None = None
    ) -> None:
        nested = (part.parts if isinstance(part, Note) else (part,) for part in parts)
        self.parts: tuple[Part, ...] = tuple(part for each in nested for part in each)
        self.kind, self.data = kind, data or {}

    @property
    def starts_with_option(self) -> bool:
        return bool(self.parts) and isinstance(self.parts[0], Option)

    def __str__(self) -> str:
        return PYTHON(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str | Note) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))


class Caveat(Note):
    """A note that matters enough to be a warning as well."""


Message = str | Note  # A sentence with nothing to act on needs no more than its text.
Part = str | Option | Remedy | Call | Aside


class Wording:
    """Puts messages into Python's words. The terminal and the panel each have a subclass."""

    def __call__(self, message: Message) -> str:
        return "".join(map(self._part, message.parts)) if isinstance(message, Note) else message

    def _part(self, part: Part) -> str:
        match part:
            case Option():
                return self.option(part)
            case Remedy(options):
                return self.remedy(options)
            case Call(name):
                return self.function(name)
            case Aside(about, words):
                return self(words) if self.offers(about) else ""
        return part

    def option(self, option: Option) -> str:
        return f"{option.verb} {self.setting(option)}".lstrip()

    def setting(self, option: Option) -> str:
        """Return an option without its verb."""
        name, value, verb, entry = option
        if entry:
            return f"{name}[{entry!r}]"
        return name + "=" * bool(verb) if value is None else as_keywords({name: value})

    def remedy(self, options: dict[str, Any]) -> str:
        return f"Use {as_keywords(options)}"

    def function(self, name: str) -> str:
        return name

    def offers(self, option: str) -> bool:
        return True


PYTHON = Wording()


def as_keywords(options: Mapping[str, Any]) -> str:
    """Return options as they would be typed in a call.

    >>> as_keywords({"model": "ellipse", "columns": ["x", "y"], "fix": None})
    'model="ellipse", columns=["x", "y"], fix=None'
    """

    def typed(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(typed, value))}]"
        return f'"{value}"' if isinstance(value, str) else str(value)

    return ", ".join(f"{name}={typed(value)}" for name, value in options.items())


def sentences(*messages: Message) -> Note:
    """Return the messages one after another, without those that are empty."""
    spaced = [part for message in messages if message for part in (" ", message)]
    return Note(*spaced[1:])


def kind_of(message: object) -> Kind | None:
    return message.kind if isinstance(message, Note) else None


def mentions(message: Message, name: str) -> bool:
    """Say whether a message points to this option or function."""
    parts = message.parts if isinstance(message, Note) else ()
    return any(isinstance(part, Option | Call | Aside) and part[0] == name for part in parts)


def caveats_among(notes: Iterable[Message]) -> list[Message]:
    return [note for note in notes if isinstance(note, Caveat)]
