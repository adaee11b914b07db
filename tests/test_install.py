"""The package works outside the checkout, with nothing but what it declares."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.conftest import ROOT

pytestmark = pytest.mark.install

USE = """
import alsnb
from alsnb import *
points = alsnb.datasets.ellipsoid(20_000, sigma=0).points
assert "site-packages" in alsnb.__file__
assert abs(alsnb.fit(points, "ellipsoid").shape.semi_axes[1] - 0.7) < 1e-9
assert alsnb.fit_widget(points[::100]).figure.data[-1].type == "mesh3d"
"""


def run(*command, cwd):
    env = os.environ | {"PYTHONPATH": "", "ALSNB_FAST": "1"}  # There is no Numba to be had.
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed(route, tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "alsnb-course")
    )
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "All"]):
            run("git", *step, cwd=source)
        target = f"git+{source.as_uri()}"
    venv.create(tmp_path / "env", with_pip=True)
    scripts = Path(sysconfig.get_path("scripts", "venv", {"base": tmp_path / "env"}))
    run(scripts / "python", "-m", "pip", "install", "--no-compile", target, cwd=tmp_path)
    run(scripts / "python", "-c", USE, cwd=tmp_path)
    run(scripts / "alsnb", "lab", "course", "--copy-only", cwd=tmp_path)
    copied = {path.name for path in tmp_path.glob("course/*.ipynb")}
    assert copied and copied == {path.name for path in ROOT.glob("notebooks/*.ipynb")}
