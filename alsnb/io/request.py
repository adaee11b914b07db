"""What every reader is given, and the rules that they share."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from alsnb.errors import InputError
from alsnb.io.columns import Columns, find_columns, guess_columns

MAX_LOADED_BYTES = 2 * 10**9


class Request(NamedTuple):
    """The user's options for one file. A reader adds the lines that it skips to ``skipped``."""

    path: Path
    columns: Columns
    decimal: str | None
    tags: tuple[str, ...]
    skipped: list[int]
    others: Sequence[str | int] = ()  # Columns that are known to hold something else.

    def choose(self, names: Sequence[str]) -> list[str]:
        """Return the coordinates among named fields."""
        if self.columns is None:
            return [names[k] for k in guess_columns(names, range(len(names)), self.others)]
        return [names[k] for k in find_columns(names, self.columns)]


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'Reading it needs the extra alsnb[{extra}]. In the clone: pip install ".[{extra}]"'
        ) from None


def check_size(unpacked_bytes: float) -> None:
    """Refuse, before it is unpacked, what is too large to load."""
    if unpacked_bytes > MAX_LOADED_BYTES:
        raise InputError(
            f"It holds over the {MAX_LOADED_BYTES // 10**9} GB that are read into memory. Larger "
            'text and LAS files can be fitted in one pass, without robust or "geometric".'
        )


def check_whole(count: int, declared: int) -> None:
    if count != declared:
        raise InputError(f"It declares {declared:,} points but holds {count:,}. Copy it again.")
