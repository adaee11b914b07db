"""The search: draw guesses, grow the promising ones, keep what is no chance, and go on."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from alsnb.consensus.chains import chains
from alsnb.consensus.chance import judged
from alsnb.consensus.choice import followed, guides
from alsnb.consensus.growth import fitted, grown
from alsnb.consensus.scene import NEIGHBOURS, Scene
from alsnb.consensus.seeds import Seed, draw_seeds
from alsnb.consensus.tracks import Track
from alsnb.consensus.wanted import within_bounds
from alsnb.core.sample import pick
from alsnb.models.family import Family
from alsnb.numeric import Array

_FIRST_WAVE = 4  # Guesses of each kind. The next wave has four for each that led to a new shape.


def candidates(
    scene: Scene, families: list[Family], trials: int | None, tick: Callable[[], Any] = int
) -> list[Track]:
    """Return shapes among the free points that are no chance, the best supported first."""
    queues = draw_seeds(scene, guides(families), trials)
    quotas, tracks = [_FIRST_WAVE] * len(queues), []
    finest = np.full(len(scene), np.inf)  # The least scale of a track through each point.
    closed = finest.copy()  # Guesses of a greater scale than this lead to nothing new.
    while wave := _next_wave(scene, queues, quotas, closed):
        tick()
        quotas = [0] * len(queues)
        found = zip(wave, followed(scene, [seed for _, seed in wave], families), strict=True)
        for (kind, seed), track in sorted(found, key=lambda pair: -pair[1].support):
            rows = track.rows
            new = np.mean(finest[rows] > 2 * track.scale) > 0.3
            if track.evidence > 0:
                tracks.append(track)
                quotas[kind] += 3 if new else 0
                finest[rows] = np.minimum(finest[rows], track.scale)
                closed[rows] = np.minimum(closed[rows], track.scale / (6 if track.odds > 10 else 1))
            if not new and track.odds > 10 and (finest[seed.rows] < np.inf).mean() > 0.5:
                quotas[kind] += 1
                closed[rows] = np.minimum(closed[rows], seed.scale / 6)
    return _without_blurs(tracks, len(scene))


def _next_wave(
    scene: Scene, queues: list[list[Seed]], quotas: list[int], closed: Array
) -> list[tuple[int, Seed]]:
    """Take the next guesses of each kind that are not on a known shape, nor on each other."""
    wave: list[tuple[int, Seed]] = []
    busy = np.zeros(len(scene))  # The scale of a guess through each point.
    for kind, (queue, quota) in enumerate(zip(queues, quotas, strict=True)):
        later = []
        while queue and quota:
            seed = queue.pop()
            half, others = len(seed.rows) / 2, busy[seed.rows]
            if np.count_nonzero(closed[seed.rows] < seed.scale) > half:
                continue
            if np.count_nonzero((others > 0) & (others < 3 * seed.scale)) > half:
                later.append(seed)
            else:
                wave.append((kind, seed))
                busy[seed.rows], quota = seed.scale, quota - 1
        queue += later[::-1]
    return wave


def rounds(scene: Scene, families: list[Family], tick: Callable[[], Any]) -> Iterator[list[Track]]:
    """Yield the new shapes of round after round, which take their points, until none are left."""
    taken: list[Track] = []
    owners, idle = np.full(len(scene), -1), 0

    def take(tracks: list[Track]) -> list[Track]:
        known = len(taken)
        for candidate in sorted(tracks, key=lambda t: (not within_bounds(t), -t.support)):
            if track := _what_is_left(scene, candidate, families):
                scene.free[track.rows] = False
                beside = np.unique(owners[scene.neighbours[track.rows]])
                if not any(_echoes(scene, track, taken[k]) for k in beside[beside >= 0]):
                    owners[track.rows] = len(taken)
                    taken.append(track)
        return taken[known:]

    # Where most chains are accounted for, one round that finds nothing is enough.
    while idle < (2 if scene.links is None or scene.free.mean() > 0.3 else 1):
        new = take(_whole_chains(scene, families)) + take(candidates(scene, families, None, tick))
        idle = 0 if 200 * sum(len(track.rows) for track in new) > len(scene) else idle + 1
        yield new


def _what_is_left(scene: Scene, track: Track, families: list[Family]) -> Track | None:
    """Return a track without the points that others have taken, if it still stands."""
    rows = track.rows[scene.free[track.rows]]
    if len(rows) < 0.3 * len(track.rows) or len(rows) <= track.family.least_points + 1:
        return None
    if len(rows) >= 0.8 * len(track.rows):
        return track._replace(rows=rows)
    (track,) = followed(scene, [Seed(track.family, rows, track.scale)], families)
    return track if track.evidence > 0 else None


def _whole_chains(scene: Scene, families: list[Family]) -> list[Track]:
    """Return the shapes that are each a whole chain, which is the cheapest guess of all."""
    if scene.links is None:
        return []
    richest = max(families, key=lambda family: family.size)
    parts = chains(scene.neighbours, scene.links, scene.free)
    fits = fitted(scene, [(richest, rows) for rows in parts if len(rows) > richest.size + 3])
    close = [t for t in fits if t.scale < min(0.2 * t.size, scene.spacing[t.rows[0]] / 2)]
    tracks = followed(scene, [Seed(richest, t.rows, t.scale) for t in close], families)
    return [track for track in tracks if track.evidence > 0]


def best_shape(scene: Scene, family: Family, first: Track, trials: int | None) -> Track:
    """Return the best supported shape. If none stands out, return one for most of the points."""
    near = np.flatnonzero(first.distances(scene.points, scene.rules, scene.own) <= first.cutoff)
    flatness = scene.flatness()
    parts = [rows for rows in (near, np.flatnonzero(flatness > 0.7)) if len(rows) > family.size]
    starts = fitted(scene, [(family, rows) for rows in (np.arange(len(scene)), *parts)])
    weights, scene.weights = scene.weights, scene.weights * (0.99 * flatness + 0.01)
    broad = grown(scene, starts)
    if family.monomials.degree <= 2:  # A higher degree has a branch to spare for any blob.
        scene.weights = weights
    broad = judged(scene, broad)
    found = [track for track in broad if track.evidence > 0]
    found += candidates(scene, [family], trials)
    found = _without_blurs(found or candidates(scene, [family], trials), len(scene))
    found = [*filter(within_bounds, found)] or found
    if found:
        return _sharpest(scene, found, flatness)
    if scene.rules.threshold is not None:
        return max([first._replace(rows=near), *broad], key=lambda track: len(track.rows))
    most = [track for track in broad if 2 * len(track.rows) > len(starts[0].rows)]
    return max(most or starts[:1], key=lambda track: track.evidence)


def _sharpest(scene: Scene, tracks: list[Track], flatness: Array) -> Track:
    """Return the best supported track, or a closer fit to most of its points.

    A shape that bends to take in a clump has more points, but lies less close to its own.
    """
    best = max(tracks, key=lambda track: track.support)
    core = best.rows[(flatness[best.rows] > 0.5) & (scene.company(best.rows) > 0.8 * NEIGHBOURS)]
    if 2 * len(core) > best.family.size + len(best.rows) / 2:
        tracks = tracks + judged(scene, grown(scene, fitted(scene, [(best.family, core)])))
    for track in sorted(tracks, key=lambda track: -track.scale):
        if track.evidence > 0.45 * best.evidence and within_bounds(track):
            points = scene.points[best.rows], scene.rules, pick(scene.own, best.rows)
            share = np.mean(track.distances(*points) <= track.cutoff)
            if share > 0.55 and track.scale < (0.97 if share > 0.8 else 0.87) * best.scale:
                best = track
    return best


def _echoes(scene: Scene, track: Track, other: Track) -> bool:
    """Say whether a track is only the fringe of another, or a noisier part of it."""
    distances = other.distances(scene.points[track.rows[:200]], scene.rules)
    return bool(np.mean(distances < 1.3 * other.cutoff + 2 * track.scale) > 0.7)


def _without_blurs(tracks: list[Track], size: int) -> list[Track]:
    """Leave out each track that is a blur of finer ones, which have gaps between them."""
    scales, counts = np.full(size, np.inf), np.zeros(size)
    for track in sorted((t for t in tracks if t.clean), key=lambda track: -track.scale):
        scales[track.rows], counts[track.rows] = track.scale, len(track.rows)

    def is_blur(track: Track) -> bool:
        finer = (2.5 * scales[track.rows] < track.scale) & (
            20 * counts[track.rows] > len(track.rows)
        )
        return bool(finer.mean() > 0.3)

    return [track for track in tracks if not is_blur(track)]
