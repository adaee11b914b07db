"""Merge shapes that were grown apart and lie on one surface."""

import numpy as np
import scipy

from alsnb.core.polynomial import Polynomial
from alsnb.numeric import Array
from alsnb.search.candidate import SLENDER, Candidate, is_exact
from alsnb.search.groups.choice import Fitted, choose
from alsnb.search.groups.joining import NOISE_RISE
from alsnb.search.scene import Scene, lengths, thinned
from alsnb.shapes.family import Family

_PROBES = 16
_SAMPLE = 400
_NEAR = 10  # In sigmas. A part farther than this from another's shape is not tried with it.
# A real floor sags and a stem bends, so the whole departs from its shape by more than its parts.
# These are the most, for parts that only lie near each other and for parts that meet smoothly.
_NEAR_RISE = 2.5
_SMOOTH_RISE = 5
# That share of Gaussian noise lies within so many sigmas.
_QUANTILE = 0.8
_DEVIATIONS = 1.28
_CORRELATED = 0.3  # Neighbours' distances that agree this well show an error of form, not noise.
_TELLING = (4 / _CORRELATED) ** 2  # Points among which that is 3 standard errors, as pairs repeat.
_SCRAP = 0.1  # Of the points of the whole. A larger part that will not merge is reported.
_KINK = np.radians(15)  # Parts that meet at a larger angle are different faces.
_UNFOLLOWED = 0.2  # The share of a part whose normals the whole may miss, by twice that angle.
# In sizes of a shape, how far from it a part and a scrap may begin.
_PART_GAP = 2
_SCRAP_GAP = 4
_SEAM = 8  # One in so many of a part's points, the nearest to the whole, show how the two meet.
_FARTHEST = 3  # In sigmas. Points beyond it are left out of the second fit to a union.


def merged(scene: Scene, candidates: list[Candidate]) -> list[Candidate]:
    """Return the candidates, each with those smaller ones that go on with it."""
    candidates = sorted(candidates, key=lambda candidate: -len(candidate.rows))
    spots = (np.arange(_PROBES) + 0.5) / _PROBES
    probes = np.array([c.rows[(spots * len(c.rows)).astype(int)] for c in candidates])
    sigmas = np.array([candidate.sigma for candidate in candidates])
    imperfect = np.array([_is_imperfect(scene, candidate) for candidate in candidates], bool)
    crisp = ~imperfect & np.array([len(each.rows) >= _TELLING for each in candidates], bool)
    waiting, kept = np.ones(len(candidates), bool), []
    for k, whole in enumerate(candidates):
        if not waiting[k]:
            continue
        waiting[k], changed = False, True
        # A loose band about several shapes must not take in those that are crisp and far thinner.
        may_belong = ~crisp | (_SMOOTH_RISE * sigmas > whole.sigma)
        least = min(scene.size(whole.rows) / whole.sigma / _NEAR_RISE, SLENDER)
        if imperfect[k] and len(others := np.flatnonzero(waiting & may_belong)):
            waiting[others] = ~_are_bumps(scene, whole, probes[others])
        while changed and len(others := np.flatnonzero(waiting & may_belong)):
            changed = False
            for other in others[_within_reach(scene, whole, probes[others], sigmas[others])]:
                union = _union(scene, whole, candidates[other], imperfect[k])
                if union and scene.size(union.rows) >= least * union.sigma:
                    whole, waiting[other], changed = union, False, True
        is_bent = imperfect[k] and whole.family.monomials.degree > 1
        if is_bent and len(others := np.flatnonzero(waiting & may_belong)):
            for other in others[_within_reach(scene, whole, probes[others], 0 * sigmas[others])]:
                waiting[other] = not _is_scrap(scene, whole, candidates[other])
        kept.append(whole)
    return kept


def _within_reach(scene: Scene, whole: Candidate, probes: Array, sigmas: Array) -> Array:
    """Say which parts lie near a shape, whose error grows with the distance from its points."""
    offsets = np.abs(scene.distances(whole.polynomial, probes.ravel())).reshape(probes.shape)
    center = scene.ball_around(thinned(whole.rows, _SAMPLE)).center
    spans = 1 + lengths(scene.places[probes] - center) / scene.size(whole.rows)
    spans **= 1 if whole.family.is_named else whole.family.monomials.degree
    return np.asarray(np.median(offsets / spans, axis=1) < _NEAR * np.maximum(sigmas, whole.sigma))


def _are_bumps(scene: Scene, whole: Candidate, probes: Array) -> Array:
    """Say which parts lie just off an imperfect surface, and are no larger than its roughness."""
    reach = min(_NEAR * whole.sigma, scene.size(whole.rows) / 2)
    offsets = np.abs(scene.distances(whole.polynomial, probes.ravel())).reshape(probes.shape)
    places = scene.places[probes]
    bumps = (np.median(offsets, axis=1) < reach) & (np.sqrt(places.var(1).sum(1)) < reach)
    for k in np.flatnonzero(bumps):
        bumps[k] = _gaps(scene, whole, probes[k]).min() < reach
    return np.asarray(bumps)


