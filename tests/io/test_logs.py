import pickle
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from alsnb import FitWarning, InputError
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.text import reader as text

READINGS = (np.random.default_rng(0).normal(size=(40, 3)) * 40).round(2)
COUNTS = (READINGS * 10 + 3000).round()


def log(*forms, values=READINGS):
    """Each reading in each form, shifted by 1 more in each to tell them apart."""
    return "".join(
        form.format(*(row + shift), k=k, tenth=k % 4, ms=1000 + 37 * k + k % 3 * 3) + "\n"
        for k, row in enumerate(values)
        for shift, form in enumerate(forms)
    )


FORMS = [
    "10:15:{k:02}.100 -> {:g},{:g},{:g}",
    "[10:15:{k:02}][D][main:042]: {:g},{:g},{:g}",
    "2024-05-03 10:15:{k:02},123 INFO root: {:g} {:g} {:g}",
    "2024-05-03T10:15:{k:02}+02:00\tmag=({:g}; {:g}; {:g})",
    "\x1b[0;32mI ({ms}) imu: {:g}, {:g}, {:g}\x1b[0m",
    "[{ms:8.3f}] {:g},{:g},{:g}",
    "{ms} -> {:g},{:g},{:g}",
    "2024-05-03 10:15:{k:02} {:g} {:g} {:g}",
    "v1.2 Mag: {:g} {:g} {:g}",
    "10:15:{k:02}.{tenth}00 -> {:g} {:g} {:g}",
    "12/05/24 10:1{tenth},{:g},{:g},{:g}",
    "[{k}.{tenth}] {:g} {:g} {:g}",
    "Mag:{:g},{:g},{:g}",
    "Mag {:g},{:g},{:g}",
    "LSM303 #2: {:g},{:g},{:g}",
    "$MAG,{:g},{:g},{:g}*{k:02X}",
    "({:g}, {:g}, {:g})",
    "[{:g} {:g} {:g}],",
    "<{:g}|{:g}|{:g}>",
    "{:g}uT {:g}uT {:g}uT",
    "{:g} m/s^2, {:g} m/s^2, {:g} m/s²",
    "X:{:7.2f} Y:{:7.2f} Z:{:7.2f}",
    "X: {:g}  Y: {:g}  Z: {:g} uT",
    "Z: {2:g}  X: {0:g}  Y: {1:g}",
    "X{:g} Y{:g} Z{:g}",
    "x = {:g}, y = {:g}, z = {:g}, temperature = 21.5",
    '{{"t": {ms}, "x": {:g}, "y": {:g}, "z": {:g}}}',
]


@pytest.mark.parametrize("values", [READINGS, COUNTS], ids=["fractions", "counts"])
@pytest.mark.parametrize("form", FORMS)
def test_text_around_the_numbers_costs_no_column(read, form, values):
    points = read("Starting sensor test\nFound 1 device\n\n" * 2 + "\n" + log(form, values=values))
    assert_array_equal(points, values)
    assert points["variable"].values.tolist() == ["x", "y", "z"]


def test_labels_and_headers_name_the_variables(read):
    for content in (
        log("mx:{:g},my:{:g},mz:{:g}"),
        "10:14:59.000 -> mx,my,mz\n" + log(FORMS[0]),
        "mx,my,mz\n" + log("{:g} uT,{:g} uT,{:g} uT"),
    ):
        points = read(content)
        assert points["variable"].values.tolist() == ["mx", "my", "mz"]
        assert_array_equal(points, READINGS)
    both = log("Accel X: 1 Y: 2 Z: {k} Mag X: {:g} Y: {:g} Z: {:g}")
    assert_array_equal(read(both, ["Mag X", "Mag Y", "Mag Z"]), READINGS)


def test_decimal_commas(read):
    assert_array_equal(read(log("Mag:({:g}; {:g}; {:g})").replace(".", ",")), READINGS)


def test_messages_and_cut_lines_are_skipped_and_reported(read):
    lines = ["5.26,1,2", *log("Mag:{:g},{:g},{:g}").splitlines(), "Mag:1.5,2"]
    lines[9:9] = ["Offsets:1,2,3", "Mag:1,ovf,3", *["Temperature: 21.5 C"] * 9]
    with pytest.warns(FitWarning, match="Skipped 1[23] of"):
        assert_array_equal(read("\n".join(lines)), READINGS)


