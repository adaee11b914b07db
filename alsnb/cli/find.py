"""Find the shapes in a scan or a picture."""

import argparse
import sys
from pathlib import Path

import alsnb
from alsnb.cli import common
from alsnb.io.atomic import check_output, protect, write_atomically
from alsnb.io.columns import number_or_word


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file_arguments(parser)
    add = parser.add_argument
    add("--model", nargs="+", required=True, help="what to look for, such as: plane cylinder")
    add("-n", "--n", type=int, help="the most shapes to report")
    common.add_parameters(parser, "--bounds", "leave out shapes beyond these, as radius=0.03,0.5")
    common.add_parameters(parser, "--fix", "parameters that are known, as radius=0.05")
    add("--threshold", type=float, help="the farthest that a point lies from its shape")
    add("--seed", type=int, help="the same seed gives the same shapes")
    add("--csv", metavar="OUT", help="also write the table, with standard errors")
    add("--labels", metavar="OUT", help="also write each point's shape, or -1, a line each")
    add("--html", metavar="OUT", help="also write a page with the plot, which opens offline")


def run(options: argparse.Namespace) -> int:
    from alsnb.io.images import is_image
    from alsnb.results.found import as_html, as_text
    from alsnb.results.report import printable

    protect(options.file)
    for output in filter(None, (options.csv, options.labels, options.html)):
        check_output(output)
    found = alsnb.find_shapes(
        options.file if is_image(options.file) else common.open_file(options),
        [number_or_word(name) for names in options.model for name in names.split(",") if name],
        bounds=dict(options.bounds or ()) or None,
        fix=dict(options.fix or ()) or None,
        progress=sys.stderr.isatty() if options.progress is None else options.progress,
        **common.given(options, "n", "threshold", "seed"),
    )
    if options.csv:
        write_atomically(options.csv, found.to_dataframe().to_csv(lineterminator="\n"))
    if options.labels:
        write_atomically(options.labels, "".join(f"{label}\n" for label in found.labels))
    if options.html:
        from alsnb.plots.page import page_of

        name = printable(Path(options.file).name)
        write_atomically(options.html, page_of("Shapes", name, as_html(found), [found.plot()]))
    print(as_text(found))
    return 0
