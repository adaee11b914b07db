"""The search of a cloud: points and some models in, a fit for each shape in them out."""

from collections.abc import Collection, Sequence

import numpy as np
from tqdm import tqdm

from alsnb.fitting.clouds import ArrayCloud
from alsnb.fitting.problem import Options, Solution
from alsnb.numeric import Array
from alsnb.search.assignment.claims import claim
from alsnb.search.assignment.faces import into_faces
from alsnb.search.assignment.labels import assign, rows_of
from alsnb.search.assignment.solutions import fit_candidates
from alsnb.search.candidate import Candidate
from alsnb.search.detection import Detection
from alsnb.search.groups.growth import grow
from alsnb.search.groups.merging import merged
from alsnb.search.scene import Scene, lengths
from alsnb.search.significance.clouds import log_nfa
from alsnb.search.significance.wanted import (
    flat_if_as_good,
    is_sheet_of_rays,
    is_wanted,
    usual_noise,
)
from alsnb.shapes.catalogue import as_family
from alsnb.shapes.family import Family

# A shape with a fixed parameter is given up only if freeing that divides the noise by this.
_UNFIXED_PENALTY = 2
_UNASKED_PENALTY = 1.2  # A flat shape that nobody asked for does not get the benefit of the doubt.
_NEIGHBOURHOODS = (8, 16, 32, 64, 256, 1024)  # The seeds about a place, in points.


def solve_several(
    cloud: ArrayCloud,
    choices: Sequence[Options],
    most: int | None,
    threshold: float | None,
    seed: int,
    progress: bool,
    connected: bool = False,
    least_sigma: float = 0,
) -> tuple[list[Solution], Array]:
    """Return the shapes, the best supported first, and each point's place among them or -1."""
    problems = [options.problem(cloud.names) for options in choices]
    asked = {problem.family: options for problem, options in zip(problems, choices, strict=True)}
    if len(cloud.values) < 2:
        return [], np.full(len(cloud.values), -1)
    total, candidates, flats = len(cloud.values), list[Candidate](), dict[int, Family]()
    rng = np.random.default_rng(seed)
    with tqdm(
        desc="Searching", total=total, unit=" points", delay=3, leave=False, disable=not progress
    ) as bar:
        scene = Scene(cloud.values, problems[0].noise.factor, threshold, rng, least_sigma)
        for equations in sorted({family.equations for family in asked}):
            families = [family for family in asked if family.equations == equations]
            penalties, flats[equations] = _rivals(families, cloud.names)
            detection = Detection(scene, penalties, flats[equations], rng, bar.update)
            candidates += merged(scene, detection.run(families))

        if connected:
            candidates = into_faces(scene, candidates)
        # A shape that was not asked for holds its points, so that no other can claim them.
        labels = assign(scene.points, candidates, scene.metric, scene.tree)
        candidates = [
            flat_if_as_good(scene, each, own, flats[each.family.equations])
            for each, own in zip(candidates, rows_of(labels, len(candidates)), strict=True)
        ]
        wanted = np.array([c.family in asked and is_wanted(scene, c) for c in candidates] + [False])
        labels = np.append(np.where(wanted, wanted.cumsum() - 1, -1)[labels], -1)[scene.homes]
        candidates = [each for each, keep in zip(candidates, wanted, strict=False) if keep]
        return fit_candidates(cloud, candidates, labels, asked, most)


def solve_near(
    cloud: ArrayCloud, choices: Sequence[Options], place: Array, threshold: float | None, seed: int
) -> tuple[list[Solution], Array]:
    """Return the shape that grows from the points nearest to a place, with no test for chance."""
    problems = [options.problem(cloud.names) for options in choices]
    asked = {problem.family: options for problem, options in zip(problems, choices, strict=True)}
    labels = np.full(len(cloud.values), -1)
    if len(labels) < 2:
        return [], labels
    scene = Scene(cloud.values, problems[0].noise.factor, threshold, np.random.default_rng(seed))
    row = int(lengths(scene.points - place).argmin())
    codim = min(family.equations for family in asked)
    families = sorted((f for f in asked if f.equations == codim), key=lambda family: family.size)
    if (candidate := _grown_at(scene, row, dict.fromkeys(families, 1))) is None:
        return [], labels
    labels[np.isin(scene.homes, candidate.rows)] = 0
    return fit_candidates(cloud, [candidate], labels, asked)


def _grown_at(scene: Scene, row: int, penalties: dict[Family, float]) -> Candidate | None:
    found, beside = [], scene.neighbours(np.array([row]))[0]
    for count in _NEIGHBOURHOODS:
        rows = np.sort(scene.neighbours(np.array([row]), count)[0])
        grown = next(grow(scene, rows, penalties), None)
        candidate = grown and claim(scene, grown, log_nfa(scene, grown))[0]
        if candidate and np.isin(beside, candidate.rows).any():
            found.append(candidate)
    usual = usual_noise(found)
    found = [each for each in found if not is_sheet_of_rays(scene, each, usual)]
    return min(found, key=lambda each: (each.log_nfa, each.sigma), default=None)


def _rivals(
    asked: Collection[Family], names: tuple[str, ...]
) -> tuple[dict[Family, float], Family]:
    """Return the families that compete for points, with their penalties, and the flat one.

    Beside those asked for, they are the flat one, lest a wall be reported as a vast cylinder, and
    each without its fixed parameters, lest it cling to a part of a shape of another size.
    """
    penalties = dict.fromkeys(asked, 1.0)
    flats = [family for family in asked if family.monomials.degree == 1]
    for family in asked:
        if family.fixed:
            penalties.setdefault(as_family(family.name, names), _UNFIXED_PENALTY)
    if not flats:
        flats = [as_family(1 if next(iter(asked)).equations == 1 else "line", names)]
        penalties[flats[0]] = _UNASKED_PENALTY
    flat = as_family(flats[0].name, names) if flats[0].fixed else flats[0]
    return dict(sorted(penalties.items(), key=lambda item: item[0].size)), flat
