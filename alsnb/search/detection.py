"""From seeds to candidates: each seed is grown and tested, and then holds its points."""

from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from alsnb.numeric import Array
from alsnb.search.assignment.claims import claim
from alsnb.search.candidate import SLENDER, Candidate
from alsnb.search.groups.growth import Grown, grow
from alsnb.search.groups.sampling import sampled_seeds
from alsnb.search.groups.seeds import CellModels, seeds_in
from alsnb.search.groups.splitting import thinner_part
from alsnb.search.pieces.cells import cut
from alsnb.search.scene import Scene
from alsnb.search.significance.clouds import CLEAR, is_plain, log_nfa
from alsnb.search.significance.wanted import flattened, is_sheet_of_rays, usual_noise
from alsnb.shapes.family import Family

# Seeds come best first, so the rest are left after so many failures in a row, and a share of all.
_PATIENCE = 6
_PATIENCE_SHARE = 0.04
_PAYS = 0.1  # The finest cut is repeated while it explains this share of the points left.
# Minimal samples in each attempt. The last draws about ten circles on a tenth of the points.
_TRIALS = (256, 2048, 16_384)
_SCRAPS = 0.05  # So small a share of the points is worth only the first attempt.
_NEARLY_EXACT = 2000  # A size in sigmas. A loose fit to a CAD model's faces has a few hundred.
_FULL = 200  # Points, which are enough for several cells.
_NOISIER = 3  # A shape with this many times the usual noise is doubtful, and must be slender.
_MOSTLY_OPEN = 0.5  # A seed with no more of its points left belongs to an earlier shape.


class Detection:
    """The candidates of one dimension, as surfaces or as curves in space, that are found so far.

    ``penalties`` lists the families to try, simplest first. ``report`` is told of new points held.
    """

    def __init__(
        self,
        scene: Scene,
        penalties: Mapping[Family, float],
        flat: Family,
        rng: np.random.Generator,
        report: Callable[[int], object],
    ) -> None:
        self.scene, self.penalties, self.flat = scene, penalties, flat
        self.rng, self.report = rng, report
        self.candidates: list[Candidate] = []
        self._doubtful: list[tuple[float, Grown]] = []
        self._models = CellModels.of(flat, penalties)
        self._has_cells = flat.equations == 1 and flat.basis.q > 1

    def run(self, asked: Collection[Family]) -> list[Candidate]:
        """Take the plain shapes as they come, and then the doubtful ones, the thinnest first."""
        if self._has_cells:
            self._from_cells()
        spans = {(family.monomials, len(family.basis)): family for family in asked}
        before = -1
        while before < (before := len(self.candidates)):
            scraps = np.count_nonzero(self.scene.open) < _SCRAPS * len(self.scene)
            for trials in _TRIALS[: 1 if scraps else None]:
                if len(self.candidates) == before:
                    self._from_samples(spans.values(), trials)
            if len(self.candidates) == before:
                self._doubtful.sort(key=lambda each: (each[0] > CLEAR, each[1].band.sigma))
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
        halvings, fewest = 0, self._models.points // 2
        while len(rows := np.flatnonzero(self.scene.open)) >= fewest:
            most = (len(rows) // fewest).bit_length() - 1
            self._try_all(cut(self.scene, rows, min(halvings, most), self._models.points))
            if halvings >= most and np.count_nonzero(self.scene.open) > (1 - _PAYS) * len(rows):
                break
            halvings += 1 if halvings + 3 > most else 2

    def _try_all(self, cells: Array) -> None:
        failures, untried = 0, self.scene.open.copy()
        seeds = seeds_in(self.scene, cells, self._models)
        for rows, *_ in seeds:
            if np.mean(untried[rows] & self.scene.open[rows]) > _MOSTLY_OPEN:
                failures += 1
                for grown in grow(self.scene, rows[self.scene.open[rows]], self.penalties):
                    if self._accept(grown, can_wait=True):
                        failures = 0
                        break
                    untried[grown.rows] = False
                if failures > _PATIENCE + _PATIENCE_SHARE * len(seeds):
                    break

    def _from_samples(self, families: Iterable[Family], trials: int) -> None:
        for family in families:
            rows = np.flatnonzero(self.scene.open)
            for seed in sampled_seeds(self.scene, rows, family, trials, self.rng):
                self._regrow(seed, can_wait=True)

    def _regrow(self, rows: Array, can_wait: bool) -> None:
        left = self.scene.open[rows]
        if not left.mean() > _MOSTLY_OPEN:
            return
        for grown in grow(self.scene, rows[left], self.penalties):
            if self._accept(grown, can_wait):
                break

    def _accept(self, grown: Grown, can_wait: bool) -> bool:
        """Test a shape. If it is no chance, it becomes a candidate and holds its points."""
        scene = self.scene
        self.report(0)
        passed = (evidence := log_nfa(scene, grown)) < 0
        # A long, full band that fails may have swollen about a real shape, such as a thin stem.
        if self._has_cells and (passed or (len(grown.rows) > _FULL and self._is_slender(grown))):
            thinner = thinner_part(scene, grown, passed, self.penalties, self._models, self.rng)
            if thinner and self._accept(thinner, can_wait):
                return True
        if not passed:
            return False
        if can_wait and not (evidence < CLEAR and is_plain(scene, grown) and self._is_usual(grown)):
            self._doubtful.append((evidence, grown))
            return False
        if not self._is_thin_enough(grown):
            return False
        found, tails = claim(scene, grown, evidence)
        if found is None or is_sheet_of_rays(scene, found, usual_noise(self.candidates)):
            return False
        self.candidates.append(flattened(scene, found, self.flat))
        self.report(int(np.count_nonzero(scene.free[found.rows])))
        scene.free[found.rows] = scene.open[found.rows] = scene.open[tails] = False
        return True

    def _is_usual(self, grown: Grown) -> bool:
        """Say whether a shape's noise is no surprise. If far above the rest, it must be tiny."""
        usual, least = usual_noise(self.candidates), self.scene.least_sigma(grown.rows)
        if not usual or grown.band.sigma < _NOISIER * max(usual, _NOISIER * least):
            return True
        strict = usual < _NOISIER**2 * least or grown.band.sigma > _NOISIER**2 * usual
        return (
            self.scene.size(grown.rows) > (_NEARLY_EXACT if strict else SLENDER) * grown.band.sigma
        )

    def _is_thin_enough(self, grown: Grown) -> bool:
        return self._is_usual(grown) or self._is_slender(grown)

    def _is_slender(self, grown: Grown) -> bool:
        return self.scene.size(grown.rows) > SLENDER * grown.band.sigma
