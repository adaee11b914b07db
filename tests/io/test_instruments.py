"""What scanners, autopilots and network analysers save."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from alsnb import FitWarning, InputError, read_points
from alsnb.io.choices import ChoiceNeeded
from alsnb.io.source import PointSource
from tests.io import writers

POINTS = np.random.default_rng(0).integers(-500, 500, (40, 3)).astype(float)


def choices(source):
    with pytest.raises(ChoiceNeeded) as refusal:
        source.read()
    return refusal.value.choices


def test_e57_scans_are_posed_and_lose_their_invalid_points(tmp_path):
    path, half = tmp_path / "a.e57", 0.5**0.5
    spherical = {
        "sphericalRange": [2, 3, 4],
        "sphericalAzimuth": [np.pi / 2, 0, 0],
        "sphericalElevation": [0, np.pi / 2, 0],
        "sphericalInvalidState": [0, 0, 1],
    }
    flat = writers.cartesian(POINTS) | {"cartesianInvalidState": [2] + [0] * 39}
    quarter_turn = {"z": half, "x": 0.0, "y": 0.0, "w": half}
    pose = {"translation": {"z": 3.0, "y": 4e6, "x": 5e5}, "rotation": quarter_turn}
    writers.e57(path, {"north": flat, "south": spherical}, pose)
    x, y, z = np.vstack([POINTS[1:], [[0, 2, 0], [0, 0, 3]]]).T
    expected = np.column_stack([5e5 - y, 4e6 + x, 3 + z])
    points = read_points(path)
    assert_allclose(points, expected, rtol=0, atol=1e-8)
    assert "Left out 2 of the points" in points.notes
    assert '"north", "south" are all taken' in points.notes
    assert_allclose(read_points(path, tag="south"), expected[-2:], rtol=0, atol=1e-8)
    labels = PointSource(path).read_with(labels=["scan"]).labels["scan"]
    assert list(labels) == ["north"] * 39 + ["south"] * 2


def test_an_e57_with_a_document_type_is_refused(tmp_path):
    writers.e57(path := tmp_path / "a.e57", {"a": writers.cartesian(POINTS)})
    path.write_bytes(path.read_bytes().replace(b"<?xml ver", b"<!DOCTYPE"))
    with pytest.raises(InputError, match="other files"):
        read_points(path)


def test_real_scans_and_logs(shared):
    assert read_points(next((shared / "pump_scan").glob("*.e57"))).shape == (155_201, 3)
    values = PointSource(shared / "flight_logs/sample_log_small.ulg", compass=True).read().values
    assert values.shape == (319, 3)
    assert_allclose(values[0], [0.429178, -0.114184, -0.051813], atol=1e-6)


def test_a_ulog_gives_its_only_compass_or_the_choices(tmp_path):
    topics = {("sensor_accel", 0): -POINTS, ("sensor_mag", 0): POINTS}
    writers.ulog(path := tmp_path / "a.ulg", topics)
    assert choices(PointSource(path)) == ("sensor_mag", "sensor_accel")
    assert_array_equal(PointSource(path, compass=True).read().values, POINTS)
    writers.ulog(path, topics | {("sensor_mag", 1): POINTS + 1})
    assert choices(PointSource(path, compass=True)) == ("sensor_mag 0", "sensor_mag 1")
    path.write_bytes(path.read_bytes()[:-5])
    cut = read_points(path, tag="sensor_mag 1")
    assert_array_equal(cut, POINTS[:-1] + 1)
    assert "ends in the middle" in cut.notes


@pytest.mark.parametrize("name", ["a.bin", "a.log"])
def test_ardupilot_compasses_are_never_merged(tmp_path, name):
    writers.dataflash(path := tmp_path / name, [POINTS, POINTS + 9])
    for source in (PointSource(path, compass=True), PointSource(path, tag="MAG")):
        assert choices(source) == ("MAG 0", "MAG 1")
    for tag in ("MAG 1", "mag[1]", ["MAG", 1]):
        points = read_points(path, tag=tag)
        assert_array_equal(points, POINTS + 9)
        assert list(points["variable"]) == ["MagX", "MagY", "MagZ"]
    assert_allclose(read_points(path, ["Lat", "Alt"]), [[-35.3632621, 584.09]], rtol=1e-12)
    assert list(PointSource(path, tag="MAG").read_with(labels=["I"]).labels["I"]) == [0, 1] * 40
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.warns(FitWarning, match="Skipped 1 of"):
        assert_array_equal(read_points(path, tag="MAG 1"), POINTS[:-1] + 9)
    writers.dataflash(path, [POINTS])
    assert_array_equal(PointSource(path, compass=True).read().values, POINTS)


def sweep(path, text, tag=None, encoding="utf-8"):
    path.write_text(text, encoding)
    return read_points(path, tag=tag).values @ [1, 1j]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16"])
@pytest.mark.parametrize(
    ("options", "row"),
    [
        ("MHz S RI R 50", "0 0.5"),
        ("R 75 ri GHZ", "0 0.5"),
        ("", "0.5 90"),
        ("db s hz", "-6.020599913 90"),
        ("Z RI R 50", "0.6 0.8"),  # (1 + S) / (1 - S)
        ("Y RI R 50", "0.6 -0.8"),
    ],
)
def test_touchstone_spellings(tmp_path, options, row, encoding):
    text = f"! 20 °C\n# {options}\n1 {row} ! first\n2 {row}\n"
    assert sweep(tmp_path / "a.s1p", text, None, encoding) == pytest.approx([0.5j] * 2)


def version_2(options, keywords, rows, count=1):
    head = f"[Version] 2.0\n# {options}\n[Number of Ports] 2\n[Number of Frequencies] {count}\n"
    return f"{head}{keywords}\n[Network Data]\n{rows}\n[End]\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# RI\n1 1 0 2 0 3 0 4 0", [2]),
        ("# RI\n5 1 0 2 0 3 0 4 0\n1 1 0 7 0 3 0 4 0\n1 2 0.5 9 0.2", [2, 7]),
        (version_2("RI", "[Two-Port Data Order] 12_21", "1 1 0 2 0\n3 0 4 0"), [3]),
        (
            version_2("RI", "[Two-Port Data Order] 21_12\n[Matrix Format] Lower", "1 1 0 2 0 4 0"),
            [2],
        ),
        (
            version_2("RI", "[Two-Port Data Order] 21_12\n[Matrix Format] Upper", "1 1 0 2 0 4 0"),
            [2],
        ),
        # 100 ohms in series, between 50 and 200: S21 = 2 sqrt(50 * 200) / (50 + 200 + 100).
        (version_2("Y RI", "[Reference] 50\n200", "1 .01 0 -.01 0 -.01 0 .01 0"), [4 / 7]),
        (version_2("H RI", "[Reference] 50 200", "1 100 0 -1 0 1 0 0 0"), [4 / 7]),
    ],
)
def test_touchstone_two_ports(tmp_path, text, expected):
    assert sweep(tmp_path / "a.S2P", text, "s21") == pytest.approx(expected)
    assert choices(PointSource(tmp_path / "a.S2P")) == ("S11", "S12", "S21", "S22")


def test_a_touchstone_file_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="declares 3 points but holds 1"):
        sweep(tmp_path / "a.ts", version_2("RI", "", "1 1 0 2 0 3 0 4 0", count=3), "S11")
    with pytest.raises(InputError, match="line 3 has 2 numbers"):
        sweep(tmp_path / "a.s1p", "# RI\n1 2 3\n2 4")


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "head",
    [
        "# .PCD v.5\nCOLUMNS x y z",
        "VERSION .6\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 2\nHEIGHT 1",
    ],
)
def test_early_pcd(tmp_path, head, encoding):
    (tmp_path / "a.pcd").write_text(f"{head}\nPOINTS 2\nDATA ascii\n1 2 3\n4 5 6\n", encoding)
    assert read_points(tmp_path / "a.pcd").values.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_a_pcd_whose_header_is_padded_to_a_page(tmp_path):
    head = b"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS 40\nDATA binary\n"
    body, padding = POINTS.astype("<f4").tobytes(), bytes(4096 - len(head))
    for content in (head + padding + body, head + body + padding):
        (tmp_path / "a.pcd").write_bytes(content)
        assert_array_equal(read_points(tmp_path / "a.pcd"), POINTS)
