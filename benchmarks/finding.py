"""The search beside its peers: ``python -m benchmarks.finding [RUNS] [PART...]``."""

import importlib
import itertools
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import scipy

import alsnb
from benchmarks.common import describe_machine, duration, header, row
from tests.search import halls, published, scenes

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


def by_open3d(points, count, threshold=0.02):
    """Return the labels of so many planes."""
    open3d = importlib.import_module("open3d")
    labels, left = np.full(len(points), -1), np.arange(len(points))
    for k in range(count):
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points[left]))
        rows = cloud.segment_plane(threshold, 3, 1000)[1]
        labels[left[rows]], left = k, np.delete(left, rows)
    return labels


def by_cgal(points, threshold, least, models):
    """Return the labels of Efficient RANSAC, and its time with that of the normals it needs."""
    sets, normals, shapes = (
        importlib.import_module(f"CGAL.CGAL_{name}")
        for name in ("Point_set_3", "Point_set_processing_3", "Shape_detection")
    )
    cloud = sets.Point_set_3()
    cloud.insert_range(points.ravel().tolist())
    places, start = cloud.add_int_map("shape", -1), time.process_time()
    normals.pca_estimate_normals(cloud, 12)
    kinds = {"tori" if model == "torus" else f"{model}s": True for model in models}
    shapes.efficient_RANSAC(cloud, places, least, threshold, **kinds)
    seconds = time.process_time() - start
    return np.array([places.get(k) for k in range(len(points))]), seconds


def labelled(method, faces):
    """Return a cell with a method's Dice score and time, or why it did not run."""
    try:
        labels, seconds = method()
    except ImportError:
        return "not installed"
    return f"{published.dice(labels, faces):.3f}, {duration(seconds)}"


def our_labels(points, models, **options):
    found, seconds = timed(find, points, models, **options)
    return found.labels, seconds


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
    header("Data", "Shapes", "Result", "Time")
    stems = {"radius": (0.03, 0.5)}
    found, seconds = timed(find, published.stem(SHARED, "spruce"), "circle", bounds=stems)
    row("spruce", len(found), f"radius {found[0].shape.radius:.3f}", duration(seconds))
    found, seconds = timed(find, SHARED / "stems/pine_plot.laz", "cylinder", bounds=stems)
    counts, others = published.stems_found(found)
    result = f"{(counts > 0).sum()} of 16 stems, {(counts > 1).sum()} twice, {others} others"
    row("pine plot", len(found), result, duration(seconds))
    for name, pattern in (("mug", "mug/*.pcd"), ("pumps", "pump_scan/*.e57")):
        found, seconds = timed(find, next(SHARED.glob(pattern)), ["plane", "cylinder"])
        radii = [f"{fit.shape.radius:.4f}" for fit in found if fit.shape.kind == "cylinder"]
        result = f"first a {found[0].shape.kind} of {found[0].n_points:,} points; radii "
        row(name, len(found), result + ", ".join(radii[:6]), duration(seconds))


def parts(_):
    header("Part", "Faces", "alsnb", "CGAL")
    for path in sorted(SHARED.glob("machined_parts/PC*[0-9].txt")):
        points, faces = published.machined_part(SHARED, path.stem)
        ours = partial(our_labels, points, published.PARTS, connected=True)
        threshold = 0.002 * np.linalg.norm(np.ptp(points, axis=0))
        theirs = partial(by_cgal, points, threshold, 20, published.PARTS)
        row(path.stem, len(faces), labelled(ours, faces), labelled(theirs, faces))


def box(_):
    points = alsnb.read_points(SHARED / "box_corner/caixa.ply").values
    methods = {
        "alsnb": lambda: our_labels(points, "plane"),
        "Open3D": lambda: timed(by_open3d, points, 3),
        "CGAL": lambda: by_cgal(points, 0.02, 1000, ["plane"]),
    }
    header("The box", "Planes", "Angles of the first three", "Time")
    for name, method in methods.items():
        try:
            labels, seconds = min((method() for _ in range(3)), key=lambda run: run[1])
        except ImportError:
            row(name, "not installed", "", "")
            continue
        largest = np.argsort(-np.bincount(labels + 1)[1:])[:3]
        normals = np.array([alsnb.fit(points[labels == k], "plane").shape.normal for k in largest])
        angles = np.degrees(np.arccos(np.abs(normals @ normals.T)[np.triu_indices(3, 1)]))
        row(name, labels.max() + 1, np.sort(angles).round(1).tolist(), duration(seconds))


def hall(_, seed=7):
    """The peak memory is that of the whole process, with the points and their true labels."""
    header("Points", "Shapes", "Found", "True", "Time", "Against a k-d tree", "Peak memory")
    for count, shapes in ((500_000, 20), (5_000_000, 200)):
        points, labels, kinds = halls.hall(np.random.default_rng(seed), count, shapes)
        tree = timed(scipy.spatial.KDTree, points)[1]
        found, seconds = timed(find, points, halls.MODELS)
        peak = importlib.import_module("resource").getrusage(0).ru_maxrss / 1e6
        shares = (f"{100 * each:.1f} %" for each in halls.found_and_true(found, labels, kinds))
        cost = duration(seconds), f"{seconds / tree:.1f} times", f"{peak:.2f} GB"
        row(f"{count:,}", shapes, *shares, *cost)


def hall_peers(_):
    points, labels, kinds = halls.hall(np.random.default_rng(7), 500_000, 20)
    faces = [np.flatnonzero(labels == k) for k in range(len(kinds))]
    header("Scene", "alsnb", "CGAL")
    ours = partial(our_labels, points, halls.MODELS)
    theirs = partial(by_cgal, points, 0.012, 500, halls.MODELS)
    row("a hall of 500,000 points", labelled(ours, faces), labelled(theirs, faces))


if __name__ == "__main__":
    warnings.simplefilter("ignore", alsnb.FitWarning)
    describe_machine()
    runs = int(next((word for word in sys.argv[1:] if word.isdigit()), 20))
    asked = [word for word in sys.argv[1:] if not word.isdigit()]
    on_files = (real, parts, box) if SHARED.is_dir() else ()
    for part in (hall, hall_peers, *on_files, generated, shapeless, peers):
        if part.__name__ in asked or not asked:
            part(runs)
