import json
import os
from functools import reduce
from operator import getitem, itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import alsnb
from alsnb import Basis, datasets
from alsnb.inference.diagnosis.verdict import failures_of
from alsnb.results.fit import solution_of
from alsnb.results.fit_report import center_in_degrees
from tests.helpers import HOSTILE

DATA = Path(__file__).parents[1] / "data"
POINTS = datasets.ellipse(60, center=(6e5, 5e6)).points
FITS = {
    "named": lambda: alsnb.fit(pd.DataFrame(POINTS, columns=[HOSTILE, "ø"]), "ellipse"),
    "robust auto": lambda: alsnb.fit(np.vstack([POINTS, POINTS[:5] + 3]), "auto", robust=True),
    "general basis": lambda: alsnb.fit(
        POINTS, Basis.parse("x^2 + y^2, y, x, 1"), method="ols", norm=[1, 2, 3, 4]
    ),
    "moments": lambda: alsnb.fit(alsnb.Moments.from_points(POINTS, 4), sigma=0.05, noise=[1, 2]),
    "weighted": lambda: alsnb.fit(
        datasets.torus(200), 4, weights=np.arange(200), noise_cov=[1, 1, 2]
    ),
    "failed checks": lambda: alsnb.fit(np.repeat(POINTS, 3, axis=0), "circle", errors="blocks"),
    "parabola": lambda: alsnb.fit(datasets.parabola(sigma=0)),
    "efficient": lambda: alsnb.fit(datasets.ellipsoid(99), method="efficient"),
}


@pytest.mark.parametrize("name", FITS)
def test_the_way_back_is_exact(name, tmp_path):
    fit = FITS[name]()
    fit.save(tmp_path / "a.json")
    loaded = alsnb.load(tmp_path / "a.json")
    xr.testing.assert_identical(loaded.to_dataset(), fit.to_dataset())
    assert (repr(loaded), loaded.basis) == (repr(fit), fit.basis)
    assert (loaded.checks, loaded.trusted, loaded.verdict) == (fit.checks, fit.trusted, fit.verdict)
    probes = solution_of(fit).polynomial.frame.leave(np.eye(fit.basis.q))
    assert_array_equal(loaded.distance(probes), fit.distance(probes))
    loaded.save(tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    for engine in ("scipy", "h5netcdf"):
        fit.to_dataset().to_netcdf(tmp_path / f"{engine}.nc", engine=engine)
        assert_array_equal(xr.load_dataset(tmp_path / f"{engine}.nc").theta, fit.theta)


def test_a_file_of_format_version_1_opens_whole():
    """It holds a robust fit to 40 points of the ellipse below, and 3 outliers. Never rewrite it."""
    path = DATA / "fit-v1.json"
    fit, saved = alsnb.load(path), json.loads(path.read_text())
    assert (fit.theta.values.tolist(), fit.sigma) == (saved["theta"], saved["sigma"])
    assert_allclose(
        np.hstack(list(fit.shape.parameters().values())), [10, 20, 4, 2, 0.5], atol=0.02
    )
    assert fit.basis.variables == ("east", "north") and fit.comparison.verdict["conic"] == "chosen"
    assert np.flatnonzero(~fit.inliers).tolist() == [40, 41, 42]
    assert 0 < fit.shape_stderr["angle"] < 0.01 and len(fit.plot().data) == 4


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        FITS["named"]().save(tmp_path / "a.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:200], "not a whole file"),
        (lambda text: "[]", "not a whole file"),
        (lambda text: text.replace('"version": 4', '"version": 5'), "Upgrade"),
        (lambda text: text.replace('"frame"', '"fame"'), "damaged"),
        (lambda text: text.replace('"theta": [', '"theta": [1, '), "damaged"),
    ],
)
def test_other_files_are_refused(change, words, tmp_path):
    path = tmp_path / "a.json"
    FITS["named"]().save(path)
    path.write_text(change(path.read_text()))
    with pytest.raises(alsnb.InputError, match=words):
        alsnb.load(path)


@pytest.mark.parametrize(
    "line", (DATA / "fits-v1.jsonl").read_text().splitlines(), ids=lambda s: s[10:15]
)
def test_every_kind_of_version_1_gives_what_it_gave(line, tmp_path):
    """Each line has a file that the first release wrote, and its answers. Never rewrite them."""
    then, path = json.loads(line), tmp_path / "a.json"
    path.write_text(json.dumps(then["file"]))
    alsnb.load(path).save(tmp_path / "b.json")
    for fit in map(alsnb.load, (path, tmp_path / "b.json")):
        assert (fit.theta.values.tolist(), fit.equation) == (
            then["file"]["theta"],
            then["equation"],
        )
        for name, value in (then["shape"] or {}).items():
            assert_allclose(getattr(fit.shape, name), value, rtol=1e-9, atol=1e-12)
        if then["stderr"]:
            assert_allclose(fit.stderr, then["stderr"], rtol=1e-9)
        assert all(note in " ".join(fit.notes) for note in then["file"]["notes"])
        assert len(fit.checks) == 6


