"""The course's notebooks: copy them out of the package, and open them."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from alsnb.errors import InputError


def notebooks() -> list[Path]:
    """Return the notebooks in order. A wheel has them in the package, and a clone beside it."""
    package = Path(__file__).parent
    return sorted(package.glob("notebooks/*.ipynb")) or sorted(
        package.parent.glob("notebooks/*.ipynb")
    )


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
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
    command.append(f"--LabApp.default_url=/lab/tree/{notebooks()[0].name}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # As in most containers.
        command.append("--allow-root")
    sys.stdout.flush()
    if os.name == "posix":
        os.execv(sys.executable, [*command, *arguments])
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for JupyterLab to answer.
    return subprocess.call([*command, *arguments])
