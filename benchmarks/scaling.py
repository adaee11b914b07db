"""Dask's scaling over workers, on files that are larger than the memory allowed to them all."""

import os
import tempfile
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
from dask import delayed
from dask.distributed import Client

import alsnb
from benchmarks.common import best_times, duration, header, row

ROWS, FILES_PER_WORKER, WORKER_BYTES = 10**6, 32, 700e6
FITS = {"circle": {"columns": [0, 1]}, "cylinder": {}}


def pipe_in_files(folder, count):
    """Return a Dask array over files that each hold a metre of a pipe of radius 1."""
    rng, parts = np.random.default_rng(0), []
    turn, height = rng.random((2, ROWS))
    exact = np.c_[np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn), height]
    for k in range(count):
        path = Path(folder, f"{k}.npy")
        np.save(path, exact + rng.normal((0, 0, k), 0.01, exact.shape))
        parts.append(da.from_delayed(delayed(np.load)(path), exact.shape, float))
    return da.concatenate(parts)


def most_memory(dask_worker):
    return max(dask_worker.monitor.quantities["memory"])


def dask_workers():
    counts = [count for count in (1, 2, 4) if count <= os.cpu_count()]
    settings = {"threads_per_worker": 1, "memory_limit": WORKER_BYTES, "dashboard_address": None}
    with tempfile.TemporaryDirectory() as folder:
        points, alone = pipe_in_files(folder, FILES_PER_WORKER * counts[-1]), {}
        title = f"{len(points):,} points in {points.nbytes / 1e6:,.0f} MB of files"
        header(title, "Workers", "Memory allowed", "Most used", "Radius", "Time", "Gain")
        calls = {model: partial(alsnb.fit, points, model, **more) for model, more in FITS.items()}
        for count in counts:
            with Client(n_workers=count, env={"ALSNB_NUM_THREADS": "1"}, **settings) as client:
                for model, seconds in best_times(calls, rounds=2).items():
                    row(
                        model,
                        count,
                        f"{count * WORKER_BYTES / 1e6:,.0f} MB",
                        f"{sum(client.run(most_memory).values()) / 1e6:,.0f} MB",
                        f"{calls[model]().shape.radius:.5f}",
                        duration(seconds),
                        f"{alone.setdefault(model, seconds) / seconds:.1f}",
                    )
