"""Errors against the peers and the KCR bound: ``python -m benchmarks.accuracy [PART...]``."""

import sys
import warnings
from functools import partial

import numpy as np

import alsnb
from alsnb import datasets, studies
from benchmarks.common import describe_machine, header, row
from benchmarks.peers import peer_methods

OURS = {name: {"method": name} for name in ("als", "geometric", "efficient")}
RUNS = {30: 400, 200: 400, 2000: 200, 30_000: 60}


def over_bound(generator, methods, n, seed, **settings):
    study = studies.monte_carlo(
        generator, methods, runs=RUNS[n], seed=seed, progress=False, n=n, **settings
    )
    return (study.rms_error / study.bound).to_series()


def ellipse_grid():
    methods = peer_methods() | OURS
    header("Arc", "N", "Sigma", "Bound", *methods, "efficient / best other")
    ratios, gains = [], []
    for name, arc in {"full": 1, "half": 1 / 2, "third": 1 / 3}.items():
        for n in RUNS:
            for sigma in (0.005, 0.02, 0.05, 0.08):
                bound = studies.kcr_bound(datasets.ellipse(n, sigma, arc=arc))
                if bound >= 0.2:
                    continue
                errors = over_bound(datasets.ellipse, methods, n, len(ratios), sigma=sigma, arc=arc)
                ratios.append(errors["efficient"] / errors.drop("efficient").min())
                if n >= 2000 and sigma >= 0.05:
                    gains.append(errors["efficient"] / errors["als"])
                row(
                    name,
                    f"{n:,}",
                    sigma,
                    f"{bound:.2g}",
                    *errors.map("{:.2f}".format),
                    f"{ratios[-1]:.2f}",
                )
    over = f"over 1.15 in {np.sum(np.array(ratios) > 1.15)} of {len(ratios)}"
    print(f"\nefficient / best other: at most {max(ratios):.2f}, {over}")
    print(f"efficient / als from 2,000 points and sigma 0.05: {np.exp(np.mean(np.log(gains))):.2f}")


def other_shapes():
    header("Shape", "N", "Sigma", *OURS)
    for generator in (datasets.eight_curve, datasets.ellipsoid):
        for n, sigma in ((200, 0.01), (2000, 0.03)):
            errors = over_bound(generator, OURS, n, 0, sigma=sigma)
            row(generator.__name__.replace("_", " "), f"{n:,}", sigma, *errors.map("{:.2f}".format))


def line(n, sigma, seed):
    rng = np.random.default_rng(seed)
    return np.outer(np.linspace(-1, 1, n), [0.8, 0.6]) + rng.normal(1, sigma, (n, 2))


circle = partial(datasets.ellipse, semi_axes=(1, 1))


def coverage():
    header("Coverage of 95 % intervals", "200 points", "2,000 points")
    for model, generator in {
        "circle": circle,
        "ellipse": partial(datasets.ellipse, angle=0.6),
        "ellipsoid": datasets.ellipsoid,
    }.items():
        truth, cells = alsnb.fit(generator(200, 0, 0), model).shape.parameters(), []
        truth.pop("axes", None)
        for n in (200, 2000):
            fits = (alsnb.fit(generator(n, 0.05, seed), model) for seed in range(2000))
            hits = [
                np.hstack(
                    [
                        abs(getattr(f.shape, k) - v) < 1.96 * f.shape_stderr[k]
                        for k, v in truth.items()
                    ]
                )
                for f in fits
            ]
            shares = 100 * np.mean(hits, axis=0)
            cells.append(f"{shares.min():.1f} to {shares.max():.1f} %")
        row(model, *cells)


def model_choice():
    truths = {
        "line": line,
        "circle": circle,
        "conic": datasets.ellipse,
        "degree 3": datasets.folium,
        "degree 4": datasets.eight_curve,
    }
    header("Right in 100", *truths)
    right = []
    for name, generator in truths.items():
        size = np.ptp(np.asarray(generator(500, 0, 0)), axis=0).max()
        tables = (
            alsnb.fit(generator(500, size / 100, seed), "auto").comparison for seed in range(100)
        )
        right.append(sum(table.verdict[name] == "chosen" for table in tables))
    row('`model="auto"`', *right)


if __name__ == "__main__":
    warnings.simplefilter("ignore", alsnb.FitWarning)
    describe_machine()
    for part in (ellipse_grid, other_shapes, coverage, model_choice):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
