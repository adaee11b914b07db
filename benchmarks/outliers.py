"""How often ``robust=True`` is right: ``python -m benchmarks.outliers [RUNS] [PART...]``."""

import itertools
import os
import sys
import warnings
from functools import partial

import numpy as np

import alsnb
from alsnb import datasets
from benchmarks.common import describe_machine, header, row
from tests.consensus import cases

FIRST_SEED = int(os.environ.get("FIRST_SEED", "1000"))


def seeds(runs):
    return range(FIRST_SEED, FIRST_SEED + runs)


def percent(hits):
    return f"{100 * np.mean(hits):.0f} %"


def clutter(runs):
    """300 points and 200 outliers. A fit is right within one sigma of the true points."""
    shapes = {
        "circle": (partial(datasets.ellipse, semi_axes=(1, 1)), "circle"),
        "ellipse": (datasets.ellipse, "ellipse"),
        "half ellipse": (partial(datasets.ellipse, arc=0.5), "ellipse"),
        "ellipsoid": (datasets.ellipsoid, "ellipsoid"),
        "eight curve": (datasets.eight_curve, 4),
    }
    header("Shape", "Sigma", "Clean: least kept", *cases.CLUTTER)
    for (name, (generator, model)), sigma in itertools.product(shapes.items(), (0.01, 0.03)):
        kept, right = [], {kind: [] for kind in cases.CLUTTER}
        for seed in seeds(runs):
            data = generator(300, sigma, seed)
            kept.append(alsnb.fit(data, model, robust=True).inliers.mean())
            for kind, hits in right.items():
                fit = alsnb.fit(cases.cluttered(data, kind, seed), model, robust=True)
                hits.append(np.sqrt(np.mean(fit.distance(data.true_points) ** 2)) < sigma)
        row(name, sigma, f"{100 * min(kept):.1f} %", *map(percent, right.values()))


def few(runs):
    """Strays lie 15 to 40 sigma off. A fit is right if it leaves out exactly those."""
    header("Shape", "Points", "No stray", "One", "Two")
    for model, count in cases.FEW.items():
        cells = []
        for strays in range(3):
            right = []
            for seed in seeds(runs):
                points = cases.probed(model, count, strays, seed)
                try:
                    kept = alsnb.fit(points, model, robust=True).inliers
                    right.append(np.array_equal(kept, np.arange(count) >= strays))
                except alsnb.FitError:
                    right.append(False)
            cells.append(percent(right))
        row(model, count, *cells)


def errors(runs):
    """The errors of an ellipse's centre and semi-axes, from 200 points at a sigma of 0.02."""
    header("Arc", "Outliers", "Threshold", "Within 1.96 errors", "Fits over 5", "Sigma / true")
    settings = [(0.5, 0, None), (0.5, 60, None), (1, 400, None)]
    for arc, count, sigmas in settings + [(1, n, k) for k in (1, 2) for n in (0, 60)]:
        robust = alsnb.Robust(threshold=sigmas and 0.02 * sigmas)
        found = [cases.scores(arc, count, robust, seed) for seed in seeds(runs)]
        scores, sigma = (np.array(each) for each in zip(*found, strict=True))
        cells = percent(scores < 1.96), percent(scores.max(1) > 5), f"{sigma.mean() / 0.02:.2f}"
        row("whole" if arc == 1 else "half", count, f"{sigmas} sigma" if sigmas else "none", *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", alsnb.FitWarning)
    describe_machine()
    runs = int(next((word for word in sys.argv[1:] if word.isdigit()), 100))
    asked = [word for word in sys.argv[1:] if not word.isdigit()]
    for part in (clutter, few, errors):
        if part.__name__ in asked or not asked:
            part(runs)