def test_a_file_of_format_version_2_opens_whole():
    """It holds 30 points of a circle of radius 2 about (10, 20), with row 7 off it. Keep it."""
    fit = alsnb.load(DATA / "fit-v2.json")
    assert (fit.shape.center[0], fit.shape_stderr["center"][0]) == (10, 0)
    assert fit.shape.radius == pytest.approx(2, abs=0.05) and "chi-square" in repr(fit)
    assert fit.checks["outliers"].remedy == {"robust": True}
    assert failures_of(solution_of(fit))["outliers"].rows.tolist() == [7]


VERSION_2 = [json.loads(line) for line in (DATA / "fits-v2.jsonl").read_text().splitlines()]
VERSION_3 = [json.loads(line) for line in (DATA / "results-v3.jsonl").read_text().splitlines()]
NOT_TRUSTED = [
    "outliers",
    "wrong model",
    "form that the errors ignore",
    "active bound",
    "cone the wrong way",
]


@pytest.mark.parametrize("then", VERSION_2, ids=lambda then: then["name"])
def test_every_kind_of_version_2_gives_what_it_gave_and_a_verdict(then, tmp_path):
    """Each line has a file that the second release wrote, and its answers. Never rewrite them."""
    path, name = tmp_path / "a.json", then["name"]
    path.write_text(json.dumps(then["file"]))
    alsnb.load(path).save(tmp_path / "b.json")
    first, again = map(alsnb.load, (path, tmp_path / "b.json"))
    assert repr(first) == repr(again) and first.checks == again.checks
    assert first.trusted is (None if name == "moments" else name not in NOT_TRUSTED)
    assert (again.theta.values.tolist(), again.equation) == (
        then["file"]["theta"],
        then["equation"],
    )
    for parameter, value in (then["shape"] or {}).items():
        assert_allclose(getattr(again.shape, parameter), value, rtol=1e-9, atol=1e-12)
    if then["stderr"]:
        assert_allclose(again.stderr, then["stderr"], rtol=1e-9, atol=1e-15)
    checks = {k: [check.passed, check.message, check.remedy] for k, check in again.checks.items()}
    if name == "cone the wrong way":  # That release passed it, wrongly.
        assert "behind the apex" in again.verdict
        checks["shape"] = then["checks"]["shape"]
    assert checks == then["checks"] and set(then["notes"]) <= set(again.notes)


def test_a_file_of_format_version_3_opens_whole():
    """It holds 40 points of a circle of radius 2 about (10, 20), with three lobes. Keep it."""
    fit = alsnb.load(DATA / "fit-v3.json")
    assert fit.trusted is True and fit.verdict.startswith("Good fit. The outline departs")
    assert (fit.checks["model"].passed, fit.checks["model"].matters) == (False, False)
    assert abs(fit.shape.radius - 2) < fit.shape_stderr["radius"]


@pytest.mark.parametrize("then", VERSION_3, ids=itemgetter("name"))
def test_every_kind_of_version_3_reports_what_it_reported(then, tmp_path):
    """Each line has a file that the third release wrote, and its report. Never rewrite them."""
    (path := tmp_path / "a.json").write_text(json.dumps(then["file"]))
    alsnb.load(path).save(tmp_path / "b.json")
    for result in map(alsnb.load, (path, tmp_path / "b.json")):
        assert repr(result) == then["report"]
        assert list(getattr(result, "notes", [])) == then["notes"]


def test_a_file_of_format_version_4_opens_whole():
    """It holds a circle through 24 points of an oval at 12 degrees east, 40 north. Keep it."""
    fit = alsnb.load(DATA / "fit-v4.json")
    assert center_in_degrees(solution_of(fit)) == pytest.approx((12, 40), abs=1e-5)
    assert fit.trusted is False and 'Use model="ellipse"' in fit.checks["model"].message


def entries(value, path=()):
    """Yield the path to every entry of a document, and to the first of each list."""
    keys = (
        value
        if isinstance(value, dict)
        else range(min(len(value), 1))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield (*path, key)
        yield from entries(value[key], (*path, key))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fit-v1.json", "fit-v2.json", "fit-v3.json", "fit-v4.json"])
def test_an_edited_file_is_refused_or_works(name, tmp_path):
    text, path, refused = (DATA / name).read_text(), tmp_path / "a.json", 0
    for *parents, last in entries(json.loads(text)):
        for value in (None, "text", -1, [], {"a": 1}):
            document = json.loads(text)
            reduce(getitem, parents, document)[last] = value
            path.write_text(json.dumps(document))
            try:
                fit = alsnb.load(path)
            except alsnb.InputError:
                refused += 1
                continue
            assert fit.shape.kind in repr(fit).lower() and np.isfinite(fit.to_dataset().theta).all()
    assert refused > 200
