"""The sheet of an xlsx workbook that holds the points."""

import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple
from xml.etree.ElementTree import iterparse

from alsnb.errors import Caveat, InputError
from alsnb.io.arrays import Points
from alsnb.io.choices import ask_for_tag, pick_part
from alsnb.io.columns import axis_groups, has_columns
from alsnb.io.formats.registry import unknown_format
from alsnb.io.request import Request
from alsnb.io.text.rows import Row, typical_rows
from alsnb.io.text.table import MAX_COLUMNS, Table, listed

MAX_WORKBOOK_BYTES = 300 * 10**6
_HEAD_ROWS = 3000
_HEADER_ROWS = 50


class _Unseen(NamedTuple):
    """What a sheet's values do not show: hidden rows, and formulas that were never worked out."""

    hidden: set[int]
    formulas: dict[tuple[int, int], str]


def read_workbook(file: BinaryIO, request: Request) -> Iterator[Points]:
    from openpyxl.reader.excel import ExcelReader

    members = zipfile.ZipFile(file).infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise unknown_format("It is an archive, but not an xlsx workbook")
    if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
        raise InputError(f"It unpacks to over {MAX_WORKBOOK_BYTES // 10**6} MB. Save it as CSV.")
    book = ExcelReader(file, read_only=True, data_only=True)
    book.read()
    parts = {sheet.name: link.target for sheet, link in book.parser.find_sheets()}
    sheets = {sheet.title: sheet for sheet in book.wb.worksheets}
    unseen = {title: _unseen(book.archive, parts[title]) for title in sheets}
    heads = {
        title: list(itertools.islice(_rows(sheet, unseen[title]), _HEAD_ROWS))
        for title, sheet in sheets.items()
    }
    title = _choose_sheet(heads, [t for t in sheets if sheets[t].sheet_state == "visible"], request)
    request.tags = tuple(tag for tag in request.tags if tag != title)
    rows = list(_rows(sheets[title], unseen[title]))
    table = Table(rows if request.tags else heads[title], request, separator="")
    kept = dict(table.points(rows))
    _check_formulas(unseen[title], kept, table.chosen)
    if len(heads) > 1:
        table.notes.append(f'The points are those of the sheet "{title}".')
    if hidden := sorted(unseen[title].hidden & kept.keys()):
        note = f"The points include {len(hidden):,} that the sheet hides: {listed('row', hidden)}."
        table.notes.append(Caveat(f"{note} Delete those rows to leave them out."))
    yield table.stacked(list(kept.values()))
    yield table.finish()


def _choose_sheet(heads: dict[str, list[Row]], visible: list[str], request: Request) -> str:
    if named := [title for title in heads if title in request.tags]:
        return pick_part(named, (), "sheet")
    filled = [title for title, rows in heads.items() if len(typical_rows(rows)) > 1]
    shown = [title for title in filled if title in visible]
    if filled and not shown:
        raise ask_for_tag("Only hidden sheets hold numbers", filled)
    asked = [t for t in shown if _any_header(heads[t], lambda c: has_columns(c, request.columns))]
    plain = [title for title in asked or shown if _any_header(heads[title], axis_groups)]
    return pick_part(plain or asked or shown or list(heads)[:1], (), "sheet")


def _any_header(rows: list[Row], is_wanted: Any) -> bool:
    return any(is_wanted(row.cells) for row in rows[:_HEADER_ROWS])


def _unseen(archive: zipfile.ZipFile, part: str) -> _Unseen:
    """openpyxl's fast mode reports neither, so look in the sheet's XML."""
    from openpyxl.utils import coordinate_to_tuple

    found, line = _Unseen(set(), {}), 0
    if not re.search(rb"hidden=.[1t]|[<:]f[ >/]", archive.read(part)):
        return found
    with archive.open(part) as sheet:
        for row in (node for _, node in iterparse(sheet) if node.tag.endswith("}row")):
            line = int(row.get("r", line + 1))
            if row.get("hidden") in ("1", "true"):
                found.hidden.add(line)
            for cell in row.iterfind("{*}c[@r]"):
                is_blank = not cell.findtext("{*}v") and cell.get("t") != "str"
                if is_blank and cell.find("{*}f") is not None:
                    address = cell.attrib["r"]
                    found.formulas[line, coordinate_to_tuple(address)[1] - 1] = address
            row.clear()
    return found


def _rows(sheet: Any, unseen: _Unseen) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        # A number stands in for a formula with no value, so that its column is not overlooked.
        cells = [
            "0" if (line, k) in unseen.formulas else _as_text(value)
            for k, value in enumerate(values[: MAX_COLUMNS + 1])
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, cells[0].startswith("# "))


def _as_text(value: Any) -> str:
    """Stored fractions get an exponent, which no thousands mark can be mistaken for."""
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.17e}"
    return "" if value is None else str(value).strip()


def _check_formulas(unseen: _Unseen, kept: dict[int, Any], chosen: list[int]) -> None:
    for (line, column), address in unseen.formulas.items():
        if line in kept and column in chosen:
            raise InputError(
                f"Cell {address} has a formula, but no value for it. Open the workbook in a "
                "spreadsheet program and save it, which works the values out."
            )
