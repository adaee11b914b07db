"""Numbers as people write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from alsnb.io.choices import ChoiceNeeded
from alsnb.notes import CODE, Aside, Note, Option

_SPELLING = str.maketrans({"\u2212": "-", "\u00a0": None, "\u202f": None, "\u2009": None})
_EXPONENT = "([eEdD][-+]?[0-9]+)?"
_STYLES = {
    ".": re.compile(
        rf"[-+]?(?=\.?[0-9])([0-9]*|[1-9][0-9]{{0,2}}(,[0-9]{{3}})+)(\.[0-9]*)?{_EXPONENT}"
    ),
    # A comma needs digits on both sides, or "1, 2" would be two numbers between spaces.
    ",": re.compile(rf"[-+]?([0-9]+|[1-9][0-9]{{0,2}}(\.[0-9]{{3}})+)(,[0-9]+)?{_EXPONENT}"),
}
_EITHER = re.compile("|".join(style.pattern for style in _STYLES.values()))
_OTHER = {".": ",", ",": "."}


def tidy(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell.translate(_SPELLING))


def is_number(cell: str) -> bool:
    return _EITHER.fullmatch(tidy(cell)) is not None


class Style(NamedTuple):
    """A decimal mark, and whether the other mark may stand between thousands."""

    mark: str = "."
    grouped: bool = False

    def read(self, cell: str) -> float:
        """Return the number, or NaN if the cell is not one in this style."""
        cell, other = tidy(cell), _OTHER[self.mark]
        if not _STYLES[self.mark].fullmatch(cell) or (other in cell and not self.grouped):
            return math.nan
        return float(cell.replace(other, "").replace(",", ".").lower().replace("d", "e"))


def find_style(
    cells: Sequence[tuple[int, str]], separator: str | None, decimal: str | None
) -> Style:
    """Return the style that the cells, with their lines, show; or ask if they show none."""
    if decimal is not None:
        return Style(decimal, grouped=True)
    proofs: Counter[str] = Counter()
    doubtful: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    grouped, whole = False, 0
    for line, cell in cells:
        cell = tidy(cell)
        fits = [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
        if len(fits) == 1:
            proofs[fits[0]] += 1
            grouped |= _OTHER[fits[0]] in cell
        elif fits and (marks := set(cell) & set(".,")):
            doubtful[marks.pop()].append((line, cell))
        elif fits:
            whole += 1
    if proofs:
        mark = proofs.most_common(1)[0][0]
        unclear = [] if grouped else doubtful[_OTHER[mark]]
    elif doubtful[","]:  # Semicolons stand between numbers because commas stand in them.
        mark, unclear = ",", doubtful[","] if whole or separator != ";" else doubtful["."]
    else:
        mixed = separator in (";", "\t") and whole * 10 > len(cells)
        mark, unclear = ".", doubtful["."] if mixed else []
    if unclear:
        line, cell = unclear[0]
        raise ChoiceNeeded(
            f'"{cell}" on line {line} could have a decimal mark or a thousands mark.',
            Note(
                " Say which is the decimal one: ",
                Option("decimal", ","),
                " or ",
                Option("decimal", "."),
                Aside(CODE, " in read_points"),
                ".",
            ),
            "decimal",
            _STYLES,
        )
    return Style(mark, grouped)


def name_or_numbers(text: str) -> Any:
    """Return a name as it is, and "1,2" or "4,1;1,2" as a list or a matrix."""
    try:
        rows = [[float(cell) for cell in row.replace(",", " ").split()] for row in text.split(";")]
    except ValueError:
        return text
    return rows[0] if len(rows) == 1 else rows
