import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")

# Else the kernel that a test gets would depend on the tests before it. See the fixture `kernel`.
os.environ.setdefault("ALSNB_FAST", "0")

ROOT = Path(__file__).parent.parent


def pytest_collection_modifyitems(items):
    """Put the slow files first, so that no worker is left to finish one alone."""
    slow = {
        item.path
        for item in items
        if item.path.suffix == ".ipynb"
        or {"browser", "install"} & {m.name for m in item.iter_markers()}
    }
    items.sort(key=lambda item: item.path not in slow)


def skip_unless_ci(reason):
    (pytest.fail if os.environ.get("ALSNB_NO_SKIP") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    """Other people's public files, which are not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        skip_unless_ci("the third-party data sets are not in ../shared/data")
    return folder


@pytest.fixture(params=["numpy", "numba"])
def kernel(request, monkeypatch, caplog):
    """Run a test with each kernel. Here, falling back from Numba to NumPy is a failure."""
    if request.param == "numba" and not find_spec("numba"):
        skip_unless_ci('Numba is missing; pip install "alsnb[fast]"')
    monkeypatch.setenv("ALSNB_FAST", str(int(request.param == "numba")))
    caplog.set_level("INFO", "alsnb")
    yield request.param
    assert not [each.exc_info for each in caplog.get_records("call") if each.module == "jit"]


@pytest.fixture(scope="session")
def skimage_ellipse():
    """scikit-image's fit. If that is broken, the test is listed as xfailed, with the reason."""
    from benchmarks.peers import ELLIPSE_FITS, fault

    if reason := fault("scikit-image"):
        pytest.xfail(reason)
    return ELLIPSE_FITS["scikit-image"]


@pytest.fixture(scope="module")
def browser():
    from tests.jupyterlab import chromium, find_chromium

    if find_chromium() is None:
        skip_unless_ci("no Chromium on PATH; install it, or set CHROMIUM to its path")
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def lab(browser):
    from tests.jupyterlab import jupyterlab

    with jupyterlab(browser) as running:
        yield running
