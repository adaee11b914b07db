"""The search of a picture: its edges and some models in, a fit for each outline out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.problem import Options, Solution
from alsnb.numeric import Array, nonzero
from alsnb.search.assignment.measured import Measured, measure_outlines
from alsnb.search.assignment.overlaps import distinct, label_edges
from alsnb.search.assignment.solutions import fit_own
from alsnb.search.cloud import solve_several
from alsnb.search.edges.ellipses import Ellipses
from alsnb.search.edges.levels import Level
from alsnb.search.edges.outlines import Outlines, joined
from alsnb.search.edges.source import NAMES, Picture
from alsnb.search.groups.arcs import guess_ellipses, guess_segments
from alsnb.search.groups.tracking import track_ellipses, track_segments
from alsnb.search.significance.gradients import Support, significant
from alsnb.search.significance.outlines import judge_ellipses, judge_segments
from alsnb.shapes.family import Family

_OUTLINED = ("hyperplane", "sphere", "ellipsoid")
_PROMISING = 0.3  # An ellipse that shows this much of itself is tried at the next level too.
_FIXED_MISS = 0.03  # Of its size, how far an outline may lie from a shape with fixed parameters.
_EDGE_NOISE = 0.25  # Pixels. Smoothing makes any short stretch of edge look more exact than this.
_CLICK = 0.012  # Of the picture's longer side, how far a click may miss its outline.


def solve_picture(
    picture: Picture,
    choices: Sequence[Options],
    most: int | None,
    threshold: float | None,
    seed: int,
    progress: bool,
) -> tuple[list[Solution], Array]:
    """Return the shapes, the longest first, and each edge point's place among them or -1."""
    asked = {options.problem(NAMES).family: options for options in choices}
    in_pixels = threshold and threshold / picture.pixel_size
    measured: list[Measured] = []
    for outlines, support in _candidates(picture, asked, progress):
        kept = np.flatnonzero(significant(outlines, support, picture.layers[0].size))
        kept = kept[distinct(outlines.take(kept), support.take(kept), picture.ridges)]
        measured += measure_outlines(picture, outlines.take(kept), support.take(kept), in_pixels)

    solutions: list[Solution] = []
    reported = []
    for each in sorted(measured, key=lambda each: -each.length):
        if len(solutions) != most and (solution := _fitted(picture, each, asked)):
            solutions.append(solution)
            reported.append(each)
    labels = label_edges(picture, reported)

    # Other curves have no outline to track, so they are sought among the edge points left over.
    others = [options for family, options in asked.items() if family.model.key not in _OUTLINED]
    if others and len(solutions) != most:
        rest = np.flatnonzero(labels < 0)
        cloud, room = ArrayCloud(picture.points[rest], NAMES), most and most - len(solutions)
        least = _EDGE_NOISE * picture.pixel_size
        more, places = solve_several(
            cloud, others, room, threshold, seed, progress, least_sigma=least
        )
        labels[rest] = np.where(places < 0, -1, places + len(solutions))
        solutions += more
    return solutions, labels


def shape_at(
    picture: Picture, place: Sequence[float], choices: Sequence[Options]
) -> Solution | None:
    """Return the best shape through a place that the user points at, with no test for chance.

    Its ``kept`` marks the edge points on it.
    """
    asked = {options.problem(NAMES).family: options for options in choices}
    click, reach = complex(*place) / picture.pixel_size, _CLICK * max(picture.pixels.shape[:2])
    near = []
    for outlines, support in _candidates(picture, asked, False):
        misses = np.abs(outlines.offsets(np.full((len(outlines), 1), click))[0][:, 0])
        close = np.abs(outlines.centers - click) < outlines.reaches + reach
        # The best is the most complete, and of those the longer and the nearer.
        scores = support.hits.mean(1) ** 2 * outlines.lengths**0.5 / (1 + (3 * misses / reach) ** 2)
        rows = np.flatnonzero(close & (misses < reach + support.steps)).tolist()
        near += [(scores[k], outlines.take([k]), support.take([k])) for k in rows]
    for _, outline, support in sorted(near, key=lambda each: -each[0]):
        for measured in measure_outlines(picture, outline, support, None):
            if solution := _fitted(picture, measured, asked):
                return replace(solution, kept=label_edges(picture, [measured]) == 0)
    return None


def _candidates(
    picture: Picture, asked: Mapping[Family, Options], progress: bool
) -> Iterator[tuple[Outlines, Support]]:
    """Yield the ellipses of all levels, then the lines, with their support.

    Neither depends on which models were named, so naming more never loses a shape.
    """
    keys = {family.model.key for family in asked}
    levels = [level for level in reversed(picture.levels) if len(level.chain)]
    for search, serves in (_ellipses, {"sphere", "ellipsoid", "quadric"}), (_lines, {"hyperplane"}):
        if levels and keys & serves:
            bar = tqdm(
                search(levels), "Searching", len(levels), leave=False, delay=3, disable=not progress
            )
            outlines, supports = zip(*bar, strict=True)
            yield joined(outlines), joined(supports)


def _ellipses(levels: list[Level]) -> Iterator[tuple[Outlines, Support]]:
    coarser = Ellipses.none()
    for level in levels:
        ellipses = track_ellipses(level, guess_ellipses(level) + coarser.scaled(1 / level.step))
        support = joined(judge_ellipses(level, batch) for batch in ellipses.batches())
        ellipses = ellipses.scaled(level.step)
        coarser = ellipses.take(support.hits.mean(1) > _PROMISING)
        yield ellipses, support


def _lines(levels: list[Level]) -> Iterator[tuple[Outlines, Support]]:
    for level in levels:
        segments = track_segments(level, guess_segments(level))
        support = joined(judge_segments(level, batch) for batch in segments.batches())
        yield segments.scaled(level.step), support


def _fitted(
    picture: Picture, measured: Measured, asked: Mapping[Family, Options]
) -> Solution | None:
    """Return the fit of the most suitable model that was asked for and that the points follow."""
    own, unit = ArrayCloud(picture.in_units(measured.points), NAMES), picture.pixel_size
    for key, sigma in measured.sigmas.items():
        size = 0 if key == "hyperplane" else measured.outline.reaches[0]
        allowed = max(2 * sigma, _FIXED_MISS * size, measured.step / 2) * unit
        # The points were trimmed about the closest model, which cuts off no other's form.
        cutoff = measured.cutoff * unit * max(sigma / nonzero(min(measured.sigmas.values())), 1)
        for family in (family for family in asked if family.model.key == key):
            # A fit that is held at a bound is slow, and would only be dropped.
            options = asked[family]
            solution = fit_own(own, family, options._replace(bounds=None), cutoff)
            if solution is None or not family.allows(polynomial := solution.polynomial):
                continue
            if (
                not family.fixed
                or np.mean(polynomial.sampson_distances(own.values) ** 2) <= allowed**2
            ):
                return fit_own(own, family, options, cutoff) if family.bounds else solution
    return None
