"""The adjusted matrix of a cloud, and the equations that ALS solves with it."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from alsnb.algebra.frame import Frame
from alsnb.algebra.multidegrees import LowerSet, products
from alsnb.algebra.polynomial import Polynomial
from alsnb.algebra.space import Space
from alsnb.clouds.cloud import Cloud
from alsnb.core.own_noise import OwnNoise
from alsnb.core.pencil import Pencil, value_and_slope
from alsnb.core.sample import Sample
from alsnb.estimators import degenerate
from alsnb.estimators.equations import AdjustedScores, Equations
from alsnb.estimators.problem import Problem
from alsnb.numeric import Array


class Adjusted(NamedTuple):
    """``own`` is there if each point has noise of its own."""

    frame: Frame
    pencil: Pencil
    own: OwnNoise | None = None


def adjust(cloud: Cloud, problem: Problem, pilot: Polynomial | None = None) -> Adjusted:
    """Return the pencil. Under per-point noise, ``pilot`` says in which direction that matters."""
    family, support = problem.family, problem.family.monomials.doubled
    sums = cloud.moments(support)
    degenerate.check_count(family, sums.count)
    space, frame, values = family.space, sums.frame, sums.over(support)
    if family.curved:  # Its members are listed over all the monomials, about the mean itself.
        space = Space(family.monomials, np.eye(len(family.monomials)))
        frame = Frame(frame.leave(sums.mean_and_deviation()[0]), frame.scale)
        values = sums.seen_from(frame, support)
    if cloud.sample is None or cloud.sample.factors is None:
        return Adjusted(frame, Pencil.of(space, frame, values, problem.noise))

    points = cloud.in_memory("point_sigma")
    whole = Sample(points.values, points.weights, len(points.values), points.factors)
    normals = np.diag((frame.scale.min() / frame.scale) ** 2)
    if pilot is not None:
        gradients = [
            part.slope(points.sample.points)[1] * frame.scale.min() for part in pilot.parts
        ]
        normals = np.sum([(g.T * points.sample.shares) @ g for g in gradients], axis=0)
    own = OwnNoise.of(problem.noise, frame, normals, whole)
    return Adjusted(frame, own.pencil(space, whole), own)


def equations(
    sample: Sample | None,
    problem: Problem,
    adjusted: Adjusted,
    member: Polynomial,
    t: float,
    norm: Array | None,
) -> Equations | str:
    """Return ``Psi(t) y = 0`` along the family, or with a ``norm`` B, ``Psi y = lambda B y``."""
    if sample is None:
        return "they need the points themselves, which Moments do not hold"
    family, (frame, pencil, own) = problem.family, adjusted
    tangent = family.tangent(member)
    ways = np.column_stack([tangent, member.coefficients])
    table, sigma = products(family.monomials, family.monomials), float(pencil.unit) * math.sqrt(t)
    polynomials = ways.T @ np.vstack([table.times(part.coefficients) for part in member.parts])
    scores = (
        AdjustedScores(polynomials, table.support, frame, problem.noise, sigma)
        if own is None
        else partial(own.scores, polynomials, table.support, sigma)
    )

    ys = np.linalg.lstsq(pencil.span, ways)[0]
    (psi, slope), y = value_and_slope(pencil.matrices, np.asarray(t)), ys[:, -1]
    if norm is None:
        last = slope @ y
    else:
        norm = norm / np.abs(norm @ y).max()
        last = norm.T @ (norm @ y)
        psi = psi - (y @ psi @ y) / (y @ last) * (norm.T @ norm)
    jacobian = ys.T @ np.column_stack([psi @ ys[:, :-1], last])
    to_sigma = sigma / (2 * t) if norm is None and t else 0
    instruments = partial(monomials_times, ways, family.monomials, frame, own)
    return Equations(sample, scores, jacobian, tangent, to_sigma, instruments=instruments)


def monomials_times(
    weights: Array, monomials: LowerSet, frame: Frame, own: OwnNoise | None, sample: Sample
) -> Array:
    """Return instruments that are polynomials, with a column of ``weights`` for each score."""
    table = monomials.monomials(frame.enter(sample.points).T)
    if own is not None:
        table = table * own.precision(sample)
    return (table.T @ weights.reshape(-1, len(monomials), weights.shape[1])).swapaxes(0, 1)
