"""How often the 95 % intervals hold the truth, by shape and by the number of points.

python -m benchmarks.coverage [RUNS] [METHOD] [SHAPE ...]
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from scipy.stats import special_ortho_group

import alsnb

SIGMA = 1e-3  # Of shapes whose size is about 1.
SPARE = (1, 2, 5, 30)
SLOW = ("parabola", "paraboloid", "cylinder", "cone", "torus")  # These get half the runs.


class Case(NamedTuple):
    """``local`` turns two even numbers in [0, 1) into a point of the shape about the origin."""

    model: str
    parameters: int
    local: object
    sizes: dict
    place: str | None = "center"
    axis: str | None = None  # The parameter that is the last local axis.
    equations: int = 1


def _round(u, radius, *height):
    return np.c_[radius * np.cos(2 * np.pi * u), radius * np.sin(2 * np.pi * u), *height]


def _ball(u, v):
    return _round(u, np.sqrt(1 - (2 * v - 1) ** 2), 2 * v - 1)


def _torus(u, v):
    return _round(u, 1 + 0.4 * np.cos(2 * np.pi * v), 0.4 * np.sin(2 * np.pi * v))


CASES = {
    "line": Case("line", 2, lambda u, v: np.c_[2 * u - 1, 0 * u], {}, None, "normal"),
    "plane": Case("plane", 3, lambda u, v: np.c_[2 * u, 2 * v, 0 * u], {}, None, "normal"),
    "circle": Case("circle", 3, lambda u, v: _round(u, 1), {"radius": 1}),
    "arc": Case("circle", 3, lambda u, v: _round(u / 12, 1), {"radius": 1}),
    "ellipse": Case("ellipse", 5, lambda u, v: _round(u, 1) * [1, 0.5], {"semi_axes": [1, 0.5]}),
    "parabola": Case(
        "parabola",
        4,
        lambda u, v: np.c_[2 * u - 1, (2 * u - 1) ** 2],
        {"focal_length": 0.25},
        "vertex",
        "direction",
    ),
    "sphere": Case("sphere", 4, _ball, {"radius": 1}),
    "ellipsoid": Case(
        "ellipsoid", 9, lambda u, v: _ball(u, v) * [1, 0.8, 0.6], {"semi_axes": [1, 0.8, 0.6]}
    ),
    "cylinder": Case(
        "cylinder", 5, lambda u, v: _round(u, 1, 3 * v), {"radius": 1}, None, "direction"
    ),
    "short cylinder": Case("cylinder", 5, lambda u, v: _round(u, 1, v / 50), {}, None, "direction"),
    "cone": Case(
        "cone",
        6,
        lambda u, v: _round(u, 0.5 + v, 1 + 2 * v),
        {"half_angle": np.arctan(0.5)},
        "apex",
        "direction",
    ),
    "paraboloid": Case(
        "paraboloid",
        6,
        lambda u, v: _round(u, np.sqrt(v), v),
        {"focal_length": 0.25},
        "vertex",
        "direction",
    ),
    "torus": Case(
        "torus", 7, _torus, {"major_radius": 1, "minor_radius": 0.4}, "center", "direction"
    ),
    "line in space": Case(
        "line", 4, lambda u, v: np.c_[0 * u, 0 * u, 2 * u], {}, None, "direction", 2
    ),
    "circle in space": Case(
        "circle", 6, lambda u, v: _round(u, 1, 0 * u), {"radius": 1}, "center", "normal", 2
    ),
}


def draw(case, spare, rng, sigma=SIGMA):
    """Return points that are spread over a shape in a random pose, and its true parameters."""
    count = -(-case.parameters // case.equations) + spare
    u, v = ((rng.permutation(count) + rng.random(count)) / count for _ in range(2))
    local = case.local(u, v)
    q = local.shape[1]
    turn, shift = special_ortho_group.rvs(q, random_state=rng), rng.normal(size=q)
    truth = dict(case.sizes)
    if case.place:
        truth[case.place] = shift
    if case.axis:
        truth[case.axis] = turn[:, -1]
    return local @ turn.T + shift + rng.normal(0, sigma, local.shape), truth


def hits(fit, truth):
    """Return the shares of the true numbers within their intervals, and within two errors."""
    intervals, errors, found = fit.shape_interval(), fit.shape_stderr, []
    for name, true in truth.items():
        value, (low, high) = getattr(fit.shape, name), intervals[name]
        if name in ("normal", "direction"):
            true = true * np.sign(true @ value)
        near = np.abs(value - np.asarray(true)) <= 2 * errors[name]
        found.append(np.c_[np.ravel((low <= true) & (true <= high)), np.ravel(near)])
    return np.vstack(found).mean(0)


def coverage(case, spare, runs, noise=SIGMA, **options):
    """Return both shares of `hits` over many fits, and the share of fits that have no errors."""
    rng, found = np.random.default_rng([spare, case.parameters]), []
    for _ in range(runs):
        points, truth = draw(case, spare, rng, noise)
        with warnings.catch_warnings(action="ignore"):
            try:
                found.append(hits(alsnb.fit(points, case.model, **options), truth))
            except alsnb.FitError:
                continue
    return *np.mean(found or [[np.nan] * 2], axis=0), 1 - len(found) / runs


def main(runs=200, method="als", *names):
    from benchmarks.common import header, row

    print("Per cent of true values within the interval / within two standard errors.")
    header("Spare points", *SPARE)
    for name in names or CASES:
        case, cells = CASES[name], []
        count = int(runs) // (2 if case.model in SLOW else 1)
        for spare in SPARE:
            inside, near, refused = coverage(case, spare, count, method=method)
            note = f" ({refused:.0%} refused)" * (refused > 0.02)
            cells.append(f"{100 * inside:.0f} / {100 * near:.0f}{note}")
        row(name, *cells)


if __name__ == "__main__":
    main(*sys.argv[1:])
