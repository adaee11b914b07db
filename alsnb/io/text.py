"""Delimited text, in any common encoding and with any common separator."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from alsnb.errors import InputError
from alsnb.io.columns import Columns
from alsnb.io.layout import Row, typical_rows
from alsnb.io.numerals import is_number
from alsnb.io.table import SUMMARY, Table
from alsnb.numeric import Array

MAX_LINE = 100_000
_HEAD_CHARACTERS = 2**17
_BLOCK_CHARACTERS = 2**21
_SEPARATORS = ("\t", ";", None, ",", "|")  # None is any run of spaces.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)+|//|%|```)\s*")
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^0-9 ]\S*[)\]])?)')
_MAX_FOLDED = 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def open_table(
    file: BinaryIO, columns: Columns, decimal: str | None
) -> tuple[Table, Iterator[Array]]:
    """Return the table and its points, a block at a time."""
    encoding = _encoding(file.read(_HEAD_CHARACTERS))
    file.seek(0)
    blocks = _blocks(io.TextIOWrapper(file, encoding, errors="replace"))
    head = next(blocks, [])
    if sum(line.count("\0") for line in head[:-1]) > 2:
        raise InputError("It is neither text nor a known format. Export the points as CSV.")
    separator = max(_SEPARATORS, key=lambda each: _score(head[-300:], each))
    table = Table(list(_rows(head, 1, separator)), columns, decimal, separator)

    def points() -> Iterator[Array]:
        first = 1
        for lines in itertools.chain([head], blocks):
            clean = None if lines is head else _read_clean(lines, table, separator)
            yield table.read(_rows(lines, first, separator)) if clean is None else clean
            first += len(lines)

    return table, points()


def _encoding(start: bytes) -> str:
    """Numbers are the same in all legacy code pages, so a wrong one can only garble a name."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.55 * len(start):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _blocks(text: io.TextIOWrapper) -> Iterator[list[str]]:
    size = _HEAD_CHARACTERS
    while block := text.read(size):
        block += text.readline(MAX_LINE + 1)
        for _ in range(_MAX_FOLDED):  # Do not end inside a quoted cell.
            if block.count('"') % 2 == 0:
                break
            block += text.readline(MAX_LINE + 1)
        lines = block.removesuffix("\n").split("\n")
        if max(map(len, lines)) > MAX_LINE:
            raise InputError(f"A line has over {MAX_LINE:,} characters. Write one line a point.")
        yield lines
        size = _BLOCK_CHARACTERS


def _score(lines: list[str], separator: str | None) -> tuple[int, int]:
    """Rate a separator by the numbers that it yields, and then by how few other cells."""
    body = typical_rows(list(_rows(lines, 1, separator)))
    if not body:
        return 0, 0
    cells, numbers = body[0].cells, len(body[0].numeric)
    unsplit = any(len(parts := cell.split()) > 1 and all(map(is_number, parts)) for cell in cells)
    # Spaces and commas also occur inside cells; tabs and semicolons hardly do.
    telling = separator in ("\t", ";") and numbers > 1 and not unsplit
    return len(body) * numbers * (1 + 9 * telling), -len(cells)


def _rows(lines: list[str], first: int, separator: str | None) -> Iterator[Row]:
    at = 0
    while at < len(lines):
        line, used = lines[at].strip("\ufeff\x1a"), 1
        comment = _COMMENT.match(line)
        if comment and line[comment.end() :][:1] == separator and line.startswith("#"):
            comment = None  # A column headed "#".
        line = line[comment.end() :] if comment else line
        if '"' not in line:
            line = line if comment else line.partition(" #" if " # " in line else "\n")[0]
        if separator is None:
            cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        elif '"' in line and not comment:
            cells, used = _quoted_cells([line, *lines[at + 1 : at + _MAX_FOLDED]], separator)
        else:
            cells = line.split(separator)
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Row(first + at, cells, bool(comment))
        at += used


def _quoted_cells(lines: list[str], separator: str) -> tuple[list[str], int]:
    """Return a row's cells and how many lines it takes. A stray quote swallows no other line."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [cell.strip(' "') for cell in lines[0].split(separator)], 1


def _read_clean(lines: list[str], table: Table, separator: str | None) -> Array | None:
    """Return a block's points by NumPy's fast reader, or None if any row needs a closer look."""
    text, layout = "\n".join(lines), table.layout
    if any(mark in text for mark in '"#%/') or not text.strip():
        return None
    if table.style.mark == ",":
        if "." in text:
            return None
        lines = text.replace(",", ".").split("\n")
    has_words = len(layout.numeric) < layout.width
    if has_words and (
        separator is None
        or any(line.count(separator) != layout.width - 1 for line in lines)
        or any(SUMMARY.match(line) for line in lines)
    ):
        return None
    try:
        values = np.loadtxt(
            lines, delimiter=separator, usecols=table.chosen if has_words else None, ndmin=2
        )
    except ValueError:
        return None
    if not has_words:
        if values.shape[1] != layout.width or max(table.chosen) >= layout.width:
            return None
        values = values[:, table.chosen]
    if not np.isfinite(values).all():
        return None
    table.count += len(values)
    return values
