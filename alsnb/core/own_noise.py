"""ALS where each point has noise of its own. The adjustment is linear, so each brings its own."""

from dataclasses import dataclass, replace

import numpy as np

from alsnb.core.multidegrees import LowerSet
from alsnb.core.noise import Noise, cancelling_moments
from alsnb.core.pencil import Pencil
from alsnb.core.polynomial import Frame
from alsnb.core.space import Space
from alsnb.core.sums import Sample
from alsnb.numeric import Array, nonzero

_CELLS = 2**19


@dataclass(frozen=True, eq=False)
class OwnNoise:
    """Each point counts by its precision along ``normals``, the mean square of the gradient.

    Its precision along its own normal would depend on its own error, and so bring a bias.
    ``typical`` is the precision that counts as 1.
    """

    noise: Noise
    frame: Frame
    normals: Array
    typical: float = 1

    @classmethod
    def of(cls, noise: Noise, frame: Frame, normals: Array, whole: Sample) -> "OwnNoise":
        own = cls(noise, frame, normals)
        return replace(own, typical=float(whole.shares @ own.precision(whole)))

    def precision(self, sample: Sample) -> Array:
        factors = sample.metric(self.noise)
        variances = ((self.normals @ factors) * factors).sum((1, 2))
        return 1 / (variances + 1e-14 * np.vdot(self.normals, self.noise.cov)) / self.typical

    def pencil(self, space: Space, whole: Sample) -> Pencil:
        support, unit = (
            space.monomials.doubled,
            np.min(self.frame.scale / nonzero(self.noise.deviations)),
        )
        splits, weights = support.splits, whole.shares * self.precision(whole)
        pairs = np.zeros((len(support),) * 2)
        for rows in _blocks(support, whole):
            cancelling, table = self._tables(support, whole.take(rows), unit)
            pairs += (cancelling * weights[rows]) @ table.T
        of_order = support.degrees[splits.part] == np.arange(0, support.degree + 1, 2)[:, None]
        terms = of_order * pairs[splits.part, splits.rest] * splits.binomial
        arrays = np.add.reduceat(terms, splits.starts, axis=-1)
        return Pencil.of_arrays(space, self.frame, arrays, np.array(unit), has_one_root=False)

    def scores(self, polynomials: Array, support: LowerSet, sigma: float, sample: Sample) -> Array:
        """Return the values of polynomials with the noise taken out, one row a point."""
        splits, found = support.splits, []
        weights = polynomials[:, splits.whole] * splits.binomial
        for rows in _blocks(support, sample):
            cancelling, table = self._tables(support, sample.take(rows), sigma)
            found.append(weights @ (cancelling[splits.part] * table[splits.rest]))
        return (np.hstack(found) * self.precision(sample)).T

    def _tables(self, support: LowerSet, sample: Sample, sigma: float) -> tuple[Array, Array]:
        factors = sample.metric(self.noise) * (sigma / self.frame.scale)[:, None]
        table = self.frame.table(support, sample.points)
        return cancelling_moments(support, self.noise.law, factors), table


def _blocks(support: LowerSet, sample: Sample) -> list[slice]:
    size = max(_CELLS // len(support.splits.whole), 1)
    return [slice(start, start + size) for start in range(0, len(sample.points), size)]
