"""Which family a guess belongs to: a richer one if that finds more, else the simplest that fits."""

from collections.abc import Sequence

import numpy as np

from alsnb.consensus.chance import judged
from alsnb.consensus.growth import fitted, gathered, grown
from alsnb.consensus.scene import Scene
from alsnb.consensus.seeds import Seed, minimal, redrawn
from alsnb.consensus.tracks import Track
from alsnb.models.family import Family
from alsnb.models.named import as_family

_SIMPLER = 1.25  # A simpler family wins unless its points are this many times as far off.
_HOPEFUL = 3  # A track with less evidence is not worth another family.


def with_hyperplane(families: list[Family]) -> list[Family]:
    """Add the hyperplane, so that a flat part is set aside and not taken for a vast curved one."""
    names = families[0].basis.variables
    needless = any(f.monomials.degree == 1 or f.fixed for f in families)
    flat = "line" if families[0].equations > 1 else 1
    return families if needless or len(names) < 2 else [as_family(flat, names), *families]


def guides(families: list[Family]) -> list[Family]:
    """Return a family for each span to guess in.

    A guess through fewer points is more often right, so simple shapes lead to the rich ones.
    """
    families = sorted(families, key=lambda family: -family.size)
    richest, names = families[0], families[0].basis.variables
    if richest.equations == 1 and len(names) > 1 and len(richest.basis) > len(names) + 2:
        helper = (
            1 if richest.curved and len(names) > 2 else "circle" if len(names) == 2 else "sphere"
        )
        families = [as_family(helper, names), *families]
    return list({_span(family): family for family in families}.values())


def _span(family: Family) -> object:
    return family.basis, family.equations


def followed(scene: Scene, seeds: list[Seed], families: list[Family]) -> list[Track]:
    """Return the shapes that the guesses lead to, judged. All but one of each have no evidence."""
    families = sorted(families, key=lambda family: family.size)
    alike = [[f for f in families if _span(f) == _span(s.family)] or [s.family] for s in seeds]
    tracks = grown(scene, _simplest(scene, seeds, alike))
    helpers = [f for f in guides(families) if f not in families]
    for family in sorted(families + helpers, key=lambda family: family.size):
        _promote(scene, tracks, family, families)
    for _ in range(3):
        if not _shake(scene, tracks, families):
            break
    tracks = [t if t.family in families else t._replace(evidence=0) for t in tracks]
    alive = _distinct(scene, tracks)
    _put(tracks, alive, gathered(scene, [tracks[k] for k in alive]))

    below = {g: [f for f in families if _is_simpler(f, g)] for g in families}
    rich = [k for k in alive if below[tracks[k].family]]
    rivals = [[*below[tracks[k].family], tracks[k].family] for k in rich]
    choices = zip(rich, _simplest(scene, [tracks[k] for k in rich], rivals), strict=True)
    simpler = {k: choice for k, choice in choices if choice.family is not tracks[k].family}
    _put(tracks, list(simpler), gathered(scene, grown(scene, list(simpler.values()))))

    alive = [k for k in alive if tracks[k].evidence]
    verdicts = dict(zip(alive, judged(scene, [tracks[k] for k in alive]), strict=True))
    return [verdicts.get(k) or track._replace(evidence=0) for k, track in enumerate(tracks)]


def _distinct(scene: Scene, tracks: list[Track]) -> list[int]:
    """Return the places of the hopeful tracks, less those that repeat a better one."""
    scales, places = np.full(len(scene), np.inf), []
    for k in sorted(range(len(tracks)), key=lambda k: -tracks[k].support):
        rows, scale = tracks[k].rows, tracks[k].scale
        if tracks[k].evidence > _HOPEFUL and (scales[rows] < 1.5 * scale).mean() < 0.8:
            scales[rows] = np.minimum(scales[rows], scale)
            places.append(k)
    return places


def _is_simpler(family: Family, other: Family) -> bool:
    return family.equations == other.equations and family.size < other.size


def _put(tracks: list[Track], places: list[int], new: list[Track]) -> None:
    for k, track in zip(places, new, strict=True):
        tracks[k] = track


def _simplest(
    scene: Scene, parts: Sequence[Seed | Track], choices: list[list[Family]]
) -> list[Track]:
    """Return, for each part, the fit of the first of its choices that is nearly the closest."""
    pairs = [(f, part.rows) for part, some in zip(parts, choices, strict=True) for f in some]
    fits, chosen = iter(fitted(scene, pairs)), []
    for some in choices:
        rivals = [next(fits) for _ in some]
        least = min(rival.scale for rival in rivals)
        chosen.append(next((r for r in rivals if r.scale <= _SIMPLER * least), rivals[0]))
    return chosen


def _shake(scene: Scene, tracks: list[Track], families: list[Family]) -> bool:
    """Guess afresh about the best tracks in clutter, where a fit can stick, and say if it paid."""
    places, seeds, paid = [], [], False
    small = [f for f in families if minimal(f) <= 5 and f.monomials.degree > 1]
    stuck = [k for k in _distinct(scene, tracks) if not tracks[k].clean and tracks[k].evidence > 8]
    for k in stuck[:4] if small else []:
        track = tracks[k]
        family = track.family if track.family in small else small[0]
        around = scene.free_within(track.center, 2 * track.size)
        for seed in redrawn(scene, family, track.rows, around, 2 * track.size):
            places.append(k)
            seeds.append(seed)
    trials = grown(scene, fitted(scene, [(seed.family, seed.rows) for seed in seeds]))
    for k, trial in zip(places, trials, strict=True):
        margin = 1.02 if trial.family is tracks[k].family else 1.1
        if trial.support > margin * tracks[k].support:
            tracks[k], paid = trial, True
    return paid


def _promote(scene: Scene, tracks: list[Track], family: Family, families: list[Family]) -> None:
    """Move tracks to a richer family where it fits closer, and then finds more."""
    places = [
        k
        for k in _distinct(scene, tracks)
        if _is_simpler(tracks[k].family, family)
        or (tracks[k].family not in families and family in families)
    ]
    now = fitted(scene, [(tracks[k].family, tracks[k].rows) for k in places])
    then = fitted(scene, [(family, tracks[k].rows) for k in places])
    trials = {
        k: new._replace(scale=max(new.scale, tracks[k].scale / 2))
        for k, old, new in zip(places, now, then, strict=True)
        if new.scale < 0.95 * old.scale
        or (old.family not in families and new.scale < 2 * old.scale)
    }
    for k, trial in zip(trials, grown(scene, list(trials.values())), strict=True):
        if trial.evidence > 1.1 * tracks[k].evidence * (tracks[k].family in families):
            tracks[k] = trial
