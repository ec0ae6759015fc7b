"""What a sweep will take, before it is run."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

from eelsweep._clusters import preview_script
from eelsweep._errors import EelsweepWarning
from eelsweep._graph.planning.jobs import find_jobs
from eelsweep._graph.planning.plan import Plan, Schedule, make_plan, make_schedule
from eelsweep._graph.planning.resources import Resources
from eelsweep._load import load_sweep
from eelsweep._scenes import Dimension, Sweep
from eelsweep._wording import counted, duration, size


@dataclass(frozen=True, repr=False)
class Preview:
    """Prints as ``eelsweep plan`` does."""

    sizes: dict[str, int]  # of the result's dimensions
    points: int
    variables: tuple[str, ...]
    method: str
    tasks: int
    seconds: float  # on one core
    memory: float  # bytes for each worker, at the peak
    store_bytes: int  # at most
    text: str

    def __repr__(self) -> str:
        return self.text


def plan(
    sweep: str | PathLike[str] | Mapping[str, Any],
    workers: int | None = None,
    *,
    cluster: str | PathLike[str] | Mapping[str, Any] | None = None,
    chunks: Mapping[str, int] | None = None,
) -> Preview:
    """Check a sweep and estimate what it will take. Nothing is computed, written or submitted.

    Args:
        sweep: A sweep file, or the same as a mapping.
        workers: As for ``run``.
        cluster: A SLURM profile, in place of ``workers``. The text then ends with the job script.
        chunks: As for ``run``.

    Returns:
        What ``eelsweep plan`` prints, with the attributes ``sizes``, ``points``, ``variables``, ``method``,
        ``tasks``, ``seconds`` (on one core), ``memory`` (bytes for each worker) and ``store_bytes``.
    """
    resources, loaded = Resources.of(workers, cluster=cluster), load_sweep(sweep)
    for message in loaded.warnings:
        warnings.warn(message, EelsweepWarning, stacklevel=2)
    return preview(loaded, resources, chunks, "The sweep" if isinstance(sweep, Mapping) else sweep)


def preview(sweep: Sweep, resources: Resources, chunks: Mapping[str, int] | None, source: object) -> Preview:
    """``source`` heads the text of a sweep without a name."""
    planned = make_plan(sweep, resources, chunks)
    layout = planned.layout
    every = list(layout.chunks())
    schedule = make_schedule(planned, every, find_jobs(sweep, layout, every))
    lines = [sweep.name or str(source), *_dimensions(planned), ""]
    lines += [f"{label:<11}{text}" for label, text in _estimates(planned, schedule).items()]
    lines += sweep.notes
    if resources.profile:
        lines += ["\nJob script:\n", preview_script(resources.profile)]
    return Preview(
        {each.name: len(each) for each in (*sweep.dimensions, *sweep.output_dimensions)},
        layout.points,
        tuple(sweep.variables),
        sweep.method,
        len(schedule.tasks),
        float(schedule.run_seconds),
        float(schedule.peak_memory),
        layout.points * layout.bytes_per_point,
        "\n".join(lines),
    )


def _span(dimension: Dimension) -> str:
    texts = [x if isinstance(x, str) else f"{x:.6g}" for x in dimension.values.tolist()]
    units = dimension.attrs["units"]
    values = ", ".join(texts) if len(texts) <= 6 else f"{texts[0]}, {texts[1]}, ..., {texts[-1]}"
    return values if units == "1" else f"{values} {units}"


def _dimensions(plan: Plan) -> list[str]:
    every = (*plan.sweep.dimensions, *plan.sweep.output_dimensions)
    steps = (*plan.layout.chunk_shape, *map(len, plan.sweep.output_dimensions))
    rows = [("dimension", "size", "chunk", "values")]
    rows += [(d.name, f"{len(d):,}", f"{step:,}", _span(d)) for d, step in zip(every, steps, strict=True)]
    width = max(len(row[0]) for row in rows)
    return [f"  {name:<{width}} {size:>9} {step:>9}  {values}" for name, size, step, values in rows]


def _estimates(plan: Plan, schedule: Schedule) -> dict[str, str]:
    layout, profile = plan.layout, plan.resources.profile
    slots = schedule.slots if profile else min(schedule.slots, schedule.widest)
    products = Counter(job.product.many for job in schedule.jobs.by_key.values())
    after = "".join(f", after {count:,} for {name}" for name, count in products.items())
    elapsed = duration(schedule.elapsed_seconds)
    on_workers = "" if schedule.resources.in_process else f", {elapsed} on {counted(slots, 'worker')}"
    chunks = counted(math.prod(layout.grid), "chunk")
    rows = {
        "Points": f"{layout.points:,}",
        "Variables": ", ".join(plan.sweep.variables),
        "Store": f"up to {size(layout.points * layout.bytes_per_point)} in {chunks}",
        "Tasks": f"{len(schedule.tasks):,}{after}",
        "Time": f"roughly {duration(schedule.run_seconds)} on one core{on_workers}",
        "Memory": f"about {size(schedule.peak_memory)} per worker at the peak",
    }
    if profile:
        rows["Core hours"] = f"roughly {profile.core_hours(schedule.seconds):,.3g}"
    return rows