@pytest.mark.parametrize(
    ("header", "forms", "tags"),
    [
        ("sensor,x,y,z\n", ["MAG,{:g},{:g},{:g}", "ACC,{:g},{:g},{:g}"], ("MAG", "ACC")),
        ("x,y,z,from\n", ["{:g},{:g},{:g},m", "{:g},{:g},{:g},a"], ("m", "a")),
        ("sensor,x,y,z\n", ["1,{:g},{:g},{:g}", "2,{:g},{:g},{:g}"], ("1", "2")),
        ("", ["MAG,{:g},{:g},{:g}", "GPS,{:g},{:g},{:g},4,5"], ("MAG", "GPS")),
        ("", ["Uni:{:g},{:g},{:g}", "Raw:{:g},{:g},{:g}"], ("Uni", "Raw")),
        ("", ["[{ms}] Mag: {:g} {:g} {:g} uT", "[{ms}] Gyro: {:g} {:g} {:g} dps"], ("Mag", "Gyro")),
        ("", ["Sensor 1: {:g},{:g},{:g}", "Sensor 2: {:g},{:g},{:g}"], ("1", "2")),
        ("", ["mx:{:g},my:{:g},mz:{:g}", "ax:{:g},ay:{:g},az:{:g}"], ("mx", "ax")),
        ("", ["Mag: {:g},{:g},{:g}", "Mag cal: {:g},{:g},{:g}"], ("Mag", "cal")),
        ("", ["{:g},{:g},{:g}", "cal: {:g},{:g},{:g}"], ("untagged", "cal")),
    ],
)
def test_streams_are_refused_by_name_and_a_tag_picks_one(read, header, forms, tags):
    content = header + log(*forms)
    with pytest.raises(ChoiceNeeded, match=f'"{tags[0]}", "{tags[1]}".*tag=') as refusal:
        read(content)
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert (copy.option, copy.choices) == ("tag", tags)
    assert_array_equal(read(content, tag=tags[0]), READINGS)
    with pytest.raises(ChoiceNeeded, match='"other"'):
        read(content, tag="other")


def test_classes_of_points_are_all_taken_unless_a_tag_is_given(read):
    content = "x,y,z,face\n" + log("{:g},{:g},{:g},top") + log("{:g},{:g},{:g},side")
    assert len(read(content)) == len(read(content, tag=["top", "side"])) == 80
    assert '"top", "side"' in read(content).notes
    assert_array_equal(read(content, tag="side"), READINGS)


@pytest.mark.parametrize("start", ["sensor,x,y,z\n{},", "{},", "{}:", "[{{ms}}] {}:"])
def test_a_stream_that_starts_late(read, monkeypatch, start):
    monkeypatch.setattr(text, "_HEAD_CHARACTERS", 8000)
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", 3000)
    header, _, lead = start.rpartition("\n")
    first, late = (log(lead.format(tag) + "{:g},{:g},{:g}") for tag in ("ACC", "MAG"))
    content = f"{header}\n{first * 15}{late * 9}"
    with pytest.raises(ChoiceNeeded, match='"ACC", "MAG"'):
        read(content)
    assert_array_equal(read(content, tag="MAG"), np.tile(READINGS, (9, 1)))
    assert_array_equal(read(content, tag="ACC"), np.tile(READINGS, (15, 1)))


WORDS = st.from_regex(r"[A-Za-z_]{1,6}", fullmatch=True)
MARKS = st.text(" \t:=>|;,()[]{}<$@~'\"/", max_size=3)
TEXT = st.lists(WORDS | MARKS, max_size=3).map("".join)
STAMPS = ["", "10:15:{k:02}.100 -> ", "[{ms}] ", "2024-05-03 10:15:{k:02} ", "{ms} ", "{ms}: "]


@pytest.mark.slow
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    stamp=st.sampled_from(STAMPS),
    around=st.tuples(TEXT, TEXT),
    labels=st.sampled_from(["   ", "xyz", "abc", ["m_x", "m_y", "m_z"]]),
    joint=st.sampled_from([":", "=", ": ", " = ", " "]),
    unit=st.sampled_from(["", "uT", " g", " m/s^2"]),
    separator=st.sampled_from([",", ", ", " ", "\t", ";", " | ", " / ", ":", " and "]),
    values=st.sampled_from([READINGS, COUNTS, COUNTS - 3000]),
    q=st.sampled_from([2, 3]),
)
def test_any_text_gives_the_same_points_or_a_refusal(
    read, stamp, around, labels, joint, unit, separator, values, q
):
    # "1000 3050,2947" is also a table of two columns with a decimal comma.
    assume(not (stamp == "{ms} " and q == 2 and separator == "," and values is COUNTS))
    prefix, suffix = (part.replace("{", "{{").replace("}", "}}") for part in around)
    cells = [f"{label}{joint}" * (label != " ") + "{:g}" + unit for label in labels[:q]]
    content = log(stamp + prefix + separator.join(cells) + suffix, values=values[:, :q])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            points = read(content)
        except (InputError, FitWarning) as refusal:
            assert refusal.__cause__ is None  # It is no crash in disguise.
            return
    assert_array_equal(points, values[:, :q], content[:100])


def test_a_damaged_first_line_is_reported_and_a_sign_is_never_lost(read):
    with pytest.warns(FitWarning, match="line 1"):
        read("Mag:1.5,,2\n" + log("Mag:{:g},{:g},{:g}"))
    for form in (
        "Mag:{:g},{:g},{:g}-",
        "Mag:{:g},{:g},({:g})",
        "{:g}-{:g}-{:g}",
        "Mag{:g},{:g},{:g}",
    ):
        with pytest.raises(InputError):
            read(log(form, values=COUNTS))
