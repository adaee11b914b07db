"""Numbers as people type them, and the text of fixed values and bounds. Angles are in degrees."""

import math
import re
from typing import Any

import numpy as np

from alsnb.errors import InputError

FREE = "free"
_LENGTH = re.compile(r"\s*([-+\d.,]+(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_LONGEST_UNIT = 12


def as_numbers(text: str, count: int, what: str) -> list[float | None]:
    """Return ``count`` numbers, with None for "free". The count tells a decimal comma.

    >>> as_numbers("0,05", 1, "the radius"), as_numbers("0,5", 2, "the centre")
    ([0.05], [0.0, 5.0])
    >>> as_numbers("0,5; free", 2, "the centre")
    [0.5, None]
    """
    plain = text.replace("−", "-").strip()
    for words in (re.split(r"\s*;\s*|,?\s+", plain), plain.split(",")):
        try:
            values = [
                None if word.strip() in ("", FREE) else float(word.replace(",", "."))
                for word in words
            ]
        except ValueError:
            continue
        if len(values) == count and all(math.isfinite(value or 0) for value in values):
            return values
    amount = "a number" if count == 1 else f"{count} numbers"
    raise InputError(f'Give {what} as {amount}; "{text}" is not that.')


def as_size(text: str, what: str) -> float | None:
    """Return a number above 0, or None for an empty box."""
    (value,) = as_numbers(text, 1, what)
    if value is not None and value <= 0:
        raise InputError(f'Give {what} as a number above 0; "{text}" is not that.')
    return value


def as_length(text: str) -> tuple[float, str]:
    """Return a length and its unit, if one was typed.

    >>> as_length("24,25 mm")
    (24.25, 'mm')
    """
    match = _LENGTH.fullmatch(text)
    if match is None or len(match[2]) > _LONGEST_UNIT or re.search(r"\d", match[2]):
        raise InputError(f'Give a length and its unit, such as 24.25 mm; "{text}" is not that.')
    return as_size(match[1], "the length") or 0, match[2]


def is_angle(name: str) -> bool:
    return name.endswith("angle")


def as_text(name: str, values: Any) -> str:
    unit = np.degrees(1) if is_angle(name) else 1
    entries = np.ravel(np.asarray(values, dtype=object))
    return ", ".join(FREE if value is None else f"{unit * value:.12g}" for value in entries)


def as_values(name: str, text: str, count: int) -> list[float | None]:
    unit = math.radians(1) if is_angle(name) else 1
    values = as_numbers(text, count, f"the {name.replace('_', ' ')}")
    return [None if value is None else unit * value for value in values]


def bounds_text(bounds: Any) -> str:
    try:
        return "; ".join(f"{name} {as_text(name, ends)}" for name, ends in (bounds or {}).items())
    except (AttributeError, TypeError):
        return str(bounds)


def as_bounds(text: str) -> dict[str, Any] | None:
    """
    >>> as_bounds("radius 0,03; 0,5; center free, 2")
    {'radius': (0.03, 0.5), 'center': (None, 2.0)}
    """
    bounds = {}
    for part in filter(str.strip, re.split(rf";(?=\s*(?!{FREE})[a-z]|\s*$)", text)):
        name, ends = [*re.split(r"[\s:=]+", part.strip(), maxsplit=1), ""][:2]
        if not (name[:1].isalpha() and ends):
            raise InputError(f'Write a bound as "radius 0.03, 0.5"; "{part.strip()}" is not that.')
        name = name.replace("-", "_")
        bounds[name] = tuple(as_values(name, ends, 2))
    return bounds or None
