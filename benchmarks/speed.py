"""Time and memory against the peers, as ratios in one run: ``python -m benchmarks.speed``."""

import sys
import time
import tracemalloc
from functools import partial

import dask.array as da
import numpy as np
from skimage.measure import EllipseModel

import alsnb
from alsnb import datasets
from benchmarks.common import best_times, describe_machine, duration, header, row
from benchmarks.peers import as_taken_by, working_fits


def ellipse(n, seed=0):
    return datasets.ellipse(n, 2.0, seed, center=(300, 200), semi_axes=(100, 50), angle=0.5).points


def peers_on(points):
    return {name: partial(f, as_taken_by(name, points)) for name, f in working_fits().items()}


def one_ellipse():
    names = list(peers_on(ellipse(5)))
    header("Points", "fit", "fit and shape", "points.sum()", *names, "Fastest peer / fit")
    for n, rounds, repeats in ((100, 9, 200), (10**4, 7, 10), (10**6, 9, 3), (10**7, 3, 1)):
        points = ellipse(n)
        calls = {
            "fit": partial(alsnb.fit, points, "ellipse"),
            "shape": lambda points=points: alsnb.fit(points, "ellipse").shape,
            "sum": points.sum,
        }
        times = best_times(calls | peers_on(points), rounds, repeats)
        fastest = min(times[name] for name in names)
        row(f"{n:,}", *map(duration, times.values()), f"{fastest / times['fit']:.2g}")


def many_ellipses():
    sets = np.stack([ellipse(100, seed) for seed in range(10_000)])
    singles = sets.astype(np.float32)
    times = best_times(
        {
            "fit_many, array": lambda: alsnb.fit_many(sets, "ellipse"),
            "fit_many, list": lambda: alsnb.fit_many(list(sets), "ellipse"),
            "scikit-image loop": lambda: [EllipseModel.from_estimate(each) for each in sets],
            "OpenCV loop": lambda: [working_fits()["OpenCV"](each) for each in singles],
        },
        rounds=5,
    )
    header("10,000 sets of 100", "Time", "Time / fit_many")
    for name, seconds in times.items():
        row(name, duration(seconds), f"{seconds / times['fit_many, array']:.2g}")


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
    header("1,000,000 points", "fit", "NumPy design matrix", "NumPy / fit")
    for name, data, model in (
        ("ellipsoid", datasets.ellipsoid(10**6), "ellipsoid"),
        ("quartic", datasets.eight_curve(10**6), 4),
    ):
        ours, plain = best_times(
            {
                "fit": partial(alsnb.fit, data.points, model),
                "plain": partial(design_matrix_fit, data.points, data.basis),
            }
        ).values()
        row(name, duration(ours), duration(plain), f"{plain / ours:.2g}")


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def memory():
    header("10,000,000 points", "Peak beyond the input", "Time", "Time / that of 1,000,000")
    source = ellipse(10**7)
    for dtype in (np.float64, np.float32, np.int32):
        points = source.astype(dtype)
        large, small = (partial(alsnb.fit, p, "ellipse") for p in (points, points[::10].copy()))
        times = best_times({"large": large, "small": small})
        ratio = times["large"] / times["small"]
        row(dtype.__name__, peak_megabytes(large), duration(times["large"]), f"{ratio:.1f}")


def through_dask():
    header(
        "Through Dask, in chunks of 16 MB", "Size", "Peak memory", "Time, with making the points"
    )
    for chunks in (10, 100):
        seeds = da.arange(chunks, chunks=1)
        points = seeds.map_blocks(
            lambda seed: ellipse(10**6, seed), new_axis=1, chunks=(10**6, 2), dtype=float
        )
        start = time.perf_counter()
        peak = peak_megabytes(partial(alsnb.fit, points, "ellipse"))
        seconds = time.perf_counter() - start
        row(f"{len(points):,} points", f"{points.nbytes / 1e6:,.0f} MB", peak, duration(seconds))


def distances():
    points = ellipse(10_000)
    fit = alsnb.fit(points, "ellipse")
    ours, theirs = best_times(
        {
            "ours": partial(fit.distance, points),
            "theirs": partial(fit.shape.to_skimage().residuals, points),
        },
        rounds=3,
    ).values()
    header("Distances", "fit.distance", "EllipseModel.residuals", "scikit-image / alsnb")
    row("10,000 points", duration(ours), duration(theirs), f"{theirs / ours:.0f}")


def methods():
    options = {
        "als": {},
        "ols": {"method": "ols"},
        "efficient": {"method": "efficient"},
        "geometric": {"method": "geometric"},
        "robust": {"robust": True},
    }
    header("Ellipse", *options)
    for n in (10**2, 10**4, 10**5, 10**6):
        calls = {
            name: partial(alsnb.fit, ellipse(n), "ellipse", **o) for name, o in options.items()
        }
        row(f"{n:,} points", *map(duration, best_times(calls, rounds=2).values()))


if __name__ == "__main__":
    describe_machine()
    for part in (
        one_ellipse,
        many_ellipses,
        other_models,
        memory,
        through_dask,
        distances,
        methods,
    ):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
