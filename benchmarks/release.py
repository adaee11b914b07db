"""Today's times against those of the first release, which is taken from the git history."""

import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path

from benchmarks import workloads
from benchmarks.common import duration, header, row

ROOT, RELEASE = Path(__file__).parent.parent, "f082a53"


def timer(stack, package_root, fast):
    """Return a function that times a workload in a process of its own."""
    process = stack.enter_context(
        subprocess.Popen(
            [sys.executable, workloads.__file__],
            env=os.environ | {"PYTHONPATH": str(package_root), "ALSNB_FAST": fast},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
    )

    def seconds(name):
        print(name, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    return seconds


def against_release():
    command = ["git", "archive", "--format=zip", RELEASE, "alsnb"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"\nNot compared with {RELEASE}, which is not in this copy's git history.")
        return
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        zipfile.ZipFile(BytesIO(archive.stdout)).extractall(folder)
        timers = [timer(stack, folder, "0"), timer(stack, ROOT, "0"), timer(stack, ROOT, "1")]
        header("Work", f"At {RELEASE}", "NumPy", "fast", "Gain, NumPy", "Gain, fast")
        for name in workloads.WORKLOADS:
            times = [seconds(name) for seconds in timers]
            for _ in range(2):
                for k, seconds in enumerate(timers):
                    if k or times[0] < 2.5:  # The release's slowest work is timed only once.
                        times[k] = min(times[k], seconds(name))
            row(name, *map(duration, times), *(f"{times[0] / t:.1f}" for t in times[1:]))
