"""The time and memory that ``eelsweep plan`` promises, beside what ``eelsweep run`` then takes.

Run from the repository's root, on idle cores: python -m benchmarks.plan [WORKFLOW …]
Each run is a command of its own, with an empty cache. Needs Linux.
"""

import argparse
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from benchmarks.usage import usage_of
from eelsweep._graph.planning.jobs import find_jobs
from eelsweep._graph.planning.plan import make_plan, make_schedule
from eelsweep._graph.planning.resources import Resources
from eelsweep._load import load_sweep

WORKFLOWS = Path(__file__).parents[1] / "workflows"
FACTOR = 3


class Promise(NamedTuple):
    method: str
    workers: int  # zero for the calling process
    seconds: float  # on those
    memory: float  # bytes


class Run(NamedTuple):
    name: str
    method: str
    workers: int
    planned_seconds: float
    planned_memory: float
    wall: float
    cpu: float
    peak: float


def promised(file: str | Path, workers: int | None) -> Promise:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, EELSWEEP_CACHE=cache):
        plan = make_plan(load_sweep(file), Resources.of(workers))
        chunks = list(plan.layout.chunks())
        schedule = make_schedule(plan, chunks, find_jobs(plan.sweep, plan.layout, chunks))
        started = 0 if schedule.resources.in_process else min(schedule.slots, schedule.widest)
        seconds = schedule.elapsed_seconds if started else schedule.run_seconds
        return Promise(plan.sweep.method, started, float(seconds), float(schedule.peak_memory))


def run_measured(
    file: str | Path, store: str | Path, workers: int | None = None, record: str | Path | None = None
) -> Run:
    """Leaves the result in ``store``, and adds a line of JSON to ``record``."""
    run = Run(Path(file).stem, *promised(file, workers), *usage_of(file, store, workers))
    if record:
        with Path(record).open("a") as lines:
            print(json.dumps(run._asdict()), file=lines)
    return run


def recorded(record: Path) -> Iterable[Run]:
    """The last run of each workflow."""
    runs = (Run(**json.loads(line)) for line in record.read_text().splitlines())
    return sorted({run.name: run for run in runs}.values())


def new_runs(arguments: argparse.Namespace) -> Iterator[Run]:
    files = [name if Path(name).is_file() else WORKFLOWS / f"{name}.yaml" for name in arguments.workflows]
    for file in files or sorted(WORKFLOWS.glob("*.yaml")):
        if arguments.method in (None, load_sweep(file).method):
            with tempfile.TemporaryDirectory() as folder:
                yield run_measured(file, Path(folder, "result.zarr"), arguments.workers, arguments.record)


def print_table(runs: Iterable[Run], cpu: bool) -> None:
    print("| Workflow | Method | Workers | Planned [s] | Taken [s] | Ratio | Planned [MB] | Peak [MB] |")
    print("|---" * 8 + "|")
    count = in_time = in_memory = 0
    for run in runs:
        taken = run.cpu if cpu else run.wall
        ratio = run.planned_seconds / taken
        count += 1
        in_time += 1 / FACTOR <= ratio <= FACTOR
        in_memory += run.peak <= run.planned_memory
        times = f"{run.planned_seconds:,.1f} | {taken:,.1f} | {ratio:.2f}"
        sizes = f"{run.planned_memory / 1e6:,.0f} | {run.peak / 1e6:,.0f}"
        print(f"| {run.name} | {run.method} | {run.workers} | {times} | {sizes} |", flush=True)
    print(f"\nOf {count}, {in_time} are within a factor of {FACTOR}, and {in_memory} within the memory.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workflows", nargs="*", help="names in workflows/, or sweep files; by default all")
    parser.add_argument("--method", choices=["tmatrix", "mesh"], help="only the workflows that take this")
    parser.add_argument("--workers", type=int, help="as for eelsweep run")
    parser.add_argument("--cpu", action="store_true", help="processor time for the clock; needs --workers 0")
    parser.add_argument("--record", type=Path, metavar="FILE", help="add each run to this, as a line of JSON")
    parser.add_argument("--from", type=Path, metavar="FILE", dest="source", help="only show such a record")
    arguments = parser.parse_args()
    if arguments.cpu and arguments.workers != 0:
        parser.error("--cpu needs --workers 0")
    print_table(recorded(arguments.source) if arguments.source else new_runs(arguments), arguments.cpu)


if __name__ == "__main__":
    main()
