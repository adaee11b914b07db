"""The ``alsnb`` command.

Each subcommand is a module with ``add_arguments(parser)`` and ``run(options)``, which returns the
exit status; its docstring is its line of help. A module imports its work only in ``run``, so that
``--help`` answers at once.
"""

import argparse
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

import alsnb
from alsnb.cli.common import complain
from alsnb.errors import FitError, InputError, message_of

COMMANDS = ("fit", "form", "calibrate", "app", "find", "lab", "examples")

# The options of Jupyter that take no value.
_SWITCH = re.compile(r"--(no-.*|allow-root|debug|autoreload|collaborative|watch|.*-mode|expose-.*)")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain(f"{message}. See: {self.prog} --help")
        self.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="alsnb", description=(alsnb.__doc__ or "").splitlines()[0])
    parser.add_argument("--version", action="version", version=alsnb.__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"alsnb.cli.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(run=module.run, passes_on=False)
        module.add_arguments(command)
    return parser


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    """A command that sets ``passes_on`` gets the options that it does not know, as ``others``."""
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    if others and not options.passes_on:
        parser.error(f"unknown arguments: {' '.join(others)}")
    if others:
        options, others = parser.parse_known_args(_with_values_joined(arguments, others))
    options.others = others
    return options


def _with_values_joined(arguments: Sequence[str], unknown: Sequence[str]) -> list[str]:
    """Write ``--port 8890`` as ``--port=8890``, lest the value be taken for a folder or a file."""
    joined: list[str] = []
    for word in arguments:
        last = joined[-1] if joined else ""
        is_open = last in unknown and last.startswith("--") and "=" not in last
        if is_open and not word.startswith("-") and not _SWITCH.fullmatch(last):
            joined[-1] = f"{last}={word}"
        else:
            joined.append(word)
    return joined


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = _parse(sys.argv[1:] if arguments is None else arguments)
    try:
        status = int(options.run(options))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # The reader, such as head, has enough. Python would flush again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, FitError, OSError) as error:
        complain(message_of(error))
        return 1
    except KeyboardInterrupt:
        return 130
