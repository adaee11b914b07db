"""The panels without a browser."""

import json
from html import escape

import ipywidgets as widgets
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import alsnb
from alsnb import Basis, datasets
from alsnb.core import sums
from alsnb.widgets.state.jobs import SIMULATIONS
from alsnb.widgets.views.details import VIEWS
from alsnb.widgets.views.words import in_panel_words
from tests.helpers import HOSTILE
from tests.widgets.helpers import assert_shows, click, control, html_of

POINTS = datasets.ellipse(40, 0.02).points
RIGHT_END = [[0.8, -1], [2, -1], [2, 1], [0.8, 1]]


@pytest.mark.slow
def test_traits_and_controls_follow_each_other():
    panel, seen = alsnb.fit_widget(POINTS, theory=True), []
    panel.observe(lambda change: seen.append(change.new), "fit")
    control(panel, "Model").value = "Circle"
    assert_shows(panel, POINTS, "circle")
    assert seen == [panel.fit]
    panel.sigma = 0.123456
    assert control(panel, "Set sigma").value and control(panel, "Sigma").value == panel.sigma
    control(panel, "Sigma").value = 0.2
    control(panel, "Noise shape").value = "2, 1; 1, 2"
    control(panel, "Norm").value = "Euclidean"
    assert_shows(panel, POINTS, "circle", sigma=0.2, noise_cov=[[2, 1], [1, 2]], norm="euclidean")
    panel.method, panel.model = "ols", 2
    assert control(panel, "Estimator").value == "OLS" and panel.fit.sigma is None
    click(panel, "term", "1 1")
    assert panel.fit.basis == Basis.parse("1, x, y, x^2, y^2")
    assert control(panel, "Model").value == "custom"
    control(panel, "Efficient").value = True
    assert [trace.name for trace in panel.figure.data][-3:] == [
        "Efficient",
        "ALS, sigma given",
        "OLS",
    ]


def test_editing_undo_and_reset_leave_the_callers_array_alone():
    mine, weights = POINTS.copy(), np.arange(1, 41)
    panel = alsnb.fit_widget(mine, weights=weights)
    panel.add_point([0, 0.6])
    panel.move_point(3, [0.9, 0.3])
    panel.remove_point(10)
    edited = np.delete(np.vstack([POINTS[:3], [0.9, 0.3], POINTS[4:], [0, 0.6]]), 10, axis=0)
    left, their_weights = edited[:, 0] < 0.8, np.delete(np.r_[weights, 1], 10)
    panel.exclude(RIGHT_END)
    assert_shows(panel, edited[left], weights=their_weights[left])
    panel.undo()
    assert_shows(panel, edited, weights=their_weights)
    panel.reset()
    assert_shows(panel, POINTS, weights=weights)
    panel.undo()
    assert_array_equal(panel.points, edited)
    assert_array_equal(mine, POINTS)


def test_new_points_of_another_dimension():
    panel, solid = (
        alsnb.fit_widget(POINTS, "ellipse", noise_cov=[1, 2]),
        datasets.ellipsoid(99).points,
    )
    panel.exclude(RIGHT_END)
    panel.points = solid
    assert_shows(panel, solid, "ellipsoid")
    panel.undo()
    assert_shows(panel, POINTS[POINTS[:, 0] < 0.8], "ellipse")
    with pytest.raises(alsnb.InputError):
        panel.points = [[1, 2], [3]]
    assert panel.fit is not None


@pytest.mark.parametrize(
    ("name", "bad", "words"),
    [
        ("points", POINTS[:3], "at least 5"),
        ("points", POINTS * [1, np.nan], "NaN"),
        ("points", POINTS.T, "transpose"),
        ("model", "oval", "oval"),
        ("model", 9, "at least 54"),
        ("sigma", -1, "sigma"),
        ("noise_cov", "abc", "noise_cov"),
        ("method", None, "method"),
    ],
)
def test_a_failure_shows_and_the_next_good_input_recovers(name, bad, words):
    panel = alsnb.fit_widget(POINTS)
    good = getattr(panel, name)
    setattr(panel, name, bad)
    assert panel.fit is None and words in panel.error
    assert escape(in_panel_words(panel.result.error)) in html_of(panel)
    assert [trace.mode for trace in panel.figure.data] == ["markers"]
    setattr(panel, name, good)
    assert_shows(panel, POINTS)


@pytest.mark.slow
def test_new_options_do_not_go_over_the_points_again(monkeypatch):
    panel = alsnb.fit_widget(datasets.ellipse(30_000), "ellipse", view="eigenvalues")
    run_sums = sums.run_sums

    def of_the_sample_alone(points, *others, **options):
        assert len(points) < 30_000
        return run_sums(points, *others, **options)

    monkeypatch.setattr(sums, "run_sums", of_the_sample_alone)
    for name, value in {
        "sigma": 0.04,
        "norm": "euclidean",
        "noise_cov": [1, 2],
        "method": "ols",
        "model": "circle",
        "view": "arrays",
    }.items():
        setattr(panel, name, value)
        assert panel.fit.n_points == 30_000 and 'role="alert"' not in html_of(panel)


