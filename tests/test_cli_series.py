import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from alsnb import cli, datasets, fit_many
from alsnb.plots.series import draw_series
from alsnb.results.many.series import as_series
from tests.helpers import HOSTILE


def ring(radius, oval=1.0):
    points = datasets.ellipse(80, 0.01, radius, semi_axes=(radius * oval, radius)).points
    return pd.DataFrame(points, columns=["x", "y"])


FRAMES = pd.concat(
    each.assign(frame=10 * k)
    for k, each in enumerate([ring(1), ring(2, 1.4), ring(3), ring(4)[:2]])
)


def run(*arguments):
    return cli.main(["fit", *map(str, arguments), "--model", "circle"])


def test_each_frame_is_a_row(tmp_path, capsys):
    FRAMES.to_csv(path := tmp_path / "frames.csv", index=False)
    assert run(path, "--by", "frame", "--csv", tmp_path / "out.csv") == 0
    printed, table = capsys.readouterr().out, pd.read_csv(tmp_path / "out.csv", index_col="frame")
    assert "3 fits, of which 1 cannot be trusted. 1 could not be made." in printed
    assert_allclose(table.radius[[0, 20]], [1, 3], atol=0.005)
    assert_allclose(table.radius_stderr[[0, 20]], 0.01 / 80**0.5, rtol=0.25)
    assert table.trusted.tolist()[:3] == [True, False, True] and "3 points" in table.reason[30]
    assert run(path, "--by", "frame", "--strict", "--json") == 3
    assert [row["frame"] for row in json.loads(capsys.readouterr().out)] == [0, 10, 20, 30]


def test_columns_of_weights_and_noise_go_with_their_groups(tmp_path, capsys):
    table = FRAMES.assign(w=np.arange(len(FRAMES)) % 3 + 1.0)
    table.to_csv(path := tmp_path / "frames.csv", index=False)
    for flag, option in (("--weights", "weights"), ("--point-sigma", "point_sigma")):
        run(path, "--by", "frame", flag, "w", "--json")
        expected = fit_many(table, "circle", by="frame", **{option: "w"}).radius[0]
        assert json.loads(capsys.readouterr().out)[0]["radius"] == pytest.approx(expected)


def test_a_bad_file_is_a_row_with_its_reason(tmp_path, capsys):
    paths = [tmp_path / name for name in ("a.csv", "<b>.csv", "missing.csv", "empty.csv")]
    ring(1).to_csv(paths[0], index=False), ring(2).to_csv(paths[1], index=False), paths[3].touch()
    assert run(*paths, "--csv", tmp_path / "out.csv", "--html", tmp_path / "out.html") == 0
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.file.tolist() == list(map(str, paths)) and table.reason[2:].notna().all()
    assert_allclose(table.radius, [1, 2, np.nan, np.nan], atol=0.005)
    assert "<b>.csv" not in (tmp_path / "out.html").read_text(encoding="utf-8")
    assert run(*paths[2:]) == 1
    before = paths[1].read_bytes()
    assert run(*paths, "--csv", paths[1]) == 1 and paths[1].read_bytes() == before


def test_the_figure_marks_the_fits_that_are_not_trusted():
    series = as_series(fit_many(FRAMES, "circle", by="frame", checks=True))
    fine, doubtful = draw_series(series, ["radius"]).figure().data
    assert doubtful.name == "not trusted" and doubtful.x.tolist() == [10]
    assert_allclose(fine.error_y.array[:2], series.frame.radius_stderr[[0, 2]])
    named = as_series(fit_many(FRAMES.assign(frame=HOSTILE), "circle", by="frame"))
    assert HOSTILE not in str(draw_series(named))
