"""Guesses grow into whole shapes: fit one, look twice as far, and fit it again."""

from collections.abc import Sequence

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.consensus.mixture import Crowd, faces_away, settle
from alsnb.consensus.scene import Scene
from alsnb.consensus.seeds import Seed
from alsnb.consensus.tracks import Batch, Track, in_batches
from alsnb.models.family import Family
from alsnb.numeric import Array

_POINTS = 1500  # The most that one fit uses.
_LOOKS = 16
_PLENTY = 400  # With this much evidence, a track needs no coaxing.


def fitted(scene: Scene, parts: Sequence[tuple[Family, Array]]) -> list[Track]:
    """Return each family's fit to its rows. The scale is that of the nearest nine in ten."""
    seeds = [Seed(family, rows[:_POINTS]) for family, rows in parts]
    return in_batches(_fit, scene, seeds, [seed.rows for seed in seeds])


def _fit(batch: Batch) -> list[Track]:
    patch = batch.patch(batch.frame_of(batch.real))
    family, counts = patch.family, batch.real.sum(1, keepdims=True)
    shapes = patch.first_fit(batch.scene.weights[batch.rows] * batch.real)
    squares = np.sort(np.where(batch.real, patch.measure(shapes)[0] ** 2, np.inf))
    kept = np.arange(squares.shape[1]) < counts - counts // 10
    spare = 0.56 * np.maximum(counts * family.equations - family.size, 1)
    scales = np.sqrt(np.where(kept, squares, 0).sum(1, keepdims=True) / spare)
    scales = np.maximum(scales, batch.scene.least_in(batch.rows))
    return [
        Track(family, *ball, Frame(*frame), shape, shape[:0], scale.item())
        for ball, *frame, shape, scale in zip(
            batch.balls(batch.real), *patch.frame, shapes, scales, strict=True
        )
    ]


def grown(scene: Scene, tracks: list[Track]) -> list[Track]:
    """Return the shapes that the tracks lead to among the free points."""
    if scene.rules.threshold is not None:
        tracks = [track._replace(scale=scene.rules.threshold / 2) for track in tracks]
    best = [track._replace(evidence=0) for track in tracks]
    active, misses = dict(enumerate(tracks)), [0] * len(tracks)
    for _ in range(_LOOKS):
        looked = zip(list(active.items()), _looked(scene, list(active.values())), strict=True)
        active = {}
        for (k, before), track in looked:
            sure = track.clean or track.family.curved or track.evidence > _PLENTY
            misses[k] += track.evidence <= (1.1 if sure else 1.03) * best[k].evidence
            if track.evidence > 0.9 * best[k].evidence:
                best[k] = track
            still = (
                sure and track.size < 1.1 * before.size and 0.8 < track.scale / before.scale < 1.2
            )
            if track.evidence and misses[k] < 2 and not still:
                active[k] = track
    return best


def _looked(scene: Scene, tracks: list[Track]) -> list[Track]:
    around = [scene.free_within(t.center, 2.2 * t.size + 8 * t.scale) for t in tracks]
    found = in_batches(_look, scene, tracks, [rows[:_POINTS] for rows in around])
    return [
        track._replace(evidence=track.evidence * max(len(rows) / _POINTS, 1))
        for track, rows in zip(found, around, strict=True)
    ]


