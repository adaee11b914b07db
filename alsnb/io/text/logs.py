"""Lines whose numbers are set in text, as a serial monitor or a logger writes them.

>>> log = Log(Delimited(","))
>>> [row.cells for row in log.rows(["10:15:00.120 -> [imu:42] mx=-1.5uT, my=2uT"], 1)]
[['-1.5', '2']]
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alsnb.errors import InputError
from alsnb.io.columns import Columns, axis_groups, has_columns
from alsnb.io.numerals import Style, tidy
from alsnb.io.text.delimited import Delimited
from alsnb.io.text.layout import find_layout
from alsnb.io.text.rows import Row, typical_rows

_YEAR = r"(?:19|20)\d\d"
_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
STAMP = re.compile(
    rf"""(?<![\d.:])(?:
        {_YEAR}([-/.])[01]?\d\1[0-3]?\d(?![\d.])T?  |  [0-3]?\d([-/.])[0-3]?\d\2{_YEAR}(?![\d.])
      | \b{_MONTH}\ +[0-3]?\d\ (?=\d\d:)
      | [0-2]?\d:[0-5]\d:[0-5]\d(?:\.\d+|,\d{{3}}(?=[\s\]])|:\d{{3}}(?=[\s\]]))?(?!\d|:[-+\d])
        (?:Z|[-+]\d\d:\d\d|\ [AP]M)?
      | ^\d\d:[0-5]\d\.\d+(?![:\d])
    ) | \*[0-9A-F]{{2}}\s*$  # A checksum.""",
    re.X,
)
# What a logger puts first: "[D][main:042]", "I (1234)", "Sensor 2: ".
_LEAD = re.compile(
    r"""(?:[^\d\[(<]*(?:
        [\[(<](?!\s*[-+]?[\d.]+\s+[-+.\d])[^\[\]()<>,;|\t]*[\])>](?![,;]) | \d+:(?=\s)(?!.*\d\s*:)
    ))+""",
    re.X,
)
_SHORT_STAMP = re.compile(r"(?<![-\d.:])\d\d?(?:/\d\d?/\d\d|-\d\d-\d\d|:\d\d)(?![\d.:])")
_DIGITS = re.compile(r"\d[\d.]*")


def _tokens(mark: str) -> re.Pattern[str]:
    """Match a number as a cell, or else text whose digits are no number."""
    fraction = r"\.\d*|,\d+" if mark == "," else r"\.\d*"
    number = rf"[-+]?(?:\d+(?:{fraction})?|\.\d+)(?:[eE][-+]?\d+)?"
    return re.compile(
        rf"""(?P<missing>[-+]?\b(?i:nan|inf|ovf)\b)
        | \bv\d+(?:\.\d+)+ | \d+(?:\.\d+){{2,}}      # Versions.
        | 0x\w+ | \d+(?![eE][-+]?\d)[a-fA-F]+\d\w*  # Hexadecimals.
        | [xyzXYZ](?=[-+]?\d+(?!\d|\s*[:=]))       # X12
        | [^\W\d]+(?=[-+]?\d+\.\d)                  # Mag-1.5
        | [^\W\d]\w*(?:[-^]\d+(?![.\d]))?           # IMU2, P-12, s^2
        # The signs of (3), 1-2 and 3- are unclear, so they make cells that are no numbers.
        | (?P<cell>(?<!\w)\({number}\) | {number}(?:[-+]{number})*(?:-(?![->]))?)
        """,
        re.X,
    )


_TOKENS = {mark: _tokens(mark) for mark in ".,"}


