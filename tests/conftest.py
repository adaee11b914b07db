import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def skip_unless_ci(reason):
    (pytest.fail if os.environ.get("ALSNB_NO_SKIP") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    """Other people's public files, which are not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data sets are not in ../shared/data")
    return folder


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
