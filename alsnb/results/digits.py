"""Numbers as a report shows them: each to the digits that its error allows."""

import math
from typing import Any

import numpy as np

from alsnb.inference.uncertainty.quantities import Quantity

LEAST_ERROR = 1e-7  # A smaller error, as a share of the value's size, is only rounding.
LEAST_RATIO = 1e-3  # The size of a plain number. A level line's slope is 0, and not its rounding.


def rounded(value: float, error: float | None, size: float) -> tuple[str, str]:
    """Return a value to its error's second digit, and the error.

    With no error, or one that is only rounding, the value has five digits of ``size``.

    >>> rounded(3.14159, 0.012, 3), rounded(3.14159, None, 3)
    (('3.142', '0.012'), ('3.1416', ''))
    """
    if not math.isfinite(value):
        return str(value), ""
    error = None if error is None or not math.isfinite(error) else error
    shown = error if error is not None and error > LEAST_ERROR * size else None
    place = math.floor(math.log10(shown or size or 1)) - (1 if shown else 4)
    # Three digits are shown, however large the error.
    place = min(place, math.floor(math.log10(max(size, error or 0) or 1)) - 2)
    place = min(place, 0) if place <= 4 else place
    value = round(value, -place) + 0.0
    digits = max(math.floor(math.log10(abs(value) or 10.0**place)) - place, 0)
    plain = -11 <= place <= 4
    text = f"{value:.{max(-place, 0)}f}" if plain else f"{value:.{digits}e}"
    if shown is None:
        return text.rstrip("0").rstrip(".") if plain and "." in text else text, ""
    return text, f"{shown:.{max(-place, 0)}f}" if plain else f"{shown:.1e}"


def with_error(value: str, error: str) -> str:
    return f"{value} ± {error}" if error else value


def number(value: float, error: float | None, size: float) -> str:
    return with_error(*rounded(value, error, size))


def numbers(values: Any, errors: Any, sizes: Any) -> str:
    triples = np.broadcast(values, errors, sizes)
    return ", ".join(number(float(value), error, float(size)) for value, error, size in triples)


def with_interval(quantity: Quantity, size: float, level: float = 0.95) -> str:
    """Return a value with its error, and then its interval."""
    text = number(quantity.value, quantity.stderr, size)
    ends = interval(quantity, size)
    return f"{text} ({100 * level:g} % interval: {ends})" if quantity.stderr > 0 else text


def interval(quantity: Quantity, size: float) -> str:
    value, stderr, low, high = quantity
    # Beside an open end the error is huge, and says nothing of the other end's digits.
    gaps = [gap for gap in (value - low, high - value) if 0 < gap < math.inf]
    error = min(stderr, max(gaps, default=stderr))
    first, last = (
        rounded(end, error, size)[0] if math.isfinite(end) else "" for end in (low, high)
    )
    if first and last:
        return f"{first} to {last}"
    return f"{first} or more" if first else f"{last} or less" if last else "any value"
