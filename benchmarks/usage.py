"""What one ``eelsweep run`` takes from start to exit. Needs Linux."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

# A child's peak memory starts at that of its parent, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_utime + used.ru_stime, 1024 * used.ru_maxrss)
sys.exit(status)
"""


class Usage(NamedTuple):
    wall: float  # [s]
    cpu: float  # [s], of all its processes
    peak: float  # resident bytes of the largest process


def usage_of(file: str | Path, store: str | Path, workers: int | None = None) -> Usage:
    """From an empty cache. ``store`` is overwritten."""
    command = [sys.executable, "-m", "eelsweep", "run", str(file), "-o", str(store), "--overwrite"]
    command += [] if workers is None else ["--workers", str(workers)]
    with tempfile.TemporaryDirectory() as cache:
        done = subprocess.run(
            [sys.executable, "-c", _WATCHER, *command],
            env=os.environ | {"EELSWEEP_CACHE": cache},
            capture_output=True,
            text=True,
            check=False,
        )
    if done.returncode:
        raise RuntimeError(f"{file} ended with status {done.returncode}:\n{done.stderr}")
    return Usage(*map(float, done.stdout.split()))
