"""One message names a keyword in Python, a flag in the terminal and a control in the panel."""

import pickle

import numpy as np
import pandas as pd
import pytest

import alsnb
from alsnb import cli, datasets
from tests.widgets.helpers import html_of

OVAL = datasets.ellipse(200, 0.01).points
RING = datasets.ellipse(200, 0.01, semi_axes=(1, 1)).points
GAPPED = np.vstack([RING, [np.nan, 0]])
CASES = {
    "a model": (OVAL, {}, 'Use model="ellipse"', "Use --model ellipse", "Fit an ellipse"),
    "outliers": (
        np.vstack([RING, 3 + RING[:6]]),
        {},
        "Use robust=True",
        "Use --robust",
        "Leave out the outliers",
    ),
    "a bound": (
        RING[RING[:, 0] > 0],
        {"bounds": {"radius": (1.5, 2)}},
        "Use bounds=None",
        "Leave out --bounds",
        "Lift the bounds",
    ),
    "a gap": (GAPPED, {}, 'nan_policy="omit"', "--nan-policy omit", "Leave those points out"),
}


@pytest.mark.parametrize(
    ("points", "options", "keyword", "flag", "control"), CASES.values(), ids=CASES
)
def test_advice_is_in_the_readers_words(points, options, keyword, flag, control, tmp_path, capsys):
    try:
        said = repr(alsnb.fit(points, "circle", **options))
    except alsnb.InputError as error:
        said = str(pickle.loads(pickle.dumps(error)))
    assert keyword in said

    np.save(path := tmp_path / "points.npy", points)
    flags = ["--bounds", "radius=1.5,2"] if options else []
    cli.main(["fit", str(path), "--model", "circle", *flags])
    said = "".join(capsys.readouterr())
    assert flag in said and keyword not in said

    said = html_of(alsnb.fit_widget(points, "circle", **options))
    assert control in said and keyword not in said


def test_a_saved_fit_keeps_its_advice_as_data(tmp_path):
    alsnb.fit(OVAL, "circle").save(tmp_path / "fit.json")
    said = html_of(alsnb.fit_widget(tmp_path / "fit.json"))
    assert "Fit an ellipse, which" in said and "model=" not in said


def test_names_that_look_like_options_are_left_alone(tmp_path, capsys):
    names = ["robust=True", "find_shapes"]
    pd.DataFrame(RING, columns=names).to_csv(path := tmp_path / "points.csv", index=False)
    cli.main(["fit", str(path), "--model", "circle"])
    assert ", ".join(names) in capsys.readouterr().out
    assert ", ".join(names) in html_of(alsnb.fit_widget(path, "circle"))


def test_a_note_that_only_reads_like_a_maps_origin_puts_nothing_on_the_map():
    lon_lat = {"lon": 12 + RING[:, 0] / 850, "lat": 40 + RING[:, 1] / 1110}
    points = alsnb.read_points(lon_lat, coordinates="lonlat")
    assert "on the map" in repr(alsnb.fit(points.assign_attrs(notes="Mine."), "circle"))
    del points.attrs["map_origin"]
    assert "on the map" not in repr(alsnb.fit(points, "circle"))


def test_what_a_program_reads_is_plain_text():
    fit = alsnb.fit(GAPPED * [2, 1], "circle", nan_policy="omit")
    many = alsnb.fit_many([GAPPED, OVAL, OVAL[:2]], "circle", nan_policy="omit", checks=True)
    texts = [fit.verdict, *fit.notes, *(check.message for check in fit.checks.values())]
    texts += [
        text for name in ("verdict", "message", "note", "reason") for text in many[name].values.flat
    ]
    texts += alsnb.form_error(GAPPED, "circle", nan_policy="omit").notes
    assert {type(text) for text in texts} == {str}
