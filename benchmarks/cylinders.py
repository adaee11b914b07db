"""The tables of docs/curved.md: ``python -m benchmarks.cylinders [TABLE ...]``."""

import sys
import time
import warnings
from functools import partial
from importlib import import_module

import numpy as np

import alsnb
from benchmarks.common import best_times, describe_machine, duration, header, row
from tests.shapes.reference import UNIT, cases, least_squares_fit
from tests.shapes.surfaces import (
    flat,
    off_cone,
    off_cylinder,
    off_paraboloid,
    off_torus,
    on_paraboloid,
    on_torus,
    revolved,
    two_rings,
)

# Each peer's module, and how to get the radius from it.
PEERS = {
    "scikit-spatial": ("skspatial.objects", lambda m, p: m.Cylinder.best_fit(p).radius),
    "cylinder-fitting": ("cylinder_fitting", lambda m, p: m.fit(p)[2]),
    "cylfit": ("cylfit", lambda m, p: m.fit_cylinder(p, random_state=0).radius),
    "pyRANSAC-3D": ("pyransac3d", lambda m, p: tuple(m.Cylinder().fit(p, 0.03))[2]),
}
POSES = [{}, {"arc": 0.4}, {"length": 30}, {"length": 0.3}, {"arc": 0.3, "length": 1}]


def consistency():
    shapes = {
        "cylinder": ("radius", 1, lambda n, seed: revolved(n, seed, arc=0.5, sigma=0.15)),
        "torus": ("minor_radius", 0.3, lambda n, seed: on_torus(n, seed, arc=0.25, sigma=0.045)),
    }
    header("Shape", "Points", "Runs", "ALS", "ALS times root N", "Geometric")
    for model, (name, truth, draw) in shapes.items():
        for count, runs in ((1_000, 200), (10_000, 50), (100_000, 20)):
            misses = [
                [
                    getattr(alsnb.fit(points, model, method=method).shape, name) / truth - 1
                    for method in ("als", "geometric")
                ]
                for points in (draw(count, seed)[0] for seed in range(runs))
            ]
            als, geometric = np.sqrt(np.mean(np.square(misses), axis=0))
            row(
                model,
                f"{count:,}",
                runs,
                f"{als:.4f}",
                f"{als * count**0.5:.2f}",
                f"{geometric:.4f}",
            )


def efficiency(runs=600):
    header("Shape", "Error / bound", "95 % intervals cover")
    for name, model, off, exact in [
        ("whole cylinder", "cylinder", off_cylinder, revolved(300, 0)[0]),
        ("half a cylinder", "cylinder", off_cylinder, revolved(300, 0, arc=0.5)[0]),
        ("half a cone", "cone", off_cone, revolved(300, 0, arc=0.5, taper=0.3)[0]),
        ("elbow", "torus", off_torus, on_torus(300, 0, arc=0.25)[0]),
        ("fillet", "torus", off_torus, on_torus(300, 0, tube=(0, 0.25))[0]),
        ("dish", "paraboloid", off_paraboloid, on_paraboloid(300, 0)[0]),
    ]:
        start = flat(alsnb.fit(exact, model).shape)
        steps = 1e-6 * np.eye(len(start))
        slopes = [(off(exact, start + h) - off(exact, start - h)) / 2e-6 for h in steps]
        bound = 0.01 * np.linalg.norm(np.linalg.pinv(np.transpose(slopes), 1e-6)[-1])
        errors, covered = [], []
        for noise in np.random.default_rng(0).normal(0, 0.01, (runs, *exact.shape)):
            fit = alsnb.fit(exact + noise, model)
            misses = flat(fit.shape) - start
            if model == "cylinder":  # Its centre is by definition abreast of the noisy mean.
                misses[:3] -= start[3:6] * (noise.mean(0) @ start[3:6])
            errors.append(misses[-1])
            covered.append(np.abs(misses) < 1.96 * np.hstack(list(fit.shape_stderr.values())))
        shares = 100 * np.mean(covered, axis=0)
        row(
            name,
            f"{np.sqrt(np.mean(np.square(errors))) / bound:.2f}",
            f"{shares.min():.1f} to {shares.max():.1f} %",
        )


