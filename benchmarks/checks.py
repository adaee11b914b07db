"""How often the verdict is right: ``python -m benchmarks.checks [PART...]``."""

import sys
import time
import warnings

import numpy as np

import alsnb
from benchmarks import faults, real_fits
from benchmarks.common import describe_machine, header, row
from benchmarks.faults import AXES, exact, scores, wander

RUNS = {30: 60, 300: 60, 3000: 40, 30_000: 10}  # For each fault and shape, by the number of points.
FIRST_SEED = 1000
FAULTS = {
    "scattered outliers": faults.scattered,
    "a clump of outliers": faults.clump,
    "a wave across the shape": faults.bent,
    "a wrong `sigma`": faults.wrong_sigma,
    "uneven noise, on a curved shape": faults.uneven_noise,
    "correlated noise": faults.correlated,
}


def percent(hits, digits=0):
    return f"{100 * np.mean(hits):.{digits}f} %" if len(hits) else "-"


def verdict_row(name, fits):
    trusted = [fit.trusted is True for fit in fits]
    row(name, len(trusted), percent(trusted), "")


def real():
    if not real_fits.SHARED.exists():
        return print("The third-party data sets are not in ../shared/data.")
    for kind, cases in (("Right", real_fits.RIGHT), ("Wrong", real_fits.WRONG)):
        for name, fits in cases.items():
            verdict_row(f"{kind}: {name}", fits())


def wrong():
    def noisy(true, rng, sigma=0.02):
        return true + rng.normal(0, sigma, true.shape)

    cases = {
        "a circle on an ellipse of 1.3 to 1": lambda n, rng: alsnb.fit(
            noisy(exact("circle", n)[0] * [1.3, 1], rng), "circle"
        ),
        "a circle on a cloud": lambda n, rng: alsnb.fit(rng.uniform(size=(n, 2)), "circle"),
        "a `sigma` ten times too large": lambda n, rng: alsnb.fit(
            noisy(exact("circle", n)[0], rng), "circle", sigma=0.2
        ),
    }
    for name, fit in cases.items():
        runs = (
            (n, np.random.default_rng([n, seed])) for n in (30, 300, 3000) for seed in range(30)
        )
        verdict_row(f"Wrong: {name}", (fit(*run) for run in runs))


def outcomes(fault, models):
    """Yield each fit's number of points, and if it is trusted, its worst error over stderr."""
    for n, runs in RUNS.items():
        for model in models:
            for seed in range(FIRST_SEED, FIRST_SEED + runs):
                points, options = faults.faulty(fault, model, n, seed)
                try:
                    fit = alsnb.fit(points, model, **options)
                except alsnb.FitError:  # A refusal is no trusted fit.
                    yield n, np.nan
                else:
                    yield n, scores(fit, model).max() if fit.trusted else np.nan


def simulated():
    def show(name, found):
        worst = np.array([score for _, score in found])
        trusted = ~np.isnan(worst)
        row(name, f"{len(found):,}", percent(trusted), percent(worst[trusted] > 5, 1))

    show("Simulated: no fault", list(outcomes(faults.no_fault, AXES)))
    curved, every = [model for model in AXES if model != "plane"], []
    for name, fault in FAULTS.items():
        found = list(outcomes(fault, curved if fault is faults.uneven_noise else AXES))
        show(f"Simulated: {name}", found)
        every += found
    show("**All six faults**", every)
    show("The same, with 30 points", [each for each in every if each[0] == 30])
    show("The same, with 300 or more", [each for each in every if each[0] > 30])
    show("Simulated: uneven noise, on a plane", list(outcomes(faults.uneven_noise, ["plane"])))


def dependent():
    def noise(true, rng):
        return rng.normal(0, 0.02, true.shape)

    def ar(correlation):
        return lambda true, rng: true + wander(noise(true, rng), correlation)

    kinds = {
        "AR(1) of 0.8": ar(0.8),
        "AR(1) of 0.95": ar(0.95),
        "AR(1) of 0.8, with the rows shuffled": lambda true, rng: rng.permutation(
            ar(0.8)(true, rng)
        ),
        "white, plus an AR(1) of 0.98 at 0.3 of its size": lambda true, rng: (
            true + noise(true, rng) + 0.3 * wander(noise(true, rng), 0.98)
        ),
        "each row 10 times": faults.repeated,
        "the contour of a noisy picture": None,
    }
    header("Noise", '`errors="independent"`', "The default", "Its worst shape")
    for name, kind in kinds.items():
        hits = {"independent": [], "auto": []}
        for model in ("circle", "ellipse") if kind is None else AXES:
            true, rngs = exact(model, 2000)[0], map(np.random.default_rng, range(60))
            sets = [faults.contour(model, rng) if kind is None else kind(true, rng) for rng in rngs]
            for errors, found in hits.items():
                fits = (alsnb.fit(points, model, errors=errors) for points in sets)
                found.append(np.mean([scores(fit, model) < 1.96 for fit in fits]))
        row(name, *map(percent, hits.values()), percent([min(hits["auto"])]))


def cost():
    """Time the errors of 200 small ellipses, and then their verdicts."""
    rngs = map(np.random.default_rng, range(200))
    fits = [alsnb.fit(faults.contour("ellipse", rng)[::3], "ellipse") for rng in rngs]
    times = [time.process_time()]
    for part in ("shape_stderr", "verdict"):
        [getattr(fit, part) for fit in fits]
        times.append(time.process_time())
    print(
        f"\nErrors and verdicts take {np.ptp(times) / (times[1] - times[0]):.2f} times the errors."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", alsnb.FitWarning)
    describe_machine()
    header("Case", "Fits", "Trusted", "Of those, over 5 errors off")
    for part in (real, wrong, simulated, dependent, cost):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
