"""No row or column of a text file is dropped without a note."""

import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alsnb import InputError, read_points
from alsnb.io.choices import ChoiceNeeded

FORMS = [
    "{x},{y},{z}",
    "{x},{y}",
    "{t},{x},{y},{z}",
    "{x} {y} {z}",
    "{x};{y};{z};{t};7",
    "{x},,{z}",
    "MAG,{x},{y},{z}",
    "ACC,{x},{y},{z}",
    "X: {x} Y: {y} Z: {z}",
    "10:15:00.100 -> {x},{y},{z}",
    "({x}, {y}, {z})",
    "{x}",
]


def lines_of(runs):
    forms = [form for form, count in runs for _ in range(count)]
    values = np.random.default_rng(0).uniform(-90, 90, (len(forms), 3)).round(2) + 0.005
    return [
        form.format(x=f"{x:.3f}1", y=f"{y:.3f}1", z=f"{z:.3f}1", t=1000 + 20 * k)
        for k, (form, (x, y, z)) in enumerate(zip(forms, values, strict=True))
    ]


def counted(notes):
    count = sum(map(int, re.findall(r"(?:Skipped|Left out) (\d+) of", notes)))
    headings = re.search(r"for a heading: lines? ([\d, ]+)(?:and (\d+) more)?", notes)
    return count + (len(headings[1].split(",")) + int(headings[2] or 0) if headings else 0)


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.lists(
        st.tuples(st.sampled_from(FORMS), st.sampled_from([1, 2, 3, 9, 40])), min_size=1, max_size=3
    ),
    st.sampled_from(["", "x,y,z\n", "A title\n"]),
    st.sampled_from([{}, {}, {"tag": "MAG"}, {"columns": [1, 2]}]),
)
def test_each_row_of_numbers_is_read_or_counted_in_a_note(runs, header, options):
    lines = lines_of(runs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            points = read_points(io.StringIO(header + "\n".join(lines)), **options)
        except InputError as error:
            assert "not a whole" not in str(error)
            return
    assert len(points) + counted(points.attrs.get("notes", "")) == len(lines)


@pytest.mark.parametrize("order", [1, -1])
def test_rows_of_another_width_are_refused_at_either_end(read, order):
    lines = lines_of([("{x},{y},{z}", 60), ("{t},{x},{y},{z}", 140)][::order])
    with pytest.raises(InputError, match="60 rows cannot be read"):
        read("\n".join(lines), columns=[1, 2, 3])


@pytest.mark.parametrize(
    "form",
    [
        "{x},,{z}",
        "{x},{y},nan",
        "MAG,,{y},{z}",
        "Mag:{x},,{z}",
        "10:15:00.100 -> {x},,{z}",
        "X: {x} Y: Z: {z}",
        "X: {x} Y: {y} Z:",
        "({x}, {y}, )",
        "mv1.2 {x} {y}",
        "mv1.2,{x},{y}",
    ],
)
def test_an_empty_column_or_a_numbered_word_changes_no_dimension(read, form):
    with pytest.raises(ChoiceNeeded, match=r"is empty|may be a name"):
        read("\n".join(lines_of([(form, 30)])))


@pytest.mark.parametrize("spelling", [r"(\1)", r"\1-"])
@pytest.mark.parametrize("header", ["", "x,y,z\n", "a,b,c\n"])
def test_other_ways_to_write_a_minus_are_named_as_the_cause(read, header, spelling):
    text = re.sub(r"-([\d.]+)", spelling, "\n".join(lines_of([("{x},{y},{z}", 30)])))
    with pytest.raises(InputError, match="Negative numbers in brackets, or with the minus"):
        read(header + text)
