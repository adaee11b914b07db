"""How far `calibrate` errs on simulated sensors, beside a plain ellipsoid."""

import warnings
from collections import Counter

import numpy as np

import alsnb
from benchmarks.common import header, row
from tests.sensors import MOTIONS, sensor_log

TRIALS = 8
CASES = [(motion, 0) for motion in MOTIONS] + [("all ways", 0.05), ("flat, wobbling", 0.05)]


def error(offset, truth, axes):
    return np.linalg.norm((offset - truth.offset)[axes]) / 48


def trial(motion, share, seed):
    readings, truth = sensor_log(motion, seed, outliers=share)
    try:
        plain = error(alsnb.fit(readings, "ellipsoid").shape.center, truth, slice(3))
    except alsnb.FitError:
        plain = np.nan
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = alsnb.calibrate(readings)
        except alsnb.FitError:
            return "refused", np.nan, np.nan, plain
    errors = (error(found.offset, truth, axes) for axes in (slice(2), slice(3)))
    return found.model + " with a warning" * bool(caught), *errors, plain


def worst(errors):
    if np.isnan(errors).all():
        return ""
    percent = 100 * np.nanmax(errors)
    return f"{percent:.2g} %" if percent < 10 else f"{percent:,.0f} %"


def main():
    warnings.simplefilter("ignore", alsnb.FitWarning)
    header("Motion", "Outliers", "Model", "Offset in x, y", "Offset", "Offset of an ellipsoid")
    for motion, share in CASES:
        models, *errors = zip(*(trial(motion, share, seed) for seed in range(TRIALS)), strict=True)
        chosen = ", ".join(f"{count} {model}" for model, count in Counter(models).most_common())
        row(motion, f"{share:.0%}" if share else "", chosen, *map(worst, errors))


if __name__ == "__main__":
    main()
