"""What the commands share when they make one table of several files or groups."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable
from typing import TYPE_CHECKING

from alsnb.cli import common
from alsnb.cli.wording import FLAGS
from alsnb.errors import FitError, InputError, message_of
from alsnb.io.atomic import check_output, protect, write_atomically

if TYPE_CHECKING:
    from alsnb.results.many.series import Series


def add_more_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("more", nargs="*", metavar="FILE", help="more files, for one table of all")


def over_files(options: argparse.Namespace, work: Callable[[argparse.Namespace], Series]) -> Series:
    """Return the rows of ``work`` on each file. A bad one of several is a row with its reason."""
    from tqdm import tqdm

    from alsnb.results.many.series import joined

    paths = [options.file, *options.more]
    for path in paths:
        protect(path)
    for output in filter(None, (options.csv, options.html)):
        check_output(output)
    if not options.more:
        return work(options)
    parts: list[tuple[str, Series | str]] = []
    hidden = None if options.progress is None else not options.progress
    for path in tqdm(paths, unit=" files", delay=3, leave=False, disable=hidden):
        try:
            parts.append((path, work(argparse.Namespace(**vars(options) | {"file": path}))))
        except (InputError, FitError, OSError) as error:
            parts.append((path, FLAGS(message_of(error))))
    return joined(parts, "file")


def write(series: Series, options: argparse.Namespace) -> int:
    """Print the table, write it to ``--csv`` and ``--html``, and return the exit status."""
    from alsnb.io.csv_output import as_csv

    if options.csv:
        write_atomically(options.csv, as_csv(series.frame, index=False))
    common.write_page(series, options)
    if getattr(options, "json", False):
        rows = series.frame.replace([float("inf"), -float("inf")], float("nan"))
        listed = rows.astype(object).where(rows.notna(), None).to_dict("records")
        print(json.dumps(listed, indent=2, default=str))
    else:
        common.print_report(series)
    if len(series.frame) and series.failed.all():
        return 1
    is_flawed = (series.failed | series.doubtful).any()
    return common.CHECK_FAILED if is_flawed and getattr(options, "strict", False) else 0
