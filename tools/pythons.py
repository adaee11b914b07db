"""Print the path of the ``newest`` or ``oldest`` usable Python, from the PATH and from pyenv."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

LEAST = (3, 11)
# A release that can make an environment. Debian's cannot until python3-venv is installed.
PROBE = (
    "import ensurepip, sys; assert sys.version_info[3] == 'final'; "
    "assert 't' not in getattr(sys, 'abiflags', ''); print(*sys.version_info[:2])"
)


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def candidates():
    folders = [Path(folder) for folder in os.get_exec_path()]
    root = output("pyenv", "root") if shutil.which("pyenv") else os.environ.get("PYENV_ROOT")
    folders += sorted(Path(root or Path.home() / ".pyenv").glob("versions/*/bin"))
    for folder in folders:
        for path in sorted(folder.glob("python3*")):
            if re.fullmatch(r"python3(\.\d+)?", path.name) and os.access(path, os.X_OK):
                yield path


if __name__ == "__main__":
    versions = {path: tuple(map(int, output(path, "-c", PROBE).split())) for path in candidates()}
    usable = [path for path, version in versions.items() if version >= LEAST]
    if not usable:
        sys.exit("Found no Python 3.11 or later that has venv. Install one, or python3-venv.")
    print({"newest": max, "oldest": min}[sys.argv[1]](usable, key=versions.get))
