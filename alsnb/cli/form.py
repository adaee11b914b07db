"""Measure straightness, flatness, roundness, sphericity or cylindricity."""

import argparse
import json

from alsnb.cli import common

OVER_TOLERANCE = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file_arguments(parser)
    add = parser.add_argument
    add("--model", required=True, choices=["line", "plane", "circle", "sphere", "cylinder"])
    add(
        "--reference",
        choices=["zone", "least-squares", "inscribed", "circumscribed"],
        default="zone",
        help="what the width is measured from (default: the minimum zone of ISO 1101)",
    )
    add(
        "--tolerance",
        type=float,
        metavar="T",
        help=f"exit with status {OVER_TOLERANCE} if the width is over T",
    )
    add("--sigma", type=float, metavar="S", help="the instrument's noise (default: estimated)")
    add("--json", action="store_true", help="print JSON in place of the report")
    add("--html", metavar="PAGE", help="also write a page with the plot, which opens offline")
    add("--nan-policy", choices=["raise", "omit"], default="raise")


def run(options: argparse.Namespace) -> int:
    import warnings

    from alsnb.errors import FitWarning
    from alsnb.tasks.form import form_error

    file = common.open_file(options, options.html)
    settings = common.given(options, "reference", "tolerance", "sigma", "nan_policy")
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # The report has them.
        form = form_error(file, options.model, **settings)
    common.write_page(form, options)
    if options.json:
        print(json.dumps(form.to_dict(), indent=2))
    else:
        common.print_report(form)
    return OVER_TOLERANCE if form.within_tolerance is False else 0
