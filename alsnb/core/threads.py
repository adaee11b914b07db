"""Threads for work that NumPy does outside the interpreter's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MAX_THREADS = 8


def thread_count() -> int:
    """Return ``ALSNB_NUM_THREADS``, or else the cores that this process may use, up to 8."""
    if (setting := os.environ.get("ALSNB_NUM_THREADS", "")).isdigit():
        return max(int(setting), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def map_in_threads(function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Return results in the order of the tasks, so that no thread count can change them."""
    if len(tasks) < 2 or (threads := thread_count()) == 1:
        return [function(task) for task in tasks]
    size = -(-len(tasks) // threads)

    def share(start: int) -> list[Result]:
        return [function(task) for task in tasks[start : start + size]]

    with ThreadPoolExecutor(threads - 1) as pool:
        try:
            others = pool.map(share, range(size, len(tasks), size))
        except RuntimeError:  # The host has no threads to give, as in Pyodide.
            pool.shutdown(cancel_futures=True)
            return [function(task) for task in tasks]
        return sum(others, share(0))
