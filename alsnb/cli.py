"""The commands ``alsnb fit`` and ``alsnb lab``."""

import argparse
import io
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import alsnb
from alsnb import course
from alsnb.clouds.sources import as_cloud
from alsnb.errors import Caveat, FitError, InputError
from alsnb.estimators.problem import METHODS
from alsnb.io.atomic import write_atomically
from alsnb.io.columns import number_or_word, parse_columns
from alsnb.io.files import PointFile
from alsnb.io.numerals import name_or_numbers
from alsnb.results import report
from alsnb.results.record import Record
from alsnb.search.solve import Options, solve

# Messages name the arguments of the functions; here the user types these.
_SPELLINGS = {
    'read_points(..., decimal=",") or decimal="."': "--decimal , or --decimal .",
    'nan_policy="omit"': "--nan-policy omit",
    "columns=.": "--columns (in Python, columns=).",
    "columns= ": "--columns ",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"alsnb: {report.printable(message)}. See: {self.prog} --help\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="alsnb", description=(alsnb.__doc__ or "").splitlines()[0])
    parser.add_argument("--version", action="version", version=alsnb.__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    add = commands.add_parser("fit", help="fit the points in a file").add_argument
    add("file", metavar="FILE", help="delimited text, xlsx, npy, PLY, LAS, LAZ or netCDF")
    add(
        "--model",
        default="2",
        help='a degree (default 2), a name such as ellipse, auto, or a basis: "x^2, y, 1"',
    )
    add("--columns", nargs="+", metavar="C", help="the coordinates, by name or by position from 0")
    add(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if it is not plain"
    )
    add("--method", choices=METHODS, default="als")
    add("--sigma", type=float, help="the size of the noise, if it is known")
    add(
        "--noise-cov",
        type=name_or_numbers,
        metavar="COV",
        help='variances "1,4" or a matrix "4,1;1,2"',
    )
    add(
        "--noise",
        type=name_or_numbers,
        default="gaussian",
        help="gaussian, uniform, laplace, or moments",
    )
    add("--weights", metavar="C", help="the column that holds the weights")
    add("--norm", type=name_or_numbers, default="bombieri", help="bombieri, euclidean, or weights")
    add("--robust", action="store_true", help="find the outliers and leave them out")
    add("--threshold", type=float, help="robust, with this largest distance of an inlier")
    add("--trials", type=int, help="robust, with this many trials")
    add("--seed", type=int, help="robust, with this seed")
    add("--nan-policy", choices=["raise", "omit"], default="raise")
    add("--json", action="store_true", help="print JSON in place of the report")
    add("--html", metavar="OUT", help="also write a page with the plot, which opens offline")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="a bar for large files (default: in a terminal)",
    )

    lab = commands.add_parser(
        "lab",
        help="copy the course to a folder and open JupyterLab",
        epilog="Other options, as --port=8890, go to JupyterLab.",
    )
    lab.add_argument("folder", nargs="?", type=Path, default="alsnb-course", metavar="FOLDER")
    lab.add_argument("--copy-only", action="store_true", help="do not open JupyterLab")
    return parser


def _fit(options: argparse.Namespace) -> Record:
    columns = options.columns and parse_columns(options.columns)
    progress = sys.stderr.isatty() if options.progress is None else options.progress
    source: Any = PointFile(options.file, columns, options.decimal, progress)
    settings = {
        k: v for k in ("threshold", "trials", "seed") if (v := getattr(options, k)) is not None
    }
    robust = alsnb.Robust(**settings) if settings else options.robust

    weights = None
    if options.weights is not None:
        columns = columns or [
            name for name in next(source.chunks()).names if name != options.weights
        ]
        both = PointFile(
            options.file, [*columns, number_or_word(options.weights)], options.decimal, progress
        ).read()
        source = both._replace(values=both.values[:, :-1], names=both.names[:-1])
        weights = both.values[:, -1]
    cloud = as_cloud(
        source, weights, options.nan_policy, one_pass=not robust and options.method != "geometric"
    )
    model: Any = number_or_word(options.model)
    if "," in options.model:
        named = any(name in options.model for name in cloud.names)
        model = alsnb.Basis.parse(options.model, cloud.names if named else None)
    given = {
        name: getattr(options, name) for name in ("method", "sigma", "noise_cov", "noise", "norm")
    }
    return Record(solve(cloud, Options(model, robust=robust, **given)))


def _run_fit(options: argparse.Namespace) -> int:
    if options.html and Path(options.html).resolve() == Path(options.file).resolve():
        raise InputError("--html would replace the file of points. Give it another name.")
    record = _fit(options)
    output = (
        json.dumps(report.as_dict(record), indent=2, allow_nan=False)
        if options.json
        else report.as_text(record)
    )
    if options.html:
        from alsnb.plots.page import as_page

        write_atomically(options.html, as_page(record, report.printable(Path(options.file).name)))
    print(output)
    for note in record.outcome.notes:
        if options.json and isinstance(note, Caveat):
            print(f"alsnb: warning: {report.printable(note)}", file=sys.stderr)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    if others and options.command == "fit":
        parser.error(f"unknown arguments: {' '.join(others)}")
    try:
        if options.command == "fit":
            return _run_fit(options)
        copied = course.copy_course(options.folder)
        print(f"Copied {len(copied)} notebooks to {options.folder}. Any that were there are kept.")
        return 0 if options.copy_only else course.open_lab(options.folder, others)
    except (InputError, FitError, OSError) as error:
        message = report.printable(str(error))
        for python, command in _SPELLINGS.items():
            message = message.replace(python, command)
        print(f"alsnb: {message}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
