"""The rows that a large fit keeps for its errors, checks and figures.

An even sample stands for most data. It does not where a few rows are far more precise than the
rest, or far out: it either misses them, or counts each many times over. The moments of all the
rows show when that has happened, and the rows are then drawn again, by their leverage.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from alsnb.core.kernels.blocks import run_sums
from alsnb.core.multidegrees import products
from alsnb.core.polynomial import Polynomial
from alsnb.core.sums import SAMPLE_SIZE, Sample, Sums, pick
from alsnb.fitting.clouds import ArrayCloud, Cloud
from alsnb.fitting.equations import CountedRows, Equations
from alsnb.fitting.problem import Estimate, LazyEquations, Problem
from alsnb.geometry.metric import in_metric
from alsnb.notes import Message
from alsnb.numeric import BLOCK_ROWS, SMALL, Array, nonzero

_MISMATCH = 0.15  # In information, so half as much in the errors. Chance is allowed on top.
_EVEN_ROWS = 0.8 * SAMPLE_SIZE
_FAVOURED_ROWS = 0.1 * SAMPLE_SIZE
_DOMINANT = 100  # A row with the information of so many is a hundredth of the sample.
_CONSTANT = 1e-20  # In the frame, a coordinate with a smaller variance does not vary.


def with_influential_rows(
    cloud: Cloud, problem: Problem, estimate: Estimate
) -> tuple[Estimate, Sample | None]:
    """Return the estimate and the sample to keep, which is the cloud's unless that misleads."""
    sample, member = cloud.sample, estimate.polynomial
    assert sample is not None
    tangent = problem.family.released.tangent(member)
    ways = tangent.reshape(len(member.parts), len(member.monomials), -1)
    table = products(member.monomials, member.monomials)
    sums = cloud.moments(table.support)
    both = (
        sums.seen_from(member.frame, table.support),
        run_sums(sample.points, sample.weights, member.frame, table.support, 1)[0],
    )
    whole, seen = ((ways.mT @ (each[table.places] / each[0]) @ ways).sum(0) for each in both)
    whitening = _whitening(whole)
    ratios, turn = np.linalg.eigh(whitening.T @ seen @ whitening)
    misleads = np.abs(ratios - 1).max() > _MISMATCH + 3 * (len(ratios) / SAMPLE_SIZE) ** 0.5
    misleads |= _holds_dominant_row(sample, sums)
    if isinstance(cloud, ArrayCloud) and (misleads or _has_uneven_precision(cloud)):
        rows = _by_leverage(cloud, member, ways @ whitening)
    elif misleads:  # A stream's rows are gone, so take those unseen to be like the rest.
        axes = whitening @ turn
        stretch = axes / np.sqrt(np.maximum(ratios, 1e-14)) @ np.linalg.inv(axes)
        rows = CountedRows.evenly(sample)._replace(stretch=tangent @ stretch @ tangent.T)
    else:
        return estimate, sample
    return estimate._replace(equations=partial(_with_rows, estimate.equations, rows)), rows.sample


def _with_rows(equations: LazyEquations, rows: CountedRows) -> Equations | Message:
    found = equations()
    return found if isinstance(found, Message) else replace(found, sample=rows.sample, rows=rows)


def _whitening(gram: Array) -> Array:
    values, vectors = np.linalg.eigh(gram)
    return vectors / np.sqrt(np.maximum(values, 1e-15 * values[-1]))


def _holds_dominant_row(sample: Sample, sums: Sums) -> bool:
    """One such row can match the moments by chance, and still cannot stand for its like."""
    mean, deviation = sums.mean_and_deviation
    ends = sums.frame.enter(np.array([sample.points.min(0), sample.points.max(0)]))
    heavy = sample.weights is not None and sample.weights.max() > _DOMINANT * sample.weights.mean()
    return bool(heavy or ((ends - mean) ** 2 > _DOMINANT * deviation**2 + _CONSTANT).any())


def _has_uneven_precision(cloud: ArrayCloud) -> bool:
    """The moments do not hold each point's own noise, nor the squares of the weights."""
    if cloud.factors is not None or cloud.weights is None or cloud.sample.weights is None:
        return cloud.factors is not None
    whole, seen = (  # Unlike squaring them, this makes no copy of the weights.
        np.einsum("i,i", weights, weights, dtype=float, casting="same_kind") / len(weights)
        for weights in (cloud.weights, cloud.sample.weights)
    )
    return bool(abs(seen / whole - 1) > _MISMATCH)


def _by_leverage(cloud: ArrayCloud, member: Polynomial, ways: Array) -> CountedRows:
    """Draw rows evenly, but for a greater chance where their share of the errors is large.

    ``ways`` are the changes of each equation, whitened for rows that all have the same noise.
    """
    count, weights = len(cloud.values), cloud.weights
    blocks = [slice(start, start + BLOCK_ROWS) for start in range(0, count, BLOCK_ROWS)]

    def design(block: slice) -> Array:
        """Return the changes of a block's equations, over (equation, parameter, row)."""
        table = member.table(cloud.values[block])
        if cloud.factors is not None:
            slopes = member.parts[-1].slope_from(table)[1]
            noise = np.linalg.norm(in_metric(slopes, cloud.factors[block]), axis=1)
            table *= np.linalg.norm(slopes, axis=1) / nonzero(noise, SMALL)
        return ways.mT @ (table if weights is None else table * np.sqrt(weights[block]))

    if cloud.factors is not None:
        ways = ways @ _whitening(np.sum([(d @ d.mT).sum(0) for d in map(design, blocks)], axis=0))
    leverage = np.concatenate([(design(block) ** 2).sum((0, 1)) for block in blocks])
    shares = leverage / leverage.sum()
    if weights is not None:  # Weights that are only counts enter the variance twice.
        shares = np.maximum(shares, shares * weights / (shares @ weights))
    chances = np.minimum(np.maximum(_EVEN_ROWS / count, _FAVOURED_ROWS * shares), 1)
    rows = np.flatnonzero(np.random.default_rng(0).random(count) < chances)
    drawn = Sample.of(cloud.values[rows], pick(weights, rows), count, pick(cloud.factors, rows))
    return CountedRows(drawn._replace(total=count), 1 / chances[rows])
