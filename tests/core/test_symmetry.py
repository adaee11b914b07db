"""The paper's Table 2: what a basis reports is what the fits do."""

import numpy as np
import pytest
from hypothesis import given, settings

import alsnb
from alsnb import Basis
from tests.helpers import rotation, seeds

ESTIMATORS = {"ols": {"method": "ols"}, "als_known_sigma": {"sigma": 0.1}, "als": {}}
# Rows: rotation, scaling, translation. Columns: OLS, ALS with known sigma, ALS.
CASES = [
    (Basis.triangular(2, 2), "bombieri", ["111", "001", "001"]),
    (Basis.triangular(2, 2), "euclidean", ["001", "001", "001"]),
    (Basis.triangular(3, 2), "bombieri", ["111", "001", "001"]),
    (Basis.homogeneous(2, 1, 3), "bombieri", ["111", "001", "000"]),
    (Basis.homogeneous(2, 3), "bombieri", ["111", "101", "000"]),
    (Basis.parse("x y, x^3, y^3"), "bombieri", ["000", "001", "000"]),
    (Basis.box([2, 1]), "bombieri", ["000", "001", "001"]),
    (Basis.parse("x^2 + y^2, x, y, 1"), "bombieri", ["111", "001", "001"]),
    (Basis.parse("x^2 + y, x, 1"), "bombieri", ["000", "000", "001"]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("basis", "norm", "table"), CASES)
@settings(max_examples=6)
@given(seed=seeds)
def test_each_invariance_holds_and_each_denied_one_fails(basis, norm, table, seed):
    reported = basis.invariances(norm)
    assert ["".join(map(str, row)) for row in reported.values.astype(int)] == table
    rng = np.random.default_rng(seed)
    points, probes = rng.normal(size=(2, 40, basis.q)) + 0.5
    shift, turn = rng.uniform(1, 2, basis.q), rotation(basis.q, seed + 1)
    moves = {
        "rotation": lambda d: d @ turn,
        "scaling": lambda d: 2.5 * d,
        "translation": lambda d: d + shift,
    }
    for transformation, move in moves.items():
        for estimator, options in ESTIMATORS.items():
            before = alsnb.fit(points, basis, norm=norm, **options).evaluate(probes)
            after = alsnb.fit(move(points), basis, norm=norm, **options).evaluate(move(probes))
            same = alsnb.studies.angle_error(before, after) < 1e-9
            assert same == reported.loc[transformation, estimator], (transformation, estimator)
