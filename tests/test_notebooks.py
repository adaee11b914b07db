"""What nbval does not check about the committed notebooks."""

import nbformat
import pytest

from alsnb import course
from tools.refresh import IGNORED


def test_the_course_is_numbered_without_gaps():
    assert [path.name[:2] for path in course.notebooks()] == [f"{k:02}" for k in range(1, 11)]


@pytest.mark.parametrize("path", course.notebooks(), ids=lambda path: path.stem)
def test_a_notebook_was_run_in_order_and_shows_without_a_kernel(path):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), (
        "Run: make notebooks"
    )
    assert path.stat().st_size < 10**6 and "widgets" not in notebook.metadata
    for cell in cells:
        kinds = {kind for output in cell.outputs for kind in output.get("data", ())}
        assert kinds <= {"text/plain", "text/html", "image/png"}
        assert cell.metadata.get("tags", []) == [IGNORED] * ("image/png" in kinds)
        assert "NBVAL" not in cell.source
        assert all(output.get("name") != "stderr" for output in cell.outputs)  # It holds paths.
        if cell.source.startswith("# Answer"):
            assert cell.metadata.jupyter.source_hidden and "assert" in cell.source
