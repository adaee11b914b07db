import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import alsnb
from alsnb import Basis, datasets

SETS = np.stack(
    [datasets.ellipse(60, 0.03, k, angle=k, center=(5e5, 4e6 * k)).points for k in range(12)]
)
SOLIDS = np.stack([datasets.ellipsoid(60, 0.03, k).points for k in range(5)])
TILTED = np.array([[4, 1, 0], [1, 2, 0.5], [0, 0.5, 1]])


def assert_as_fit(found, sets, model, weights=None, **options):
    for k, points in enumerate(sets):
        weight = None if weights is None else weights[k]
        fit = alsnb.fit(points, model, weights=weight, errors="independent", **options)
        row = found.isel(set=k)
        assert row.ok and row.n_points == fit.n_points
        assert_allclose(row.theta, fit.theta, rtol=1e-9)
        assert_allclose(row.sigma, np.nan if fit.sigma is None else fit.sigma, rtol=1e-9)
        assert_allclose(row.stderr, fit.stderr, rtol=1e-5, atol=1e-12)
        if fit.shape is not None:
            assert row.kind == fit.shape.kind
            for name, value in (
                {}.items()
                if isinstance(fit.shape, alsnb.Quadric)
                else fit.shape.parameters().items()
            ):
                assert_allclose(row[name], value, rtol=1e-9, atol=1e-9)
                error = fit.shape_stderr[name]
                assert_allclose(row[f"{name}_stderr"], error, rtol=2e-3)
            for name in (
                {"diameter", "slope", "area"} & set(found) & set(fit.measures.index)
                if k == 0
                else ()
            ):
                listed = row[name], row[f"{name}_stderr"]
                assert_allclose(listed, fit.measures.loc[name, ["value", "stderr"]], rtol=2e-3)


@pytest.mark.parametrize(
    ("sets", "model"),
    [(SETS, m) for m in ("line", "circle", "ellipse", 3)]
    + [(SOLIDS, m) for m in ("plane", "sphere", "ellipsoid", Basis.homogeneous(3, 3))],
)
@pytest.mark.parametrize("options", [{}, {"noise": "uniform"}, {"sigma": 0.01}])
def test_each_result_is_that_of_fit(sets, model, options):
    sets = sets - sets.mean(1, keepdims=True) + 0.1 if "sigma" in options else sets
    assert_as_fit(alsnb.fit_many(sets, model, **options), sets, model, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "ols"},
        {"method": "geometric"},
        {"robust": True},
        {"noise_cov": [1, 2, 3]},
        {"weights": np.arange(300).reshape(5, 60) % 7},
    ],
)
def test_options(options):
    assert_as_fit(alsnb.fit_many(SOLIDS, **options), SOLIDS, 2, **options)


TURN, RNG = np.linspace(0, 5, 60), np.random.default_rng(0)
RING = np.c_[np.cos(TURN), np.sin(TURN), 0 * TURN]
HEIGHT = RNG.uniform(1, 3, (60, 1))


@pytest.mark.parametrize(
    ("truth", "model", "options"),
    [
        (RING + HEIGHT * [0, 0, 1], "cylinder", {}),
        ((RING + np.array([0, 0, 2])) * HEIGHT, "cone", {}),
        (RING, "circle", {}),
        (HEIGHT * [1, 2, 3], "line", {}),
        (RING[:, :2], "circle", {"fix": {"radius": 1.01}}),
        (RING[:, :2], "circle", {"bounds": {"radius": (1.01, 2)}}),
    ],
)
def test_shapes_in_space_and_known_parameters(truth, model, options):
    sets = truth + np.random.default_rng(1).normal(0, 0.01, (2, *truth.shape))
    found = alsnb.fit_many(sets, model, **options)
    assert_as_fit(found, sets, model, **options)
    assert (found.kind == model).all() and (not options or np.allclose(found.radius, 1.01))


