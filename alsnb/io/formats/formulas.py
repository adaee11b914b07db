"""What the values of an xlsx sheet do not show. openpyxl's fast mode reports none of it."""

import re
import zipfile
from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

Cell = tuple[int, int]  # The row from 1, and the column from 0.

_SUMMARY = r"(SUBTOTAL\(\d+, ?|(SUM|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV[\w.]*)\()"


class Unseen(NamedTuple):
    """Hidden rows, the addresses of formulas that were never worked out, and columns' totals."""

    hidden: set[int]
    formulas: dict[Cell, str]
    totals: set[Cell]


def awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Say whether the writer left the formulas to the program that opens the workbook."""
    return re.search(rb"fullCalcOnLoad=.[1t]", archive.read("xl/workbook.xml")) is not None


def find_unseen(archive: zipfile.ZipFile, part: str, is_stale: bool) -> Unseen:
    """In a stale workbook, a column whose formulas all hold 0 holds only XlsxWriter's stand-ins."""
    from openpyxl.utils import coordinate_to_tuple

    found, line = Unseen(set(), {}, set()), 0
    if not re.search(rb"hidden=.[1t]|[<:]f[ >/]", archive.read(part)):
        return found
    zeros: dict[int, dict[Cell, str]] = defaultdict(dict)
    worked = set()
    with archive.open(part) as sheet:
        for row in (node for _, node in iterparse(sheet) if node.tag.endswith("}row")):
            line = int(row.get("r", line + 1))
            if row.get("hidden") in ("1", "true"):
                found.hidden.add(line)
            for cell in (c for c in row.iterfind("{*}c[@r]") if c.find("{*}f") is not None):
                address, value = cell.attrib["r"], cell.findtext("{*}v")
                column = coordinate_to_tuple(address)[1] - 1
                if _is_total(cell):
                    found.totals.add((line, column))
                elif not value and cell.get("t") != "str":
                    found.formulas[line, column] = address
                elif value == "0" and is_stale:
                    zeros[column][line, column] = address
                else:
                    worked.add(column)
            row.clear()
    for column in zeros.keys() - worked:
        found.formulas.update(zeros[column])
    return found


def _is_total(cell: Element) -> bool:
    """Say whether a formula sums up its own column, or the column of a table."""
    own = r"\$?" + cell.attrib["r"].rstrip("0123456789") + r"\$?\d+"
    cells = rf"({own}:{own}|\w*\[[^][@]*\])"
    return re.fullmatch(rf"=?{_SUMMARY}{cells}\)", cell.findtext("{*}f") or "") is not None
