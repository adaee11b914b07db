"""A right answer is trusted and a wrong one is not, whatever assumption is broken."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial import ConvexHull

import alsnb
from alsnb import datasets
from alsnb.inference import refits

pytestmark = pytest.mark.filterwarnings("ignore::alsnb.FitWarning")


def outline(radius=np.ones_like, n=300, sigma=0.002, seed=0, arc=1):
    """Return points in order, at a radius that is a function of the angle."""
    turn = 2 * np.pi * arc * np.arange(n) / n
    true = np.c_[np.cos(turn), np.sin(turn)] * radius(turn)[:, None]
    return true + np.random.default_rng(seed).normal(0, sigma, true.shape)


def lobed(lobes=3, size=0.01, **options):
    return outline(lambda turn: 1 + size * np.cos(lobes * turn), **options)


def doubts(fit):
    return [name for name, check in fit.checks.items() if check.matters]


def remedies(fit):
    return [check.remedy for check in fit.checks.values() if check.remedy]


@pytest.mark.parametrize("lobes", [2, 3, 5])
def test_a_small_error_of_form_is_a_measurement(lobes, monkeypatch):
    monkeypatch.setattr(refits, "solve", None)  # Its report must need no trial.
    fit = alsnb.fit(lobed(lobes), "circle")
    assert fit.trusted is True and not remedies(fit) and fit.verdict in repr(fit).splitlines()[1]
    assert fit.checks["model"].passed is False and fit.checks["model"].message in fit.notes
    size = float(fit.verdict.split(" by ")[1].split()[0])
    assert size == pytest.approx(0.01 / 2**0.5, rel=0.1)
    assert 0.15 * size < fit.shape_stderr["radius"] < 2 * size
    assert "#D55E00" not in fit._repr_html_()


def test_errors_that_ignore_the_form_are_not_trusted():
    fit = alsnb.fit(lobed(), "circle", errors="independent")
    assert fit.trusted is False and fit.checks["model"].remedy == {"errors": "blocks"}
    assert alsnb.fit(lobed(), "circle", errors="blocks").trusted


def test_the_errors_of_an_arc_allow_for_its_form():
    for lobes in (3, 4, 5):
        fit = alsnb.fit(lobed(lobes, arc=0.6), "circle")
        assert fit.trusted and abs(fit.shape.radius - 1) < 3 * fit.shape_stderr["radius"]


@pytest.mark.parametrize(("n", "arc"), [(12, 1), (300, 1), (300, 0.5)])
def test_a_circle_on_an_ellipse(n, arc):
    fit = alsnb.fit(outline(n=n, sigma=0.01, arc=arc) * [1.3, 1], "circle")
    assert fit.trusted is False and fit.checks["model"].remedy == {"model": "ellipse"}


def test_a_rough_outline_keeps_its_kind_and_its_points():
    rng = np.random.default_rng(0)
    waves = [(k, rng.normal(0, 0.35 / k), rng.uniform(0, 7)) for k in range(3, 20)]
    points = outline(lambda turn: 1 + sum(a * np.cos(k * turn + b) for k, a, b in waves))
    fit = alsnb.fit(points, "circle")
    assert fit.trusted is False and not remedies(fit)


def test_outliers_matter_if_they_move_the_fit_or_swamp_it():
    points = outline(sigma=0.01)
    points[7] *= 1.1
    mild = alsnb.fit(points, "circle")
    assert mild.trusted and mild.checks["outliers"].passed is False
    points[7] *= 1.5
    assert remedies(alsnb.fit(points, "circle")) == [{"robust": True}]


@pytest.mark.parametrize("reach", [1.3, 1.6])
def test_a_mount_is_no_error_of_form(reach):
    rng = np.random.default_rng(0)
    dome = datasets.ellipsoid(3000, 0.002, semi_axes=(1, 1, 1)).points
    turn, depth = rng.uniform(0, np.pi, 400), rng.uniform(0.9, reach, 400)
    stem = np.c_[0.45 * np.sin(turn), 0.45 * np.cos(turn), -depth] + rng.normal(0, 0.002, (400, 3))
    fit = alsnb.fit(np.vstack([dome[(dome[:, 0] > 0) & (dome[:, 2] > -0.9)], stem]), "sphere")
    assert fit.trusted is False and fit.checks["outliers"].remedy == {"robust": True}


def test_an_oval_coin_is_still_round_enough():
    assert alsnb.fit(lobed(3, 0.02) * [1.15, 1], "circle").trusted


def test_one_stray_among_a_dozen_points():
    for seed in range(5):
        points = outline(n=12, sigma=0.005, seed=seed) * [1.1, 1]
        assert alsnb.fit(points, "ellipse").trusted
        points[3] *= 1.5
        assert alsnb.fit(points, "ellipse").trusted is False


@pytest.mark.parametrize(("factor", "trusted"), [(0.1, False), (0.75, True), (10, False)])
def test_a_stated_sigma(factor, trusted):
    fit = alsnb.fit(outline(sigma=0.01), "circle", sigma=0.01 * factor)
    assert fit.checks["noise"].passed is False and fit.trusted is trusted


@pytest.mark.parametrize(("sigma", "trusted"), [(0.0005, True), (0.04, False)])
def test_uneven_noise_matters_if_it_moves_the_fit(sigma, trusted):
    points = datasets.ellipse(5000, sigma, semi_axes=(1, 1), noise_cov=[16, 1], arc=0.6).points
    fit = alsnb.fit(points, "circle")
    assert fit.checks["noise"].passed is False and fit.trusted is trusted
    assert (fit.checks["noise"].remedy is None) is trusted


def test_the_pattern_of_a_bias_does_not_excuse_it():
    data = datasets.ellipse(8000, 0.3, semi_axes=(10, 10), arc=0.5, noise_cov=[1, 9])
    assert "noise_cov" in alsnb.fit(data.points, "circle").checks["noise"].remedy


def test_errors_of_each_point_along_one_axis_only():
    x, sizes = np.arange(40.0), np.linspace(0.1, 0.5, 40)
    points = np.c_[x, 2 * x + np.random.default_rng(0).normal(0, sizes)]
    assert alsnb.fit(points, "line", point_sigma=np.c_[0 * sizes, sizes]).trusted


def test_another_metric_does_not_hide_the_form():
    points = lobed(n=2000, sigma=0) + np.random.default_rng(0).normal(0, [0.008, 0.002], (2000, 2))
    plain, stated = (alsnb.fit(points, "circle", noise_cov=c) for c in ([1, 1], [16, 1]))
    assert stated.shape_stderr["radius"] > 0.5 * plain.shape_stderr["radius"]


def test_the_bias_of_ols_matters_once_it_outgrows_the_errors():
    noisy, precise = (datasets.ellipse(2000, sigma, arc=0.5).points for sigma in (0.05, 1e-4))
    assert alsnb.fit(precise, "ellipse", method="ols").trusted
    assert alsnb.fit(noisy, "ellipse", method="ols").checks["noise"].remedy == {"method": "als"}


@pytest.mark.parametrize("height", [1.5, 1.502, 1.505])
@pytest.mark.parametrize("axis", [0, 2])
def test_rounding_on_one_axis_is_noise(height, axis):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 4, (500, 3))
    points[:, axis] = rng.normal(height, 0.003, 500).round(2)
    fit = alsnb.fit(points, "plane")
    assert fit.trusted and fit.checks["outliers"].passed and fit.checks["model"].passed


def test_a_grid_of_exact_places_is_not_rounding():
    grid = np.mgrid[:20, :20].reshape(2, -1).T
    heights = grid @ [0.4, 0.3] + np.random.default_rng(0).normal(0, 0.002, 400)
    heights[::40] += 0.1
    assert doubts(alsnb.fit(np.c_[grid, heights], "plane")) == ["outliers"]


def test_an_exact_sweep_with_few_points_on_one_side():
    sweep = 0.65 + 0.35 * np.exp(2j * np.arctan(np.linspace(-2000, 2000, 801)))
    assert alsnb.fit(np.c_[-sweep.real, sweep.imag].round(9), "circle").trusted


@pytest.mark.slow
@pytest.mark.parametrize("semi_axes", [(20, 20), (30, 5), (20, 10, 6)])
def test_a_solid_is_told_how_to_get_its_surface(semi_axes):
    cells = np.indices([61] * len(semi_axes)).reshape(len(semi_axes), -1).T - 30
    points = cells[np.linalg.norm(cells / semi_axes, axis=1) <= 1]
    fit = alsnb.fit(points, "ellipse" if len(semi_axes) == 2 else "ellipsoid")
    assert fit.trusted is False and "fill a region" in fit.verdict and "ConvexHull" in fit.notes[0]
    surface = alsnb.fit(points[ConvexHull(points).vertices], 2)
    assert surface.shape.semi_axes == pytest.approx(semi_axes, rel=0.05)


def test_a_value_that_is_fixed_in_the_wrong_unit():
    ring = 0.05 * outline(sigma=0.004)
    fit = alsnb.fit(ring, "circle", fix={"radius": 50})
    assert '"radius" of 50: they give 0.05' in fit.verdict
    assert fit.checks["shape"].remedy == {"fix": None}
    # A robust fit finds the straight stand, on which any huge circle lies.
    stand = np.linspace([0, -0.06], [0, -0.2], 150) + np.random.default_rng(1).normal(
        0, 2e-4, (150, 2)
    )
    fit = alsnb.fit(np.vstack([ring, stand]), "circle", fix={"radius": 50}, robust=True)
    assert fit.trusted is False and "contradict" in fit.verdict


@pytest.mark.parametrize(("least", "trusted"), [(1.0005, True), (1.01, False)])
def test_a_bound_matters_if_it_moves_the_fit(least, trusted):
    points = outline(sigma=0.02)
    points /= alsnb.fit(points, "circle").shape.radius
    fit = alsnb.fit(points, "circle", bounds={"radius": (least, 2)})
    assert fit.checks["shape"].passed is False and fit.trusted is trusted


def test_what_cannot_be_checked_is_neither():
    few_of_a_cloud = [[0, 0], [1, 0.1], [0.9, 1], [0.1, 0.8], [0.5, 1.35], [0.45, 0.05]]
    assert alsnb.fit(few_of_a_cloud, "circle").trusted is not True
    for points in (outline(n=3), alsnb.Moments.from_points(outline(), 4)):
        fit = alsnb.fit(points, "circle")
        assert fit.trusted is None and "unchecked" in fit.verdict and not doubts(fit)


def test_a_table_of_verdicts_tries_no_remedy(monkeypatch):
    monkeypatch.setattr(refits, "solve", None)
    assert alsnb.fit(datasets.ellipse(), "circle").trusted is False


def test_the_report_shows_one_remedy_and_then_the_answer():
    points = np.vstack([outline(sigma=0.01), np.random.default_rng(0).normal(1.3, 0.1, (40, 2))])
    fit = alsnb.fit(points, "circle")
    text, dataset = repr(fit), fit.to_dataset()
    assert text.count("robust=True") == 1 and text.index(fit.verdict) < text.index("center")
    assert all(check.message in text for check in fit.checks.values() if check.matters)
    assert (dataset.trusted, dataset.verdict) == (0, fit.verdict) and "=" not in fit.verdict


def test_wider_errors_are_never_silent():
    fits = [alsnb.fit(outline(n=20, seed=seed), "circle") for seed in range(60)]
    widened = [fit for fit in fits if "from blocks" in repr(fit)]
    assert 0 < len(widened) <= 6 and all("the errors a" in fit.verdict for fit in widened)


def drifting(n, seed, white, share, correlation):
    """Return a unit circle with white noise, plus an AR(1) of this ``share`` of 0.02."""
    size = 0.02 * share * (1 - correlation**2) ** 0.5
    fresh = np.random.default_rng([seed, 1]).normal(0, size, (n + 300, 2))
    return outline(n=n, sigma=white, seed=seed) + lfilter([1], [1, -correlation], fresh, 0)[300:]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "white", "share", "correlation"), [(1000, 0.02, 0.3, 0.98), (40, 0, 1, 0.9)]
)
def test_intervals_cover_under_slow_drift(n, white, share, correlation):
    hits = []
    for seed in range(80):
        fit = alsnb.fit(drifting(n, seed, white, share, correlation), "circle")
        errors = fit.shape_stderr
        off = np.r_[fit.shape.center / errors["center"], (fit.shape.radius - 1) / errors["radius"]]
        hits.append(np.abs(off) < 1.96)
    assert np.mean(hits) >= 0.88


@pytest.mark.parametrize(
    ("name", "model", "options", "trusted"),
    [
        ("sphere_scan/SPH101.xyz", "sphere", {}, False),
        ("sphere_scan/SPH104.xyz", "sphere", {"robust": True}, True),
        ("box_corner/caixa.ply", "plane", {}, False),
        ("magnetometer_drift/mag.txt", "ellipsoid", {}, True),
        ("orbit/astrometry_NACO.csv", "ellipse", {"point_sigma": ["x_err", "y_err"]}, True),
    ],
)
def test_real_files(shared, name, model, options, trusted):
    assert alsnb.fit(shared / name, model, **options).trusted is trusted