def test_each_point_may_have_its_own_noise():
    sizes = np.random.default_rng(2).uniform(0.002, 0.03, (3, 60, 2))
    sets = RING[:, :2] + np.random.default_rng(3).normal(0, sizes)
    expected = [
        alsnb.fit(p, "circle", point_sigma=s).theta for p, s in zip(sets, sizes, strict=True)
    ]
    assert not np.allclose(expected, alsnb.fit_many(sets, "circle").theta, rtol=1e-3)
    names, covs = ["x", "y", "ex", "ey"], sizes[..., None] ** 2 * np.eye(2)
    dims, joined = ("set", "point", "variable"), np.concatenate([sets, sizes], axis=2)
    for source, options in [
        (sets, {"point_sigma": sizes}),
        (list(sets), {"point_sigma": list(sizes)}),
        (sets, {"point_sigma": xr.DataArray(sizes, dims=dims).T}),
        (sets, {"noise_cov": covs}),
        (list(sets), {"noise_cov": list(covs)}),
        ([pd.DataFrame(each, columns=names) for each in joined], {"point_sigma": names[2:]}),
        (xr.DataArray(joined, {"variable": names}, dims), {"point_sigma": names[2:]}),
    ]:
        assert_allclose(alsnb.fit_many(source, "circle", **options).theta, expected, rtol=1e-7)
    assert_allclose(alsnb.fit_many(sets, "circle", point_sigma=sizes[0]).theta[0], expected[0])
    with pytest.raises(alsnb.InputError, match=r"point_sigma needs the shape \(3, 60\)"):
        alsnb.fit_many(sets, "circle", point_sigma=sizes[:2])


def test_robust_fits_go_together_and_give_the_results_of_fit(monkeypatch):
    sets = [datasets.ellipse(n, 0.01, seed).points.copy() for seed, n in enumerate([90, 100] * 3)]
    for points in sets:
        points[::5] = np.random.default_rng(len(points)).uniform(-1.5, 1.5, points[::5].shape)
    sets[0][0] = 1e3
    with monkeypatch.context() as patched:
        patched.setattr("alsnb.tasks.many.fit_many.solve", None)
        found = alsnb.fit_many(sets, "ellipse", robust=True)
    assert_allclose(found.semi_axes, [[1, 0.5]] * 6, atol=0.01)
    assert_as_fit(found, sets, "ellipse", robust=True)
    assert "robust must be" in alsnb.fit_many(sets, robust="yes").reason[0].item()


def test_contours_of_unequal_length():
    contours = [
        (200 + 99 * datasets.ellipse(n).points).astype(np.int32)[:, None]
        for n in (9, 400, 31, 40_000)
    ]
    assert_as_fit(alsnb.fit_many(contours, "ellipse"), contours, "ellipse")


def test_a_bad_set_spoils_no_other():
    good, t = SETS[0], np.linspace(-1, 1, 60)
    bad = [
        good[:3],
        good * np.nan,
        np.c_[t, t],
        np.ones((60, 2)),
        SOLIDS[0],
        "text",
        [],
        good * [1, np.inf],
    ]
    with pytest.warns(alsnb.FitWarning, match="1 of the fits"):
        found = alsnb.fit_many([good, *bad, np.c_[np.cosh(t), np.sinh(t)], good], "ellipse")
    assert found.ok.values.tolist() == [True] + [False] * 8 + [True, True]
    assert all(found.reason.values[1:9]) and found.theta[1:9].isnull().all()
    assert "constraint" in found.note[9].item() and found.kind[9] == "ellipse"
    assert_allclose(found.center[[0, -1]], [alsnb.fit(good).shape.center] * 2)
    assert alsnb.fit_many([], "circle").sizes["set"] == 0


@pytest.mark.parametrize("model", ["line", "circle", "ellipse", Basis.parse("x^2, y, 1")])
def test_each_kernel_gives_the_errors_of_fit(kernel, model):
    sets = [datasets.ellipse(n, 0.02, n, center=(1, 2)).points for n in (7, 12, 33, 200)]
    assert_as_fit(alsnb.fit_many(sets, model), sets, model)
    exact = alsnb.fit_many([datasets.ellipse(20, 0).points, sets[0][:5]], "ellipse")
    assert (exact.center_stderr[0] < 1e-12).all() and exact.center_stderr[1].isnull().all()


def test_errors_match_the_scatter_of_the_estimates():
    truth = datasets.ellipse(200, 0, angle=0.6, arc=0.8).points
    sets = truth + np.random.default_rng(0).normal(0, 0.02, (3000, 200, 2))
    found = alsnb.fit_many(sets, "ellipse")
    for name in ("center", "semi_axes", "angle"):
        assert_allclose(found[f"{name}_stderr"].mean("set"), found[name].std("set"), rtol=0.06)


@pytest.mark.parametrize("method", ["als", "geometric"])
def test_a_set_without_errors_says_why(method):
    sets = [datasets.ellipse(n, 0.01).points for n in (5, 5, 6)]
    for found in (alsnb.fit_many(each, "ellipse", method=method) for each in (sets, sets[:2])):
        assert found.ok.all() and found.center_stderr[:2].isnull().all()
        assert all("6 points" in note for note in found.stderr_note.values[:2])
        assert (found.center_stderr[2:] > 0).all() and not any(found.stderr_note.values[2:])
    assert not any("stderr" in name for name in alsnb.fit_many(sets, errors=None))


