"""Calibrate a magnetometer or an accelerometer from a log of its readings."""

import argparse

from alsnb.cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file_arguments(parser)
    add = parser.add_argument
    add("--field", type=float, metavar="F", help="the field's strength (default: keep the unit)")
    add(
        "--model",
        choices=["auto", "sphere", "aligned", "full"],
        default="auto",
        help="default: the richest that the readings determine",
    )
    add("--code", choices=["c", "python", "json"], help="print this in place of the report")
    add("--html", metavar="PAGE", help="also write a page with the plot, which opens offline")
    add(
        "--robust",
        action=argparse.BooleanOptionalAction,
        help="leave outliers out (default: where the checks find some)",
    )
    add("--nan-policy", choices=["raise", "omit"], default="raise")
    common.add_parameters(parser, "--fix", "known values: offset=_,_,0 radius=48 (_ is free)")
    common.add_parameters(parser, "--bounds", "ranges of values: radius=25,65")
    add("--strict", action="store_true", help=common.STRICT)


def run(options: argparse.Namespace) -> int:
    from alsnb.fitting.clouds import as_cloud
    from alsnb.results.calibration.result import caveats_of
    from alsnb.tasks.sensors.calibrate import calibrate_cloud

    file = common.open_file(options, options.html, compass=True)
    cloud = as_cloud(file, nan_policy=options.nan_policy)
    given = common.given(options, "field", "model", "robust")
    given |= common.restrictions(options)
    calibration = calibrate_cloud(cloud, **given)
    common.write_page(calibration, options)
    if options.code:
        print(calibration.to_code(options.code), end="")
        common.warn_of(caveats_of(calibration))
    else:
        common.print_report(calibration)
    is_doubtful = caveats_of(calibration) or calibration.trusted is False
    return common.CHECK_FAILED if options.strict and is_doubtful else 0
