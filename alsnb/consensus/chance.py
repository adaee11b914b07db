"""Could a shape be chance? Of the many that are tried, some have a band fuller than its flanks."""

import numpy as np
import scipy

from alsnb.consensus.contrast import STEP, contrast
from alsnb.consensus.mixture import faces_away
from alsnb.consensus.scene import Scene
from alsnb.consensus.tracks import Batch, Track, in_batches
from alsnb.numeric import Array

_POINTS = 400
_MARGIN = 6  # In nats.
_ROUND = 0.13
_CELL_VOTES = 5  # Real clutter is patchy, so points this close are no independent witnesses.
_RINGS = np.array([2, 4, 6, 8])  # In half-widths of the band.


def judged(scene: Scene, tracks: list[Track]) -> list[Track]:
    """Return the tracks with their evidence less what chance would give: above 0, they are real."""
    regions = [scene.within(t.center, 1.3 * t.size + 6 * t.scale) for t in tracks]
    shares = [min(_POINTS / len(track.rows), 1) for track in tracks]
    regions = [rows[: round(s * len(rows))] for rows, s in zip(regions, shares, strict=True)]
    surprises = in_batches(_surprise, scene, tracks, regions)
    return [
        track._replace(
            evidence=max(surprise / share, 1) if is_loop(scene, track) else surprise / share
        )
        for track, surprise, share in zip(tracks, surprises, shares, strict=True)
    ]


def _surprise(batch: Batch) -> list[float]:
    scene, rows, (patch, shapes) = batch.scene, batch.rows, batch.shapes()
    family, width, size = patch.family, 2 * batch.column("scale"), batch.column("size")
    distances, gradients = patch.measure(shapes)
    votes = scene.weights[rows] * batch.real
    if family.equations == 1:
        votes *= ~faces_away(scene.normals[rows].mT, gradients)
    votes *= (np.abs(distances) <= STEP * width).cumsum(1) <= 1.5 * _POINTS  # A fair sample.
    narrowest, reach = (
        np.maximum(width / STEP, 2 * batch.least()),
        np.maximum(size, 3 * width),
    )
    places = len(scene) / np.array([len(track.rows) for track in batch.tracks])
    price = family.size * np.log(np.clip(size / width, 2, 30))[:, 0] + np.log(places) + _MARGIN

    def evidence() -> Array:
        """Points that other shapes took must neither leave a false gap nor count twice."""
        both = np.stack([votes, votes * scene.free[rows]])
        ladder = contrast(
            np.stack([distances] * 2),
            both,
            narrowest,
            reach,
            3,
            family,
            strict=True,
            outlines=scene.pixels,
        )
        return np.asarray(ladder.max(2).min(0))

    trust = np.ones(len(rows))
    if dimension := scene.places.shape[1] - family.equations:
        for k in np.flatnonzero(evidence() > price):
            band = (np.abs(distances[k]) <= STEP * width[k]) & (votes[k] > 0)
            spread, near = _spread_votes(scene.places[rows[k, band]], width[k, 0], dimension)
            votes[k, band] *= spread
            trust[k] = min(_CELL_VOTES * (spread / near).sum() / votes[k, band].sum(), 1)
    found = evidence()
    return list(np.where(trust * found > price, found, trust * found) - price)


def _spread_votes(places: Array, width: float, dimension: int) -> tuple[Array, Array]:
    """Return votes for a band that leave a clump about one in all, and the count near each point.

    On a curve or a surface, a point has company at every distance. In a clump it has only near.
    """
    gaps = scipy.spatial.distance.cdist(places, places, "sqeuclidean")
    counts = (gaps <= (_RINGS * width)[:, None, None] ** 2).view(np.uint8).sum(2, np.int32)
    company = (counts[1:] - counts[:-1]) / np.diff((_RINGS / _RINGS[0]) ** dimension)[:, None]
    usual = np.sort(company[-1])[len(places) // 2]
    return np.minimum((1 + 2 * company.min(0) + usual) / counts[0], 1), counts[0]


def is_loop(scene: Scene, track: Track) -> bool:
    """Say whether a track follows a closed chain, which is no chance even if it has few points."""
    if scene.links is None or len(track.rows) < track.family.size + 4:
        return False
    links, on = scene.links[track.rows], scene.among(track.rows) >= 0
    ends = int(np.count_nonzero((links & on).sum(1) < 3))
    return ends < 2 and track.scale < _ROUND * track.size and track.family.monomials.degree > 1
