"""What nbval does not check about the committed notebooks, and the check of their exercises."""

import re

import nbformat
import numpy as np
import pytest

from alsnb import course
from tools.refresh import IGNORED, code_cells, kinds, refresh_text

LESSONS = course.notebooks()
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def links(text):
    return re.findall(r"\]\(([^)]+)\)", text)


def test_the_course_is_numbered_without_gaps_and_opens_with_its_map():
    assert [int(path.name[:2]) for path in LESSONS] == list(range(1, len(LESSONS) + 1))
    opening = nbformat.read(LESSONS[0], as_version=4).cells[0].source
    assert set(links(opening)) == {path.name for path in LESSONS[1:]}


@each_lesson
def test_a_notebook_was_run_in_order_and_shows_without_a_kernel(path):
    notebook = nbformat.read(path, as_version=4)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), (
        "Run: make notebooks"
    )
    assert path.stat().st_size < 10**6 and "widgets" not in notebook.metadata
    for cell in cells:
        assert kinds(cell) <= {"text/plain", "text/html", "image/png"}
        assert "NBVAL" not in cell.source
        assert all(output.get("name") != "stderr" for output in cell.outputs)  # It holds paths.
        if "image/png" in kinds(cell):
            assert IGNORED in cell.metadata.tags
        elif IGNORED in cell.metadata.get("tags", []):
            assert "assert" in cell.source  # A report's wording is free, but not its verdict.


@each_lesson
def test_a_lesson_says_what_it_needs_and_where_to_go_next(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    assert prose[0].startswith(f"# {int(path.name[:2])}. ") and "You need" in prose[0]
    recap, onward = prose[-1].split("**Next:**")
    assert recap.startswith("## Recap") and links(onward)
    assert set(links("".join(prose))) <= {lesson.name for lesson in LESSONS}


@each_lesson
def test_an_exercise_has_a_cell_to_fill_and_a_folded_answer_that_checks_it(path):
    cells = nbformat.read(path, as_version=4).cells
    asked = [k for k, cell in enumerate(cells) if re.search(r"^\*\*\d\.\*\*", cell.source, re.M)]
    assert asked
    for attempt, answer in ((cells[k + 1], cells[k + 2]) for k in asked):
        (name,) = re.findall(r"^(\w+) = \.\.\.$", attempt.source, re.M)
        assert re.search(rf"^check\(\s*{name},", answer.source, re.M)
        assert "assert" in answer.source
        assert answer.metadata.jupyter.source_hidden and answer.metadata.tags == ["hide-input"]
        assert re.match(r"Not tried.*\nAnswer: .", answer.outputs[-1].data["text/plain"])


@pytest.mark.parametrize(
    ("attempt", "answer", "right", "says"),
    [
        (..., 2.0, None, "Not tried"),
        (2.05, 2.0, True, "Right"),
        (np.array([2]), 2.0, True, "Right"),
        (2.2, 2.0, False, "2.2 is too large"),
        (1, 2.0, False, "1 is too small"),
        (np.nan, 2.0, False, "it is not nan"),
        ("2", 2.0, False, "a number, and yours is of type str"),
        (None, 2.0, False, "type NoneType"),
        (True, 1.0, False, "type bool"),
        ((1, 2), [1, 2.05], True, "Right"),
        ([1, 5], [1, 2], False, "1 of the 2 right"),
        (1, [1, 1], False, "a list of 2, each a number, and yours has length 1"),
        ([1, [2]], [1, 2], False, "type list"),
        ("noise", "noise", True, "Right"),
        ("model", "noise", False, "it is not 'model'"),
        (False, False, True, "Right"),
        (0, False, False, "True or False"),
    ],
)
def test_an_attempt_is_told_how_it_went(attempt, answer, right, says):
    mark = course.check(attempt, answer, "So.", hint="Look.", within=0.1)
    assert mark.right is right and says in mark.feedback
    assert ("Look." in mark.feedback) == (right is False)
    assert ("<details open>" in mark._repr_html_()) == (right is True)


def test_an_attempt_stays_text():
    assert "<b>" not in course.check("<b>", "a", "<b>", hint="<b>")._repr_html_()


def test_a_refresh_of_the_text_keeps_the_pictures_and_misses_none(tmp_path):
    draw = "import plotly.graph_objects as go; go.Figure()"
    cells = [nbformat.v4.new_code_cell(source) for source in ("print(6 * 7)", draw)]
    notebook, path = nbformat.v4.new_notebook(cells=cells), tmp_path / "lesson.ipynb"
    nbformat.write(notebook, path)
    with pytest.raises(SystemExit, match="new figure"):
        refresh_text(path)
    notebook.cells[1].outputs = [nbformat.v4.new_output("display_data", {"image/png": "AAAA"})]
    nbformat.write(notebook, path)
    refresh_text(path)
    text, figure = (cell.outputs[0] for cell in nbformat.read(path, as_version=4).cells)
    assert text.text == "42\n" and figure.data == {"image/png": "AAAA"}
