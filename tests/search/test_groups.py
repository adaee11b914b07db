"""The steps that the searches of pictures and of clouds share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from alsnb.core.multidegrees import up_to
from alsnb.search.assignment.labels import assign
from alsnb.search.candidate import Candidate
from alsnb.search.groups.fits import fit_groups
from alsnb.search.groups.joining import join
from alsnb.search.pieces.moments import measure_pieces, unions
from alsnb.shapes.catalogue import as_family

CIRCLE, LINE = (as_family(name, ("x", "y")) for name in ("circle", "line"))


def two_rings(sigma, origin=0.0):
    turn = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ring = np.c_[np.cos(turn), np.sin(turn)]
    points = np.vstack([ring, 1.5 * ring + [2.6, 0]]) + origin
    return points + np.random.default_rng(0).normal(0, sigma, points.shape)


def test_the_moments_of_a_union_are_those_of_its_points():
    points, support = np.random.default_rng(0).normal(size=(90, 3)), up_to(3, 4)
    labels = np.arange(90) % 4 - 1
    union = unions(measure_pieces(points, labels, support), np.array([0, 2]), np.array([0, 0]))
    own = points[(labels == 0) | (labels == 2)]
    expected = ((own - own.mean(0))[:, None] ** support.rows).prod(2).sum(0)
    assert_allclose(union.values[0], expected, atol=1e-9)


@pytest.mark.parametrize(("sigma", "origin"), [(0.005, 0), (0.005, 5e6), (0, 0)])
def test_arcs_join_into_their_circles(sigma, origin):
    points = two_rings(sigma, origin)
    arcs = measure_pieces(points, np.arange(800) // 25, CIRCLE.monomials.doubled)
    pairs = np.argwhere(
        np.linalg.norm(arcs.frame.center[:, None] - arcs.frame.center, axis=2) < 1.3
    )
    groups, moments = join(CIRCLE, arcs, pairs, 1e-6)
    assert_array_equal(groups, np.arange(32) // 16)
    fits = fit_groups(CIRCLE, moments)
    assert_allclose(fits.sigmas, sigma, rtol=0.1, atol=1e-6)
    assert_allclose(
        [CIRCLE.shape(fits.polynomials.take(k)).radius for k in (0, 1)], [1, 1.5], atol=1e-3
    )
    assert_allclose(
        fits.polynomials.sampson_distances(points.reshape(2, 400, 2)).std(1),
        sigma,
        rtol=0.1,
        atol=1e-6,
    )


def test_a_line_that_only_passes_through_another_takes_nothing_from_it():
    along = np.linspace(-1, 1, 101)
    points = np.vstack([np.c_[along, 0 * along], np.c_[0 * along, along + 1.5]])
    lines = fit_groups(LINE, measure_pieces(points, np.arange(202) // 101, up_to(2, 2)))
    candidates = [
        Candidate(
            LINE, line, np.flatnonzero(np.abs(line.sampson_distances(points)) < 0.05), 0.02, 0.05
        )
        for line in map(lines.polynomials.take, (0, 1))
    ]
    assert_array_equal(assign(points, candidates), np.arange(202) // 101)
