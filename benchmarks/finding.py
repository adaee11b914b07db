"""The search beside its peers: ``python -m benchmarks.finding [RUNS] [PART...]``."""

import importlib
import itertools
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import alsnb
from alsnb import datasets
from benchmarks.common import describe_machine, duration, header, row
from tests.search import published, scenes

SHARED = Path(__file__).parents[2] / "shared" / "data"
find = partial(alsnb.find_shapes, progress=False)


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def one_by_one(points, count, best):
    """Take ``count`` shapes from a peer that finds one at a time."""
    found = []
    for _ in range(count):
        shape, rows = best(points)
        found.append(shape)
        points = np.delete(points, rows, axis=0)
    return np.array(found)


def by_ransac(points, count):
    measure = importlib.import_module("skimage.measure")

    def best(points):
        model, kept = measure.ransac(points, measure.CircleModel, 3, 0.03, max_trials=1000, rng=0)
        return [*model.center, model.radius], np.flatnonzero(kept)

    return one_by_one(points, count, best)


def by_hough(points, count, pixel=0.01):
    transform, low = importlib.import_module("skimage.transform"), points.min(0)
    cells = np.rint((points - low) / pixel).astype(int)
    image, radii = np.zeros(cells.max(0)[::-1] + 1, bool), np.arange(8, 125)
    image[cells[:, 1], cells[:, 0]] = True
    votes = transform.hough_circle(image, radii, normalize=False) / np.sqrt(radii)[:, None, None]
    found = []
    for _ in range(count):  # hough_circle_peaks takes minutes on a cluttered accumulator.
        k, y, x = peak = np.unravel_index(votes.argmax(), votes.shape)
        votes[tuple(slice(max(at - 5, 0), at + 6) for at in peak)] = 0
        found.append([*(low + pixel * np.array([x, y])), pixel * radii[k]])
    return np.array(found)


def by_pyransac(points, count):
    def best(points):
        plane, rows = importlib.import_module("pyransac3d").Plane().fit(points, 0.02)
        return plane[:3], rows

    return one_by_one(points, count, best)


def by_open3d(points, count):
    open3d = importlib.import_module("open3d")

    def best(points):
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
        plane, rows = cloud.segment_plane(0.02, 3, 1000)
        return plane[:3], rows

    return one_by_one(points, count, best)


def scored(method, cases, is_right):
    """Return a cell with how often a method is right and its time, or why it did not run."""
    try:
        runs = [(timed(method, points, len(truth)), truth) for points, truth in cases]
    except Exception as error:  # A peer may be missing, or broken by a newer NumPy.
        return f"not run: {type(error).__name__}"
    right = sum(is_right(found, truth) for (found, _), truth in runs)
    return f"{right} of {len(runs)}, {duration(np.mean([run[0][1] for run in runs]))}"


def generated(runs):
    header("Scene", "All found and nothing else, and the time")
    for name, scene in scenes.SCENES.items():
        cases = [scene(np.random.default_rng(seed)) for seed in range(runs)]
        row(name, scored(_our_circles, cases, scenes.all_and_only))


def _our_circles(points, _):
    return scenes.circles_of(find(points, "circle"))


