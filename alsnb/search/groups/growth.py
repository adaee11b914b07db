"""Grow a seed over its shape: look a little farther, take the points in the band, and refit."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from alsnb.numeric import Array
from alsnb.search.groups.band import WINDOW, InlierBand, band_of
from alsnb.search.groups.choice import Fitted, choose
from alsnb.search.scene import Ball, Scene, lengths
from alsnb.search.significance.false_alarms import log_false_alarms
from alsnb.search.significance.normals import normals_agree
from alsnb.shapes.family import Family

SAMPLE = 3000  # The most points that one step looks at, so that a step costs the same at any size.
LEAST_SIZE = 5  # In sigmas. Points that spread no farther along a shape are a blob.
_LEAST_GROWING_SIZE = 3  # A seed may be smaller than that, until it has grown.
_FLANK = 3.0  # How far the layer beside a band reaches, in its half-widths.
_REACH = 1.7  # A fit holds for about this many times the radius of its points.
_STEPS = 25
_MOST_RISE = 6  # A band that widens by more than this is swallowing other things.
# Of more points than these, only those within so many sigmas steer the fit.
_CORE = 2
_FEW = 40
_SWELLING = 2.5  # A seed understates its shape's noise, but by less than this.
_MOST_CLUTTER = 0.55  # A band with more background than this has lost its shape.
_SETTLED = 0.1  # Growth ends when neither the radius nor sigma changes by this share.
_SHELL_ODDS = 5  # Farther points are taken if chance would fill the band so once in this many.
# While it grows, a shape takes a richer family for a small gain, or it could not follow a bend.
# In the end it takes the simplest whose points lie at most a quarter farther off.
_GROWING_MARGIN = 1.05
_FINAL_MARGIN = 1.25


class Grown(NamedTuple):
    """A shape, its band, and an even sample of the free points in it."""

    fitted: Fitted
    band: InlierBand
    rows: Array


def grow(
    scene: Scene, rows: Array, penalties: Mapping[Family, float], widest: float = np.inf
) -> Iterator[Grown]:
    """Yield the shape that some rows lie on, unless its sigma passes ``widest``.

    If its band swelled as it grew, as on a bent stem, the part from before that follows.
    """
    fitted = choose(scene, rows, penalties, _GROWING_MARGIN, None)
    sigma, ball, seeded = fitted.sigma, scene.ball_around(rows), len(rows)
    first, tried, early, whole = 0.0, (seeded, 2 * sigma), None, None
    for step in range(_STEPS):
        before, least = (sigma, float(ball.radius)), scene.least_sigma(rows)
        band, rows, core = _gather(scene, fitted, max(sigma, least), ball, least)
        first = max(first or band.sigma, least)
        too_wide = band.sigma > min(_MOST_RISE * first, widest)
        if too_wide or _is_blob(scene, fitted, rows, _LEAST_GROWING_SIZE * band.sigma):
            break
        if step == 1 and not normals_agree(scene, *fitted[1:], rows):
            break
        if step and band.clutter > _MOST_CLUTTER:
            break
        # A curved family is slow to start afresh, so it is tried again only after a real change.
        changed = len(rows) > 2 * tried[0] or band.sigma > _FINAL_MARGIN * tried[1]
        rivals = {
            f: h for f, h in penalties.items() if changed or not f.curved or f is fitted.family
        }
        fitted = choose(scene, core, rivals, _GROWING_MARGIN, fitted[:2])
        tried = (len(rows), band.sigma) if changed else tried
        sigma, ball = min(band.sigma, 2 * fitted.sigma), scene.ball_around(rows)
        if band.sigma < _SWELLING * first and len(rows) > _SWELLING * seeded:
            early = rows, fitted
        if np.allclose(before, (sigma, float(ball.radius)), _SETTLED, 0) or step == _STEPS - 1:
            whole = _settle(scene, rows, fitted, penalties)
            break
    if whole:
        yield whole
    if early and early[0] is not rows and (part := _settle(scene, *early, penalties)):
        yield part


def _settle(
    scene: Scene, rows: Array, last: Fitted, penalties: Mapping[Family, float]
) -> Grown | None:
    """Choose the simplest family for some rows, and find its band."""
    fitted = choose(scene, rows, penalties, _FINAL_MARGIN, last[:2])
    ball, least = scene.ball_around(rows), scene.least_sigma(rows)
    band, rows, _ = _gather(scene, fitted, fitted.sigma, ball, least)
    if _is_blob(scene, fitted, rows, LEAST_SIZE * band.sigma):
        return None
    return Grown(fitted, band, rows)


def _is_blob(scene: Scene, fitted: Fitted, rows: Array, least: float) -> bool:
    """Say whether rows are too few or too close together. In one dimension a shape is a blob."""
    if len(rows) < fitted.family.least_points + 2:
        return True
    return scene.points.shape[1] > fitted.family.equations and scene.size(rows) < least


def _gather(
    scene: Scene, fitted: Fitted, sigma: float, ball: Ball, least: float
) -> tuple[InlierBand, Array, Array]:
    """Return the band within a ball, its free points, and those of its core.

    They include some beyond the ball, if the shape goes on there.
    """
    codim, given = fitted.family.equations, scene.threshold
    window = WINDOW * sigma if given is None else _FLANK * given
    rows = scene.near(fitted.polynomial, window, Ball(ball.center, _REACH * ball.radius), SAMPLE)
    rows = rows[scene.free[rows]]
    sizes = np.abs(scene.distances(fitted.polynomial, rows))
    # The flank outside a closed shape belongs with it, though it lies outside its ball.
    gaps = lengths(scene.places.take(rows, axis=0) - ball.center) - sizes
    known = gaps <= 1.0001 * ball.radius
    band = (
        band_of(sizes[known], sigma, least, codim) if given is None else InlierBand(sigma, given, 0)
    )
    inside, beside = sizes <= band.cutoff, sizes <= _FLANK * band.cutoff
    hits, trials = (int(np.count_nonzero(each & ~known)) for each in (inside, beside))
    goes_on = log_false_alarms(hits, trials, _FLANK**-codim, np.log(_SHELL_ODDS)) < 0
    inside &= known | goes_on
    core = inside & (sizes <= _CORE * band.sigma)
    return band, rows[inside], rows[core if 2 * core.sum() > inside.sum() > _FEW else inside]
