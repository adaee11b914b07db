"""Lines split at a separator, one by one."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from alsnb.io.numerals import is_number
from alsnb.io.text.rows import Row, typical_rows

MAX_FOLDED = 20

_SEPARATORS = ("\t", ";", None, ",", "|")  # None is any run of spaces.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)+|//|%|```)\s*")
_REMARK = re.compile(r"\s*[*!]+ +[^,;\t]*[^\W\d]{2}")
_COLOUR = re.compile(r"\s*#([0-9a-f]{8}|[0-9a-f]{6}|[0-9a-f]{3})[,;|\s].*[0-9]", re.I)
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^0-9 ]\S*[)\]])?)')


class Delimited(NamedTuple):
    """With ``colours``, rows begin with such as ``#008000``, which is then no comment."""

    separator: str | None
    colours: bool = False

    @classmethod
    def best_for(cls, lines: list[str]) -> "Delimited":
        codes = [found[1] for line in lines if (found := _COLOUR.match(line))]
        coloured = [code for code in codes if code[0] == "0" or not code.isdigit()]
        colours = any(len(code) > 3 for code in coloured) or 4 * len(coloured) > len(lines)
        text = "".join(lines)  # Separators that do not occur all score alike, so try only one.
        absent = [each for each in _SEPARATORS if not any(c in text for c in each or " \t")]
        tried = (cls(each, colours) for each in _SEPARATORS if each not in absent[1:])
        return max(tried, key=lambda splitter: _score(splitter, lines))

    def rows(self, lines: list[str], first: int) -> Iterator[Row]:
        at, separator = 0, self.separator
        while at < len(lines):
            line, is_comment = self.uncommented(lines[at])
            used = 1
            if separator is None:
                cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
            elif '"' in line and not is_comment:
                cells, used = _quoted_cells([line, *lines[at + 1 : at + MAX_FOLDED]], separator)
            else:
                cells = line.split(separator)
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(first + at, cells, is_comment)
            at += used

    def uncommented(self, line: str) -> tuple[str, bool]:
        """Return a line without a comment at its end; or, if it is all comment, the text of it."""
        line = line.strip("\ufeff\x1a")
        if _REMARK.match(line):  # Unlike other comments, these are never a header.
            return "", True
        if comment := _COMMENT.match(line):
            is_heading = line[0] == "#" and line[comment.end() :][:1] == self.separator
            colour = _COLOUR.match(line)
            is_colour = colour and (self.colours or re.fullmatch(r"(?=.*\D).{6}", colour[1]))
            if not (is_heading or is_colour):
                return line[comment.end() :], True
        return line.partition(" # ")[0] if '"' not in line else line, False


def _score(splitter: Delimited, lines: list[str]) -> tuple[int, int]:
    """Rate a separator by the numbers that it yields, and then by how few other cells."""
    body = typical_rows(list(splitter.rows(lines, 1)))
    if not body:
        return 0, 0
    cells, numbers = body[0].cells, len(body[0].numeric)
    unsplit = any(len(parts := cell.split()) > 1 and all(map(is_number, parts)) for cell in cells)
    # Spaces and commas also occur inside cells; tabs and semicolons hardly do.
    telling = splitter.separator in ("\t", ";") and numbers > 1 and not unsplit
    return len(body) * numbers * (1 + 9 * telling), -len(cells)


def _quoted_cells(lines: list[str], separator: str) -> tuple[list[str], int]:
    """Return a row's cells and how many lines it takes. A stray quote swallows no other line."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [cell.strip(' "') for cell in lines[0].split(separator)], 1
