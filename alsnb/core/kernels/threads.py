"""Threads for work that NumPy does outside the interpreter's lock."""

import _thread
import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

Task = TypeVar("Task")
T = TypeVar("T")

_MAX_THREADS = 8


def thread_count() -> int:
    """Return ``ALSNB_NUM_THREADS``, or else the cores that this process may use, up to 8."""
    if (setting := os.environ.get("ALSNB_NUM_THREADS", "")).isdigit():
        return max(int(setting), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def map_in_threads(function: Callable[[Task], T], tasks: Sequence[Task]) -> list[T]:
    """Return results in the order of the tasks, so that no thread count can change them."""
    if len(tasks) < 2 or (threads := thread_count()) == 1:
        return [function(task) for task in tasks]
    results = [Future[T]() for _ in tasks]
    waiting = deque(zip(results, tasks, strict=True))

    def work() -> None:
        with suppress(IndexError):  # No task is left.
            while True:
                result, task = waiting.popleft()
                try:
                    result.set_result(function(task))
                except Exception as error:
                    waiting.clear()
                    result.set_exception(error)

    try:
        # Unlike Thread.start, this does not wait for a core. On a busy machine the caller then
        # does the work itself, as it does on a host with no threads to give, such as Pyodide.
        with suppress(RuntimeError):
            for _ in range(min(threads, len(tasks)) - 1):
                _thread.start_new_thread(work, ())
        work()
        return [result.result() for result in results]
    finally:
        waiting.clear()
