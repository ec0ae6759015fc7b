"""A sweep's chunks and costs, and the tasks for some of those chunks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from eelsweep._graph.planning.chunking import choose_chunks, requested_sizes
from eelsweep._graph.planning.costs import Costs, Sample, estimate
from eelsweep._graph.planning.jobs import Jobs
from eelsweep._graph.planning.limits import check_fit
from eelsweep._graph.planning.resources import Resources
from eelsweep._graph.planning.tasks import Task, energies_per_call, make_tasks
from eelsweep._scenes import Sweep
from eelsweep._store.layout import ChunkLayout, Index
from eelsweep._store.schema import array_kinds

_IDLE_WORKER_BYTES = 180e6
_ALLOCATOR_SLACK = 1.25  # freed arrays leave holes, which stay resident
_START_SECONDS = 1.3  # to load the libraries, and to check the sweep
_SMALL_SECONDS = 3.0  # of work: starting workers takes about as long as they would save


@dataclass(frozen=True)
class Plan:
    sweep: Sweep
    resources: Resources
    requested: Mapping[int, int]  # the user's chunk sizes by axis
    layout: ChunkLayout
    costs: Costs

    def adapted(self, layout: ChunkLayout, memory_limit: float) -> "Plan":
        """To the chunks of an existing store, or to the memory that the workers turn out to have."""
        if (layout, memory_limit) == (self.layout, self.costs.memory_limit):
            return self
        beams = layout.chunk_shape[1 : 1 + len(self.sweep.beam_dimensions)]
        return replace(self, layout=layout, costs=estimate(self.costs.sample, beams, memory_limit))

    def task_memory(self, jobs: Jobs) -> float:
        """The peak of the largest task [bytes], beyond that of an idle worker."""
        calls = self.costs.memory + (energies_per_call(self.costs) - 1) * self.costs.memory_per_energy
        results = 3 * self.layout.bytes_per_point * math.prod(self.layout.chunk_shape)
        return max([float(calls.max()) + results, *(job.memory for job in jobs.by_key.values())])


def make_plan(sweep: Sweep, resources: Resources, chunks: Mapping[str, int] | None = None) -> Plan:
    """Raises ``InputError`` for a run that cannot fit."""
    requested = {} if chunks is None else requested_sizes(sweep, chunks)
    shape = tuple(map(len, sweep.dimensions))
    uncut = ChunkLayout(shape, shape, array_kinds(sweep))
    costs = estimate(Sample(sweep), list(map(len, sweep.beam_dimensions)), resources.memory)
    chunk_shape, costs = choose_chunks(costs, uncut.bytes_per_point, requested)
    check_fit(costs, resources, ())  # before a store is made for a run that is hopeless
    return Plan(sweep, resources, requested, replace(uncut, chunk_shape=chunk_shape), costs)


@dataclass(frozen=True)
class Schedule:
    tasks: tuple[Task, ...]
    jobs: Jobs
    slots: int  # tasks that run at once
    memory: float  # see ``Plan.task_memory``
    resources: Resources  # that the tasks are cut for

    @property
    def seconds(self) -> float:
        """On one core."""
        return sum(task.seconds for task in self.tasks) + sum(j.seconds for j in self.jobs.by_key.values())

    @property
    def run_seconds(self) -> float:
        """The same from the start of the program."""
        return _START_SECONDS + self.seconds

    @property
    def elapsed_seconds(self) -> float:
        """On workers, with their start, even if there is only one."""
        steps = ([job.seconds for job in self.jobs.by_key.values()], [task.seconds for task in self.tasks])
        working = sum(max(sum(step) / self.slots, *step) for step in steps if step)
        return _START_SECONDS + _SMALL_SECONDS + working

    @property
    def peak_memory(self) -> float:
        return _IDLE_WORKER_BYTES + _ALLOCATOR_SLACK * self.memory

    @property
    def widest(self) -> int:
        """The most workers that can be busy at once."""
        return max(len(self.tasks), len(self.jobs.by_key))


def make_schedule(plan: Plan, chunks: Sequence[Index], jobs: Jobs) -> Schedule:
    """For the workers that the run should have: none if it is small and none were asked for.

    Refuses what ``make_plan`` could not see: a job that cannot fit, or the chunks of an existing store.
    """
    check_fit(plan.costs, plan.resources, jobs.by_key.values())
    if plan.resources.left_open:
        alone = schedule_for(replace(plan, resources=Resources.of(workers=0)), chunks, jobs, 1)
        if alone.seconds <= _SMALL_SECONDS:
            return alone
    return schedule_for(plan, chunks, jobs, plan.resources.slots(plan.task_memory(jobs)))


def schedule_for(plan: Plan, chunks: Sequence[Index], jobs: Jobs, slots: int) -> Schedule:
    longest = plan.resources.longest_task
    tasks = make_tasks(plan.costs, plan.layout, chunks, slots, longest, single=bool(plan.requested))
    return Schedule(tuple(tasks), jobs.needed_by(tasks), slots, plan.task_memory(jobs), plan.resources)
