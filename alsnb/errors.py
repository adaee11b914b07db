"""What can go wrong, and the checks of single arguments."""

import math
import numbers
import warnings
from collections.abc import Collection, Iterable
from typing import Any

from alsnb.notes import Caveat, Message, Note, Part


class Refusal(ValueError):
    """An error whose ``note`` keeps the parts of its message, for the terminal and the panel."""

    def __init__(self, *parts: Any) -> None:
        self.note = Note(*(part if isinstance(part, Part | Note) else str(part) for part in parts))
        super().__init__(*[str(self.note)] * bool(parts))


class InputError(Refusal):
    """The points, the file or an option cannot be used as given."""


class FitError(Refusal):
    """The input is well formed, but has no answer."""


class FitWarning(UserWarning):
    """There is an answer, with a caveat that the report repeats."""


def reword(error: Refusal, note: Note) -> None:
    error.note, error.args = note, (str(note),)


def message_of(error: BaseException) -> Message:
    return error.note if isinstance(error, Refusal) else str(error)


def warn_of(notes: Iterable[Message]) -> None:
    """Warn of the caveats among ``notes``, at the line that called the public function."""
    for note in notes:
        if isinstance(note, Caveat):
            warnings.warn(str(note), FitWarning, stacklevel=3)


def quoted(names: Iterable[object]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {quoted(choices)}; got {value!r}.")
    return value


def whole_number(name: str, value: Any, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


def real_number(name: str, value: Any, *, zero: bool = False) -> float:
    """Return a finite number above zero, or from zero up if ``zero`` is allowed."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    if isinstance(value, bool) or not 0 <= number < math.inf or (number == 0 and not zero):
        bound = "0 or more" if zero else "above 0"
        raise InputError(f"{name} must be a finite number, {bound}; got {value!r}.")
    return number