def _is_scrap(scene: Scene, whole: Candidate, part: Candidate) -> bool:
    """Say whether a part near a curved shape's extension is a scrap of it, as on a bent stem."""
    if part.family is not whole.family or len(part.rows) > _SCRAP * len(whole.rows):
        return False
    return bool(
        _gaps(scene, whole, thinned(part.rows, _PROBES)).min() < _SCRAP_GAP * scene.size(whole.rows)
    )


def _union(scene: Scene, first: Candidate, second: Candidate, imperfect: bool) -> Candidate | None:
    parts, alike = (first, second), first.family is second.family
    rise = _allowed_rise(scene, first, second) if imperfect else 0
    if not alike and not rise:
        return None
    samples = [thinned(part.rows, _SAMPLE) for part in parts]
    both = np.concatenate(samples)
    fitted = _refit(scene, both, first.family, first.polynomial)
    offsets = [np.abs(scene.distances(fitted.polynomial, rows)) for rows in samples]
    spreads = np.array([np.quantile(each, _QUANTILE) for each in offsets]) / _DEVIATIONS
    sigmas = np.array([first.sigma, second.sigma])
    same = alike and (spreads < NOISE_RISE * sigmas).all()
    if not same:
        turns = (scene.normals(each.polynomial, samples[1]) for each in (fitted, second))
        follows = rise and np.quantile(np.abs(np.vecdot(*turns)), _UNFOLLOWED) > np.cos(2 * _KINK)
        if not follows or spreads.max() >= rise * sigmas.max():
            return None
    rows = np.union1d(first.rows, second.rows)
    fitted = _refit(scene, rows, *fitted[:2])
    # Each part may hold some clutter that only its own shape reached.
    widened = 0 if same else min(max(map(np.max, offsets)), _FARTHEST * spreads.max())
    cutoff = max(first.cutoff, second.cutoff, widened)
    rows = rows[np.abs(scene.distances(fitted.polynomial, rows)) < NOISE_RISE * cutoff]
    return first._replace(
        polynomial=fitted.polynomial,
        rows=rows,
        sigma=max(fitted.sigma, first.sigma),
        cutoff=cutoff if scene.threshold is None else scene.threshold,
        log_nfa=first.log_nfa + second.log_nfa,
    )


def _refit(scene: Scene, rows: Array, family: Family, start: Polynomial) -> Fitted:
    """Fit the rows, and again without the farthest, which would pull a shape by their lever."""
    rows = thinned(rows, 2 * _SAMPLE)
    fitted = choose(scene, rows, {family: 1}, 1, (family, start))
    sizes = np.abs(scene.distances(fitted.polynomial, rows))
    near = sizes <= _FARTHEST * np.quantile(sizes, _QUANTILE) / _DEVIATIONS
    return fitted if near.all() else choose(scene, rows[near], {family: 1}, 1, fitted[:2])


def _allowed_rise(scene: Scene, first: Candidate, second: Candidate) -> float:
    """Return how many times the parts' noise their union may leave, if the first is imperfect."""
    theirs = thinned(second.rows, _SAMPLE)
    gaps = _gaps(scene, first, theirs)
    if gaps.min() > _PART_GAP * scene.size(first.rows):
        return 0
    seam = theirs[np.argsort(gaps)[: max(len(theirs) // _SEAM, _PROBES)]]
    step = np.median(np.abs(scene.distances(first.polynomial, seam)))
    cosines = np.vecdot(*(scene.normals(part.polynomial, seam) for part in (first, second)))
    if step < first.cutoff + second.cutoff and np.median(np.abs(cosines)) > np.cos(_KINK):
        return _SMOOTH_RISE
    return _NEAR_RISE if first.family is second.family else 0


def _gaps(scene: Scene, candidate: Candidate, rows: Array) -> Array:
    """Return how far each row is from the nearest of a candidate's points."""
    own = scene.places[thinned(candidate.rows, 4 * _SAMPLE)]
    return np.asarray(scipy.spatial.distance.cdist(scene.places[rows], own).min(1))


def _is_imperfect(scene: Scene, candidate: Candidate) -> bool:
    """Say whether a surface has an error of form: its neighbouring points err alike."""
    if scene.points.shape[1] < 2 or candidate.family.equations > 1 or scene.threshold:
        return False
    if is_exact(candidate.polynomial, candidate.sigma):
        return False
    rows = thinned(candidate.rows, _SAMPLE)
    offsets = scene.distances(candidate.polynomial, rows)
    # Neighbours are chosen by their feet on the surface, or they would agree by that choice.
    feet = scene.places[rows] - offsets[:, None] * scene.normals(candidate.polynomial, rows)
    nearest = scipy.spatial.KDTree(feet).query(feet, 2)[1][:, 1]
    least = _CORRELATED * max(1, np.sqrt(_TELLING / len(rows)))
    return bool(offsets @ offsets[nearest] > least * (offsets @ offsets))
