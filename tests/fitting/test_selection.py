from functools import partial

import numpy as np
import pytest

import alsnb
from alsnb import datasets


def line(n, sigma, seed):
    rng = np.random.default_rng(seed)
    return np.outer(rng.uniform(-1, 1, n), [0.8, 0.6]) + rng.normal(1, sigma, (n, 2))


TRUTHS = {
    "line": line,
    "circle": partial(datasets.ellipse, semi_axes=(1, 1)),
    "conic": datasets.ellipse,
    "degree 3": datasets.folium,
    "degree 4": datasets.eight_curve,
}


def chosen(points, **options):
    table = alsnb.fit(points, "auto", **options).comparison
    return table.index[table.verdict == "chosen"].item()


@pytest.mark.slow
@pytest.mark.parametrize("name", TRUTHS)
def test_the_true_model_is_chosen(name):
    generator = TRUTHS[name]
    size = np.ptp(np.asarray(generator(500, 0, 0)), axis=0).max()
    assert sum(chosen(generator(500, size / 100, seed)) == name for seed in range(20)) >= 18
    assert chosen(generator(60, 0, 0)) == name


@pytest.mark.slow
def test_other_dimensions_and_options():
    assert chosen(datasets.ellipsoid(semi_axes=(1, 1, 1))) == "sphere"
    assert chosen(datasets.ellipsoid(noise_cov=[1, 2, 0.1]), noise_cov=[1, 2, 0.1]) == "quadric"
    assert chosen(datasets.torus()) == "degree 4"
    assert chosen(np.random.default_rng(0).normal([0, 5, 9], 0.1, (100, 3)).ravel()) == "degree 3"
    points = np.vstack(
        [datasets.ellipse(300, 0.01).points, np.random.default_rng(0).uniform(-1.5, 1.5, (150, 2))]
    )
    assert chosen(points, robust=True) == chosen(points, weights=np.arange(450) < 300) == "conic"
    assert chosen(np.array_split(points[:300], 4), method="efficient") == "conic"