def _look(batch: Batch) -> list[Track]:
    scene, rows, family = batch.scene, batch.rows, batch.tracks[0].family
    patch, shapes = batch.shapes()
    if scene.links is None:
        batch = batch._replace(real=_as_far_as_it_holds(batch, patch.measure(shapes)[0]))
    crowd = Crowd(
        scene.weights[rows] * batch.real,
        scene.spacing[rows],
        batch.column("size"),
        batch.least(),
        scene.normals[rows].mT,
        scene.neighbours_among(rows, batch.real) if family.monomials.degree > 2 else None,
    )
    mixture = settle(patch, crowd, scene.rules, shapes, batch.column("scale"), 2)
    members = (mixture.members > 0.25) & batch.real
    enough = members.sum(1) > family.least_points
    frame = batch.frame_of(members)
    move = frame.within(patch.frame).substitution(family.monomials)
    shapes = mixture.shapes @ move
    lengths = np.linalg.norm(shapes, axis=-1, keepdims=True) + 1e-300
    numbers = np.c_[
        mixture.scale, mixture.cutoff(scene.rules), mixture.evidence, mixture.clean, mixture.odds
    ]
    parts = map(Frame, *frame), shapes / lengths, mixture.slack @ move / lengths[:, :1]
    return [
        Track(family, *ball, *part, *figures) if good else old._replace(evidence=0)
        for old, good, ball, figures, *part in zip(
            batch.tracks, enough, batch.balls(members), numbers.tolist(), *parts, strict=True
        )
    ]


def _as_far_as_it_holds(batch: Batch, distances: Array) -> Array:
    """Return a mask of the points up to a little beyond where the band stops beating its flanks.

    Farther on it holds only clutter, which would pin the shape where it is.
    """
    sizes, codim = np.abs(distances) / batch.column("scale"), batch.tracks[0].family.equations
    gains = np.where(sizes < 2.5, 1, (sizes < 7.5) * -2 / (3**codim - 1))
    offsets = batch.scene.places[batch.rows] - np.array([t.center for t in batch.tracks])[:, None]
    squares = np.einsum("bmk,bmk->bm", offsets, offsets)
    order, sets = squares.argsort(1), np.arange(len(squares))[:, None]
    totals = (gains * batch.scene.weights[batch.rows] * batch.real)[sets, order].cumsum(1)
    last = (totals >= totals.max(1, keepdims=True) - 1e-9).argmax(1)[:, None]
    reach = np.maximum(1.7 * squares[sets, order[sets, last]], batch.column("size") ** 2 / 2)
    return np.asarray(batch.real & (squares <= reach))


def gathered(scene: Scene, tracks: list[Track], again: int = 2) -> list[Track]:
    """Return the tracks with all the free points on them, also those of parts that lie apart."""
    regions = [scene.free_within(track.center, _horizon(scene, track)) for track in tracks]
    whole = in_batches(_gather, scene, tracks, regions)
    wider = [k for k, track in enumerate(tracks) if whole[k].size > 1.3 * track.size]
    if wider and again:
        regrown = gathered(scene, grown(scene, [whole[k] for k in wider]), again - 1)
        for k, track in zip(wider, regrown, strict=True):
            whole[k] = track if track.evidence > 0.9 * whole[k].evidence else whole[k]
    return whole


def _horizon(scene: Scene, track: Track) -> float:
    """Return how far to look. A curve that bends round its own centre ends near it."""
    if track.family.monomials.degree == 1:
        return np.inf
    ring = len(track.center) == track.family.equations + 1 and track.family.monomials.degree == 2
    inside = ring and track.distances(track.frame.center[None], scene.rules)[0] > 0.3 * track.size
    return (3 if inside else 12) * track.size + track.cutoff


def _gather(batch: Batch) -> list[Track]:
    scene, (patch, shapes) = batch.scene, batch.shapes()
    distances, gradients = patch.measure(shapes)
    near = (np.abs(distances) <= batch.column("cutoff")) & batch.real
    if patch.family.equations == 1:
        near &= ~faces_away(scene.normals[batch.rows].mT, gradients)
    for rows, mask in zip(batch.rows, near, strict=True):
        company = scene.company(rows[mask])
        mask[mask] = company >= 0.4 * company.sum() / max(len(company), 1)
    return [
        track._replace(rows=rows, center=center, size=size)
        if len(rows) > track.family.least_points
        else track._replace(evidence=0)
        for track, (rows, center, size) in zip(batch.tracks, batch.balls(near), strict=True)
    ]
