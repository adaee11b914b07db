"""Slow work in the panel. A fit is held at a gate, so no test depends on how long one takes."""

import sys
import threading
import time

import pytest

import alsnb
from alsnb import datasets
from alsnb.numeric import frozen
from alsnb.widgets import hosts
from alsnb.widgets.browser.canvas import Canvas
from alsnb.widgets.browser.parts import descendants
from alsnb.widgets.state import fitting, work
from alsnb.widgets.state.runner import Runner, by_hand
from tests.widgets.helpers import assert_shows, click, control, html_of

POINTS = datasets.ellipse(40, 0.02).points


class Gate:
    """Holds each geometric fit in a loop that, like a real one, calls into the library."""

    def __init__(self, solve):
        self.solve, self.opened, self.threads = solve, threading.Event(), []

    def __call__(self, cloud, options):
        if options.method == "geometric":
            self.threads.append(threading.current_thread())
            while not self.opened.wait(0.01):
                frozen([0])
        return self.solve(cloud, options)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def gate(monkeypatch):
    monkeypatch.setattr(hosts, "is_live", lambda: True)
    monkeypatch.setattr(work, "solve", gate := Gate(work.solve))
    yield gate
    gate.opened.set()


@pytest.fixture
def busy(gate):
    panel = alsnb.fit_widget(POINTS, "ellipse")
    until(lambda: "semi-axes" in html_of(panel))
    control(panel, "Estimator").value = "Geometric"
    until(lambda: gate.threads)
    return panel


def test_a_slow_fit_hides_the_old_result_and_then_shows_its_own(gate, busy):
    assert busy.busy and "Cancel" in html_of(busy) and "semi-axes" not in html_of(busy)
    gate.opened.set()
    until(lambda: "geometric fit" in html_of(busy))
    assert "Cancel" not in html_of(busy)
    assert_shows(busy, POINTS, "ellipse", method="geometric")


def test_cancel_stops_the_work_and_takes_the_change_back(gate, busy):
    click(busy, "cancel")
    until(lambda: not gate.threads[0].is_alive())
    until(lambda: "ALS fit" in html_of(busy))
    assert control(busy, "Estimator").value == "ALS"
    assert_shows(busy, POINTS, "ellipse")


def test_the_newest_request_wins(gate, busy):
    seen = []
    busy.observe(lambda change: seen.append(change.new.method), "fit")
    control(busy, "Estimator").value = "OLS"
    until(lambda: not gate.threads[0].is_alive())
    assert_shows(busy, POINTS, "ellipse", method="ols")
    assert seen == ["ols"]


def test_reading_the_fit_waits_for_it(gate, busy):
    threading.Timer(0.1, gate.opened.set).start()
    assert busy.fit.method == "geometric"


def test_code_gets_each_result_before_it_goes_on(gate):
    panel, seen = alsnb.fit_widget(POINTS), []
    panel.wait()
    panel.observe(lambda change: seen.append(change.new.method), "fit")
    threading.Thread(target=lambda: (until(lambda: panel.busy), gate.opened.set())).start()
    panel.method = "geometric"
    assert seen == ["geometric"]


@pytest.mark.slow
def test_a_cancelled_first_fit_says_so_and_recovers(gate):
    panel = alsnb.fit_widget(POINTS, method="geometric")
    panel.cancel()
    assert panel.fit is None and "Cancelled" in panel.error
    panel.method = "als"
    assert_shows(panel, POINTS)


def test_a_fit_is_drawn_while_its_checks_are_still_under_way(gate, monkeypatch):
    monkeypatch.setattr(fitting, "examine", lambda record: gate.opened.wait())
    panel = alsnb.fit_widget(POINTS)
    assert panel.fit is not None and "Checking the fit" in html_of(panel)
    canvas = next(each for each in descendants(panel) if isinstance(each, Canvas))
    assert "ALS" in [trace["meta"] for trace in canvas.drawing.data]
    gate.opened.set()
    until(lambda: "Good fit" in html_of(panel))


def test_a_cancel_that_lands_in_a_finaliser_or_a_closing_generator_is_not_lost(monkeypatch):
    monkeypatch.setattr(hosts, "is_live", lambda: True)
    monkeypatch.setattr(sys, "unraisablehook", lambda _: None)
    cancelled, reached, threads = threading.Event(), [], []

    class Finalised:
        def __del__(self):
            frozen([0])

    def closing():
        try:
            yield
        finally:
            frozen([0])

    def work():
        threads.append(threading.current_thread())
        next(generator := closing())
        cancelled.wait()
        del generator
        Finalised()
        frozen([0])
        reached.append("the end")

    runner = Runner(lambda: None, lambda: None)
    with by_hand(0.01):
        runner.run("Working", work, reached.append)
    runner.cancel()
    cancelled.set()
    until(lambda: threads and not threads[0].is_alive())
    assert not reached


def test_without_threads(gate, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    gate.opened.set()
    panel = alsnb.fit_widget(POINTS)
    control(panel, "Estimator").value = "Geometric"
    assert "geometric fit" in html_of(panel) and gate.threads == [threading.current_thread()]
