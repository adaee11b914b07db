"""From seeds to candidates: each seed is grown and tested, and then holds its points."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

import numpy as np

from alsnb.models.family import Family
from alsnb.models.named import as_family
from alsnb.numeric import Array
from alsnb.search.assignment.faces import without_strays
from alsnb.search.candidate import Candidate
from alsnb.search.groups.growth import Grown, grow
from alsnb.search.groups.sampling import sampled_seeds
from alsnb.search.groups.seeds import seeds_in
from alsnb.search.pieces.cells import CELL_POINTS, cut
from alsnb.search.scene import Ball, Scene, thinned
from alsnb.search.significance.clouds import is_plain, log_nfa
from alsnb.search.significance.wanted import flattened, is_sheet_of_rays, usual_noise

# Seeds come best first, so the rest are left after so many failures in a row, and a share of all.
_PATIENCE, _PATIENCE_SHARE = 8, 0.02
_OVERHANG = 1.2  # A shape is grown on a sample, whose ball misses its outermost points.
_THINNER = 2  # A shape that a band this much thinner runs through is several shapes.
_INNER_SEEDS = 3
_CRISP = 0.3  # The most clutter in a band that has nothing beside it.
_CLEAR = -40  # A log of false alarms under this is far from the edge of chance.
# Minimal samples in each attempt. The last draws about ten circles on a tenth of the points.
_TRIALS = (256, 2048, 16_384)
_SCRAPS = 0.05  # So small a share of the points is worth only the first attempt.
_NEIGHBOURHOODS = (8, 16, 32, 64, 256, 1024)
_PROBES = 24


def as_candidate(scene: Scene, grown: Grown, evidence: float) -> Candidate | None:
    """Return a shape with all of its points, where it was grown and tested on a sample of them."""
    (family, polynomial, sigma), band, sample = grown
    center, radius = scene.ball_around(sample)
    rows = scene.near(polynomial, band.cutoff, Ball(center, _OVERHANG * radius))
    rows = rows[np.abs(scene.distances(polynomial, rows)) <= band.cutoff]
    rows = without_strays(scene, polynomial, rows)
    taken = np.count_nonzero(scene.free[rows])
    if taken < family.least_points + 2:
        return None
    evidence *= max(taken / len(sample), 1)
    sigma = band.sigma if scene.threshold is None else sigma
    return Candidate(family, polynomial, rows, sigma, band.cutoff, evidence, band.clutter)


def grow_near(scene: Scene, row: int, handicaps: Mapping[Family, float]) -> Candidate | None:
    """Return the best shape that passes a point, grown from neighbourhoods of all sizes."""
    found, beside = [], scene.neighbours(np.array([row]))[0]
    for count in _NEIGHBOURHOODS:
        grown = grow(scene, np.sort(scene.neighbours(np.array([row]), count)[0]), handicaps)
        candidate = grown and as_candidate(scene, grown, log_nfa(scene, grown))
        if candidate and np.isin(beside, candidate.rows).any():
            found.append(candidate)
    usual = usual_noise(found)
    found = [each for each in found if not is_sheet_of_rays(scene, each, usual)]
    return min(found, key=lambda each: (each.log_nfa, each.sigma), default=None)


class Detection:
    """The candidates of one dimension, as surfaces or as curves in space, that are found so far.

    ``handicaps`` lists the families to try, simplest first. ``report`` is told of new points held.
    """

    def __init__(
        self,
        scene: Scene,
        handicaps: Mapping[Family, float],
        flat: Family,
        rng: np.random.Generator,
        report: Callable[[int], object],
    ) -> None:
        self.scene, self.handicaps, self.flat, self.report = scene, handicaps, flat, report
        self.rng = rng
        self.candidates: list[Candidate] = []
        self._postponed: list[tuple[float, Array]] = []
        bent = [family for family in handicaps if family.monomials.degree > 1]
        simple = all(family.genus == "sphere" for family in bent)
        names = flat.basis.variables
        self._curved = as_family(bent[0].name if simple else 2, names) if bent else None
        self._cell_points = max(CELL_POINTS, 3 * (self._curved or flat).size)

    def run(self, asked: Collection[Family]) -> None:
        """Take the plain shapes as they come, and then the doubtful ones, the best first."""
        if self.flat.equations == 1 and self.scene.points.shape[1] > 1:
            self._from_cells()
        spans = {(family.monomials, len(family.basis)): family for family in asked}
        before = -1
        while before < (before := len(self.candidates)):
            scraps = np.count_nonzero(self.scene.free) < _SCRAPS * len(self.scene)
            for trials in _TRIALS[: 1 if scraps else None]:
                if len(self.candidates) == before:
                    self._from_samples(spans.values(), trials)
            if len(self.candidates) == before:
                for _, rows in sorted(self._postponed, key=lambda pair: pair[0]):
                    self._regrow(rows, can_wait=False)
                self._postponed.clear()
        usual = usual_noise(self.candidates)  # The first were taken before it was known.
        self.candidates = [c for c in self.candidates if not is_sheet_of_rays(self.scene, c, usual)]

    def _from_cells(self) -> None:
        """Cut the free points into ever more cells, and grow the groups that these join into.

        Few cells take a thin sample of the points, so only the last cuts cost much, and by then
        the large shapes hold most of the points.
        """
        halvings = 0
        while len(free := np.flatnonzero(self.scene.free)) >= self._cell_points // 2:
            most = (len(free) // (self._cell_points // 2)).bit_length() - 1
            cells = cut(self.scene, free, min(halvings, most), self._cell_points)
            self._try_all(cells)
            # The finest cut is repeated while it pays, since other points make other cells.
            if halvings >= most and np.count_nonzero(self.scene.free) > 0.9 * len(free):
                break
            halvings += 1 if halvings + 3 > most else 2

    def _from_samples(self, families: Iterable[Family], trials: int) -> None:
        for family in families:
            free = np.flatnonzero(self.scene.free)
            for rows in sampled_seeds(self.scene, free, family, trials, self.rng):
                self._regrow(rows, can_wait=True)

    def _regrow(self, rows: Array, can_wait: bool) -> None:
        free = self.scene.free[rows]
        if free.mean() > 0.5 and (grown := grow(self.scene, rows[free], self.handicaps)):
            self.accept(grown, can_wait)

    def _try_all(self, cells: Array) -> None:
        failures, tried = 0, ~self.scene.free
        seeds = seeds_in(self.scene, cells, self.flat, self._curved)
        for rows, *_ in seeds:
            if np.mean(tried[rows] | ~self.scene.free[rows]) < 0.5:
                grown = grow(self.scene, rows[self.scene.free[rows]], self.handicaps)
                failures = 0 if grown and self.accept(grown, can_wait=True) else failures + 1
                if failures > _PATIENCE + _PATIENCE_SHARE * len(seeds):
                    break
                if grown and failures:
                    tried[grown.rows] = True

    def accept(self, grown: Grown, can_wait: bool = False) -> bool:
        """Test a shape. If it is no chance, it becomes a candidate and holds its points."""
        scene = self.scene
        self.report(0)
        if (evidence := log_nfa(scene, grown)) >= 0:
            return False
        if (thinner := self._thinner(grown)) and self.accept(thinner, can_wait):
            return True
        if can_wait and not (evidence < _CLEAR and is_plain(scene, grown)):
            self._postponed.append((evidence, grown.rows))
            return False
        found = as_candidate(scene, grown, evidence)
        if found is None or is_sheet_of_rays(scene, found, usual_noise(self.candidates)):
            return False
        self.candidates.append(flattened(scene, found, self.flat))
        self.report(np.count_nonzero(scene.free[found.rows]))
        scene.free[found.rows] = False
        return True

    def _thinner(self, grown: Grown) -> Grown | None:
        """Return a crisp, much thinner shape inside a band, as one side of a thin plate is."""
        scene, sigma = self.scene, grown.band.sigma
        least = scene.least_sigma(grown.rows)
        if scene.threshold is not None or sigma < _THINNER * least or self.flat.equations > 1:
            return None
        for rows in self._seeds_inside(grown):
            inner = grow(scene, rows, self.handicaps, sigma / _THINNER)
            if inner and inner.band.clutter < _CRISP:
                slender = scene.size(inner.rows) / inner.band.sigma > scene.size(grown.rows) / sigma
                if slender and log_nfa(scene, inner) < _CLEAR:
                    return inner
        return None

    def _seeds_inside(self, grown: Grown) -> Iterator[Array]:
        scene, ((family, *_), band, rows) = self.scene, grown
        patches = scene.neighbours(thinned(rows, _PROBES), self._cell_points - 1)
        patches = patches[scene.free[patches].mean(1) > 0.75]
        seeds = seeds_in(scene, patches, self.flat, self._curved) if len(patches) else []
        yield from [s.rows for s in seeds if s.sigma * _THINNER < band.sigma][:_INNER_SEEDS]
        if scene.points.shape[1] == 2:  # Sparse curves that run side by side make no smooth cell.
            for some in sampled_seeds(scene, rows, family, _TRIALS[0], self.rng)[:_INNER_SEEDS]:
                if len(some) < 0.75 * len(rows):
                    yield some
