"""The package works outside the checkout, with nothing but what it declares.

Each extra is installed alone in an environment, and used. uv removes what the last one needed.
"""

import os
import secrets
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from alsnb import course, datasets
from tests.conftest import ROOT
from tests.jupyterlab import Lab, app, first_reply, free_port, serving

pytestmark = pytest.mark.install

EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
FOR_DEVELOPERS = {"docs", "peers", "test", "benchmark"}  # The Makefile installs and runs these.
POINTS = datasets.ellipsoid(200, 0, center=(12.5, 2, 1)).points
TABLE = pd.DataFrame(POINTS, columns=[*"xyz"])
DOT = np.uint8(255 * (np.hypot(*np.mgrid[-30:30, -40:40]) < 15))
USE = """
import alsnb
from alsnb import *
points = alsnb.datasets.ellipsoid(20_000, sigma=0).points
assert "site-packages" in alsnb.__file__
assert abs(alsnb.fit(points, "ellipsoid").shape.semi_axes[1] - 0.7) < 1e-9
"""


class Place:
    """A folder with a sensor's log and a picture of a dot, and an environment."""

    def __init__(self, folder):
        self.folder = folder
        scripts = sysconfig.get_path("scripts", "venv", {"base": folder / "env"})
        self.python, self.alsnb = Path(scripts, "python"), Path(scripts, "alsnb")
        # What one test has compiled serves the next.
        self.own = {"PYTHONPATH": "", "PYTHONPYCACHEPREFIX": str(folder / "compiled")}
        self.own |= {"PYTHONDONTWRITEBYTECODE": "", "UV_NATIVE_TLS": "1"}
        np.savetxt(folder / "log.txt", POINTS)
        Image.fromarray(DOT).save(folder / "dot.png")

    def run(self, *command, cwd="", status=0, **more):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder / cwd,
            env=os.environ | self.own | more,
            capture_output=True,
        )
        said = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode == status, said
        return said

    def uv(self, *arguments):
        self.run(sys.executable, "-m", "uv", *arguments)

    def install(self, requirement):
        """Leave in the environment only what the requirement brings."""
        if not self.python.exists():
            self.uv("venv", "--python", sys.executable, "env")
        self.uv("pip", "install", "--exact", "--python", self.python, requirement)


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
    place.uv("build", "--wheel", "--python", sys.executable, "--out-dir", ".", source)
    (wheel,) = place.folder.glob("*.whl")
    return {"wheel": wheel.as_uri(), "git": f"git+{source.as_uri()}"}


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_with_no_extra(route, place, urls):
    place.install(f"alsnb @ {urls[route]}")
    # The compiled kernel is asked for, and there is no Numba to be had.
    panel = 'assert alsnb.fit_widget(points[::100]).figure.data[-1].type == "mesh3d"'
    place.run(place.python, "-c", USE + panel, ALSNB_FAST="1")
    assert "[lab]" in place.run(place.alsnb, "lab", route, status=1)
    names = {path.name for path in (place.folder / route).iterdir()}
    assert names == {path.name for path in course.notebooks()}
    if route == "wheel":
        assert "12.5" in place.run(place.alsnb, "fit", "log.txt", "--model", "ellipsoid")
        assert "12.5" in place.run(place.alsnb, "calibrate", "log.txt")
        assert "circle" in place.run(place.alsnb, "find", "dot.png", "--model", "circle")
        assert "[app]" in place.run(place.alsnb, "app", status=1)


def write_las(folder):
    import laspy

    scan = laspy.create()
    scan.header.scales = [1e-6] * 3
    scan.x, scan.y, scan.z = POINTS.T
    scan.write(folder / "scan.laz")
    return "scan.laz"


def write_netcdf(folder):
    TABLE.to_xarray().to_netcdf(folder / "table.nc", format="NETCDF4")
    return "table.nc"


def write_parquet(folder):
    TABLE.to_parquet(folder / "table.parquet")
    return "table.parquet"


def write_pcd(folder):
    import pypcd4

    cloud = pypcd4.PointCloud.from_xyz_points(POINTS)
    cloud.save(folder / "scan.pcd", pypcd4.Encoding.BINARY_COMPRESSED)
    return "scan.pcd"


