"""How often the checks are right: ``python -m benchmarks.checks [PART...]``."""

import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from skimage.measure import find_contours

import alsnb
from benchmarks.common import describe_machine, duration, header, row

AXES = {
    "circle": [1, 1],
    "ellipse": [1, 0.6],
    "plane": None,
    "sphere": [1, 1, 1],
    "ellipsoid": [1, 0.8, 0.6],
}
NORMAL = np.array([0.36, 0.48, 0.8])
PLANE = np.array([[0.8, -0.6, 0], [0.48, 0.64, -0.6]])


def exact(model, n, share=1.0):
    """Return points along a path over this share of the shape, and a normal of each."""
    t = (np.arange(n) + 0.5) / n
    turn = 2 * np.pi * t * (n**0.5 / 2 if n < 400 else 10)
    if model == "plane":
        return np.c_[np.cos(turn), np.sin(turn)] * t[:, None] ** 0.5 @ PLANE, NORMAL
    if len(AXES[model]) == 2:
        units = np.c_[np.cos(2 * np.pi * share * t), np.sin(2 * np.pi * share * t)]
    else:
        z = 1 - 2 * share * t
        units = np.c_[np.c_[np.cos(turn), np.sin(turn)] * np.sqrt(1 - z * z)[:, None], z]
    return units * AXES[model], units


def scores(fit, model):
    """Return each parameter's distance from the truth, in standard errors."""
    if model == "plane":
        truth = {"normal": NORMAL * np.sign(fit.shape.normal @ NORMAL), "offset": 0}
    else:
        truth = {"center": 0, "radius": 1} if AXES[model][1] == 1 else {"center": 0}
        truth |= {} if "radius" in truth else {"semi_axes": AXES[model]}
    errors = fit.shape_stderr
    return np.hstack([np.abs(getattr(fit.shape, k) - v) / errors[k] for k, v in truth.items()])


def failed(fit):
    return [name for name, check in fit.checks.items() if check.passed is False]


def percent(hits):
    return f"{100 * np.mean(hits):.0f} %" if len(hits) else "-"


def clean():
    runs = {30: 400, 300: 400, 3000: 100, 100_000: 40}
    header("Any check fails; errors over the sandwich", *(f"{n:,} points" for n in runs))
    for model in AXES:
        cells = []
        for n, count in runs.items():
            alarms, ratios = [], []
            for seed in range(count):
                rng, true = np.random.default_rng([n, seed]), exact(model, n)[0]
                points = true + rng.normal(0, (0.005, 0.02, 0.05)[seed % 3], true.shape)
                fit = alsnb.fit(points, model)
                plain = alsnb.fit(points, model, errors="independent")
                alarms.append(bool(failed(fit)))
                ratios.append(np.mean(fit.stderr.values / plain.stderr.values))
            cells.append(f"{100 * np.mean(alarms):.1f} %; {np.mean(ratios):.3f}")
        row(model, *cells)


class Case(NamedTuple):
    true: np.ndarray
    normals: np.ndarray
    noise: np.ndarray
    sigma: float
    rng: np.random.Generator

    def between(self, low, high):
        return np.exp(self.rng.uniform(np.log(low), np.log(high)))


def spoiled(case, strays):
    points = case.true + case.noise
    count = max(round(len(points) * case.between(0.002, 0.3)), 1)
    rows = case.rng.choice(len(points), count, replace=False)
    points[rows] = strays(points[rows].shape)
    return points, {}


def scattered(case):
    return spoiled(case, lambda size: case.rng.uniform(-2, 2, size))


def clump(case):
    return spoiled(
        case, lambda size: case.rng.normal(case.rng.uniform(-1.5, 1.5, size[1]), 0.1, size)
    )


def bent(case):
    """A wave of about one and a half periods runs across the shape."""
    along = case.rng.normal(size=case.true.shape[1])
    wave = np.sin(4.5 * case.true @ along / np.linalg.norm(along) + case.rng.uniform(0, 7))
    size = case.sigma * case.between(0.3, 10)
    return case.true + case.noise + size * wave[:, None] * case.normals, {}


def wrong_sigma(case):
    return case.true + case.noise, {"sigma": case.sigma * case.between(0.1, 10)}


def uneven_noise(case):
    stretch = np.ones(case.true.shape[1])
    stretch[case.rng.integers(len(stretch))] = case.between(1.5, 6)
    return case.true + case.noise * stretch, {}


def wander(noise, correlation):
    """Return the noise as a stationary AR(1) process of the same size."""
    fresh = np.vstack([noise[:1], noise[1:] * (1 - correlation**2) ** 0.5])
    return lfilter([1], [1, -correlation], fresh, axis=0)


