"""What the commands share: the file of points, the page, and the way they speak."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alsnb.cli.wording import FLAGS
from alsnb.io.atomic import check_output, write_atomically
from alsnb.io.columns import parse_columns
from alsnb.io.formats import registry
from alsnb.notes import Message, Note, caveats_among

if TYPE_CHECKING:
    from alsnb.io.source import PointSource
    from alsnb.results.result import Result

CHECK_FAILED = 3
STRICT = f"exit with status {CHECK_FAILED} if the result is in doubt"


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help=f"the formats are {registry.NAMES}")
    add("--columns", nargs="+", metavar="C", help="the coordinates, by name or by position from 0")
    add("--tag", nargs="+", help="the stream, sheet or array to take, if the file has several")
    add(
        "--coordinates",
        choices=["polar", "db", "lonlat", "cartesian"],
        help="what the columns hold: degrees and a radius, decibels and degrees, or longitude "
        "and latitude",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if it is unclear")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="a bar for large files (default: in a terminal)",
    )


def open_file(
    options: argparse.Namespace, *outputs: str | None, compass: bool = False
) -> PointSource:
    """Return the file of points, having seen that the outputs can be written without harm."""
    from alsnb.io.source import PointSource

    columns = options.columns and parse_columns(options.columns)
    progress = sys.stderr.isatty() if options.progress is None else options.progress
    file = PointSource(
        options.file,
        columns,
        options.tag,
        decimal=options.decimal,
        coordinates=options.coordinates,
        compass=compass,
        progress=progress,
    )
    for output in filter(None, outputs):
        check_output(output)
    return file


def parameter(text: str) -> tuple[str, Any]:
    """Read ``name=value``. Commas make a list, semicolons rows, and ``_`` leaves an entry free.

    >>> parameter("center=0,_"), parameter("radius=2")
    (('center', [0.0, None]), ('radius', 2.0))
    """
    name, _, value = text.partition("=")
    try:
        rows = [
            [None if cell.strip().lower() in ("", "_", "none") else float(cell) for cell in cells]
            for cells in (re.split("[,:]", row) for row in value.split(";"))
        ]
    except ValueError:
        rows = []
    if not (rows and value):
        raise argparse.ArgumentTypeError(
            f'write NAME=NUMBERS, as in radius=2 or center=0,_; got "{text}"'
        )
    return name.replace("-", "_"), rows if len(rows) > 1 else rows[0] if rows[0][1:] else rows[0][0]


def add_parameters(parser: argparse.ArgumentParser, flag: str, help: str) -> None:
    parser.add_argument(
        flag, nargs="+", action="extend", type=parameter, metavar="NAME=VALUE", help=help
    )


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def restrictions(options: argparse.Namespace) -> dict[str, Any]:
    """Return those of ``--fix`` and ``--bounds`` that were given, as `fit` takes them."""
    return {name: dict(pairs) for name, pairs in given(options, "fix", "bounds").items()}


def complain(message: Message) -> None:
    """Write one line to standard error, which nothing in a file's names can break."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in FLAGS(message))
    print(f"alsnb: {shown}", file=sys.stderr)


def warn_of(notes: Iterable[Message]) -> None:
    for note in caveats_among(notes):
        complain(Note("warning: ", note))


def print_report(result: Result) -> None:
    from alsnb.results.result import report_of

    print(report_of(result).as_text(FLAGS))


def write_page(result: Result, options: argparse.Namespace) -> None:
    """Write the page that ``--html`` asks for, if it does."""
    if options.html:
        from alsnb.plots.page import page_of

        source = Path(options.file).name
        if more := getattr(options, "more", None):
            source += f" and {len(more):,} more"
        write_atomically(options.html, page_of(result, source))
