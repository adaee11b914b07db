"""What nbval does not check about the committed notebooks, and the check of their exercises."""

import ast
import re
import symtable

import nbformat
import numpy as np
import pytest

import alsnb
from alsnb import cli, course
from tools.refresh import IGNORED, code_cells, kinds, refresh_text

LESSONS = course.notebooks()
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def links(text):
    return re.findall(r"\]\(([^)]+)\)", text)


def read(path):
    return nbformat.read(path, as_version=4)


def exercises(cells):
    """Yield the place of each cell to fill in, the name that it sets, and the checker's source."""
    for k, cell in enumerate(cells):
        if re.search(r"^\*\*\d\.\*\*", cell.source, re.M):
            (name,) = re.findall(r"^(\w+) = \.\.\.$", cells[k + 1].source, re.M)
            yield k + 1, name, cells[k + 2].source


def mark(checker, name, attempt):
    """Run a checker where there is nothing but the attempt, and return what it shows."""
    *before, last = ast.parse(checker).body
    variables = {name: attempt}
    exec(compile(ast.Module(before, []), "checker", "exec"), variables)
    return eval(ast.unparse(last), variables)


def names_in(source):
    """Return the names that some code sets at its top level, and those that it reads."""
    table = symtable.symtable(source, "cell", "exec")
    tree = ast.walk(ast.parse(source))
    return (
        {each.get_name() for each in table.get_symbols() if each.is_local()},
        {node.id for node in tree if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)},
    )


def needed_by(code, sources):
    """Return the places of the cells that the code builds on, so that no study is run again."""
    sets, reads = names_in(code)
    wanted, places = reads - sets, []
    for place, source in reversed(sources.items()):
        sets, reads = names_in(source)
        if sets & wanted:
            wanted = (wanted | reads) - sets
            places.insert(0, place)
    return places


def spoiled(answer):
    """Return a wrong attempt of the right kind."""
    answer = np.asarray(answer)
    return {"U": lambda: "other", "b": lambda: ~answer}.get(answer.dtype.kind, lambda: 2 * answer)()


def test_the_course_is_numbered_without_gaps_and_opens_with_its_map():
    assert [int(path.name[:2]) for path in LESSONS] == list(range(1, len(LESSONS) + 1))
    opening = read(LESSONS[0]).cells[0].source
    assert set(links(opening)) == {path.name for path in LESSONS[1:]}


@each_lesson
def test_a_notebook_was_run_in_order_and_shows_without_a_kernel(path):
    notebook = read(path)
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
    cells = read(path).cells
    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    assert prose[0].startswith(f"# {int(path.name[:2])}. ") and "You need" in prose[0]
    recap, onward = prose[-1].split("**Next:**")
    assert recap.startswith("## Recap") and links(onward)
    assert set(links("".join(prose))) <= {lesson.name for lesson in LESSONS}


@each_lesson
def test_a_lesson_leads_to_the_next_and_opens_the_panel(path):
    cells, place = read(path).cells, LESSONS.index(path)
    if path != LESSONS[-1]:
        assert links(cells[-1].source.split("**Next:**")[1])[0] == LESSONS[place + 1].name
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    panels = re.findall(r"alsnb\.fit_widget\(.*", code)
    assert {"theory=True" in call for call in panels} == {"*Theory track" in cells[0].source}


@each_lesson
def test_a_link_names_its_lesson_by_the_right_number(path):
    prose = "".join(cell.source for cell in read(path).cells)
    for number, target in re.findall(r"\[(?:[Ll]esson )?(\d+)[^]]*\]\((\d\d)-", prose):
        assert int(number) == int(target)


@pytest.mark.slow
@each_lesson
def test_a_checker_needs_only_the_attempt_and_tells_right_from_wrong(path):
    cells = read(path).cells
    found = list(exercises(cells))
    assert len(found) == 2
    variables, ran = {}, set()
    for place, name, checker in found:
        folded = cells[place + 1]
        assert folded.metadata.jupyter.source_hidden and folded.metadata.tags == ["hide-input"]
        untried = mark(checker, name, ...)
        assert untried.right is None and folded.outputs[-1].data["text/plain"] == repr(untried)

        sources = {k: c.source for k, c in enumerate(cells[: place + 1]) if c.cell_type == "code"}
        for k in needed_by(untried.code, sources):
            if k not in ran:
                exec(sources[k], variables)
                ran.add(k)
        exec(untried.code, solved := dict(variables))
        assert mark(checker, name, solved[name]).feedback == "Right."
        assert mark(checker, name, spoiled(solved[name])).right is False


def test_the_course_is_not_mixed_into_a_copy_with_other_numbers(tmp_path, monkeypatch):
    work = {tmp_path / name: name for name in ("01-a-first-fit.ipynb", "11-checks.ipynb")}
    for path, text in work.items():
        path.write_text(text)
    opened = []
    monkeypatch.setattr(course, "open_lab", lambda folder, _: opened.append(folder) or 0)
    assert cli.main(["lab", str(tmp_path)]) == 0
    (opened[0] / LESSONS[1].name).write_text("new work")
    assert cli.main(["lab", str(tmp_path)]) == 0
    assert opened == [tmp_path / "new-edition"] * 2
    assert {path: path.read_text() for path in tmp_path.glob("*.ipynb")} == work
    assert sorted(path.name for path in opened[0].iterdir()) == [path.name for path in LESSONS]
    assert (opened[0] / LESSONS[1].name).read_text() == "new work"


def test_a_students_own_notebooks_do_not_move_the_course(tmp_path):
    course.copy_course(tmp_path)
    for name in ("03-checks-Copy1.ipynb", "20-my-pipes.ipynb"):
        (tmp_path / name).touch()
    assert course.course_folder(tmp_path) == tmp_path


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
        (" Noise", "noise", True, "Right"),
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
    assert "<b>" not in course.check("<b>", "a", "<b>", hint="<b>", code="<b>")._repr_html_()


@pytest.mark.slow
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
    text, figure = (cell.outputs[0] for cell in read(path).cells)
    assert text.text == "42\n" and figure.data == {"image/png": "AAAA"}


def test_the_wave_of_lesson_3_is_not_titled_as_a_plain_pass():
    def title(semi_axes):
        fit = alsnb.fit(alsnb.datasets.ellipse(400, 0.05, semi_axes=semi_axes), "circle")
        return fit.plot_residuals().layout.annotations[0].text

    assert title((10, 10)) == "independence: passed"
    assert title((10.2, 9.8)) == "independence: passed, apart from the misfit"