def test_each_set_can_be_checked(tmp_path):
    clean = datasets.ellipse(200, 0.01, semi_axes=(1, 1)).points
    strays = np.r_[clean, np.random.default_rng(0).uniform(-2, 2, (30, 2))]
    found = alsnb.fit_many(
        [clean, strays, datasets.ellipse(200, 0.01).points, []], "circle", checks=True
    )
    assert list(found.check) == list(alsnb.fit(clean, "circle").checks)
    assert (found.passed[0] == 1).all() and found.passed[3].isnull().all()
    outliers, model = found.isel(set=1).sel(check="outliers"), found.isel(set=2).sel(check="model")
    assert outliers.passed == 0 and outliers.remedy == "robust=True"
    assert model.passed == 0 and "ellipse" in model.message.item()
    found.to_netcdf(tmp_path / "checked.nc")


def test_errors_can_allow_for_neighbours():
    truth = datasets.ellipse(2000, 0).points
    points = truth + np.random.default_rng(0).normal(0, 0.01, (50, 2)).repeat(40, axis=0)
    plain, auto = (alsnb.fit_many([points], errors=kind) for kind in ("independent", "auto"))
    assert (auto.center_stderr > 3 * plain.center_stderr).all()


def test_a_set_that_overflows_spoils_no_other():
    found = alsnb.fit_many(np.stack([SOLIDS[0], SOLIDS[0] * 1e200, SOLIDS[0] * 0]), method="ols")
    assert found.ok.values.tolist() == [True, False, False]


def test_dimensions_and_coordinates_carry_through(tmp_path):
    coords = {"day": ["mon", "tue", "wed"], "depth": [1, 2, 4, 8], "variable": ["east", "north"]}
    sets = xr.DataArray(SETS.reshape(3, 4, 60, 2), coords, ("day", "depth", "point", "variable"))
    found = alsnb.fit_many(sets.transpose("variable", "day", "point", "depth"), "ellipse")
    assert found.center.dims == ("day", "depth", "variable")
    assert found.center.sel(day="tue", depth=2, variable="north") == pytest.approx(2e7)
    assert alsnb.fit_many(sets.values).sigma.shape == (3, 4)
    found.to_netcdf(tmp_path / "many.nc")


@pytest.mark.parametrize("kernel", ["numba"], indirect=True)
@pytest.mark.parametrize(
    ("sets", "model"),
    [(SETS, "line"), (SETS, "ellipse"), (SETS, 3), (SOLIDS, "sphere"), (SOLIDS, "ellipsoid")],
)
@pytest.mark.parametrize(
    "options", [{}, {"method": "ols"}, {"noise": "laplace"}, {"noise_cov": TILTED}]
)
def test_the_compiled_loops_give_what_the_formulas_give(kernel, sets, model, options, monkeypatch):
    q = sets.shape[-1]
    options = {"noise_cov": TILTED[:q, :q]} if "noise_cov" in options else options
    unequal = [each[k:] for each in sets - sets.mean(1, keepdims=True) for k in range(0, 32, 2)]
    compiled = alsnb.fit_many(unequal, model, **options).stderr
    monkeypatch.setenv("ALSNB_FAST", "0")
    assert np.isfinite(compiled).all()
    assert_allclose(compiled, alsnb.fit_many(unequal, model, **options).stderr, rtol=1e-6)


@pytest.mark.parametrize(("sets", "model"), [(SETS, "circle"), (SOLIDS, "ellipsoid")])
def test_sets_with_too_few_points_for_errors_or_a_fit_spoil_no_other(kernel, sets, model):
    least = {"circle": 3, "ellipsoid": 9}[model]
    exact = sets[0][:least] if model == "circle" else datasets.ellipsoid(least, 0).points
    long = np.tile(sets[1], (150, 1))  # It fills a block with two others, and leaves the shortest.
    found = alsnb.fit_many([long, exact, *[sets[0][:2]] * 3, sets[2]], model)
    assert found.ok.values.tolist() == [True, True, False, False, False, True]
    assert found.center_stderr.notnull().all("variable").values.tolist() == [True] + [False] * 4 + [
        True
    ]


def test_with_weights_and_one_spare_point_rounding_does_not_choose_the_errors():
    sets = np.stack([datasets.ellipse(4, 0.1, seed).points for seed in range(30)])
    weights = np.tile([1, 2, 1, 3], (30, 1))
    plain, tripled = (alsnb.fit_many(unit * sets, "circle", weights=weights) for unit in (1, 3))
    assert_allclose(tripled.radius_stderr, 3 * plain.radius_stderr, rtol=1e-6)
