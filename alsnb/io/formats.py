"""Workbooks and binary formats, each through its own library."""

import importlib
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from alsnb.errors import InputError, quoted
from alsnb.io.arrays import Points, as_points
from alsnb.io.columns import Columns, axis_groups, find_columns, guess_columns
from alsnb.io.layout import Row, typical_rows
from alsnb.io.table import MAX_COLUMNS, Table
from alsnb.numeric import Array

MAX_WORKBOOK_BYTES = 300 * 10**6
_HEAD_ROWS = 3000
_LAS_CHUNK = 500_000


def _require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'Reading it needs the extra alsnb[{extra}]. In the clone: pip install ".[{extra}]"'
        ) from None


def _choose(names: list[str], columns: Columns) -> list[str]:
    chosen = (
        guess_columns(names, range(len(names))) if columns is None else find_columns(names, columns)
    )
    return [names[k] for k in chosen]


def _stacked(fields: Any, names: list[str]) -> Points:
    return Points(
        np.column_stack([np.asarray(fields[name], float) for name in names]), tuple(names)
    )


def open_workbook(
    file: BinaryIO, columns: Columns, decimal: str | None
) -> tuple[Table, Iterator[Array]]:
    """Return the table on the one sheet that holds points, and those points."""
    import openpyxl

    members = zipfile.ZipFile(file).infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise InputError("It is an archive, but not an xlsx workbook. Unpack the points from it.")
    if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
        raise InputError(f"It unpacks to over {MAX_WORKBOOK_BYTES // 10**6} MB. Save it as CSV.")
    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    sheets = {sheet.title: list(_sheet_rows(sheet)) for sheet in book.worksheets}
    filled = {
        title: rows for title, rows in sheets.items() if len(typical_rows(rows[:_HEAD_ROWS])) > 1
    }
    plain = {t: rows for t, rows in filled.items() if any(axis_groups(r.cells) for r in rows[:50])}
    found = plain or filled
    if len(found) > 1:
        raise InputError(
            f"The sheets {quoted(found)} all hold numbers. Save the one to fit on its own."
        )
    rows = next(iter(found.values()), [])
    table = Table(rows[:_HEAD_ROWS], columns, decimal, separator="")
    return table, iter([table.read(rows)])


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_as_text(value) for value in values[: MAX_COLUMNS + 1]]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, cells[0].startswith("# "))


def _as_text(value: Any) -> str:
    """Stored fractions get an exponent, which no thousands mark can be mistaken for."""
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.17e}"
    return "" if value is None else str(value).strip()


def read_npy(path: Path, columns: Columns) -> Iterator[Points]:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.dtype.names:
        yield _stacked(array, _choose(list(array.dtype.names), columns))
    else:
        yield as_points(array, columns)


def read_ply(file: BinaryIO, columns: Columns) -> Iterator[Points]:
    from trimesh.exchange.ply import load_ply

    vertex = load_ply(file, fix_texture=False, skip_materials=True)["metadata"]["_ply_raw"][
        "vertex"
    ]
    names = _choose(list(vertex["properties"]), columns)
    points = _stacked(vertex["data"], names)
    _check_whole(len(points.values), vertex["length"])
    yield points


def read_las(file: BinaryIO, columns: Columns) -> Iterator[Points]:
    reader = _require("laspy", "las").open(file, closefd=False)
    fields = [n for n in reader.header.point_format.dimension_names if n not in ("X", "Y", "Z")]
    names, count = _choose(["x", "y", "z", *fields], columns), 0
    for chunk in reader.chunk_iterator(_LAS_CHUNK):
        count += len(chunk)
        yield _stacked(chunk, names)
    _check_whole(count, reader.header.point_count)


def _check_whole(count: int, declared: int) -> None:
    if count != declared:
        raise InputError(f"It declares {declared:,} points but holds {count:,}. Copy it again.")


def read_netcdf(path: Path, columns: Columns, classic: bool) -> Iterator[Points]:
    if not classic:
        _require("h5netcdf", "netcdf")
    engine = "scipy" if classic else "h5netcdf"
    with xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False) as data:
        tables = [array for array in data.data_vars.values() if array.ndim == 2]
        if len(tables) == 1 and len(data.data_vars) == 1:
            table = tables[0] if tables[0].shape[0] >= tables[0].shape[1] else tables[0].T
            if table.shape[1] > 3 and columns is None and table.dims[1] != "variable":
                raise InputError(
                    f'"{table.name}" looks like a grid. If its rows are points, give columns=.'
                )
            yield as_points(table.load(), columns)
            return
        numeric = [str(name) for name, array in data.variables.items() if array.dtype.kind in "iuf"]
        names = _choose(numeric, columns)
        if len({data[name].dims for name in names}) > 1:
            raise InputError(
                f"{quoted(names)} are over different dimensions, so they do not list points. "
                f"Pick among {quoted(numeric)} with columns=."
            )
        yield _stacked({name: data[name].values.ravel() for name in names}, names)
