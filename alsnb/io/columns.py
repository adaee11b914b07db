"""Which columns hold the coordinates."""

import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from alsnb.errors import InputError, quoted
from alsnb.io.choices import ChoiceNeeded
from alsnb.notes import Note, Option

Columns = Sequence[str | int] | None

ERROR_WORDS = "err|error|sigma|sig|std|stdev|sd|unc|uncertainty"

_UNIT = re.compile(r"[(\[].{0,40}[)\]]\s*$")
_BOOKKEEPING = re.compile(
    r"|#|[int]|nr?|no|id|idx|index|point|sample|frame|count|label|class|unnamed.*|ts|t_\w+"
    r"|.*(time|date|stamp|millis|micros|epoch).*|.*[ _](id|no|index)"
)


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Return the names, with a number after each repeat."""
    found: dict[str, None] = {}
    for name in names:
        candidate, copy = name, 1
        while candidate in found:
            copy += 1
            candidate = f"{name} ({copy})"
        found[candidate] = None
    return tuple(found)


def number_or_word(word: str) -> str | int:
    return int(word) if word.isascii() and word.isdigit() else word


def parse_columns(words: Sequence[str]) -> list[str | int]:
    """Return columns as a user types them: apart, or in one word between commas."""
    return [number_or_word(w.strip()) for w in (words[0].split(",") if len(words) == 1 else words)]


def find_columns(names: Sequence[str], columns: Sequence[str | int]) -> list[int]:
    """Return the positions of the columns that the user asked for, by name or position."""
    wanted = [columns] if isinstance(columns, str | numbers.Integral) else list(columns)
    chosen = [_find(names, column) for column in wanted]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"columns must list each coordinate once; got {wanted}.")
    return chosen


def _find(names: Sequence[str], column: object) -> int:
    if isinstance(column, numbers.Integral):
        if -len(names) <= int(column) < len(names):
            return int(column) % len(names)
    else:
        for spell in (str, _plain):
            matches = [k for k, name in enumerate(names) if spell(name) == spell(str(column))]
            if len(matches) == 1:
                return matches[0]
    raise ChoiceNeeded(
        f"No single column is {column!r}. The columns are {quoted(names)}: "
        f"give their names, or positions from 0 to {len(names) - 1}.",
        "",
        "columns",
        names,
    )


def has_columns(names: Sequence[str], columns: Columns) -> bool:
    """Say whether columns were asked for by name, and all are among ``names``."""
    wanted = {_plain(c) for c in (() if columns is None else columns) if isinstance(c, str)}
    return bool(wanted) and wanted <= set(map(_plain, names))


def _plain(name: str) -> str:
    return _UNIT.sub("", unicodedata.normalize("NFKC", name)).strip().casefold()


def words_of(name: str) -> list[str]:
    """Return the words of a column's name, in lower case.

    >>> words_of("gpsLat_err (deg)"), words_of("S21 [dB]")
    (['gps', 'lat', 'err', 'deg'], ['s', 'db'])
    """
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", parted.casefold())


def error_names(chosen: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return the columns that are named as the errors of the chosen ones, if each has one."""
    found = []
    for name in map(re.escape, map(_plain, chosen)):
        pattern = re.compile(rf"{name}[ _.]?({ERROR_WORDS})|({ERROR_WORDS}|[deus])[ _.]?{name}")
        found.append([each for each in names if pattern.fullmatch(_plain(each))])
    return [each[0] for each in found] if all(len(each) == 1 for each in found) else []


def axis_groups(names: Sequence[str]) -> dict[tuple[str, str], list[int]]:
    """Return the sets of columns whose names differ only by x, y and z, in that order."""
    groups: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
    for position, name in enumerate(map(_plain, names)):
        for axis in re.finditer("[xyz]", name):
            groups[name[: axis.start()], name[axis.end() :]].append((axis[0], position))
    return {
        affixes: [position for _, position in sorted(group)]
        for affixes, group in groups.items()
        if {"x", "y"} <= {axis for axis, _ in group}
    }


def is_bookkeeping(name: str) -> bool:
    """Say whether a column is named as an index, a time or a label is."""
    return _BOOKKEEPING.fullmatch(_plain(name)) is not None


def guess_columns(
    names: Sequence[str], numeric: Sequence[int], taken: Sequence[int] = ()
) -> list[int]:
    """Return the coordinate columns where they are plain, or else ask. ``taken`` are not."""
    numeric = [k for k in numeric if k not in taken]
    groups = axis_groups(["" if k in taken else name for k, name in enumerate(names)])
    if groups:
        plain = groups.get(("", "")) or (len(groups) == 1 and next(iter(groups.values())))
        if plain and len({_plain(names[k]) for k in plain}) == len(plain):
            return plain
    else:
        measured = [k for k in numeric if not is_bookkeeping(names[k])]
        if len(measured) in (2, 3):
            return measured
        if len(numeric) == 2:
            return list(numeric)
    raise unclear_columns(names)


def unclear_columns(names: Sequence[str], why: str = "") -> ChoiceNeeded:
    return ChoiceNeeded(
        f"It is not clear which columns are the coordinates{why}. The columns are {quoted(names)}.",
        Note(" Pick them by name, or by position from 0, ", Option("columns", verb="with"), "."),
        "columns",
        names,
    )
