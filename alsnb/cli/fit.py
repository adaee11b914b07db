"""Fit the points in a file."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

import alsnb
from alsnb.cli import common
from alsnb.io.atomic import write_atomically
from alsnb.io.columns import number_or_word, parse_columns
from alsnb.io.numerals import name_or_numbers

if TYPE_CHECKING:
    from alsnb.clouds.cloud import Cloud
    from alsnb.io.files import PointFile
    from alsnb.results.record import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file_arguments(parser)
    add = parser.add_argument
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
        help="blocks allows for errors that neighbours share (default: where they do)",
    )
    add("--strict", action="store_true", help=common.STRICT)
    add("--json", action="store_true", help="print JSON in place of the report")
    add("--html", metavar="OUT", help="also write a page with the plot, which opens offline")


def run(options: argparse.Namespace) -> int:
    from alsnb.results import report

    file = common.open_file(options, options.html)
    record = _fit(file, options)
    if options.json:
        output = json.dumps(report.as_dict(record), indent=2, allow_nan=False)
    else:
        output = common.as_flags(report.as_text(record))
    if options.html:
        from alsnb.plots.page import as_page

        write_atomically(options.html, as_page(record, report.printable(file.path.name)))
    print(output)
    if options.json:
        common.warn_of(record.outcome.notes)
    if options.json and options.strict:
        for name, finding in record.failures.items():
            common.complain(f'warning: the check "{name}" failed. {finding.message}')
    return common.CHECK_FAILED if options.strict and record.failures else 0


def _fit(file: PointFile, options: argparse.Namespace) -> Record:
    from alsnb.fitting.solve import Options, solve
    from alsnb.results.record import Record

    settings = common.given(options, "threshold", "trials", "seed")
    robust = alsnb.Robust(**settings) if settings else options.robust
    cloud = _cloud(file, options, one_pass=not robust and options.method != "geometric")
    given = common.given(options, "method", "sigma", "noise", "norm", "errors")
    given |= {name: dict(pairs) for name, pairs in common.given(options, "fix", "bounds").items()}
    given["noise_cov"] = (
        None if options.point_sigma else options.noise_cov
    )  # Else the cloud has it.
    return Record(solve(cloud, Options(_model(options.model, cloud.names), robust=robust, **given)))


def _cloud(file: PointFile, options: argparse.Namespace, one_pass: bool) -> Cloud:
    from alsnb.clouds.point_noise import noisy_cloud
    from alsnb.clouds.sources import as_cloud, split_off

    errors = parse_columns(options.point_sigma) if options.point_sigma else []
    weighing = [] if options.weights is None else [number_or_word(options.weights)]
    others = list(dict.fromkeys(errors + weighing))
    if not others:
        return as_cloud(file, nan_policy=options.nan_policy, one_pass=one_pass)
    points, values = split_off(file, None, others)
    weights = values[:, others.index(weighing[0])] if weighing else None
    if not errors:
        return as_cloud(points, weights, options.nan_policy)
    sigmas = values[:, [others.index(column) for column in errors]]
    return noisy_cloud(points, sigmas, options.noise_cov, weights, options.nan_policy)


def _model(text: str, names: tuple[str, ...]) -> Any:
    if "," not in text:
        return number_or_word(text)
    return alsnb.Basis.parse(text, names if any(name in text for name in names) else None)
