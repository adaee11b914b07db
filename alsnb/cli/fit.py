"""Fit the points in a file, in each of its groups, or in each of several files."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

import alsnb
from alsnb.cli import common, series
from alsnb.cli.wording import FLAGS
from alsnb.io.atomic import write_atomically
from alsnb.io.columns import number_or_word, parse_columns
from alsnb.io.numerals import name_or_numbers
from alsnb.notes import Note

if TYPE_CHECKING:
    from alsnb.fitting.problem import Solution
    from alsnb.io.source import PointSource
    from alsnb.results.many.series import Series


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
    from alsnb.inference.diagnosis.verdict import doubts_of
    from alsnb.io.csv_output import as_csv
    from alsnb.results.fit import Fit
    from alsnb.results.fit_report import as_dict

    if options.by or options.more:
        return series.write(series.over_files(options, _rows), options)
    solution = _fit(common.open_file(options, options.html, options.csv), options)
    fit = Fit(solution)
    if options.csv:
        write_atomically(options.csv, as_csv(_row(solution).frame, index=False))
    common.write_page(fit, options)
    if options.json:
        print(json.dumps(as_dict(solution), indent=2, allow_nan=False))
        common.warn_of(solution.notes)
    else:
        common.print_report(fit)
    if options.json and options.strict:
        for name, finding in doubts_of(solution).items():
            common.complain(Note(f'warning: the check "{name}" failed. ', finding.message))
    return common.CHECK_FAILED if options.strict and fit.trusted is False else 0


def _rows(options: argparse.Namespace) -> Series:
    """Return the row of one file, or those of its groups."""
    from alsnb.fitting.problem import Options
    from alsnb.results.many.series import as_series
    from alsnb.tasks.many.fit_many import ManyFits

    file = common.open_file(options)
    if not options.by:
        return _row(_fit(file, options))
    by, (weighing, errors) = parse_columns(options.by), _other_columns(options)
    names = file.read_with(labels=by).points.names if "," in options.model else ()
    given = _options(options)
    noise_cov = given.pop("noise_cov", None)
    fits = ManyFits(
        Options(_model(options.model, names), errors=options.errors, **given),
        errors=True,
        checks=True,
        nan_policy=options.nan_policy,
        by=by,
        reading={},
        wording=FLAGS,
    )
    found = fits.run(file, weighing[0] if weighing else None, errors or None, noise_cov)
    for note in found.notes:
        common.complain(note)
    return as_series(found.dataset)


def _row(solution: Solution) -> Series:
    from alsnb.results.many.series import as_series
    from alsnb.results.many.table import FitTable

    table = FitTable(solution.family, 1, errors=True, checks=True, wording=FLAGS)
    table.enter_solution(0, solution)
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


def _fit(file: PointSource, options: argparse.Namespace) -> Solution:
    from alsnb.fitting.point_noise import read_own_columns
    from alsnb.fitting.problem import Options
    from alsnb.fitting.solve import solve
    from alsnb.tasks.fit import cloud_with_noise

    asked, columns = Options(errors=options.errors, **_options(options)), _other_columns(options)
    points, weights, sigmas, _ = (
        read_own_columns(file, *columns) if any(columns) else (file, None, None, None)
    )
    cloud, noise_cov = cloud_with_noise(
        points, sigmas, asked.noise_cov, weights, options.nan_policy, asked.needs_one_pass
    )
    model = _model(options.model, cloud.names)
    return solve(cloud, asked._replace(model=model, noise_cov=noise_cov))


def _model(text: str, names: tuple[str, ...]) -> Any:
    if "," not in text:
        return number_or_word(text)
    return alsnb.Basis.parse(text, names if any(name in text for name in names) else None)
