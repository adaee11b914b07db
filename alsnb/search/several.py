"""A cloud and some models in; every shape in it out, each fitted to its own points."""

from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from alsnb.clouds.cloud import ArrayCloud
from alsnb.consensus.choice import with_hyperplane
from alsnb.consensus.consensus import rounds
from alsnb.consensus.scene import Rules, Scene
from alsnb.consensus.tracks import Track
from alsnb.consensus.wanted import is_wanted
from alsnb.errors import Caveat, FitError, InputError
from alsnb.fitting.solve import Options, Outcome, solve
from alsnb.numeric import Array
from alsnb.search.cutoff import allowing_for_cutoff
from alsnb.search.labels import label

# The search sees a sample of this many points. An outline has few to spare, and a surface many.
_IN_THE_PLANE, _IN_SPACE = 500_000, 20_000


def solve_several(
    cloud: ArrayCloud,
    choices: Sequence[Options],
    most: int | None,
    threshold: float | None,
    seed: int,
    progress: bool,
) -> tuple[list[Outcome], Array]:
    """Return the shapes, the best supported first, and each point's place among them or -1."""
    problems = [options.problem(cloud.names) for options in choices]
    asked = {problem.family: options for problem, options in zip(problems, choices, strict=True)}
    outcomes: list[Outcome] = []
    labels = np.full(len(cloud.values), -1)
    if len(labels) < 2:
        return outcomes, labels
    size = _IN_THE_PLANE if len(cloud.names) <= 2 else _IN_SPACE
    scene = Scene(cloud, Rules.of(problems[0].noise, threshold), size, seed, True)

    wanted: list[Track] = []
    others: list[Track] = []  # They are not reported, but they keep their points.
    with tqdm(
        total=len(scene),
        desc="Searching",
        unit=" points",
        delay=3,
        leave=False,
        disable=not progress,
    ) as bar:
        for tracks in rounds(scene, with_hyperplane(list(asked)), lambda: bar.update(0)):
            for track in tracks:
                (wanted if track.family in asked and is_wanted(scene, track) else others).append(
                    track
                )
                bar.update(len(track.rows))
            if most is not None and len(wanted) >= most:
                break

    wanted.sort(key=lambda track: -track.support)
    for track, rows in zip(wanted, label(cloud.values, scene, wanted + others), strict=False):
        if len(outcomes) != most and (
            outcome := _refitted(cloud, rows, track, asked[track.family], scene)
        ):
            labels[rows] = len(outcomes)
            outcomes.append(outcome)
    return outcomes, labels


def _refitted(
    cloud: ArrayCloud, rows: Array, track: Track, options: Options, scene: Scene
) -> Outcome | None:
    """Return the fit to a track's points, unless it takes a bound or a compromise to get one."""
    if len(rows) < max(len(track.rows) / 3, track.family.least_points + 2):
        return None
    weights = None if cloud.weights is None else cloud.weights[rows]
    try:
        outcome = solve(ArrayCloud(cloud.values[rows], cloud.names, weights), options)
    except (FitError, InputError):
        return None
    estimate = outcome.estimate
    forced = outcome.problem.family.size < track.family.size
    if forced or any(isinstance(note, Caveat) for note in estimate.notes):
        return None
    return outcome._replace(
        estimate=allowing_for_cutoff(estimate, track, scene.rules.threshold is not None)
    )