class Log(NamedTuple):
    """Splits a line into its numbers. Dates, times and a logger's lead are not among them."""

    table: Delimited
    mark: str = "."

    @property
    def separator(self) -> str:
        return ";" if self.mark == "," else ","

    def rows(self, lines: list[str], first: int) -> Iterator[Row]:
        for number, raw in enumerate(lines, first):
            line, is_comment = self.table.uncommented(_TERMINAL_CODE.sub("", raw))
            if line.strip(" \t,;()[]{}"):
                cells, gaps = self.split(line)
                yield Row(number, cells, is_comment, gaps)

    def split(self, line: str) -> tuple[list[str], list[str]]:
        """Return the numbers, and the text before each and after the last."""
        line = tidy(line.replace("\u00a0", " ").replace("²", "^2"))
        bare = STAMP.sub(" ", line)
        line = bare if _DIGITS.search(bare) or not re.fullmatch(r"[\d:.\s]*", line) else line
        lead = _LEAD.match(line)
        start = lead.end() if lead and len(_DIGITS.findall(line, lead.end())) > 1 else 0
        cells, gaps, end = [], [], 0
        for token in _TOKENS[self.mark].finditer(line, start):
            if token.lastgroup:
                cells.append(token[0])
                gaps.append(line[end : token.start()])
                end = token.end()
        return cells, [*gaps, line[end:]]


def choose_splitter(
    head: list[str], sample: list[str], columns: Columns, decimal: str | None
) -> Delimited | Log:
    """Return a splitter at separators, unless that would leave readings inside cells of text."""
    table = Delimited.best_for(sample)
    rows = [row for row in table.rows(sample, 1) if not row.is_comment]
    log = Log(table, decimal or _decimal_mark(sample))
    wrapped = {row.line: cells for row in rows if (cells := _wrapped(row, log))}
    if not wrapped:
        return table
    as_log = list(log.rows(sample, 1))
    widths = {len(row.numeric) for row in typical_rows(as_log)}
    lines = {row.line for row in as_log if len(row.numeric) in widths}
    hidden = [cells for line, cells in wrapped.items() if line in lines]
    if 20 * len(hidden) <= len(lines):
        return table
    try:
        names, _, _, numeric, *_ = find_layout(list(table.rows(head, 1)), columns, table.separator)
    except InputError:
        return log
    if names and _names_the_coordinates(names, numeric, columns):
        return table
    if names and 0 in numeric and all(cell[0].isalpha() for cells in hidden for cell in cells):
        return table  # A column of remarks, as "moved by 2.5".
    is_whole = all(re.fullmatch(r"[-+]?\d+", row.cells[k]) for row in rows for k in row.numeric)
    return table if len(numeric) > 1 and _are_labels(hidden, log, is_whole and not names) else log


def _decimal_mark(lines: list[str]) -> str:
    """Commas are decimal marks where they pair digits off, and something else parts the pairs."""
    bare = [STAMP.sub(" ", line) for line in lines if re.search(r"\d,\d", line)]
    paired = [
        line
        for line in bare
        if not re.search(r"\d,\d+,[-+\d]|\d\.\d|\d,[-+]", line)
        and (len(re.findall(r"\d,\d", line)) > 1 or re.search(r"\d\s*;\s*[-+]?\d", line))
    ]
    return "," if 2 * len(paired) > len(bare) else "."


def _wrapped(row: Row, log: Log) -> list[str]:
    """Return the cells that are not numbers, but hold one."""
    texts = (cell for k, cell in enumerate(row.cells) if k not in row.numeric)
    others = (_SHORT_STAMP.sub(" ", STAMP.sub(" ", cell)) for cell in texts)
    return [cell for cell in others if _DIGITS.search(cell) and log.split(cell)[0]]


def _names_the_coordinates(names: list[str], numeric: Sequence[int], columns: Columns) -> bool:
    if has_columns([names[k] for k in numeric], columns):
        return True
    groups = axis_groups(names).values()
    return bool(groups) and all(set(group) <= set(numeric) for group in groups)


def _are_labels(hidden: list[list[str]], log: Log, among_whole_numbers: bool) -> bool:
    """Say whether cells are such as "run 7" or "3 May", and not such as "Mag:7" or "-1.5 uT"."""
    texts = [" ".join(cells) for cells in hidden]
    reading = re.compile(r"\d[.,]\d|(?<!\w)-\d|([^\W\d]\s*[:=]|[(\[{<>])\s*\d|\d\s*[)\]}>]")
    if any(reading.search(text) for text in texts):
        return False
    if not among_whole_numbers:
        return True
    last = np.array([Style().read(log.split(cells[-1])[0][-1]) for cells in hidden])
    return set(np.diff(last)) <= {0, 1}
