"""Copy the course to a folder and open JupyterLab."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Other options, as --port 8890, go to JupyterLab."
    parser.set_defaults(passes_on=True)
    parser.add_argument("folder", nargs="?", type=Path, default="alsnb-course", metavar="FOLDER")
    parser.add_argument("--copy-only", action="store_true", help="do not open JupyterLab")


def run(options: argparse.Namespace) -> int:
    from alsnb import course

    asked = options.folder.expanduser()
    folder = course.course_folder(asked)
    if folder != asked:
        print(f"{asked} holds an earlier edition of the course, which is left as it is.")
    copied = course.copy_course(folder)
    print(f"Copied {len(copied)} notebooks to {folder}. Any that were there are kept.")
    return 0 if options.copy_only else course.open_lab(folder, options.others)
