"""Slow work off the kernel's thread, of which only the newest counts."""

import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

from alsnb.widgets import hosts

MOMENT = 0.3  # Seconds that work may take before it shows as busy.
_THREAD = "alsnb panel"

# Cells, the page's messages and finished work arrive on different threads, and take turns.
_turn = threading.RLock()
_patience: ContextVar[float | None] = ContextVar("patience", default=None)


@contextmanager
def by_hand(patience: float = MOMENT) -> Iterator[None]:
    """Mark what a user does in the page. Unlike code, it does not wait for slow work."""
    token = _patience.set(patience)
    try:
        with _turn:
            yield
    finally:
        _patience.reset(token)


def is_by_hand() -> bool:
    return _patience.get() is not None


class _Stopped(BaseException):
    """Unwinds a cancelled job. No ``except Exception`` on the way can hold it up."""


class _Job:
    def __init__(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        self.work, self.done = work, done
        self.result: Any = None
        self.stopped, self.ended = False, threading.Event()

    def run_stoppably(self) -> None:
        sys.settrace(self._on_call)  # For this thread alone.
        try:
            self.result = self.work()
        except _Stopped:
            pass
        finally:
            sys.setprofile(None)
            sys.settrace(None)
            self.ended.set()

    def _on_call(self, frame: FrameType, event: str, argument: object) -> None:
        """Stop on entering a function of ours, where no library is halfway through anything."""
        if not (self.stopped and frame.f_globals.get("__name__", "").startswith("alsnb.")):
            return
        cleaning_up = isinstance(sys.exception(), _Stopped | GeneratorExit)
        if not (cleaning_up or frame.f_code.co_flags & inspect.CO_GENERATOR):
            # Python drops a trace function that raises, and ignores what a finaliser raises. So
            # the profile function puts this one back, in case the job goes on.
            sys.setprofile(lambda *_: sys.settrace(self._on_call))
            raise _Stopped


class Runner:
    """Runs one job at a time. Once one proves slow, ``label`` names it and ``on_busy`` is told."""

    def __init__(self, on_busy: Callable[[], None], on_interrupt: Callable[[], None]) -> None:
        self.label = ""
        self._on_busy, self._on_interrupt = on_busy, on_interrupt
        self._job: _Job | None = None

    @property
    def pending(self) -> bool:
        return self._job is not None

    def run(self, label: str, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        """Stop the job before, and hand ``done`` the result of ``work``, which must not raise."""
        patience, job = _patience.get(), _Job(work, done)
        with _turn:
            self._drop()
            self._job = job
        try:
            live = threading.current_thread().name == _THREAD or hosts.is_live()
            if not (live and self._start(job, waited_for=not patience)):
                job.result = work()
                job.ended.set()
            elif not job.ended.wait(patience or MOMENT):
                self._announce(job, label)
                if patience:
                    return
                job.ended.wait()
        except KeyboardInterrupt:
            self._on_interrupt()
            raise
        self._finish(job)

    def wait(self) -> None:
        while (job := self._job) is not None:
            job.ended.wait()
            self._finish(job)
        with _turn:  # Another thread may be halfway through handing a result over.
            pass

    def cancel(self) -> None:
        with _turn:
            self._drop()
            self.label = ""

    def _start(self, job: _Job, waited_for: bool) -> bool:
        def run() -> None:
            job.run_stoppably()
            if not waited_for:
                with by_hand():
                    self._finish(job)

        try:
            threading.Thread(target=run, name=_THREAD, daemon=True).start()
        except RuntimeError:  # Pyodide has no threads.
            return False
        return True

    def _finish(self, job: _Job) -> None:
        with _turn:
            if job is self._job:
                self._job, self.label = None, ""
                job.done(job.result)

    def _drop(self) -> None:
        if self._job is not None:
            self._job.stopped = True
            self._job.ended.set()
            self._job = None

    def _announce(self, job: _Job, label: str) -> None:
        with _turn:
            if job is self._job:
                self.label = label
                self._on_busy()