def correlated(case):
    return case.true + wander(case.noise, 1 - case.between(0.02, 0.3)), {}


FAULTS = {
    scattered: "outliers",
    clump: "outliers",
    bent: "model",
    wrong_sigma: "noise",
    uneven_noise: "noise",
    correlated: "independence",
}


def moved_fits(fault, model, n, wanted):
    """Yield fits that the fault moved by over 5 of the errors that they would claim unchecked."""
    for seed in range(8 * wanted):
        rng = np.random.default_rng([n, seed, list(AXES).index(model)])
        true, normals = exact(model, n, rng.choice([0.6, 1]))
        sigma = rng.choice([0.005, 0.02, 0.04])
        points, options = fault(Case(true, normals, rng.normal(0, sigma, true.shape), sigma, rng))
        try:
            moved = scores(alsnb.fit(points, model, errors="independent", **options), model).max()
        except alsnb.FitError:  # It claims no errors.
            continue
        if moved > 5:
            yield alsnb.fit(points, model, **options)
            if not (wanted := wanted - 1):
                return


def broken():
    sizes = {30: 8, 300: 8, 3000: 6, 100_000: 3}
    header("Some check fails; the right one (fits)", *(f"{n:,} points" for n in sizes))
    curved = [model for model in AXES if model != "plane"]
    cases = [(fault, curved if fault is uneven_noise else AXES, "") for fault in FAULTS]
    for fault, models, where in [*cases, (uneven_noise, ["plane"], ", on a plane")]:
        cells = []
        for n, wanted in sizes.items():
            found = [failed(fit) for m in models for fit in moved_fits(fault, m, n, wanted)]
            right = percent([FAULTS[fault] in names for names in found])
            some = percent([bool(names) for names in found])
            cells.append(f"{some}; {right} ({len(found)})" if found else "none moved")
        row(fault.__name__.replace("_", " ") + where, *cells)


def contour(model, rng):
    """Return the outline of a blurred, noisy picture of the shape, 60 pixels to the unit."""
    shift = rng.uniform(-0.5, 0.5, 2)
    places = (np.moveaxis(np.mgrid[-80:81, -80:81], 0, -1) - shift) / 60
    level = np.linalg.norm(places / AXES[model], axis=-1)
    slope = np.linalg.norm(places / np.square(AXES[model]), axis=-1) / (level + 1e-12) + 1e-12
    image = np.tanh(60 * (1 - level) / slope / 2) + gaussian_filter(
        rng.normal(0, 0.5, level.shape), 2
    )
    return (max(find_contours(image, 0), key=len) - 80 - shift) / 60


def repeated(true, rng):
    return np.repeat(true[::10] + rng.normal(0, 0.02, true[::10].shape), 10, axis=0)


def dependent():
    def ar(correlation):
        return lambda true, rng: true + wander(rng.normal(0, 0.02, true.shape), correlation)

    kinds = {
        "AR(1) 0.5": ar(0.5),
        "AR(1) 0.8": ar(0.8),
        "AR(1) 0.95": ar(0.95),
        "AR(1) 0.8, shuffled": lambda true, rng: rng.permutation(ar(0.8)(true, rng)),
        "each row 10 times": repeated,
        "the same, shuffled": lambda true, rng: rng.permutation(repeated(true, rng)),
        "image contour": None,
    }
    header("Coverage: independent, auto (worst parameter)", *AXES)
    for name, kind in kinds.items():
        cells = []
        for model in AXES:
            true = exact(model, 2000)[0]
            if kind is None and true.shape[1] == 3:
                cells.append("")
                continue
            hits = {"independent": [], "auto": []}
            for rng in map(np.random.default_rng, range(100)):
                points = contour(model, rng) if kind is None else kind(true, rng)
                for errors, found in hits.items():
                    found.append(scores(alsnb.fit(points, model, errors=errors), model) < 1.96)
            worst = 100 * np.mean(hits["auto"], axis=0).min()
            cells.append(f"{percent(hits['independent'])}, {percent(hits['auto'])} ({worst:.0f})")
        row(name, *cells)


def cost():
    sizes = (100, 10_000, 1_000_000)
    header("All six checks, when they pass", *(f"{n:,} points" for n in sizes))
    for model in AXES:
        cells = []
        for n in sizes:
            true, times = exact(model, n)[0], []
            points = true + np.random.default_rng(0).normal(0, 0.01, true.shape)
            for _ in range(200 if n == 100 else 5):
                fit, start = alsnb.fit(points, model), time.process_time()
                assert not failed(fit)
                times.append(time.process_time() - start)
            cells.append(duration(min(times)))
        row(model, *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", alsnb.FitWarning)
    describe_machine()
    for part in (clean, broken, dependent, cost):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
