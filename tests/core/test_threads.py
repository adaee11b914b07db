import threading

import pytest

from alsnb.core.kernels.threads import map_in_threads


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("ALSNB_NUM_THREADS", "3")


def test_tasks_run_side_by_side_and_keep_their_order():
    def meet(task):
        barrier.wait(timeout=60)
        return -task

    barrier = threading.Barrier(3)
    assert map_in_threads(meet, range(9)) == [-task for task in range(9)]


def test_a_task_that_fails_raises_in_the_caller():
    with pytest.raises(IndexError):
        map_in_threads([1, 2].__getitem__, range(50))