def random_tori(runs=300):
    """A fit is right if it is about as near to the points as the true torus is."""
    right = {"with a hole": [], "with no hole": []}
    for seed in range(6000, 6000 + runs):
        rng = np.random.default_rng([seed, 7])
        minor, width = 10 ** rng.uniform(-1.7, 0.3), rng.choice([0.15, 0.25, 0.5, 1])
        outside = np.arccos(-1 / minor) / np.pi if minor > 1 else 2  # In turns of the tube.
        width = min(width, outside)
        start = (outside - width) * rng.random() - outside / 2
        pose = {
            "minor": minor,
            "arc": rng.choice([0.1, 0.25, 0.5, 1]),
            "tube": (start, start + width),
        }
        sigma = min(minor, 1) * 10 ** rng.uniform(-4, -1.5)
        points, truth = on_torus(rng.choice([20, 100, 1000]), seed, sigma=sigma, **pose)
        try:
            found = flat(alsnb.fit(points, "torus", method="geometric").shape)
            near = np.std(off_torus(points, found)) < 1.01 * np.std(off_torus(points, truth))
        except alsnb.FitError:
            near = False
        right["with no hole" if minor > 1 else "with a hole"].append(near)
    header("Tori", "Runs", "Right")
    for name, each in right.items():
        row(name, len(each), sum(each))


def bounded(runs=100):
    """Each parameter has bounds about as wide as its error, which often leave the truth out."""
    header("Shape", "Runs", "As good as SciPy", "Better", "Worse or refused")
    for name, arc in (("circle", 0.1), ("ellipse", 0.4), ("plane", 1), ("cone", 0.4)):
        ratios = []
        for seed in range(5000, 5000 + runs):
            case, rng = cases(30, seed, arc)[name], np.random.default_rng([seed, 1])
            points, bounds = case.points + rng.normal(0, 0.02, case.points.shape), {}
            for key, value in case.truth.items():
                width = rng.uniform(0.02, 0.15, np.shape(value))
                middle = value + width * rng.uniform(-1.3, 1.3, width.shape) / (1 + (key in UNIT))
                bounds[key] = middle - width, middle + width
            least = least_squares_fit(partial(case.off, points), case.truth, bounds=bounds)
            try:
                shape = alsnb.fit(points, name, method="geometric", bounds=bounds).shape
                ratios.append(np.sum(case.off(points, **shape.parameters()) ** 2) / least)
            except alsnb.FitError:
                ratios.append(np.inf)
        better, worse = np.sum(np.less(ratios, 1 - 1e-4)), np.sum(np.greater(ratios, 1 + 1e-4))
        row(name, runs, runs - better - worse, better, worse)


def speed():
    sets = dict.fromkeys(("quadric", "cylinder", "cone"), revolved(100_000, 0, sigma=0.01)[0])
    sets["paraboloid"] = on_paraboloid(100_000, 0, sigma=0.01)[0]
    sets["torus"] = on_torus(100_000, 0, arc=0.25, sigma=0.01)[0]
    times = best_times({model: partial(alsnb.fit, points, model) for model, points in sets.items()})
    header("100,000 points", "Time", "Time / quadric")
    for model, seconds in times.items():
        row(model, duration(seconds), f"{seconds / times['quadric']:.1f}")


def probed(runs=10):
    header("16 points on a bore", "Scattered", "Two rings", "Ratio")
    for method in ("als", "geometric"):
        fit, calls = partial(alsnb.fit, model="cylinder", method=method), {}
        for seed in range(runs):
            calls["scattered", seed] = partial(fit, revolved(16, seed, 10, 20, sigma=0.002)[0])
            calls["rings", seed] = partial(fit, two_rings(seed))
        scattered, rings = np.reshape(list(best_times(calls).values()), (runs, 2)).mean(0)
        row(method, duration(scattered), duration(rings), f"{rings / scattered:.1f}")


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
    warnings.simplefilter("ignore", alsnb.FitWarning)
    for table in (consistency, efficiency, random_tori, bounded, speed, probed, peers):
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            table()
