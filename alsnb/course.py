"""The course's notebooks: copy them out of the package, open them, and check their exercises."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from alsnb.errors import InputError

_COLORS = {True: "#009E73", False: "#D55E00", None: "#808A94"}


def notebooks() -> list[Path]:
    """Return the notebooks in order. A wheel has them in the package, and a clone beside it."""
    package, lessons = Path(__file__).parent, "notebooks/*.ipynb"
    return sorted(package.glob(lessons)) or sorted(package.parent.glob(lessons))


def course_folder(folder: Path) -> Path:
    """Return where the course goes: ``folder``, unless it has lessons under other numbers.

    Those are a student's copy of an earlier edition. Mixed with this one, neither would read in
    order, so this one gets a folder of its own inside.
    """
    names = {path.name for path in notebooks()}
    titles = {name[2:] for name in names}
    there = folder.glob("[0-9][0-9]-*.ipynb")
    if any(path.name[2:] in titles and path.name not in names for path in there):
        return course_folder(folder / "new-edition")
    return folder


def copy_course(folder: Path) -> list[Path]:
    """Copy the notebooks that ``folder`` lacks, and return those. No file is ever replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    missing = [source for source in notebooks() if not os.path.lexists(folder / source.name)]
    return [Path(shutil.copyfile(source, folder / source.name)) for source in missing]


def open_lab(folder: Path, arguments: Sequence[str]) -> int:
    """Run JupyterLab on the course's first page, until it is stopped."""
    if importlib.util.find_spec("jupyterlab") is None:
        raise InputError(
            'JupyterLab is the extra alsnb[lab]. In the clone, run: pip install ".[lab]"'
        )
    folder = folder.resolve()
    # With -P, a downloaded random.py in the current folder is not run as the library's.
    command = [sys.executable, "-P", "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
    command.append(f"--LabApp.default_url=/lab/tree/{notebooks()[0].name}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # As in most containers.
        command.append("--allow-root")
    sys.stdout.flush()
    if os.name == "posix":
        os.execv(sys.executable, [*command, *arguments])
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for JupyterLab to answer.
    return subprocess.call([*command, *arguments])


@dataclass(frozen=True, repr=False)
class Mark:
    """How an attempt went. In a notebook, the solution stays folded until it is right."""

    right: bool | None
    feedback: str
    solution: str
    code: str = ""

    def __repr__(self) -> str:
        return f"{self.feedback}\nAnswer: {self.solution}"

    def _repr_html_(self) -> str:
        code = f"<pre>{escape(self.code)}</pre>" if self.code else ""
        return (
            f'<div style="border-left:3px solid {_COLORS[self.right]};padding-left:.6em">'
            f"{escape(self.feedback)}<details{' open' if self.right else ''}>"
            f'<summary style="cursor:pointer">Answer</summary>{escape(self.solution)}'
            f"{code}</details></div>"
        )


def check(
    attempt: Any, answer: Any, solution: str, *, hint: str, within: float = 0, code: str = ""
) -> Mark:
    """Tell a student how an exercise went.

    Parameters
    ----------
    attempt
        What the student found, or ``...`` if they have not tried yet.
    answer
        A number, a word or a truth value, or a list or array of them. A word may be in any case.
    solution
        The answer in words, with its reason.
    hint
        Shown with a wrong attempt.
    within
        How far each number may be from the answer.
    code
        Python that finds the answer. It is shown with the solution, and never run.

    Examples
    --------
    >>> check(3, 3.14, "3.14, or pi.", hint="Divide by the diameter.", within=0.01)
    Not yet: 3 is too small. Hint: Divide by the diameter.
    Answer: 3.14, or pi.
    """
    if attempt is ...:
        right, feedback = None, "Not tried yet. Fill in and run the cell above, then this one."
    elif fault := _fault(attempt, np.asarray(answer), within):
        right, feedback = False, f"Not yet: {fault}. Hint: {hint}"
    else:
        right, feedback = True, "Right."
    return Mark(right, feedback, solution, code.strip())


def _fault(attempt: Any, answer: np.ndarray, within: float) -> str | None:
    kind = {"U": "text", "b": "True or False"}.get(answer.dtype.kind, "a number")
    wanted = f"a list of {answer.size}, each {kind}" if answer.ndim else kind
    try:
        given = np.asarray(attempt)
    except ValueError:  # A ragged list.
        given = np.asarray(None)
    if given.dtype.kind not in ("iuf" if kind == "a number" else answer.dtype.kind):
        return f"the answer is {wanted}, and yours is of type {type(attempt).__name__}"
    if given.size != answer.size:
        return f"the answer is {wanted}, and yours has length {given.size}"
    given = given.reshape(answer.shape)
    if kind == "text":
        close = np.char.lower(np.char.strip(given)) == np.char.lower(answer)
    else:
        close = np.isclose(given, answer, 1e-9, within) if kind == "a number" else given == answer
    if close.all():
        return None
    if answer.ndim:
        return f"you have {close.sum()} of the {close.size} right"
    if kind == "a number" and np.isfinite(given):
        return f"{given:.4g} is too {'small' if given < answer else 'large'}"
    return f"it is not {given.item()!r}"
