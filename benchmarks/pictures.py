"""The search of pictures beside OpenCV's EdgeDrawing.

python -m benchmarks.pictures [scenes] [sizes] [labelled] [speed]
"""

import sys
import time
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import skimage
from PIL import Image

import alsnb
from benchmarks.common import describe_machine, duration, header, row
from tests.search import drawn

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
SEEDS = range(1000, 1010)  # No threshold was chosen on these.


def ours(image, model=("circle", "ellipse")):
    return drawn.ellipses_of(alsnb.find_shapes(alsnb.edge_points(image), model, progress=False))


def edge_drawing(image):
    detector = cv2.ximgproc.createEdgeDrawing()
    detector.detectEdges(image)
    found = detector.detectEllipses()
    x, y, radius, a, b, _ = np.reshape([] if found is None else found, (-1, 6)).T
    return np.c_[x, y, radius + np.maximum(a, b), radius + np.minimum(a, b)]


def scores(pictures, scale=1):
    """Return the F-scores of both methods, then their median errors of the radius."""
    f_scores, medians = [], []
    for method in (ours, edge_drawing):
        results = [(method(image), truth) for image, truth in pictures]
        errors = np.concatenate([drawn.score(*each, 2 * max(scale, 1)) for each in results])
        f_scores.append(f"{2 * len(errors) / sum(len(a) + len(b) for a, b in results):.2f}")
        medians.append(f"{np.median(np.abs(errors)):.3f}" if len(errors) else "none found")
    return *f_scores, *medians


def scenes():
    header("Scene", "F", "F, EdgeDrawing", "Error", "Error, EdgeDrawing")
    for kind in drawn.KINDS:
        row(kind, *scores([drawn.scene(seed, kind) for seed in SEEDS]))
    noises = [drawn.photographed(np.full((480, 640), 128.0), 0, 20, seed) for seed in SEEDS]
    counts = (sum(len(method(image)) for image in noises) for method in (ours, edge_drawing))
    print("\nShapes in ten pictures of noise: {}, and {} by EdgeDrawing.".format(*counts))


def sizes():
    header("Megapixels", "F", "F, EdgeDrawing", "Error", "Error, EdgeDrawing")
    for scale in (0.6, 2.55, 6.25):
        pictures = [drawn.scene(seed, "all", scale) for seed in SEEDS[:4]]
        row(f"{pictures[0][0].size / 1e6:.2g}", *scores(pictures, scale))


def labelled():
    header("Picture", "Labels", "Found", "Others", "Found, EdgeDrawing", "Others, EdgeDrawing")
    for path in sorted(SHARED.glob("dot_patterns/*.pgm")):
        image, truth, cells = np.asarray(Image.open(path)), drawn.labelled(path), []
        for found in (ours(image, "ellipse"), edge_drawing(image)):
            right = len(drawn.score(found, truth))
            cells += [right, len(found) - right]
        row(path.stem, len(truth), *cells)
    coins = drawn.coin_places()
    for times in (1, 4, 10):
        image, cells = drawn.coins(times), []
        for found in (ours(image, "circle"), edge_drawing(image)):
            right = len(drawn.score(found[:, :4] / times, coins, 4))
            cells += [right, len(found) - right]
        row(f"coins, {times} times", len(coins), *cells)


def speed():
    header("Picture", "Megapixels", "alsnb", "EdgeDrawing", "Ratio", "Peak memory")
    pictures = {f"coins, {times} times": drawn.coins(times) for times in (4, 10)}
    for kind in ("plain", "all"):
        pictures |= {f"{kind}, {s} times": drawn.scene(SEEDS[0], kind, s)[0] for s in (2.55, 6.25)}
    pictures["a photograph, tiled"] = np.tile(skimage.data.camera(), (6, 8))[:3000, :4000]
    for name, image in pictures.items():
        runs = [[cpu_time(method, image) for method in (ours, edge_drawing)] for _ in range(3)]
        own, peer = np.min(runs, axis=0)
        tracemalloc.start()
        ours(image)
        memory = f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
        tracemalloc.stop()
        row(
            name,
            f"{image.size / 1e6:.2g}",
            duration(own),
            duration(peer),
            f"{own / peer:.1f}",
            memory,
        )


def cpu_time(method, image):
    start = time.process_time()
    method(image)
    return time.process_time() - start


if __name__ == "__main__":
    describe_machine()
    for part in (scenes, sizes, labelled, speed):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
