"""Find the shapes in a scan or a picture, or in each of several."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

import alsnb
from alsnb.cli import common, series
from alsnb.cli.wording import FLAGS
from alsnb.errors import InputError
from alsnb.io.atomic import check_output, protect, write_atomically
from alsnb.io.columns import number_or_word

if TYPE_CHECKING:
    from alsnb.results.found.result import Found


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file_arguments(parser)
    series.add_more_files(parser)
    add = parser.add_argument
    add("--model", nargs="+", required=True, help="what to look for, such as: plane cylinder")
    add("-n", "--n", type=int, help="the most shapes to report")
    common.add_parameters(parser, "--bounds", "leave out shapes beyond these, as radius=0.03,0.5")
    common.add_parameters(parser, "--fix", "parameters that are known, as radius=0.05")
    add("--threshold", type=float, help="the farthest that a point lies from its shape")
    add("--connected", action="store_true", help="give each connected face a shape of its own")
    add("--seed", type=int, help="the same seed gives the same shapes")
    add(
        "--trace",
        choices=["edges", "bright", "dark"],
        help="in a picture, follow edges, or the middle of bright or dark lines",
    )
    add("--blur", type=float, help="in a picture, one scale in pixels in place of all")
    add("--pixel-size", type=float, help="in a picture, the length of a pixel")
    add("--csv", metavar="OUT", help="also write the table, with standard errors")
    add(
        "--labels",
        metavar="OUT",
        help="also write the labelled points as .ply, .las or .laz; under any other name, each "
        "point's shape or -1, a line each",
    )
    add("--save", metavar="OUT", help="also write the whole result, which alsnb.load opens")
    add("--html", metavar="OUT", help="also write a page with the plot, which opens offline")
    add("--strict", action="store_true", help=common.STRICT)


def run(options: argparse.Namespace) -> int:
    from alsnb.io.csv_output import as_csv
    from alsnb.results.found.labelled_points import is_labelled_format
    from alsnb.results.found.result import search_of
    from alsnb.results.found.table import as_series

    if options.more:
        if options.labels or options.save:
            raise InputError("--labels and --save take one file at a time. Use --csv for several.")
        table = series.over_files(options, lambda each: as_series(search_of(_find(each)), FLAGS))
        return series.write(table, options)

    protect(options.file)
    for output in filter(None, (options.csv, options.labels, options.save, options.html)):
        check_output(output)
    found = _find(options)
    common.print_report(found)
    if options.csv:
        write_atomically(options.csv, as_csv(found.to_dataframe()))
    if options.labels and is_labelled_format(options.labels):
        found.save(options.labels)
    elif options.labels:
        write_atomically(options.labels, "".join(f"{label}\n" for label in found.labels.tolist()))
    if options.save:
        found.save(options.save)
    common.write_page(found, options)
    is_flawed = not found or any(fit.trusted is False for fit in found)
    return common.CHECK_FAILED if options.strict and is_flawed else 0


def _find(options: argparse.Namespace) -> Found:
    from alsnb.io.images import is_image

    picture = is_image(options.file)
    return alsnb.find_shapes(
        options.file if picture else common.open_file(options),
        [number_or_word(name) for names in options.model for name in names.split(",") if name],
        **common.restrictions(options),
        progress=sys.stderr.isatty() if options.progress is None else options.progress,
        **common.given(options, "n", "threshold", "connected", "seed"),
        **common.given(
            options, "trace", "blur", "pixel_size", *["columns", "tag", "coordinates"] * picture
        ),
    )