@pytest.mark.slow
@pytest.mark.parametrize("edit", [False, True])
@pytest.mark.parametrize("source", ["array", "named", "file", "large", "example"])
def test_the_code_reproduces_the_fit(source, edit, tmp_path):
    frame = pd.DataFrame(POINTS, columns=[HOSTILE, "');\nraise #"])
    frame.to_csv(tmp_path / "it's.csv", index=False, header=["a", "b"])
    panel = {
        "array": lambda: alsnb.fit_widget(
            POINTS, Basis.parse("u^2 + 4 v^2, u, 1"), weights=np.arange(40), sigma=0.01
        ),
        "named": lambda: alsnb.fit_widget(
            frame, Basis.box([2, 2]), method="ols", noise_cov=np.eye(2)
        ),
        "file": lambda: alsnb.fit_widget(
            tmp_path / "it's.csv", "auto", robust=alsnb.Robust(seed=3)
        ),
        "large": lambda: alsnb.fit_widget(datasets.ellipse(3000), noise="uniform"),
        "example": alsnb.fit_widget,
    }[source]()
    if source == "example":
        click(panel, "example", "Eight curve")
    panel.exclude(RIGHT_END)
    if edit:
        panel.add_point([0, 0.5])
    exec(panel.code, scope := {})
    np.testing.assert_allclose(scope["fit"].theta, panel.fit.theta, atol=1e-12)
    assert scope["fit"].basis == panel.fit.basis


@pytest.mark.slow
@pytest.mark.parametrize("q", [1, 2, 3, 5])
def test_every_view_in_every_dimension_keeps_names_as_text(q):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(99, q))).add_prefix(HOSTILE)
    panel = alsnb.fit_widget(frame, color_by_residual=True)
    for view in VIEWS:
        panel.view = view
        assert "<img" not in html_of(panel) + json.dumps(panel.figure.layout.to_plotly_json())
        assert 'role="alert"' not in html_of(panel)
    assert "&lt;img" in html_of(panel)


def test_the_start_page():
    panel = alsnb.fit_widget()
    assert panel.fit is None and not panel.error
    for name in SIMULATIONS:
        click(panel, "example", name)
        assert panel.fit.sigma == pytest.approx(panel.truth.sigma, rel=0.2)
    click(panel, "example", "Empty canvas")
    for point in POINTS[::8]:
        assert panel.fit is None
        control(panel, "Add a point").value = f"{point[0]}, {point[1]}"
    assert_shows(panel, POINTS[::8])


@pytest.mark.parametrize(
    "make",
    [
        lambda: alsnb.fit_widget(POINTS),
        alsnb.bias_widget,
        alsnb.invariance_widget,
        alsnb.hermite_widget,
    ],
)
def test_a_panel_is_small_when_saved_and_frees_every_widget(make):
    before = set(widgets.widget._instances)
    panel = make()
    if hasattr(panel, "points"):
        panel.points = datasets.ellipsoid(20_000)
    made = [w for key, w in widgets.widget._instances.items() if key not in before]
    saved = [
        widgets.Widget.get_manager_state(drop_defaults=True, widgets=made),
        panel._repr_mimebundle_(),
    ]
    assert len(json.dumps(saved)) < 100_000
    assert saved[1]["text/html"] and saved[1]["text/plain"] == repr(getattr(panel, "fit", panel))
    panel.close()
    assert set(widgets.widget._instances) == before


def test_the_bias_panel():
    panel = alsnb.bias_widget(n=200)
    few = panel.errors
    control(panel, "Points").value = 100_000
    assert panel.errors["als"] < few["als"] / 4 and panel.errors["ols"] > few["ols"] / 2


def test_the_invariance_panel():
    def drifting():
        return [label for label, drift in panel.drift.items() if drift > 1e-7]

    panel = alsnb.invariance_widget(angle=40)
    assert drifting() == []
    panel.norm = "euclidean"
    assert drifting() == ["ALS, sigma given", "OLS"]
    panel.norm, panel.shift, panel.scale = "bombieri", -5, 2
    assert drifting() == ["ALS, sigma given", "OLS"]


def test_the_hermite_panel():
    panel = alsnb.hermite_widget()
    assert panel.feeds[0, 2] == -6
    control(panel, "Column").value = "x^2"
    assert panel.feeds == {(4, 0): 1, (2, 0): -6, (0, 0): 3}
    panel.nu = (1, 0)
    assert panel.feeds == {}
