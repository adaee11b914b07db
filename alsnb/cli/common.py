"""What the commands share: the file of points, the page, and the way they speak."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from alsnb.errors import Caveat
from alsnb.io.atomic import check_output
from alsnb.io.columns import parse_columns
from alsnb.io.formats import registry

if TYPE_CHECKING:
    from alsnb.io.source import PointSource

CHECK_FAILED = 3
STRICT = f"exit with status {CHECK_FAILED} if the result is in doubt"

# Messages name the arguments of the functions; here the user types these.
_SPELLINGS: dict[str, Any] = {
    r'read_points\(\.\.\., decimal=","\) or decimal="\."': "--decimal , or --decimal .",
    r"columns=\.": "--columns (in Python, columns=).",
    r"\btag=\.": "--tag (in Python, tag=).",
    r"\b(columns|tag)= ": r"--\1 ",
    r'nan_policy="omit"': "--nan-policy omit",
    r'point_sigma=\[("[^]]*")\]': lambda found: "--point-sigma " + found[1].replace('", "', '" "'),
    r"\brobust=True": "--robust",
    r"""\b(model|method|errors|coordinates)=["'](\w+)["']""": r"--\1 \2",
}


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


def as_flags(message: str) -> str:
    for python, command in _SPELLINGS.items():
        message = re.sub(python, command, message)
    return message


def complain(message: str) -> None:
    """Write one line to standard error, which nothing in a file's names can break."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in as_flags(message))
    print(f"alsnb: {shown}", file=sys.stderr)


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        if isinstance(note, Caveat):
            complain(f"warning: {note}")
