"""Write example files to try the other commands on."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default="examples",
        metavar="FOLDER",
        help="default: examples",
    )


def run(options: argparse.Namespace) -> int:
    from alsnb.tasks.example_files import write_examples

    print(*write_examples(options.folder), sep="\n")
    return 0