def write_e57(folder):
    import pye57

    (folder / "scan.e57").unlink(missing_ok=True)
    with pye57.E57(str(folder / "scan.e57"), mode="w") as scan:
        scan.write_scan_raw({f"cartesian{axis}": TABLE[axis.lower()].to_numpy() for axis in "XYZ"})
    return "scan.e57"


def write_fits(folder):
    from astropy.io import fits

    fits.writeto(folder / "dot.fits", DOT, overwrite=True)
    return "dot.fits"


def write_imagej(folder):
    import roifile

    outline = 10 * datasets.ellipse(40, 0).points + [12.5, 20]
    (folder / "outline.roi").unlink(missing_ok=True)
    roifile.ImagejRoi.frompoints(outline).tofile(folder / "outline.roi")
    return "outline.roi"


def write_ulog(folder):
    """A header, one format, its subscription, and a message for each point."""

    def message(kind, body):
        return len(body).to_bytes(2, "little") + kind + body

    rows = [
        bytes(2) + np.uint64(k).tobytes() + row.astype("<f4").tobytes()
        for k, row in enumerate(POINTS)
    ]
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts.append(message(b"F", b"sensor_mag:uint64_t timestamp;float x;float y;float z;"))
    parts += [message(b"A", bytes(3) + b"sensor_mag"), *(message(b"D", row) for row in rows)]
    (folder / "flight.ulg").write_bytes(b"".join(parts))
    return "flight.ulg"


def write_tiff(folder):
    Image.fromarray(DOT).save(folder / "dot.tif", compression="tiff_lzw")
    return "dot.tif"


def write_rf(folder):
    sweep = np.c_[np.arange(1, 41), datasets.ellipse(40, 0, center=(12.5, 0)).points]
    np.savetxt(folder / "sweep.s1p", sweep, header="# Hz S RI R 50", comments="")
    return "sweep.s1p"


WRITERS = {
    name.removeprefix("write_"): f
    for name, f in list(globals().items())
    if name.startswith("write_")
}
READ = """
import sys, alsnb
from alsnb.io.images import is_image
for name in sys.argv[1:]:
    middle = alsnb.fit(alsnb.edge_points(name) if is_image(name) else name).shape.center[0]
    assert abs(middle - (40 if is_image(name) else 12.5)) < 0.01, name
"""


def use_formats(place, *extras):
    listed = EXTRAS["formats"][0].partition("[")[2].strip("]").split(",")
    place.run(place.python, "-c", READ, *(WRITERS[name](place.folder) for name in extras or listed))


def use_fast(place):
    compiled = "import sys; assert 'numba' in sys.modules"
    place.run(place.python, "-c", USE + compiled, ALSNB_FAST="1")


def use_dask(place):
    chunked = (
        "import dask.array; assert alsnb.fit(dask.array.from_array(points, (5000, 3))).sigma < 1e-6"
    )
    place.run(place.python, "-c", f"{USE}{chunked}\nimport dask.dataframe, distributed")


def use_app(place):
    with app(
        place.folder / "log.txt", "--model=ellipsoid", python=place.python, **place.own
    ) as url:
        assert "fit to 200 points" in first_reply(url, until="fit to")


def use_lab(place):
    port, token = free_port(), secrets.token_hex(16)
    flags = ["--no-browser", "--ip=127.0.0.1", f"--port={port}"]
    arguments = ["alsnb", "lab", *flags, f"--IdentityProvider.token={token}"]
    with serving(arguments, port, place.python, **place.own) as home:
        lab = Lab(None, f"http://127.0.0.1:{port}", token, home / "files")
        names = {entry["name"] for entry in lab.api("contents")["content"]}
        assert names == {path.name for path in course.notebooks()}
        assert lab.api("kernels", "POST")["name"] == "python3"


@pytest.mark.parametrize("extra", sorted(EXTRAS.keys() - FOR_DEVELOPERS))
def test_with_one_extra_alone(extra, place, urls):
    place.install(f"alsnb[{extra}] @ {urls['wheel']}")
    if extra in WRITERS:
        use_formats(place, extra)
    else:
        globals()[f"use_{extra}"](place)  # A new extra needs a use.
