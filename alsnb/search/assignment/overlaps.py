"""One outline for each edge of a picture, though many hypotheses and several levels find it."""

import numpy as np

from alsnb.numeric import Array
from alsnb.search.assignment.measured import Measured
from alsnb.search.edges.ellipses import Ellipses
from alsnb.search.edges.outlines import Outlines
from alsnb.search.edges.source import Picture
from alsnb.search.significance.gradients import Support

_MOST_SHARED = 0.4  # Of its support. An outline that shares more is the better one over again.
_LEAST_COSINE = np.cos(np.radians(30))
_LEAST_BAND = 1.5  # In pixels of the level, since two fits of one rough edge differ.
_BOX_SAMPLES = 128  # Points of an outline, to find the box around it.
# A bevel or a rim makes a second outline inside an object. It lies within this share of the
# radius, and shows less than this share as much of itself, which no hiding from outside explains.
_RIM = 0.35
_LESS_COMPLETE = 0.8


def distinct(outlines: Outlines, support: Support, ridges: bool) -> Array:
    """Return the outlines, best first, whose edge points are not on a better one."""
    normals = outlines.offsets(support.points)[1] * support.polarities
    hits, reach = support.hits.copy(), outlines.reaches + 2 * support.steps
    needed, open_, kept = (1 - _MOST_SHARED) * hits.sum(1), np.ones(len(hits), bool), []
    for k in np.argsort(-support.ranks, kind="stable"):
        if not open_[k]:
            continue
        kept.append(k)
        open_[k] = False
        near = np.flatnonzero(open_ & outlines.may_touch(k, reach))
        offsets, own = outlines.take([k]).offsets(support.points[near])
        cosines = (own * normals[near].conj()).real
        bands = _LEAST_BAND * np.maximum(support.steps[near], support.steps[k])[:, None]
        # The two sides of a thin stroke are close, but face opposite ways.
        either = ridges | outlines.mixed[k] | (np.abs(offsets) < support.steps[k] / 2)
        along = np.where(either, np.abs(cosines), cosines) > _LEAST_COSINE
        hits[near] &= ~along | (np.abs(offsets) > bands)
        open_[near] = hits[near].sum(1) >= needed[near]
        if isinstance(outlines, Ellipses) and not ridges:
            beside = np.abs(offsets) < _RIM * outlines.radii[k]
            partial = support.covers[near] < _LESS_COMPLETE * support.covers[k]
            smaller = outlines.radii[near] < outlines.radii[k]
            open_[near[beside.all(1) & partial & smaller]] = False
    return np.array(kept, int)


def label_edges(picture: Picture, measured: list[Measured]) -> Array:
    """Return the nearest outline that each edge point runs along, or -1."""
    points, normals = picture.edges[picture.rows], picture.normals[picture.rows]
    labels, nearest = np.full(len(points), -1), np.full(len(points), np.inf)
    order = np.argsort(points.imag)
    x, y = points.real[order], points.imag[order]
    for k, each in enumerate(measured):
        outline, band = each.outline, max(each.cutoff, each.step)
        around = outline.sample(_BOX_SAMPLES)[0]
        margin = band + outline.lengths[0] / _BOX_SAMPLES
        strip = slice(*np.searchsorted(y, [around.imag.min() - margin, around.imag.max() + margin]))
        inside = (x[strip] > around.real.min() - margin) & (x[strip] < around.real.max() + margin)
        rows = order[strip][inside]
        offsets, own = (each[0] for each in outline.offsets(points[None, rows]))
        sizes = np.abs(offsets)
        on = sizes < np.minimum(band, nearest[rows])
        on &= np.abs((own * normals[rows].conj()).real) > _LEAST_COSINE
        labels[rows[on]], nearest[rows[on]] = k, sizes[on]
    return labels
