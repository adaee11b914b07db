"""Each broken assumption fails its own check first, and the remedy gives the true shape."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import alsnb
from alsnb import datasets
from alsnb.inference import refits
from alsnb.inference.diagnosis.verdict import failures_of
from alsnb.results.fit import solution_of

NAMES = ["outliers", "model", "noise", "independence", "coverage", "shape"]


def circle(n=300, sigma=0.02, seed=0, **options):
    return datasets.ellipse(n, sigma, seed, semi_axes=(1, 1), **options).points


def bore(n=400, seed=0, taper=0):
    rng = np.random.default_rng(seed)
    turn, height = rng.uniform(0, 2 * np.pi, n), rng.uniform(-2, 2, n)
    ring = np.c_[np.cos(turn), np.sin(turn)] * (1 + taper * height[:, None])
    return np.c_[ring, height] + rng.normal(0, 0.01, (n, 3))


def failed(fit):
    return [name for name, check in fit.checks.items() if check.passed is False]


def cause(fit):
    """Return the name of the check that leads the notes."""
    return next(name for name, check in fit.checks.items() if check.message == fit.notes[0])


def remedied(points, name, **options):
    """Assert that this check leads, and that its remedy leaves none failed."""
    fit = alsnb.fit(points, **options)
    assert cause(fit) == name, fit.notes
    better = alsnb.fit(points, **(options | fit.checks[name].remedy))
    assert not failed(better), better.notes
    return fit.checks[name], better


def test_a_clean_fit_says_so_in_one_line():
    fit = alsnb.fit(circle(), "circle")
    assert {name: (c.passed, c.remedy) for name, c in fit.checks.items()} == dict.fromkeys(
        NAMES, (True, None)
    )
    assert list(fit.checks) == NAMES and fit.notes == ()
    assert repr(fit).splitlines()[1].split()[:3] == ["trusted", "Good", "fit."]


@pytest.mark.slow
def test_clean_data_rarely_fails():
    cases = [
        (datasets.ellipse, "ellipse", {}),
        (datasets.ellipse, "ellipse", {"sigma": 0.02}),
        (datasets.ellipsoid, "ellipsoid", {}),
    ]
    alarms = [
        bool(failed(alsnb.fit(make(n, 0.02, seed), model, **options)))
        for make, model, options in cases
        for n in (30, 300)
        for seed in range(30)
    ]
    assert np.mean(alarms) <= 0.05


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (circle(100_000), {"sigma": 0.0203}),
        (datasets.ellipse(100_000, 0.02, semi_axes=(1, 1.0002)).points, {}),
        (circle(100_000, noise="laplace"), {}),
        (circle(100_000, noise_cov=[1, 1.05]), {}),
        ((50 * circle(20_000)).round(), {}),
        (np.unique(circle(20_000), axis=0), {}),
    ],
    ids=["sigma", "oval", "tails", "uneven", "rounded", "sorted"],
)
def test_many_points_do_not_fail_on_what_does_not_matter(points, options):
    assert not failed(alsnb.fit(points, "circle", **options))


def test_weights_may_be_counts_or_precisions():
    sigmas = np.geomspace(0.002, 0.05, 400)[np.random.default_rng(1).permutation(400)]
    true = circle(400, 0)
    uneven = true + sigmas[:, None] * np.random.default_rng(0).normal(size=true.shape)
    for points in (uneven, circle(400)):
        assert not failed(alsnb.fit(points, "circle", weights=sigmas**-2))


@pytest.mark.parametrize("count", [1, 10, 100])
def test_outliers(count):
    strays = np.random.default_rng(0).normal([1.6, 0.5], 0.15, (count, 2))
    points = np.vstack([circle(), strays])
    check, better = remedied(points, "outliers", model="circle")
    assert check.remedy == {"robust": True} and f" of the {len(points)} points lie" in check.message
    assert better.shape.radius == pytest.approx(1, abs=0.004)
    rows = failures_of(solution_of(alsnb.fit(points, "circle")))["outliers"].rows
    assert set(range(300, len(points))) <= set(rows) and len(rows) <= count + 3


def test_an_outlier_too_rare_for_the_sample():
    points = circle(300_000)
    points[123_457] = 12, 0
    fit = alsnb.fit(points, "circle")
    assert np.abs(solution_of(fit).sample.points).max() < 2
    assert cause(fit) == "outliers" and fit.checks["outliers"].remedy == {"robust": True}


def test_a_wrong_model_is_not_taken_for_dependence():
    points = datasets.ellipse(500, 0.02, semi_axes=(1, 0.9)).points
    check, _ = remedied(points, "model", model="circle")
    assert check.remedy == {"model": "ellipse"}
    assert alsnb.fit(points, "circle").checks["independence"].passed


@pytest.mark.parametrize(
    ("points", "model", "richer"),
    [
        (circle(arc=0.1, sigma=0.005), "line", "circle"),
        (datasets.folium(sigma=0.005).points, "conic", 3),
        (bore(), "sphere", "cylinder"),
        (bore(taper=0.1), "cylinder", "cone"),
    ],
    ids=str,
)
def test_the_simplest_richer_model_is_offered(points, model, richer):
    assert remedied(points, "model", model=model)[0].remedy == {"model": richer}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::alsnb.FitWarning")
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("law", ["uniform", "normal"])
@pytest.mark.parametrize(("model", "q"), [("line", 2), ("circle", 2), ("sphere", 3)])
def test_a_cloud_has_no_shape(model, q, law, robust):
    points = getattr(np.random.default_rng(0), law)(size=(300, q))
    fit = alsnb.fit(points, model, robust=robust)
    assert cause(fit) == "model" and fit.checks["model"].remedy is None


def test_two_rings_are_not_one_noisy_ring():
    points = np.vstack([circle(sigma=0.005), 1.1 * circle(sigma=0.005, seed=1)])
    assert "model" in failed(alsnb.fit(points, "circle"))


@pytest.mark.parametrize("sigma", [0.002, 0.2])
def test_a_wrong_sigma(sigma):
    check, _ = remedied(circle(), "noise", model="circle", sigma=sigma)
    assert check.remedy == {"sigma": None}


def test_undeclared_uneven_noise():
    points = circle(5000, 1, noise_cov=[0.04, 0.0025], arc=0.6)
    check, better = remedied(points, "noise", model="circle")
    assert_allclose(
        better.sigma**2 * np.array(check.remedy["noise_cov"]), [[0.04, 0], [0, 0.0025]], atol=0.003
    )
    assert abs(better.shape.radius - 1) < 3 * better.shape_stderr["radius"]


def test_chi_square_per_degree_of_freedom():
    points = circle()
    fit = alsnb.fit(points, "circle", sigma=0.01)
    expected = np.sum((fit.distance(points) / 0.01) ** 2) / (300 - 3)
    assert f"{expected:.4g} per degree of freedom" in repr(fit)


def test_too_little_of_the_shape():
    rng = np.random.default_rng(0)
    ring = np.c_[circle(2000), rng.normal(0, 0.02, 2000)]
    rod = np.linspace(-1, 1, 2000)[:, None] * [1, 2, 3] + rng.normal(0, 0.02, (2000, 3))
    lone = np.vstack([circle(50, 0.002, arc=0.02), [[-3, 0]]])
    for points, model in (
        (circle(50, arc=0.04), "circle"),
        (ring, "sphere"),
        (rod, "plane"),
        (lone, "circle"),
    ):
        check = alsnb.fit(points, model).checks["coverage"]
        assert check.passed is False and "Measure" in check.message


@pytest.mark.filterwarnings("ignore::alsnb.FitWarning")
@pytest.mark.parametrize("seed", range(4))
def test_an_ellipsoid_on_a_bore_should_be_a_cylinder(seed):
    assert remedied(bore(seed=seed), "shape", model="ellipsoid")[0].remedy == {"model": "cylinder"}


def test_fixed_values_and_bounds():
    points = circle()
    for options in ({"fix": {"radius": 1}}, {"bounds": {"radius": (0.5, 2)}}):
        assert not failed(alsnb.fit(points, "circle", **options))
    check, _ = remedied(points, "shape", model="circle", bounds={"radius": (1.001, 2)})
    assert check.remedy == {"bounds": None} and '"radius"' in check.message
    check, _ = remedied(points, "shape", model="circle", fix={"radius": 1.01, "center": [0, None]})
    assert check.remedy == {"fix": {"center": [0, None]}}


def test_moments_cannot_tell_but_for_sigma():
    moments = alsnb.Moments.from_points(circle(), 4)
    verdicts = {name: c.passed for name, c in alsnb.fit(moments, "circle").checks.items()}
    assert verdicts == dict.fromkeys(NAMES) | {"shape": True}
    assert alsnb.fit(moments, "circle", sigma=0.2).checks["noise"].remedy == {"sigma": None}


def test_exact_points_pass_and_too_few_cannot_tell():
    assert not failed(alsnb.fit(circle(sigma=0) + 1e6, "circle"))
    assert alsnb.fit(circle(4), "circle").checks["outliers"].passed is None


def test_checks_are_lazy_and_errors_try_no_remedy(monkeypatch):
    monkeypatch.setattr(refits, "solve", None)
    fit = alsnb.fit(datasets.ellipse(), "circle")
    assert fit.shape.radius > 0 and not solution_of(fit)._derived
    assert fit.shape_stderr["radius"] > 0
    with pytest.raises(TypeError):
        _ = fit.checks


def test_failures_lead_the_reports_and_cannot_be_changed():
    fit = alsnb.fit(datasets.ellipse(), "circle")
    fit.checks["model"].remedy.clear()
    check = pickle.loads(pickle.dumps(fit)).checks["model"]
    assert check.remedy == {"model": "ellipse"} and check.message in repr(fit).splitlines()[1]
    html = fit._repr_html_()
    assert html.index("do not follow the circle") < html.index("radius")


def test_the_plot_marks_what_the_checks_saw():
    points = np.vstack([circle(), [[1.5, 0]]])
    figure = alsnb.fit(points, "circle").plot_residuals()
    assert "outliers: failed" in "".join(note.text for note in figure.layout.annotations)
    assert any(trace.x is not None and list(trace.x) == [300] for trace in figure.data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model", "leading"),
    [
        ("box_corner/caixa.ply", "plane", {"outliers", "model"}),
        ("magnetometer_long/noisy_raw_data.csv", "ellipsoid", {"independence"}),
    ],
)
def test_real_faults_are_flagged(shared, name, model, leading):
    assert cause(alsnb.fit(shared / name, model)) in leading


def test_the_remedy_for_a_scanned_sphere(shared):
    scan = shared / "sphere_scan/SPH101.xyz"
    fit = alsnb.fit(scan, "sphere")
    assert cause(fit) == "outliers"
    assert (
        0.0495 <= alsnb.fit(scan, "sphere", **fit.checks["outliers"].remedy).shape.radius <= 0.0505
    )


def test_the_noise_that_is_offered_is_right_where_its_metric_squashes_the_shape():
    data = datasets.ellipsoid(20_000, 2, semi_axes=(66, 49, 36), noise_cov=[1, 1, 9])
    fit = alsnb.fit(data.points[data.true_points[:, 2] > -12], "ellipsoid")
    x, _, z = np.diag(fit.checks["noise"].remedy["noise_cov"])
    assert z / x == pytest.approx(9, rel=0.2)


def test_a_circle_in_space_is_checked_on_both_its_equations():
    rng = np.random.default_rng(0)
    points = np.c_[circle(), rng.normal(0, 0.02, 300)]
    assert not failed(alsnb.fit(points, "circle"))
    assert alsnb.fit(points[::43], "circle").shape_stderr["radius"] < 0.03
    points[:, 2] += 0.1 * points[:, 0] * points[:, 1]
    assert cause(alsnb.fit(points, "circle")) == "model"


def test_exact_coordinates_count_towards_the_size_of_the_shape():
    grid = np.mgrid[:15, :15].reshape(2, -1).T
    level = np.c_[grid, np.random.default_rng(0).normal(0, 0.1, len(grid))]
    assert not failed(alsnb.fit(level, "plane", noise_cov=[0, 0, 1]))
