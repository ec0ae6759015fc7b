"""Time and memory of whole runs, as a Markdown table. It needs two idle cores and about seven minutes.

    python -m benchmarks.pipeline [overhead] [small] [figure4] [points] [equal] [unequal]

Times are those of the `eelsweep run` command from start to exit. Memory is the peak resident size.
"""

import argparse
import math
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import psutil
import yaml
from threadpoolctl import threadpool_limits

import eelsweep
from benchmarks.usage import usage_of
from eelsweep._methods.tmatrix import method

FIGURE_4 = Path(__file__).parents[1] / "workflows/figure-4-arrays.yaml"
SPHERE = {"shape": "sphere", "radius": 100, "material": {"epsilon": "16+0.5j"}}
ONE_WORKER_SECONDS = 65
Rows = Iterator[tuple[str, str]]


class Usage(NamedTuple):
    seconds: float
    driver: float  # MB
    worker: float


def span(start: float, stop: float, num: int) -> dict:
    return {"start": start, "stop": stop, "num": num}


def measure(sweep: dict | Path, workers: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(sweep, dict):
            Path(folder, "sweep.yaml").write_text(yaml.safe_dump(sweep))
        file = sweep if isinstance(sweep, Path) else "sweep.yaml"
        command = [sys.executable, "-m", "eelsweep", "run", file, "--workers", str(workers)]
        began, peaks = time.perf_counter(), {}
        driver = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        while driver.poll() is None:
            with suppress(psutil.NoSuchProcess, OSError):
                for process in (driver, *driver.children(recursive=True)):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), peak_megabytes(process))
            time.sleep(0.1)
        seconds = time.perf_counter() - began
        if driver.returncode:
            sys.exit(driver.stderr.read().decode())
    return Usage(seconds, peaks.pop(driver.pid), max(peaks.values()))


def peak_megabytes(process: psutil.Process) -> float:
    if sys.platform == "linux":  # the kernel's record misses no short peak
        _, found, rest = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")
        return int(rest.split()[0]) * 1024 / 1e6 if found else 0
    return process.memory_info().rss / 1e6


def chains(energies: int, lengths: list[int]) -> dict:
    return {
        "energy": span(1.2, 3.0, energies),
        "beam": {"voltage": 200, "impact": 120},
        "particle": SPHERE,
        "chain": {"length": lengths, "pitch": 294},
        "lmax": 6,
    }


def overhead() -> Rows:
    simulate, inside, outside = method.simulate, [], []

    def timed(*arguments):
        began = time.process_time()
        spectra = simulate(*arguments)
        inside.append(time.process_time() - began)
        return spectra

    with mock.patch.object(method, "simulate", timed):
        for _ in range(31):
            began = time.process_time()
            eelsweep.run(chains(2, [15]), workers=0, progress=False)
            outside.append(time.process_time() - began - sum(inside))
            inside.clear()
    yield (
        "`eelsweep.run(workers=0)`: time outside the physics",
        f"{1e3 * statistics.median(outside):.1f} ms",
    )


def small() -> Rows:
    sweep = {"energy": span(1, 4, 50), "beam": {"voltage": 200, "impact": 120}, "particle": SPHERE}
    with tempfile.TemporaryDirectory() as folder:
        file, store = Path(folder, "sweep.yaml"), Path(folder, "result.zarr")
        file.write_text(yaml.safe_dump(sweep))
        turns = [[usage_of(file, store, workers).wall for workers in (None, 0)] for _ in range(7)]
    default, alone = map(min, zip(*turns, strict=True))
    figure = f"{default / alone:.2f}× ({default:.2f} s, {alone:.2f} s)"
    yield "50 energies of one sphere: by default, against `--workers 0`", figure


def figure4() -> Rows:
    used = measure(FIGURE_4, 2)
    yield "Figure 4, four arrays × 200 energies: time", f"{used.seconds:.0f} s"
    yield "Figure 4: memory per worker", f"{used.worker:.0f} MB"


def many_points() -> Rows:
    def spheres(radii: int) -> dict:
        beam = {"voltage": 200, "impact": span(105, 200, 200)}
        return {
            "energy": span(1, 4, 500),
            "beam": beam,
            "particle": SPHERE | {"radius": span(50, 100, radii)},
        }

    small, large = measure(spheres(10), 2), measure(spheres(100), 2)
    yield "10 million points of a sphere, automatic order: time", f"{large.seconds:.0f} s"
    yield "10 million points: memory of the driver", f"{large.driver:.0f} MB"
    yield "10 million against 1 million: time", f"{large.seconds / small.seconds:.1f}×"
    yield (
        "10 million against 1 million: memory per worker",
        f"{large.worker:.0f} MB, {small.worker:.0f} MB",
    )


def two_workers(title: str, lengths: list[int]) -> Rows:
    eelsweep.run(chains(2, lengths), workers=0, progress=False)  # the tables that later energies reuse
    began = time.process_time()
    eelsweep.run(chains(8, lengths), workers=0, progress=False)
    energies = math.ceil(8 * ONE_WORKER_SECONDS / (time.process_time() - began))
    while (one := measure(chains(energies, lengths), 1)).seconds < 60:
        energies = math.ceil(energies * 1.1 * ONE_WORKER_SECONDS / one.seconds)
    two = measure(chains(energies, lengths), 2)
    figure = f"{one.seconds / two.seconds:.2f}× ({one.seconds:.0f} s, {two.seconds:.0f} s)"
    yield f"Two workers against one: {title}, {energies} energies", figure


CASES = {
    "overhead": overhead,
    "small": small,
    "figure4": figure4,
    "points": many_points,
    "equal": lambda: two_workers("a chain of 200", [200]),
    "unequal": lambda: two_workers("chains of 1 to 2000", [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}; by default all")
    chosen = parser.parse_args().cases or list(CASES)
    if unknown := set(chosen) - set(CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    warnings.simplefilter("ignore", eelsweep.EelsweepWarning)
    threadpool_limits(1)
    print("| Run | Measured |\n|---|---|")
    for case in chosen:
        for row in CASES[case]():
            print(f"| {' | '.join(row)} |", flush=True)
