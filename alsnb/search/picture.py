"""A picture and some models in; every outline in it out, each fitted at full resolution."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import add

import numpy as np
from tqdm import tqdm

from alsnb.clouds.cloud import ArrayCloud
from alsnb.fitting.solve import Options, Outcome
from alsnb.models.family import Family
from alsnb.numeric import Array
from alsnb.search.assignment.measured import Measured, fit_outline, measure_outlines
from alsnb.search.assignment.overlaps import distinct, label_edges
from alsnb.search.cloud import solve_several
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Outlines
from alsnb.search.edges.source import Picture
from alsnb.search.groups.arcs import guess_ellipses, guess_segments
from alsnb.search.groups.tracking import track_ellipses, track_segments
from alsnb.search.significance.gradients import Support, judge_ellipses, judge_segments, significant

Judged = Iterator[tuple[Outlines, Support]]

_NAMES = ("x", "y")
_OUTLINED = ("hyperplane", "sphere", "ellipsoid")
_CLICK = 0.012  # Of the picture's longer side, how far a click may miss its outline.


def solve_picture(
    picture: Picture,
    choices: Sequence[Options],
    most: int | None,
    threshold: float | None,
    seed: int,
    progress: bool,
) -> tuple[list[Outcome], Array]:
    """Return the shapes, the longest first, and each edge point's place among them or -1."""
    asked = [(options.problem(_NAMES).family, options) for options in choices]
    in_pixels = threshold and threshold / picture.pixel_size
    measured: list[Measured] = []
    for search in _searches(asked):
        levels = tqdm(
            _coarse_to_fine(picture),
            "Searching",
            unit=" scales",
            delay=3,
            leave=False,
            disable=not progress,
        )
        if judged := list(search(levels)):
            outlines, support = (reduce(add, parts) for parts in zip(*judged, strict=True))
            kept = np.flatnonzero(significant(outlines, support, picture.layers[0].size))
            kept = kept[distinct(outlines.take(kept), support.take(kept), picture.trace != "edges")]
            measured += measure_outlines(
                picture, outlines.take(kept), support.take(kept), in_pixels
            )

    outcomes: list[Outcome] = []
    reported = []
    for each in sorted(measured, key=lambda each: -each.length):
        if len(outcomes) != most and (outcome := fit_outline(picture, each, asked)):
            outcomes.append(outcome)
            reported.append(each)
    labels = _labels(picture, reported)

    # Other curves have no outline to track, so they are sought among the edge points left over.
    others = [options for family, options in asked if family.genus not in _OUTLINED]
    if others and len(outcomes) != most:
        rest = np.flatnonzero(labels < 0)
        cloud, room = ArrayCloud(picture.points[rest], _NAMES), most and most - len(outcomes)
        more, places = solve_several(cloud, others, room, threshold, seed, progress)
        labels[rest] = np.where(places < 0, -1, places + len(outcomes))
        outcomes += more
    return outcomes, labels


def shape_at(
    picture: Picture, place: Sequence[float], choices: Sequence[Options]
) -> Outcome | None:
    """Return the best shape through a place that the user points at, though it failed the test.

    Its ``kept`` marks the edge points on it.
    """
    asked = [(options.problem(_NAMES).family, options) for options in choices]
    click, reach = complex(*place) / picture.pixel_size, _CLICK * max(picture.pixels.shape[:2])
    near = []
    for search in _searches(asked):
        for outlines, support in search(_coarse_to_fine(picture)):
            misses = np.abs(outlines.offsets(np.full((len(outlines), 1), click))[0][:, 0])
            close = (misses < reach + support.steps) & (
                np.abs(outlines.centers - click) < outlines.reaches + reach
            )
            scores = support.hits.mean(1) * outlines.lengths**0.5 / (1 + (misses / reach) ** 2)
            near += [
                (scores[k], outlines.take([k]), support.take([k])) for k in np.flatnonzero(close)
            ]
    for _, outline, support in sorted(near, key=lambda each: -each[0]):
        for measured in measure_outlines(picture, outline, support, None):
            if outcome := fit_outline(picture, measured, asked):
                return outcome._replace(kept=_labels(picture, [measured]) == 0)
    return None


def _searches(asked: list[tuple[Family, Options]]) -> Iterator[Callable[..., Judged]]:
    """Neither search depends on which models were named, so naming more never loses a shape."""
    genera = {family.genus for family, _ in asked}
    if genera & {"sphere", "ellipsoid", "quadric"}:
        yield _ellipses
    if "hyperplane" in genera:
        yield _segments


def _coarse_to_fine(picture: Picture) -> list[Level]:
    return [level for level in reversed(picture.levels) if len(level.chain)]


def _ellipses(levels: list[Level]) -> Judged:
    coarser = None
    for level in levels:
        guesses = guess_ellipses(level)
        if coarser is not None:
            guesses += coarser.scaled(1 / level.step)
        ellipses = track_ellipses(level, guesses)
        support = judge_ellipses(level, ellipses)
        ellipses = ellipses.scaled(level.step)
        coarser = ellipses.take(support.hits.mean(1) > 0.3)
        yield ellipses, support


def _segments(levels: list[Level]) -> Judged:
    for level in levels:
        segments = track_segments(level, guess_segments(level))
        yield segments.scaled(level.step), judge_segments(level, segments)


def _labels(picture: Picture, measured: list[Measured]) -> Array:
    edges, normals = picture.edges[picture.rows], picture.normals[picture.rows]
    return label_edges(edges, normals, [m.outline for m in measured], [m.band for m in measured])
