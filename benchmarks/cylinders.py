"""The tables of docs/cylinders.md: ``python -m benchmarks.cylinders``."""

import time
from functools import partial
from importlib import import_module

import numpy as np

import alsnb
from benchmarks.common import best_times, describe_machine, duration, header, row
from tests.models.surfaces import off_cone, off_cylinder, revolved

# Each peer's module, and how to get the radius from it.
PEERS = {
    "scikit-spatial": ("skspatial.objects", lambda m, p: m.Cylinder.best_fit(p).radius),
    "cylinder-fitting": ("cylinder_fitting", lambda m, p: m.fit(p)[2]),
    "cylfit": ("cylfit", lambda m, p: m.fit_cylinder(p, random_state=0).radius),
    "pyRANSAC-3D": ("pyransac3d", lambda m, p: tuple(m.Cylinder().fit(p, 0.03))[2]),
}
POSES = [{}, {"arc": 0.4}, {"length": 30}, {"length": 0.3}, {"arc": 0.3, "length": 1}]


def consistency():
    header("Points", "Runs", "ALS", "ALS times root N", "Geometric")
    for count, runs in ((1_000, 200), (10_000, 50), (100_000, 20)):
        sets = [revolved(count, seed, arc=0.5, sigma=0.15)[0] for seed in range(runs)]
        als, geometric = (
            np.sqrt(
                np.mean([(alsnb.fit(p, "cylinder", method=m).shape.radius - 1) ** 2 for p in sets])
            )
            for m in ("als", "geometric")
        )
        row(f"{count:,}", runs, f"{als:.4f}", f"{als * count**0.5:.2f}", f"{geometric:.4f}")


def efficiency(runs=600):
    header("Shape", "Error / bound", "95 % intervals cover")
    for name, model, pose in [
        ("whole cylinder", "cylinder", {}),
        ("half a cylinder", "cylinder", {"arc": 0.5}),
        ("half a cone", "cone", {"arc": 0.5, "taper": 0.3}),
    ]:
        exact = revolved(300, 0, **pose)[0]
        truth = alsnb.fit(exact, model).shape.parameters()
        start, off = np.hstack(list(truth.values())), off_cone if model == "cone" else off_cylinder
        slopes = [(off(exact, start + h) - off(exact, start - h)) / 2e-6 for h in 1e-6 * np.eye(7)]
        bound = 0.01 * np.linalg.norm(np.linalg.pinv(np.transpose(slopes), 1e-6)[6])
        errors, covered = [], []
        for noise in np.random.default_rng(0).normal(0, 0.01, (runs, *exact.shape)):
            fit = alsnb.fit(exact + noise, model)
            misses = np.hstack(list(fit.shape.parameters().values())) - start
            if model == "cylinder":  # Its centre is by definition abreast of the noisy mean.
                misses[:3] -= start[3:6] * (noise.mean(0) @ start[3:6])
            errors.append(misses[6])
            covered.append(np.abs(misses) < 1.96 * np.hstack(list(fit.shape_stderr.values())))
        shares = 100 * np.mean(covered, axis=0)
        row(
            name,
            f"{np.sqrt(np.mean(np.square(errors))) / bound:.2f}",
            f"{shares.min():.1f} to {shares.max():.1f} %",
        )


def speed():
    points = revolved(100_000, 0, sigma=0.01)[0]
    calls = {model: partial(alsnb.fit, points, model) for model in ("quadric", "cylinder", "cone")}
    times = best_times(calls)
    header("100,000 points", "Time", "Time / quadric")
    for model, seconds in times.items():
        row(model, duration(seconds), f"{seconds / times['quadric']:.1f}")


def peers():
    sets = [
        revolved(1000, k, sigma=0.01, offset=(5, -3, 2), **pose)[0] for k, pose in enumerate(POSES)
    ]
    ours = {"alsnb": ("alsnb", lambda m, p: m.fit(p, "cylinder").shape.radius)}
    header("1,000 points", "Right, of 5", "Median time", "Time / alsnb")
    medians = []
    for name, (module, radius_of) in (ours | PEERS).items():
        right, times = 0, []
        try:
            library = import_module(module)
            for points in sets:
                start = time.perf_counter()
                right += abs(radius_of(library, points) - 1) < 0.02
                times.append(time.perf_counter() - start)
        except Exception as error:
            row(name, f"not compared: {error!r}", "", "")
            continue
        medians.append(np.median(times))
        row(name, right, duration(medians[-1]), f"{medians[-1] / medians[0]:,.0f}")


if __name__ == "__main__":
    describe_machine()
    for table in (consistency, efficiency, speed, peers):
        table()
