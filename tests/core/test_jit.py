"""When Numba is loaded, and what happens when it cannot be."""

import os
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest

from alsnb.core.kernels import jit
from alsnb.core.kernels.blocks import run_sums
from alsnb.core.kernels.unrolled import unrolled_kernel
from alsnb.core.multidegrees import up_to
from alsnb.core.polynomial import Frame
from tests.conftest import ROOT

WORK = np.full((1_000_000, 2), 2.0), None, Frame.identity(2), up_to(2, 4)
with_numba = pytest.mark.parametrize("kernel", ["numba"], indirect=True)


@pytest.fixture(autouse=True)
def nothing_loaded(monkeypatch):
    monkeypatch.setattr(jit, "_loops", {})
    monkeypatch.setattr(jit, "_spent", defaultdict(float))


@with_numba
def test_it_loads_only_once_the_work_repays_it(kernel, monkeypatch):
    monkeypatch.delenv("ALSNB_FAST")
    loaded = [unrolled_kernel(*WORK) is not None for _ in range(100)]
    assert not any(loaded[:20]) and loaded[-1] and loaded == sorted(loaded)
    monkeypatch.setenv("ALSNB_FAST", "0")
    assert unrolled_kernel(*WORK) is None


@with_numba
def test_enough_work_at_hand_loads_it_at_once(kernel, monkeypatch):
    monkeypatch.delenv("ALSNB_FAST")
    assert unrolled_kernel(np.broadcast_to(2.0, (10**9, 2)), *WORK[1:]) is not None


@pytest.mark.parametrize(
    "source", ["raise ModuleNotFoundError", "raise OSError('no LLVM')", "njit = typeof = None"]
)
def test_a_missing_or_broken_numba_leaves_numpy(source, tmp_path, monkeypatch, caplog):
    (tmp_path / "numba.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "numba", None)  # So that the true one is put back.
    del sys.modules["numba"]
    monkeypatch.setenv("ALSNB_FAST", "1")
    caplog.set_level("INFO", "alsnb")
    assert run_sums(*WORK, 1)[0].tolist() == (1e6 * 2.0 ** WORK[3].degrees).tolist()
    assert "Numba failed" in caplog.text


PROGRAM = """
import os, sys, numpy as np, alsnb
from alsnb.core.kernels import jit
points = np.full((1_000_000, 1), 2.0)
alsnb.Moments.from_points(points, 2)
assert "numba" not in sys.modules
os.environ["ALSNB_FAST"] = "1"
assert alsnb.Moments.from_points(points, 2).array.values.tolist() == [1e6, 2e6, 4e6]
print(*(loop and len(loop.stats.cache_hits) for loop in jit._loops.values()))
"""


@pytest.mark.slow
@with_numba
def test_the_cache_on_disk_is_used_and_may_be_damaged(kernel, tmp_path):
    def hits(**settings):
        env = os.environ | {"ALSNB_FAST": "", "NUMBA_CACHE_DIR": str(tmp_path)} | settings
        command = [sys.executable, "-c", PROGRAM]
        return subprocess.check_output(command, env=env, cwd=ROOT, text=True).strip()

    assert [hits(), hits()] == ["0", "1"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"damaged")
    assert hits() == "0"
    assert hits(NUMBA_DISABLE_JIT="1") == "None"


@with_numba
def test_with_nowhere_to_write_it_compiles_without_a_cache(kernel, monkeypatch, caplog):
    def read_only(*arguments, **options):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr("tempfile.TemporaryFile", read_only)  # Numba's test of a folder.
    caplog.set_level("WARNING", "alsnb")
    assert unrolled_kernel(*WORK)(np.array([0, 3]))[0].tolist()[:4] == [3, 6, 6, 12]
    assert [loop.stats.cache_path for loop in jit._loops.values()] == [None]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="There is no fork here.")
def test_a_child_does_not_inherit_the_lock_while_it_is_held():
    script = (
        "import os, threading; from alsnb.core.kernels import jit\n"
        "jit._lock.acquire(); threading.Timer(0.2, jit._lock.release).start()\n"
        "if not os.fork(): os._exit(jit._lock.locked())\n"
        "raise SystemExit(os.wait()[1] != 0)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, timeout=60).returncode == 0
