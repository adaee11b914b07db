"""Seeds for shapes: the groups that the smooth cells of a cloud join into."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from alsnb.numeric import Array, nonzero, unit
from alsnb.search.assignment.labels import rows_of
from alsnb.search.groups.joining import join
from alsnb.search.pieces.cells import CELL_POINTS, Cells, trimmed
from alsnb.search.scene import Scene, lengths
from alsnb.shapes.catalogue import as_family
from alsnb.shapes.family import Family
from alsnb.shapes.sphere import SPHERE

# One blob in fifty has as little noise as this, against its width, about a flat or a curved shape.
# It falls as the square of the share of the points that the parameters leave spare.
_BLOB_NOISE = {False: 0.37, True: 0.21}
_BENT = 2.5  # A cell is curved if a flat shape leaves this many times the noise.
_ADJACENT = 4  # How many of the nearest cells are tried as a cell's partners.
_CREASE = np.radians(35)  # Cells whose normals differ by more lie on different faces.
# Trimming leaves the middle of the noise, which is this much narrower than the whole.
_TRIMMED_NOISE = 0.6
_POINTS_A_PARAMETER = 1.5  # With fewer, a curved shape fits any cell.


class Seed(NamedTuple):
    """Some rows on one shape. ``promise`` is about their log-likelihood against clutter."""

    rows: Array
    promise: float
    sigma: float


class CellModels(NamedTuple):
    """The linear families that flat and curved cells are fitted by, and a cell's points."""

    flat: Family
    curved: Family | None
    points: int

    @classmethod
    def of(cls, flat: Family, families: Iterable[Family]) -> "CellModels":
        """Any smooth surface is a quadric in the small, but a sphere needs fewer points."""
        bent = [family for family in families if family.monomials.degree > 1]
        simple = all(family.model is SPHERE for family in bent)
        curved = as_family(bent[0].name if simple else 2, flat.basis.variables) if bent else None
        return cls(flat, curved, max(CELL_POINTS, 3 * (curved or flat).size))


def seeds_in(scene: Scene, cells: Array, models: CellModels, joined: bool = True) -> list[Seed]:
    """Return the groups of flat cells and those of curved ones, the most promising first."""
    flat, curved, _ = models
    level = trimmed(scene, cells, flat)
    sigmas, least = _noise(flat, level), scene.least_sigma(cells[0])
    kinds = [(flat, level, np.ones(len(cells), bool))]
    if curved is not None and level.rows.shape[1] > _POINTS_A_PARAMETER * curved.size:
        bent = trimmed(scene, cells, curved)
        is_bent = sigmas > _BENT * np.maximum(_noise(curved, bent), least)
        kinds = [(flat, level, ~is_bent), (curved, bent, is_bent)]
    seeds = [seed for kind in kinds for seed in _groups(scene, *kind, least, joined)]
    return sorted(seeds, key=lambda seed: -seed.promise)


def _noise(family: Family, cells: Cells) -> Array:
    count = cells.rows.shape[1]
    return np.asarray(cells.fits.sigmas * np.sqrt(count / max(count - family.size, 1)))


def _groups(
    scene: Scene, family: Family, cells: Cells, chosen: Array, least: float, joined: bool
) -> list[Seed]:
    places = scene.places.take(cells.rows, axis=0)
    centers, count = places.mean(1), places.shape[1]
    offsets = places - centers[:, None]
    variances = np.abs(np.linalg.eigvalsh(offsets.mT @ offsets / count))
    sizes, widths = np.sqrt(variances.sum(1)), np.sqrt(variances[:, 1])
    spare = max(count - family.size, 0)
    by_chance = _BLOB_NOISE[family.monomials.degree > 1] * (spare / count) ** 2 * widths
    gains = spare * np.log(nonzero(by_chance / np.maximum(cells.fits.sigmas, least / 2)))
    sigmas = np.maximum(_noise(family, cells) / _TRIMMED_NOISE, least)
    smooth = np.flatnonzero(chosen & (gains > 0))
    if not joined or len(smooth) < 2:
        return [Seed(np.sort(cells.rows[k]), gains[k], sigmas[k]) for k in smooth]
    pieces, fits = cells.pieces.take(smooth), cells.fits.polynomials.take(smooth)
    centers, sizes, sigmas = centers[smooth], sizes[smooth], sigmas[smooth]
    count = min(_ADJACENT + 1, len(smooth))
    nearest = scipy.spatial.KDTree(centers).query(centers, count)[1].ravel()
    first, second = pairs = np.array([np.arange(len(nearest)) // count, nearest])
    between = (pieces.frame.center[first] + pieces.frame.center[second])[:, None] / 2
    normals = [unit(fits.take(side).slope(between)[1][:, 0]) for side in pairs]
    touching = lengths(centers[first] - centers[second]) < 2 * (sizes[first] + sizes[second])
    pairs = pairs.T[touching & (np.abs(np.vecdot(*normals)) > np.cos(_CREASE))]
    groups, _ = join(family, pieces, pairs, sigmas, scene.metric)
    promises = np.bincount(groups, gains[smooth])
    return [
        Seed(np.unique(cells.rows[smooth[members]]), promise, sigmas[members].mean())
        for members, promise in zip(rows_of(groups, len(promises)), promises, strict=True)
    ]
