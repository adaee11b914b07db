"""The sheet of an xlsx workbook that holds the points."""

import itertools
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

from alsnb.errors import InputError
from alsnb.io.arrays import Points
from alsnb.io.choices import ask_for_tag, pick_part
from alsnb.io.columns import axis_groups, has_columns
from alsnb.io.formats.formulas import Unseen, awaits_calculation, find_unseen
from alsnb.io.formats.registry import unknown_format
from alsnb.io.limits import check_size
from alsnb.io.request import ReadRequest, listed, some
from alsnb.io.text.rows import Row, typical_rows
from alsnb.io.text.table import MAX_COLUMNS, Table
from alsnb.notes import Caveat

MAX_WORKBOOK_BYTES = 300 * 10**6
_HEAD_ROWS = 3000
_HEADER_ROWS = 50


def read_workbook(file: BinaryIO, request: ReadRequest) -> Iterator[Points]:
    from openpyxl.reader.excel import ExcelReader

    members = zipfile.ZipFile(file).infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise unknown_format("It is an archive, but not an xlsx workbook")
    check_size(unpacked := sum(member.file_size for member in members))
    if unpacked > MAX_WORKBOOK_BYTES:
        raise InputError(f"It unpacks to over {MAX_WORKBOOK_BYTES // 10**6} MB. Save it as CSV.")
    book = ExcelReader(file, read_only=True, data_only=True)
    book.read()
    parts = {sheet.name: link.target for sheet, link in book.parser.find_sheets()}
    sheets = {sheet.title: sheet for sheet in book.wb.worksheets}
    is_stale = awaits_calculation(book.archive)
    unseen = {title: find_unseen(book.archive, parts[title], is_stale) for title in sheets}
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
        rest = some([each for each in heads if each != title])
        table.notes.append(f'The points are those of the sheet "{title}". Not used: {rest}.')
    if hidden := sorted(unseen[title].hidden & kept.keys()):
        note = f"The points include {len(hidden):,} that the sheet hides: {listed('row', hidden)}."
        table.notes.append(Caveat(f"{note} Delete those rows to leave them out."))
    yield table.stacked(list(kept.values()))
    yield table.finish()


def _choose_sheet(heads: dict[str, list[Row]], visible: list[str], request: ReadRequest) -> str:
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


def _rows(sheet: Any, unseen: Unseen) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        # A number stands in for a formula with no value, so that its column is not overlooked.
        cells = [
            "Total"
            if (line, k) in unseen.totals
            else "0"
            if (line, k) in unseen.formulas
            else _as_text(value)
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


def _check_formulas(unseen: Unseen, kept: dict[int, Any], chosen: list[int]) -> None:
    for (line, column), address in unseen.formulas.items():
        if line in kept and column in chosen:
            raise InputError(
                f"Cell {address} has a formula, but no value for it. Open the workbook in a "
                "spreadsheet program and save it, which works the values out."
            )