def peers(runs):
    methods = {"alsnb": _our_circles, "scikit-image `ransac`": by_ransac, "Hough": by_hough}
    header("Scene", *methods)
    for name, scene in scenes.SCENES.items():
        cases = [scene(np.random.default_rng(seed)) for seed in range(max(runs // 10, 1))]
        row(name, *(scored(method, cases, scenes.all_and_only) for method in methods.values()))

    def ours(points, _):
        return np.array([fit.shape.normal for fit in find(points, "plane")])

    def is_right(normals, angles):
        cosines = np.abs(normals @ normals.T)[np.triu_indices(len(normals), 1)]
        found = np.sort(np.degrees(np.arccos(cosines)))
        return len(found) == 3 and np.allclose(found, angles, atol=1.5)

    if SHARED.is_dir():
        methods = {"alsnb": ours, "pyRANSAC-3D": by_pyransac, "Open3D": by_open3d}
        header("Scene", *methods)
        cases = [(alsnb.read_points(SHARED / "box_corner/caixa.ply").values, [83.5, 86.5, 86.9])]
        row("three faces of a box", *(scored(m, cases, is_right) for m in methods.values()))


def shapeless(runs):
    models = {"line": 2, "circle": 2, "plane": 3}
    header(f"Empty results in {runs}", *models)
    for name, cloud in scenes.SHAPELESS.items():
        empty = dict.fromkeys(models, 0)
        for seed, (model, q) in itertools.product(range(runs), models.items()):
            points = cloud(np.random.default_rng(seed), (50, 300, 1000, 3000)[seed % 4], q)
            empty[model] += not find(points, model)
        row(name, *empty.values())


def real(_):
    if not SHARED.is_dir():
        return print("\nThe third-party data sets are not in ../shared/data.")
    header("Data", "Shapes", "Result", "Time")
    for name in ("pine", "spruce"):
        points = published.stem(SHARED, name)
        found, seconds = timed(find, points, "circle", bounds={"radius": (0.03, 0.5)})
        row(name, len(found), f"radius {found[0].shape.radius:.3f}", duration(seconds))
    found, seconds = timed(find, next(SHARED.glob("mug/*.pcd")), ["plane", "cylinder"])
    radius = next(fit.shape.radius for fit in found if fit.shape.kind == "cylinder")
    row("mug", len(found), f"first cylinder's radius {radius:.4f}", duration(seconds))
    for name in ("PC1", "PC12", "PC33"):
        points, faces = published.machined_part(SHARED, name)
        found, seconds = timed(find, points, published.PARTS)
        row(name, len(found), f"Dice {published.dice(found.labels, faces):.3f}", duration(seconds))
    for image in sorted(SHARED.glob("dot_patterns/*.pgm")):
        found, seconds = timed(find, image, "ellipse")
        scores = "recall {:.3f}, precision {:.3f}".format(
            *published.recall_and_precision(found, image)
        )
        row(image.stem, len(found), scores, duration(seconds))


def growth(_):
    header("Points", "Time", "Peak memory")
    for scale in (1, 10):
        points = scenes.in_clutter(np.random.default_rng(0), scale)[0]
        seconds = timed(find, points, "circle")[1]
        tracemalloc.start()
        find(points, "circle")
        row(
            f"{len(points):,}",
            duration(seconds),
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB",
        )
        tracemalloc.stop()


def outliers(runs):
    def spoil(kind, rng, q):
        if kind == "scattered":
            return rng.uniform(-1.5, 1.5, (200, q))
        spread = {"tight clump": 0.01, "wide clump": 0.2}[kind]
        return rng.normal(rng.uniform(-1.5, 1.5, q), spread, (200, q))

    kinds = ("scattered", "tight clump", "wide clump")
    header("Shape", "Sigma", "Clean: least kept", "Clean: largest change of sigma", *kinds)
    shapes = (
        ("circle", partial(datasets.ellipse, semi_axes=(1, 1)), "circle"),
        ("ellipse", datasets.ellipse, "ellipse"),
        ("half ellipse", partial(datasets.ellipse, arc=0.5), "ellipse"),
        ("ellipsoid", datasets.ellipsoid, "ellipsoid"),
        ("eight curve", datasets.eight_curve, 4),
    )
    for sigma, (name, generator, model) in itertools.product((0.01, 0.03), shapes):
        kept, change, held = [], [], dict.fromkeys(kinds, 0)
        for seed in range(runs):
            data, rng = generator(300, sigma, seed), np.random.default_rng([seed, 1])
            clean = alsnb.fit(data, model, robust=True)
            kept.append(clean.inliers.mean())
            change.append(abs(clean.sigma / alsnb.fit(data, model).sigma - 1))
            for kind in kinds:
                points = np.vstack([data.points, spoil(kind, rng, data.basis.q)])
                fit = alsnb.fit(points, model, robust=True)
                held[kind] += np.sqrt(np.mean(fit.distance(data.true_points) ** 2)) < data.sigma
        row(name, sigma, f"{100 * min(kept):.1f} %", f"{100 * max(change):.1f} %", *held.values())


if __name__ == "__main__":
    warnings.simplefilter("ignore", alsnb.FitWarning)
    describe_machine()
    runs = int(next((word for word in sys.argv[1:] if word.isdigit()), 20))
    asked = [word for word in sys.argv[1:] if not word.isdigit()]
    for part in (real, generated, shapeless, peers, growth, outliers):
        if part.__name__ in asked or not asked:
            part(runs)
