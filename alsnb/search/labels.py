"""Which shape each point is on. One that is near two goes to the likelier."""

from typing import Any

import numpy as np
import scipy

from alsnb.consensus.scene import Scene, tamed
from alsnb.consensus.tracks import Track
from alsnb.numeric import Array, in_blocks


def label(points: Array, scene: Scene, tracks: list[Track]) -> list[Array]:
    """Return the rows of ``points`` that are on each track. The scene is a sample of them."""
    if not tracks:
        return []
    shares = _local_shares(scene, tracks)
    places = scene.rules.places(tamed(points)[0], scene.middle)
    homes = scene.tree.query(places)[1]
    guests = scipy.sparse.csr_array(
        (np.ones(len(points)), (np.arange(len(points)), homes)), (len(points), len(scene))
    )
    priors = scipy.sparse.csc_array(guests @ shares)
    labels, best = np.full(len(points), -1), np.zeros(len(points))
    for k, track in enumerate(tracks):
        part = slice(*priors.indptr[k : k + 2])
        rows = priors.indices[part]
        likely = priors.data[part] * _density(track, points[rows], scene)
        better = likely > best[rows]
        labels[rows[better]], best[rows[better]] = k, likely[better]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(len(tracks))))[1:]


def _density(track: Track, points: Array, scene: Scene) -> Array:
    distances = in_blocks(lambda block: track.distances(block, scene.rules), points)
    sizes = np.minimum(distances / track.scale, 30)
    scale = (track.scale / scene.extent) ** track.family.equations
    return np.asarray((distances <= track.cutoff) * np.exp(-(sizes**2) / 2) / scale)


def _local_shares(scene: Scene, tracks: list[Track]) -> Any:
    """Return each track's share of each point's neighbours, as (points, tracks).

    A shape that only passes through another has no share there, once both have had their say.
    """
    count, size = scene.neighbours.shape
    starts = size * np.arange(count + 1)
    near = scipy.sparse.csr_array(
        (np.ones(count * size), scene.neighbours.ravel(), starts), (count, count)
    )
    taken = np.zeros(count, bool)
    for track in tracks:
        taken[track.rows] = True
    zones = []
    for track in tracks:
        around = scene.within(track.center, 1.5 * track.size)
        zones.append(np.union1d(track.rows, around[taken[around]]))
    densities = [
        _density(t, scene.points[rows], scene) for t, rows in zip(tracks, zones, strict=True)
    ]
    ends = np.cumsum([0, *map(len, zones)])
    densities = scipy.sparse.csc_array(
        (np.hstack(densities), np.hstack(zones), ends), (count, len(tracks))
    )
    densities.eliminate_zeros()
    shares = near @ (densities > 0).astype(float)
    for _ in range(3):
        chances = densities * shares
        shares = near @ (chances * (1 / (chances.sum(1) + 1e-300))[:, None])
    return scipy.sparse.csc_array(shares)
