"""Work that the first release can do too. As a script, it times each one named on its input."""

import sys
import timeit
from functools import cache, partial

import numpy as np

import alsnb
from alsnb import datasets


def ellipse(n, seed=0):
    return datasets.ellipse(n, 2.0, seed, center=(300, 200), semi_axes=(100, 50), angle=0.5).points


def cluttered_sets(count=100):
    sets = np.stack([ellipse(100, seed) for seed in range(count)])
    sets[:, ::5] = np.random.default_rng(0).uniform((150, 50), (450, 350), (count, 20, 2))
    return sets


def fitting(make, n, model, **options):
    def prepare():
        made = make(n)
        return partial(alsnb.fit, getattr(made, "points", made), model, **options)

    return prepare


WORKLOADS = {
    "ellipse, 1,000,000 points": fitting(ellipse, 10**6, "ellipse"),
    "quadric, 1,000,000 points": fitting(datasets.ellipsoid, 10**6, "quadric"),
    "quartic, 1,000,000 points": fitting(datasets.eight_curve, 10**6, 4),
    "geometric ellipse, 1,000,000 points": fitting(ellipse, 10**6, "ellipse", method="geometric"),
    "geometric quartic, 100,000 points": fitting(
        datasets.eight_curve, 10**5, 4, method="geometric"
    ),
    "ellipse, 100 points": fitting(ellipse, 100, "ellipse"),
    "geometric ellipse, 100 points": fitting(ellipse, 100, "ellipse", method="geometric"),
    "efficient ellipse, 100 points": fitting(ellipse, 100, "ellipse", method="efficient"),
    "robust ellipse, 100 points": fitting(ellipse, 100, "ellipse", robust=True),
    "robust fit_many, 100 sets of 100, a fifth outliers": lambda: partial(
        alsnb.fit_many, cluttered_sets(), "ellipse", robust=True
    ),
}


def least_time(call, budget=0.15):
    """Return the least seconds of as many calls as the budget allows, and at least one."""
    times = []
    while sum(times) < budget:
        times.append(timeit.timeit(call, number=1))
    return min(times)


if __name__ == "__main__":
    prepared = cache(lambda name: WORKLOADS[name]())
    for line in sys.stdin:
        print(least_time(prepared(line.strip())), flush=True)
