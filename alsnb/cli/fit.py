"""Fit the points in a file, in each of its groups, or in each of several files."""

from __future__ import annotations

import argparse
import json
import warnings
from typing import TYPE_CHECKING, Any

import alsnb
from alsnb.cli import common, series
from alsnb.errors import FitWarning
from alsnb.io.atomic import write_atomically
from alsnb.io.columns import number_or_word, parse_columns
from alsnb.io.numerals import name_or_numbers

if TYPE_CHECKING:
    from alsnb.io.source import PointSource
    from alsnb.results.many.series import Series
    from alsnb.results.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file_arguments(parser)
    series.add_more_files(parser)
    add = parser.add_argument
    add("--by", nargs="+", metavar="C", help="fit each group of rows that agree in these columns")
    add(
        "--model",
        default="2",
        help='a degree (default 2), a name such as ellipse, auto, or a basis: "x^2, y, 1"',
    )
    add("--method", choices=["als", "ols", "geometric", "efficient"], default="als")
    add("--sigma", type=float, help="the size of the noise, if it is known")
    add("--noise-cov", type=name_or_numbers, metavar="COV", help='variances "1,4", or "4,1;1,2"')
    add("--noise", type=name_or_numbers, help="gaussian (default), uniform, laplace, or moments")
    add("--weights", metavar="C", help="the column that holds the weights")
    add(
        "--point-sigma",
        nargs="+",
        metavar="C",
        help="the column that holds each point's noise, or one for each coordinate",
    )
    common.add_parameters(parser, "--fix", "known parameters: radius=2 center=0,_ (_ is free)")
    common.add_parameters(parser, "--bounds", "ranges of parameters: radius=0.05,0.3")
    add("--norm", type=name_or_numbers, help="bombieri (default), euclidean, or weights")
    add("--robust", action="store_true", help="find the outliers and leave them out")
    add("--threshold", type=float, help="robust, with this largest distance of an inlier")
    add("--trials", type=int, help="robust, with this many trials")
    add("--seed", type=int, help="robust, with this seed")
    add("--nan-policy", choices=["raise", "omit"], default="raise")
    add(
        "--errors",
        choices=["auto", "independent", "blocks"],
        default="auto",
        help="blocks allows for errors that neighbours share (default: where they do)",
    )
    add("--strict", action="store_true", help=common.STRICT)
    add("--json", action="store_true", help="print JSON in place of the report")
    add("--csv", metavar="OUT", help="also write a table with a row for each fit")
    add("--html", metavar="OUT", help="also write a page with the plot, which opens offline")


def run(options: argparse.Namespace) -> int:
    from alsnb.io.csv_output import as_csv
    from alsnb.results import report

    if options.by or options.more:
        return series.write(series.over_files(options, _rows), options)
    file = common.open_file(options, options.html, options.csv)
    record = _fit(file, options)
    if options.json:
        output = json.dumps(report.as_dict(record), indent=2, allow_nan=False)
    else:
        output = common.as_flags(report.as_text(record))
    if options.csv:
        write_atomically(options.csv, as_csv(_row(record).frame, index=False))
    if options.html:
        from alsnb.plots.page import as_page

        write_atomically(options.html, as_page(record, report.printable(file.path.name)))
    print(output)
    if options.json:
        common.warn_of(record.outcome.notes)
    if options.json and options.strict:
        for name, finding in record.doubts.items():
            common.complain(f'warning: the check "{name}" failed. {finding.message}')
    return common.CHECK_FAILED if options.strict and record.trusted is False else 0


def _rows(options: argparse.Namespace) -> Series:
    """Return the row of one file, or those of its groups."""
    from alsnb.results.many.series import as_series

    file = common.open_file(options)
    if not options.by:
        return _row(_fit(file, options))
    by, (weighing, errors) = parse_columns(options.by), _other_columns(options)
    names = file.read_with(labels=by).points.names if "," in options.model else ()
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # The table has the notes.
        found = alsnb.fit_many(
            file,
            _model(options.model, names),
            by=by,
            weights=weighing[0] if weighing else None,
            point_sigma=errors or None,
            nan_policy=options.nan_policy,
            checks=True,
            errors=options.errors,
            **_options(options),
        )
    for note in found.attrs.get("notes", "").splitlines():
        common.complain(note)
    return as_series(found)


def _row(record: Record) -> Series:
    from alsnb.results.many.series import as_series
    from alsnb.results.many.table import Table

    table = Table(record.family, 1, errors=True, checks=True)
    table.enter_record(0, record)
    return as_series(table.dataset((), (), {}))


def _options(options: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that say how to fit, as the options of `fit`."""
    settings = common.given(options, "threshold", "trials", "seed")
    given = common.given(options, "method", "sigma", "noise_cov", "noise", "norm")
    given |= common.restrictions(options)
    return given | {"robust": alsnb.Robust(**settings) if settings else options.robust}


def _other_columns(options: argparse.Namespace) -> tuple[list[str | int], list[str | int]]:
    """Return the column of the weights, if there is one, and those of each point's noise."""
    weights = [] if options.weights is None else [number_or_word(options.weights)]
    return weights, list(parse_columns(options.point_sigma)) if options.point_sigma else []


def _fit(file: PointSource, options: argparse.Namespace) -> Record:
    from alsnb.clouds.point_noise import cloud_with_noise, read_own_columns
    from alsnb.fitting.solve import Options, solve
    from alsnb.results.record import Record

    asked, columns = Options(errors=options.errors, **_options(options)), _other_columns(options)
    points, weights, sigmas, _ = (
        read_own_columns(file, *columns) if any(columns) else (file, None, None, None)
    )
    cloud, noise_cov = cloud_with_noise(
        points, sigmas, asked.noise_cov, weights, options.nan_policy, asked.needs_one_pass
    )
    model = _model(options.model, cloud.names)
    return Record(solve(cloud, asked._replace(model=model, noise_cov=noise_cov)))


def _model(text: str, names: tuple[str, ...]) -> Any:
    if "," not in text:
        return number_or_word(text)
    return alsnb.Basis.parse(text, names if any(name in text for name in names) else None)
