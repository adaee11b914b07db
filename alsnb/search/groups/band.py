"""How wide a shape's band is: Gaussian noise on an even background, by maximum likelihood."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.numeric import Array

WINDOW = 9  # In sigmas: the band, and twice as much beside it to show the background.
_BINS = 48
_SIGMAS = np.geomspace(1 / 40, 1 / 2, 36)  # In windows.
_SHARES = scipy.special.expit(np.linspace(-3, 8, 18))  # Of the window's points that are noise.
_CUTOFFS = (2.5, 4)  # In sigmas: they keep 98.8 % and 99.99 % of Gaussian noise.


class InlierBand(NamedTuple):
    """``clutter`` is the share of the points within ``cutoff`` that belong to the background."""

    sigma: float
    cutoff: float
    clutter: float


def band_of(distances: Array, guess: float, least: float, codim: int) -> InlierBand:
    """Return the band that best explains the distances within the window of a guess of sigma.

    It ends where a point is likelier to be background than noise.
    """
    window = WINDOW * guess
    bins = (np.abs(distances) * (_BINS / window)).clip(max=_BINS).astype(int)
    logs, cutoffs, clutters = _mixtures(codim)
    best = (logs @ np.bincount(bins, minlength=_BINS + 1)[:_BINS]).argmax()
    sigma = max(window * _SIGMAS[best // len(_SHARES)], least)
    return InlierBand(sigma, sigma * cutoffs[best], clutters[best])


@cache
def _mixtures(codim: int) -> tuple[Array, Array, Array]:
    """Return, for each sigma and share, the bins' log-probabilities, the cutoff and the clutter."""

    def below(sigmas: Array) -> Array:
        return np.asarray(scipy.special.gammainc(codim / 2, sigmas**2 / 2))

    edges = np.linspace(0, 1, _BINS + 1)
    sigmas, shares = (each.reshape(-1, 1) for each in np.meshgrid(_SIGMAS, _SHARES, indexing="ij"))
    noise = shares * np.diff(below(edges / sigmas)) / below(1 / sigmas)
    background = (1 - shares) * np.diff(edges**codim)
    cutoffs = (edges[(noise > background).sum(1), None] / sigmas).clip(*_CUTOFFS)
    clutter = (1 - shares) * np.minimum(cutoffs * sigmas, 1) ** codim
    return np.log(noise + background), cutoffs[:, 0], (clutter / (clutter + shares))[:, 0]
