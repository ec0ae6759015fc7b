"""Stage 3: starting or reaching the workers. Whatever can still refuse the run does so here."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from eelsweep._clusters import Needs, Pool
from eelsweep._graph.opening import Opened
from eelsweep._graph.planning.jobs import Jobs, find_jobs
from eelsweep._graph.planning.limits import check_memory
from eelsweep._graph.planning.plan import Plan, make_schedule
from eelsweep._graph.progress import Progress


@dataclass(frozen=True)
class Workers:
    plan: Plan  # for the memory that they have
    jobs: Jobs
    slots: int
    pool: Pool | None = None  # without one, this process computes


@contextmanager
def start_workers(opened: Opened, progress: Progress) -> Iterator[Workers]:
    """Starts none if little or nothing is left to do. Leaving the context ends all that it started."""
    plan, chunks = opened.plan, opened.state.unfinished_chunks()
    resources, jobs = plan.resources, find_jobs(plan.sweep, plan.layout, chunks)
    expected = make_schedule(plan, chunks, jobs)
    if expected.resources.in_process or not chunks:
        yield Workers(replace(plan, resources=expected.resources), jobs, 1)
        return
    needs = Needs(
        store=opened.held.path.absolute() if opened.held else None,
        input_files=tuple(plan.sweep.files),
        tasks=expected.widest,
        memory=expected.memory,
        modules=("eelsweep._graph.submitting.dispatch",),
        on_wait=progress.wait,
    )
    with resources.open(needs) as pool:
        plan = plan.adapted(plan.layout, pool.memory)
        check_memory(plan.costs, resources, jobs.by_key.values())
        # The user's own cluster may still be growing.
        yield Workers(plan, jobs, max(pool.slots, expected.slots) if resources.given else pool.slots, pool)
