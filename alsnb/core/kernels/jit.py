"""Compile a loop with Numba (extra ``fast``), once the work that it would save repays the wait."""

import logging
import os
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

from alsnb.numeric import Array

Loop = Callable[..., None]

# About what it takes to import Numba and load a loop from its cache on disk.
_LOAD_SECONDS = 0.3

_spent: dict[Hashable, float] = defaultdict(float)
_loops: dict[Hashable, Loop | None] = {}
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):  # A child must not inherit this lock, or Numba's, while held.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def compiled(loop: Loop, arrays: tuple[Array | None, ...], seconds: float) -> Loop | None:
    """Return ``loop`` compiled for arrays like these, or None where NumPy should do the work.

    ``seconds`` is what NumPy would need, reckoned from sizes. No clock is read, so a program
    changes kernel at the same call in every run. ``ALSNB_FAST`` is 0 for never, 1 for at once.
    """
    setting = os.environ.get("ALSNB_FAST", "").strip().lower()
    if setting in ("0", "false", "no", "off"):
        return None
    key = (loop, *map(_kind, arrays))
    if key not in _loops:
        with _lock:
            _spent[key] += seconds
            if key not in _loops and (setting == "1" or _spent[key] >= _LOAD_SECONDS):
                _loops[key] = _compile(loop, arrays)
    return _loops.get(key)


def _kind(array: Array | None) -> Hashable:
    """Return all that Numba's type of an array depends on."""
    if array is None:
        return None
    flags = array.flags
    return array.dtype, array.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable


def _compile(loop: Loop, arrays: tuple[Array | None, ...]) -> Loop | None:
    for cache in (True, False):  # The cache may have no place on disk, or be damaged.
        try:
            return _by_numba(loop, arrays, cache)
        except Exception:  # A broken Numba can raise anything, and NumPy gives the same answer.
            logging.getLogger("alsnb").info("Numba failed, with cache=%s.", cache, exc_info=True)
    return None


def _by_numba(loop: Loop, arrays: tuple[Array | None, ...], cache: bool) -> Loop | None:
    import numba

    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract"},  # Sums may go in SIMD lanes. NaN keeps its meaning.
    }
    machine_code = numba.njit([tuple(map(numba.typeof, arrays))], cache=cache, **options)(loop)
    return None if machine_code is loop else machine_code  # NUMBA_DISABLE_JIT hands it back.
