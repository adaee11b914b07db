"""Is a shape that the points hold one that was asked for?"""

import numpy as np

from alsnb.consensus.scene import Scene
from alsnb.consensus.tracks import Track

_OUTLINE = np.radians(140)
_TURN = np.radians(20)  # How much of a closed curve must be seen, for each of its parameters.


def within_bounds(track: Track) -> bool:
    """A curve in space is held as any two surfaces through it, so only its final fit can tell."""
    return track.family.equations > 1 or track.family.allows(track.polynomial)


def is_wanted(scene: Scene, track: Track) -> bool:
    """Say whether a track is of its family's kind, and seen far enough round to be sure of that.

    Any gently bent line is an arc of some ellipse.
    """
    family = track.family
    if family.genus not in ("sphere", "ellipsoid"):
        return within_bounds(track)
    if not family.space.is_round:
        bends = np.linalg.eigvalsh(track.polynomial.hessian(track.frame.center[None])[0])
        if bends[0] * bends[-1] <= 0:
            return False
    if scene.points.shape[1] == 2:
        slopes = track.polynomial.slope(scene.points[track.rows])[1]
        angles = np.sort(np.arctan2(*slopes.T))
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        # A picture is full of smooth scraps of edge, so there it takes more.
        needed = _OUTLINE if scene.pixels else _TURN * family.size
        if gaps[gaps < max(0.3, 16 / len(gaps))].sum() < needed:
            return False
    return within_bounds(track)
