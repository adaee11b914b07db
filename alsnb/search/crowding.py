"""How points crowd together, whatever the shape. It tells a clump or a chance from evidence."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from alsnb.numeric import Array

_NEIGHBOURS = 24


class Crowding:
    """The neighbourhoods of up to a few thousand points, given as offsets from their middle.

    ``votes`` are the points' weights as evidence, and ``group`` the size of the clump that each is
    in. ``extent`` is how far outliers typically lie from a shape, and ``room`` how far they would
    near each point. ``least_scale`` is the least noise to believe in. These three are in the metric
    of the noise.
    """

    def __init__(self, offsets: Array, shares: Array, metric: Array) -> None:
        count, whitened = len(offsets), offsets @ np.linalg.pinv(metric).T
        gaps = cdist(offsets, offsets)

        # A clump is little evidence of a shape, so its points together get only a few votes.
        crowd = (gaps <= 0.2 * np.quantile(np.linalg.norm(offsets, axis=1), 0.55)).sum(1)
        thinning = np.minimum(1, max(1.5 * np.median(crowd), 4) / crowd) ** 2
        self.votes = shares * thinning * count / (shares @ thinning)
        self.group = np.where(thinning < 0.25, crowd, 1)

        ranks = np.minimum([_NEIGHBOURS, max(count // 5, _NEIGHBOURS)], count - 1)
        near, wide = (gaps <= reach[:, None] for reach in np.sort(gaps)[:, ranks].T)
        self.extent = _size(whitened)
        self.room = np.minimum(1.5 * (cdist(whitened, whitened) * wide).max(1), self.extent)
        # Whole numbers, such as pixels, carry their rounding even where they fall on a shape.
        whole = not ((offsets - offsets[0]) % 1).any()
        rounding = whole * 12**-0.5 / np.linalg.norm(metric, 2)
        self.least_scale = np.clip(rounding, 1e-9 * self.extent, 0.1 * self.extent)
        np.fill_diagonal(near, False)
        self._vouches, self._vouchers = csr_array(near, dtype=float), near.sum(0)

    def local_mean(self, values: Array, prior: Array | float) -> Array:
        """Return, for each point, the mean of ``prior`` and the values of those that are near it.

        A point is near to those that it counts among its own neighbours, so a dense curve does not
        vouch for the sparse points beside it.
        """
        return np.asarray(values @ self._vouches + prior) / (self._vouchers + 1)


def _size(offsets: Array) -> float:
    """Return how far outliers typically lie, whether most sit still or some lie very far out."""
    radii = np.linalg.norm(offsets, axis=1)
    core, most = np.quantile(radii, [0.55, 0.9])
    return float(np.clip(most / 3, core, 30 * core) or radii.max() or 1)
