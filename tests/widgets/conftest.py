import pytest


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    """Copied code reads copies of the data from here."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture(scope="module")
def notebook(lab):
    """One page and one kernel, which each test fills with a panel of its own."""
    with lab.open("") as tab:
        yield tab


@pytest.fixture
def tab_in_lab(notebook, lab):
    notebook.page.set_viewport_size({"width": 1400, "height": 1100})
    notebook.errors.clear()
    notebook.wait_for_kernel()
    notebook.python("import alsnb, ipywidgets, numpy as np; ipywidgets.Widget.close_all()")
    yield notebook
    assert not notebook.errors
    assert all(url.startswith((lab.url, "blob:", "data:")) for url in notebook.requests)
