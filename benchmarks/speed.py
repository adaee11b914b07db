"""Time and memory, as ratios in one run: ``python -m benchmarks.speed [PART...]``."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import alsnb
from alsnb import datasets
from benchmarks.common import best_times, describe_machine, duration, header, row
from benchmarks.peers import as_taken_by, working_fits
from benchmarks.scaling import dask_workers

KERNELS = {"NumPy": "0", "fast": "1"}


def ellipse(n, seed=0):
    return datasets.ellipse(n, 2.0, seed, center=(300, 200), semi_axes=(100, 50), angle=0.5).points


def by_kernel(function, *arguments, **options):
    """Return the same call under each kernel."""

    def call(setting):
        os.environ["ALSNB_FAST"] = setting
        return function(*arguments, **options)

    return {name: partial(call, setting) for name, setting in KERNELS.items()}


def one_ellipse():
    peers = working_fits()
    header("Points", *KERNELS, "points.sum()", *peers, *(f"Fastest peer / {k}" for k in KERNELS))
    for n in (10**2, 10**4, 10**6):
        points = ellipse(n)
        calls = by_kernel(lambda p=points: alsnb.fit(p, "ellipse").shape) | {"sum": points.sum}
        calls |= {name: partial(peer, as_taken_by(name, points)) for name, peer in peers.items()}
        times = best_times(calls, rounds=4)
        fastest = min(times[name] for name in peers)
        row(
            f"{n:,}",
            *map(duration, times.values()),
            *(f"{fastest / times[k]:.2g}" for k in KERNELS),
        )


def many_ellipses():
    def loop(name):
        peer, taken = working_fits()[name], as_taken_by(name, sets)
        return lambda: [peer(each) for each in taken]

    sets = np.stack([ellipse(100, seed) for seed in range(10_000)])
    rng = np.random.default_rng(0)
    gaps = np.where(rng.random((*sets.shape[:2], 1)) < 0.05, np.nan, sets)
    unequal = [each[rng.random(100) < rng.uniform(0.8, 1)] for each in sets]
    many = partial(alsnb.fit_many, model="ellipse")
    calls = {f"fit_many, {name}": call for name, call in by_kernel(many, sets).items()}
    calls |= {
        "fast, errors=None": by_kernel(many, sets, errors=None)["fast"],
        "fast, 5 % of the points NaN": by_kernel(many, gaps, nan_policy="omit")["fast"],
        "fast, a list of unequal sets": by_kernel(many, unequal)["fast"],
    }
    calls |= {f"{n} loop": loop(n) for n in ("scikit-image", "OpenCV") if n in working_fits()}
    times = best_times(calls, rounds=2)
    header("10,000 sets of 100", "Time", "Time / OpenCV loop")
    for name, seconds in times.items():
        row(name, duration(seconds), f"{seconds / times['OpenCV loop']:.2g}")


def design_matrix_fit(points, basis):
    """Fit as one would in plain NumPy, with each column made by a single multiplication."""
    centred = (points - points.mean(0)).T.copy()
    design = np.ones((len(basis), len(points)))
    rows = basis.multidegrees.tolist()
    for k, powers in enumerate(rows[1:], 1):
        axis = np.flatnonzero(powers)[0]
        parent = rows.index([power - (i == axis) for i, power in enumerate(powers)])
        np.multiply(design[parent], centred[axis], out=design[k])
    return np.linalg.eigh(design @ design.T)[1][:, 0]


def other_models():
    header("1,000,000 points", *KERNELS, "Design matrix", *(f"That / {k}" for k in KERNELS))
    for name, data, model in (
        ("ellipsoid", datasets.ellipsoid(10**6), "ellipsoid"),
        ("quartic", datasets.eight_curve(10**6), 4),
    ):
        calls = by_kernel(alsnb.fit, data.points, model)
        times = best_times(
            calls | {"plain": partial(design_matrix_fit, data.points, data.basis)}, 3
        )
        row(
            name,
            *map(duration, times.values()),
            *(f"{times['plain'] / times[k]:.0f}" for k in KERNELS),
        )


def methods():
    options = {name: {"method": name} for name in ("als", "ols", "efficient", "geometric")}
    options["robust"] = {"robust": True}
    header("Ellipse, NumPy", *options)
    for n in (10**2, 10**4, 10**5, 10**6):
        points = ellipse(n)
        calls = {name: partial(alsnb.fit, points, "ellipse", **o) for name, o in options.items()}
        row(f"{n:,} points", *map(duration, best_times(calls, rounds=2).values()))


def distances():
    points = ellipse(10_000)
    fit = alsnb.fit(points, "ellipse")
    calls = {"ours": fit.distance, "theirs": fit.shape.to_skimage().residuals}
    ours, theirs = best_times({n: partial(f, points) for n, f in calls.items()}, 2).values()
    header("Distances", "fit.distance", "EllipseModel.residuals", "scikit-image / alsnb")
    row("10,000 points", duration(ours), duration(theirs), f"{theirs / ours:.0f}")


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def memory():
    header("10,000,000 points", *(f"{what}, {k}" for what in ("Time", "Peak") for k in KERNELS))
    source = ellipse(10**7)
    for name, points, weights in (
        ("float64", source, None),
        ("float32", source.astype(np.float32), None),
        ("int32", source.astype(np.int32), None),
        ("weighted", source, np.ones(len(source))),
        ("strided", np.c_[source, source][:, :2], None),
    ):
        calls = by_kernel(alsnb.fit, points, "ellipse", weights=weights)
        times = best_times(calls, rounds=2)
        row(name, *map(duration, times.values()), *map(peak_megabytes, calls.values()))


def files():
    header("CSV of 1,000,000 rows", "read_points", "pandas.read_csv", "read_points / pandas")
    table = pd.DataFrame(300 * datasets.ellipsoid(10**6).points, columns=["x", "y", "z"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        for name, digits in {
            "whole numbers": "%.0f",
            "4 decimals": "%.4f",
            "17 digits": None,
        }.items():
            table.to_csv(path, index=False, float_format=digits)
            calls = {"ours": partial(alsnb.read_points, path), "theirs": partial(pd.read_csv, path)}
            ours, theirs = best_times(calls, rounds=2).values()
            row(name, duration(ours), duration(theirs), f"{ours / theirs:.2f}")


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        np.savetxt(path, ellipse(100), "%.3f", ",", header="x,y", comments="")
        commands = {
            "import xarray": ["-c", "import xarray"],
            "import alsnb": ["-c", "import alsnb"],
            "from alsnb import fit": ["-c", "from alsnb import fit"],
            "alsnb --help": ["-m", "alsnb", "--help"],
            "alsnb fit, 100 rows": ["-m", "alsnb", "fit", path, "--model", "ellipse"],
        }
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # An installed package has bytecode.
        run = partial(subprocess.run, check=True, capture_output=True, env=env)
        times = best_times({n: partial(run, [sys.executable, *c]) for n, c in commands.items()}, 3)
    header("A new process", "Time", "Time / import xarray")
    for name, seconds in times.items():
        row(name, duration(seconds), f"{seconds / times['import xarray']:.2f}")


PARTS = [
    one_ellipse,
    many_ellipses,
    other_models,
    methods,
    distances,
    memory,
    dask_workers,
    files,
    start_up,
]

if __name__ == "__main__":
    describe_machine()
    for part in PARTS:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with mock.patch.dict(os.environ, ALSNB_FAST="0" if part is methods else ""):
                part()
