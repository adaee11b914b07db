import gc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import alsnb
from alsnb import FitWarning, InputError
from alsnb.io import limits, source
from alsnb.io.formats import opening
from alsnb.io.text import reader as text

VALUES = np.array(
    [[1.5, -2.25, 1030], [4, 5.5, 6.125], [-7.75, 8, 0.5], [2, 3.5, -1], [9, 0.25, 7]]
)
WHOLE = np.array([[6242, 980, -3], [6267, 45, 3860], [12, 945, 387], [7, 1, 2], [5, 300, 9]])


def table(separator=",", header="x,y,z", before="", after="", values=VALUES):
    rows = [
        before.format(k) + separator.join(f"{v:g}" for v in row) + after
        for k, row in enumerate(values)
    ]
    return "\n".join([header.replace(",", separator)] * bool(header) + rows) + "\n"


SAME = {
    "tabs": table("\t"),
    "spaces": table("   "),
    "bars": table("|"),
    "comma and space": table(", "),
    "decimal commas": table(";").replace(".", ","),
    "decimal commas between spaces": table(" ").replace(".", ","),
    "thousands": table(";").replace(".", ",").replace("1030", "1.030,0"),
    "quoted thousands": table().replace("1030", '"1,030.0"'),
    "typographic minus": table().replace("-", "−"),
    "no header": table(header=""),
    "count line": "5\n" + table("\t", header=""),
    "commented header": "# made by hand\n# " + table(" "),
    "metadata": "Fs,50.00\nInitialization time,60\n" + table(header="mx,my,mz"),
    "title": "Survey of 2024,,\n,,\n" + table(),
    "units in names": table(" ", "X (mm),Y (mm),Z (mm)"),
    "units row": table(header="x,y,z\nmm,mm,mm"),
    "other names": table(header="east,north,up"),
    "reversed": table(header="z,y,x", values=VALUES[:, ::-1]),
    "blank rows": table().replace("\n", "\n\n,,\n"),
    "comments between": table().replace("\n", " # ok\n# 1,2,3\n"),
    "trailing separator": table(after=","),
    "index": table(header=",x,y,z", before="{},"),
    "index without header": table(header="", before="{},"),
    "pandas default header": table(header=",0,1,2", before="{},"),
    "R row names": table(" ", '"a","b","c"', before='"{}" '),
    "time and label": table("\t", "time,a,b,c,label", "2024-01-01 10:00:0{}\t", "\trun 1"),
    "normals too": table(header="x,y,z,nx,ny,nz", after=",0,0,1"),
    "quoted line break": table(header="note,x,y,z", before='"a,\nb ""c""",'),
    "stray quote": table(header="note,x,y,z", before='"5 inch,'),
    "colours": table(header="colour,x,y,z", before="#ff000{},"),
    "colours of digits": table(" ", header="", before="#00800{} "),
    "starred remarks": "* east north\n" + table(" ", header=""),
    "names with numbers": table(header="", before="Sample 7{},"),
    "remarks with numbers": table(header="a,b,c,note", after=",moved by 2.5 cm"),
    "dates": table(header="", before="3 May 202{},"),
    "windows": table().replace("\n", "\r\n"),
    "old mac": table().replace("\n", "\r"),
    **{
        code: ("Größe µT\n" + table()).encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_gives_the_clean_points(read, name):
    points = read(SAME[name])
    assert points.dims == ("point", "variable")
    assert_array_equal(points, VALUES)


@pytest.mark.parametrize("separator", [",", ", ", " , ", " ", "\t", "; "])
@pytest.mark.parametrize("header", ["", "x,y,z"])
def test_whole_numbers_are_not_taken_for_decimal_commas(read, separator, header):
    assert_array_equal(read(table(separator, header, values=WHOLE)), WHOLE)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("x,y\n", "no rows of numbers"),
        (bytes(range(256)) * 9, "neither text"),
        (table(header="a,b,c,d", after=",3"), '"a", "b", "c", "d".*columns='),
        (table(header="ax,ay,az,mx,my,mz", after=",1,2,3"), "not clear"),
        (table(header="x,y,x"), "not clear"),
        ("".join(f"{k / 10},{k % 3},{k % 4}\n" for k in range(20)), "as times do"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "2 names.*4 values"),
        ("x;y\n1.234;980\n45;2.500\n", '"1.234" on line 2.*decimal'),
        ('x,y\n"1,234",980\n45,7\n', '"1,234" on line 2'),
        ("x,y\n" + "1.5,2\n(3.5),4\n" * 9, r'Line 3 has "\(3.5\)"'),
        ("x,y,z\n1,2,\n3,4,\n", "No row has a number in each"),
        (table() + table(header="y,x,z"), "Line 7 starts another table"),
        ("1," * 60_000, "characters"),
    ],
    ids=range(14),
)
def test_what_is_not_plain_is_refused_with_its_cause(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_the_way_out_works(read):
    assert_array_equal(read(table(header="a,b,c,d", after=",3"), ["C", 0]), VALUES[:, [2, 0]])
    ambiguous = "x;y\n1.234;980\n45;2.500\n"
    assert read(ambiguous, decimal=",").values.tolist() == [[1234, 980], [45, 2500]]
    assert read(ambiguous, decimal=".").values.tolist() == [[1.234, 980], [45, 2.5]]


def test_skipped_rows_are_reported_by_line(read, tmp_path):
    content = "id,x,y\na,about 1,2\nb,1,2\n\nc,NaN,3\nd,,4\ne,3,4\nf,1,5,6\ng,5,7\nTotal,9,13\nh,5"
    with pytest.warns(FitWarning, match="lines 2, 5, 6, 8, 10, 11"):
        points = read(content)
    assert points.values.tolist() == [[1, 2], [3, 4], [5, 7]]
    assert points.skipped_lines == [2, 5, 6, 8, 10, 11]
    with pytest.warns(FitWarning):
        assert "lines 2, 5" in repr(alsnb.fit(tmp_path / "points.csv", "line"))


@pytest.mark.parametrize(
    "style",
    [{}, {"separator": " "}, {"header": "t,x,y,z", "before": "row {},"}, {"separator": ";"}],
)
def test_a_large_file_is_streamed_with_the_same_result(read, tmp_path, monkeypatch, style):
    monkeypatch.setattr(text, "_BLOCK_CHARACTERS", 50_000)
    values = alsnb.datasets.ellipsoid(20_000).points.round(4)
    lines = table(values=values, **style).splitlines()
    lines[15_000] = lines[15_000][:9]
    content = "\n".join(lines).replace(".", "," if style.get("separator") == ";" else ".")
    with pytest.warns(FitWarning, match="line 15001"):
        assert_array_equal(read(content), np.delete(values, 14_999, axis=0))
    monkeypatch.setattr(opening, "STREAMED_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_LOADED_BYTES", 1000)
    with pytest.warns(FitWarning, match="line 15001"):
        fit = alsnb.fit(tmp_path / "points.csv")
    assert fit.sigma == pytest.approx(alsnb.fit(np.delete(values, 14_999, axis=0)).sigma, rel=1e-9)
    with pytest.raises(InputError, match="read into memory"):
        alsnb.fit(tmp_path / "points.csv", robust=True)


def test_the_default_header_of_pandas_above_whole_numbers(read):
    assert_array_equal(read(table(header="0,1,2", values=WHOLE)), WHOLE)
    assert read("0,1\n1,2\n2,5\n3,100\n").values[0].tolist() == [0, 1]
    small = "0,1\n3,4\n5,0\n-4,3\n"
    with pytest.raises(InputError, match="may be a point, or the header"):
        read(small)
    assert len(read(small, [0, 1])) == 4 and len(read(small, ["0", "1"])) == 3


@pytest.mark.parametrize(
    "odd",
    ["Total,1,2,3", "a,1,2", "a,1,2,3,4", "a,1,,3", "a,1,True,3", "a,1,inf,3", "a,1,2\x003,4"],
)
def test_the_fast_reader_lets_no_odd_row_through(read, odd):
    values = np.random.default_rng(0).normal(size=(4000, 3)) * [1, 1e-12, 1e9]
    lines = ["name,x,y,z", *(f"a,{x!r},{y:.32f},{z!r}" for x, y, z in values.tolist())]
    lines.insert(3500, odd)
    with pytest.warns(FitWarning, match="line 3501"):
        assert_array_equal(read("\n".join(lines)), values)


@pytest.mark.filterwarnings("error")
def test_no_file_is_left_open(read, tmp_path):
    read(table())
    next(source.PointSource(tmp_path / "points.csv").chunks())
    with pytest.raises(InputError):
        read("x,y\n")
    gc.collect()


def test_a_counted_or_flat_list_of_points_is_no_timed_log(read):
    rising = "".join(f"{k / 10},{k % 3},{k % 4}\n" for k in range(20))
    assert read("20\n" + rising).shape == (20, 3)
    assert read("".join(f"{k / 10},7,{k % 4}\n" for k in range(20))).shape == (20, 3)


@pytest.mark.parametrize("fault", ["", "1.5,n/a,2", "1.5,2", "1,2,3,4", "# 1,2,3", "1.5,2\0junk,3"])
def test_a_long_file_is_read_at_once_only_if_it_is_clean(read, fault):
    values = np.random.default_rng(0).normal(size=(3000, 3))
    lines = [",".join(map(str, row)) for row in values]
    lines.insert(2900, fault)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        points = read('A "title\n\nx,y,z\n' * (fault == "") + "\n".join(lines))
    assert np.array_equal(points, values)
    assert ("1 of the" in points.attrs.get("notes", "")) == bool(fault)
