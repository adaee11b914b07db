"""From seeds to candidates: each seed is grown and tested, and then holds its points."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

import numpy as np

from alsnb.models.family import Family
from alsnb.models.named import as_family
from alsnb.numeric import Array
from alsnb.search.assignment.claims import claim
from alsnb.search.candidate import SLENDER, Candidate
from alsnb.search.groups.growth import Grown, grow
from alsnb.search.groups.sampling import sampled_seeds
from alsnb.search.groups.seeds import seeds_in
from alsnb.search.pieces.cells import CELL_POINTS, cut
from alsnb.search.scene import Scene, thinned
from alsnb.search.significance.clouds import is_plain, log_nfa
from alsnb.search.significance.wanted import flattened, is_sheet_of_rays, usual_noise

# Seeds come best first, so the rest are left after so many failures in a row, and a share of all.
_PATIENCE, _PATIENCE_SHARE = 8, 0.02
_PAYS = 0.1  # The finest cut is repeated while it explains this share of the points left.
# Minimal samples in each attempt. The last draws about ten circles on a tenth of the points.
_TRIALS = (256, 2048, 16_384)
_SCRAPS = 0.05  # So small a share of the points is worth only the first attempt.
_CLEAR = -40  # A log of false alarms under this is far from the edge of chance.
_NOISIER = 3  # A shape with this many times the usual noise is doubtful, and must be slender.
_THINNER = 2  # A band that one so much thinner runs through holds several shapes.
_CRISP = 0.3  # The most clutter in that thinner band. A patch of a wavy surface has more.
_MOST_TERMS = 6  # A minimal sample for more terms rarely lies on one half of a band.
_PATCHES, _INNER_SEEDS = 24, 3  # Where that band is looked for, and how many of those are grown.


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
        self.scene, self.handicaps, self.flat = scene, handicaps, flat
        self.rng, self.report = rng, report
        self.candidates: list[Candidate] = []
        self._doubtful: list[tuple[float, Grown]] = []
        self._open = scene.free.copy()  # The free points that are not in the tails of a shape.
        bent = [family for family in handicaps if family.monomials.degree > 1]
        simple = all(family.genus == "sphere" for family in bent)
        names = flat.basis.variables
        self._curved = as_family(bent[0].name if simple else 2, names) if bent else None
        self._cell_points = max(CELL_POINTS, 3 * (self._curved or flat).size)
        self._has_cells = flat.equations == 1 and len(names) > 1

    def run(self, asked: Collection[Family]) -> list[Candidate]:
        """Take the plain shapes as they come, and then the doubtful ones, the thinnest first."""
        if self._has_cells:
            self._from_cells()
        spans = {(family.monomials, len(family.basis)): family for family in asked}
        before = -1
        while before < (before := len(self.candidates)):
            scraps = np.count_nonzero(self._open) < _SCRAPS * len(self.scene)
            for trials in _TRIALS[: 1 if scraps else None]:
                if len(self.candidates) == before:
                    self._from_samples(spans.values(), trials)
            if len(self.candidates) == before:
                self._doubtful.sort(key=lambda each: (each[0] > _CLEAR, each[1].band.sigma))
                for _, grown in self._doubtful:
                    if self._is_thin_enough(grown):
                        self._regrow(grown.rows, can_wait=False)
                self._doubtful.clear()
        usual = usual_noise(self.candidates)  # The first were taken before it was known.
        return [each for each in self.candidates if not is_sheet_of_rays(self.scene, each, usual)]

    def _from_cells(self) -> None:
        """Cut the open points into ever more cells, and grow the groups that these join into.

        Few cells take a thin sample of the points, so only the last cuts cost much, and by then
        the large shapes hold most of the points.
        """
        halvings, fewest = 0, self._cell_points // 2
        while len(rows := np.flatnonzero(self._open)) >= fewest:
            most = (len(rows) // fewest).bit_length() - 1
            self._try_all(cut(self.scene, rows, min(halvings, most), self._cell_points))
            if halvings >= most and np.count_nonzero(self._open) > (1 - _PAYS) * len(rows):
                break
            halvings += 1 if halvings + 3 > most else 2

    def _try_all(self, cells: Array) -> None:
        failures, untried = 0, self._open.copy()
        seeds = seeds_in(self.scene, cells, self.flat, self._curved)
        for rows, *_ in seeds:
            if np.mean(untried[rows] & self._open[rows]) > 0.5:
                failures += 1
                for grown in grow(self.scene, rows[self._open[rows]], self.handicaps):
                    if self._accept(grown, can_wait=True):
                        failures = 0
                        break
                    untried[grown.rows] = False
                if failures > _PATIENCE + _PATIENCE_SHARE * len(seeds):
                    break

    def _from_samples(self, families: Iterable[Family], trials: int) -> None:
        for family in families:
            rows = np.flatnonzero(self._open)
            for seed in sampled_seeds(self.scene, rows, family, trials, self.rng):
                self._regrow(seed, can_wait=True)

    def _regrow(self, rows: Array, can_wait: bool) -> None:
        left = self._open[rows]
        for grown in grow(self.scene, rows[left], self.handicaps) if left.mean() > 0.5 else ():
            if self._accept(grown, can_wait):
                break

    def _accept(self, grown: Grown, can_wait: bool) -> bool:
        """Test a shape. If it is no chance, it becomes a candidate and holds its points."""
        scene = self.scene
        self.report(0)
        if (evidence := log_nfa(scene, grown)) >= 0:
            return False
        if (thinner := self._thinner(grown)) and self._accept(thinner, can_wait):
            return True
        if can_wait and not (
            evidence < _CLEAR and is_plain(scene, grown) and self._is_usual(grown)
        ):
            self._doubtful.append((evidence, grown))
            return False
        found, tails = claim(scene, grown, evidence) if self._is_thin_enough(grown) else (None, [])
        if found is None or is_sheet_of_rays(scene, found, usual_noise(self.candidates)):
            return False
        self.candidates.append(flattened(scene, found, self.flat))
        self.report(np.count_nonzero(scene.free[found.rows]))
        scene.free[found.rows] = self._open[found.rows] = self._open[tails] = False
        return True

    def _is_usual(self, grown: Grown) -> bool:
        """Say whether a shape's noise is no surprise. Among exact shapes, any noise is one."""
        usual, least = usual_noise(self.candidates), self.scene.least_sigma(grown.rows)
        if not usual or grown.band.sigma < _NOISIER * max(usual, _NOISIER * least):
            return True
        return usual > _NOISIER**2 * least and self._is_slender(grown)

    def _is_thin_enough(self, grown: Grown) -> bool:
        return self._is_usual(grown) or self._is_slender(grown)

    def _is_slender(self, grown: Grown) -> bool:
        return self.scene.size(grown.rows) > SLENDER * grown.band.sigma

    def _thinner(self, grown: Grown) -> Grown | None:
        """Return a crisp, much thinner shape inside a band, as one side of a thin plate is."""
        scene, sigma = self.scene, grown.band.sigma
        if (
            scene.threshold
            or not self._has_cells
            or sigma < _THINNER * scene.least_sigma(grown.rows)
        ):
            return None
        for rows in self._seeds_inside(grown):
            inner = next(grow(scene, rows, self.handicaps, sigma / _THINNER), None)
            if inner and inner.band.clutter < _CRISP:
                slender = scene.size(inner.rows) / inner.band.sigma > scene.size(grown.rows) / sigma
                if slender and log_nfa(scene, inner) < _CLEAR:
                    return inner
        return None

    def _seeds_inside(self, grown: Grown) -> Iterator[Array]:
        scene, ((family, *_), band, rows) = self.scene, grown
        patches = scene.neighbours(thinned(rows, _PATCHES), self._cell_points - 1)
        patches = patches[scene.free[patches].mean(1) > 0.75]
        seeds = seeds_in(scene, patches, self.flat, self._curved, False) if len(patches) else []
        yield from [s.rows for s in seeds if s.sigma * _THINNER < band.sigma][:_INNER_SEEDS]
        # Sparse curves that run side by side, or the sides of a thin plate, make no smooth cell.
        if len(family.basis) <= _MOST_TERMS:
            few = thinned(rows, _TRIALS[0])
            for some in sampled_seeds(scene, few, family, _TRIALS[0], self.rng)[:1]:
                if len(some) < 0.75 * len(few):
                    yield some
