"""The package works outside the checkout, with nothing but what it declares.

All the routes share one environment, so that each dependency is installed once.
"""

import os
import secrets
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from alsnb import course, datasets
from tests.conftest import ROOT
from tests.jupyterlab import Lab, free_port, serving

pytestmark = pytest.mark.install

USE = """
import alsnb
from alsnb import *
points = alsnb.datasets.ellipsoid(20_000, sigma=0).points
assert "site-packages" in alsnb.__file__
assert abs(alsnb.fit(points, "ellipsoid").shape.semi_axes[1] - 0.7) < 1e-9
assert alsnb.fit_widget(points[::100]).figure.data[-1].type == "mesh3d"
"""


class Place:
    """A new environment, in a folder with a sensor's log and a picture of a dot."""

    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "env", with_pip=True)
        scripts = sysconfig.get_path("scripts", "venv", {"base": folder / "env"})
        self.python, self.alsnb = Path(scripts, "python"), Path(scripts, "alsnb")
        # The compiled kernel is asked for, and without the extras there is no Numba to be had.
        self.env = os.environ | {"PYTHONPATH": "", "ALSNB_FAST": "1"}
        self.env.pop("PYTHONDONTWRITEBYTECODE", None)
        np.savetxt(folder / "log.txt", datasets.ellipsoid(200, 0, center=(12.5, 2, 1)).points)
        dot = np.hypot(*np.mgrid[-30:30, -40:40]) < 15
        Image.fromarray(np.uint8(255 * dot)).save(folder / "dot.png")

    def run(self, *command, cwd="", status=0):
        done = subprocess.run(
            list(map(str, command)), cwd=self.folder / cwd, env=self.env, capture_output=True
        )
        said = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode == status, said
        return said

    def served_files(self):
        """Start ``alsnb lab``, and return the names that JupyterLab lists."""
        port, token = free_port(), secrets.token_hex(16)
        flags = ["--no-browser", "--ip=127.0.0.1", f"--port={port}"]
        arguments = ["alsnb", "lab", *flags, f"--IdentityProvider.token={token}"]
        with serving(arguments, port, self.python, PYTHONPATH="") as home:
            lab = Lab(None, f"http://127.0.0.1:{port}", token, home / "files")
            return {entry["name"] for entry in lab.api("contents")["content"]}


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    return Place(tmp_path_factory.mktemp("install"))


@pytest.fixture(scope="module")
def urls(place):
    source = place.folder / "source"
    made = shutil.ignore_patterns(".*", "__pycache__", "alsnb-course", "build")
    shutil.copytree(ROOT, source, ignore=made)
    identity = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
        place.run("git", *step, cwd="source")
    place.run(sys.executable, "-m", "pip", "wheel", "--no-deps", source)
    (wheel,) = place.folder.glob("*.whl")
    # Older versions of pip want a host in the address.
    return {
        "wheel": wheel.as_uri(),
        "git": source.as_uri().replace("file://", "git+file://localhost"),
    }


@pytest.mark.parametrize(
    ("route", "extras"), [("wheel", ""), ("git", ""), ("wheel", "[lab]"), ("git", "[lab]")]
)  # The bare ones come first, as extras stay installed.
def test_installed(route, extras, place, urls):
    pip = [place.python, "-m", "pip"]
    place.run(*pip, "uninstall", "--yes", "alsnb")
    place.run(*pip, "install", "--no-compile", f"alsnb{extras} @ {urls[route]}")

    place.run(place.python, "-c", USE)
    assert "12.5" in place.run(place.alsnb, "fit", "log.txt", "--model", "ellipsoid")
    assert "12.5" in place.run(place.alsnb, "calibrate", "log.txt")
    assert "circle" in place.run(place.alsnb, "find", "dot.png", "--model", "circle")
    if extras:
        names = place.served_files()
    else:
        assert "[lab]" in place.run(place.alsnb, "lab", route, status=1)
        names = {path.name for path in (place.folder / route).iterdir()}
    assert names == {path.name for path in course.notebooks()}
