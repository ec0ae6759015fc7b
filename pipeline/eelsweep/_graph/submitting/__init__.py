"""Stage 4: handing out the tasks, to Dask's workers or to this process."""

from collections import Counter
from collections.abc import Generator
from typing import Any

from eelsweep._graph.computing.failures import run_job
from eelsweep._graph.computing.inputs import InputFiles
from eelsweep._graph.computing.task import Outcome, Work, perform
from eelsweep._graph.opening import Opened
from eelsweep._graph.planning.plan import Schedule, schedule_for
from eelsweep._graph.progress import Progress
from eelsweep._graph.starting import Workers


def submit(
    opened: Opened, workers: Workers, inputs: InputFiles, progress: Progress
) -> Generator[Outcome, None, None]:
    """The outcome of each task as it ends. Closing the generator withdraws the rest."""
    plan = workers.plan
    schedule = schedule_for(plan, opened.state.unfinished_chunks(), workers.jobs, workers.slots)
    work = Work(plan.sweep, plan.layout, inputs, plan.costs.memory_limit, opened.destination)
    progress.begin(schedule.seconds)
    if workers.pool is None:
        yield from _in_this_process(schedule, work, progress)
    else:
        from eelsweep._graph.submitting.dispatch import Dispatcher

        yield from Dispatcher(workers.pool, schedule, work, progress).run()


def _in_this_process(schedule: Schedule, work: Work, progress: Progress) -> Generator[Outcome, None, None]:
    jobs, results = schedule.jobs, dict[str, Any]()
    tasks_needing = Counter(key for task in schedule.tasks for key in jobs.keys_for(task.chunks))
    for task in schedule.tasks:
        keys = jobs.keys_for(task.chunks)
        for key in keys:
            if key not in results:
                with progress.during(jobs.by_key[key]):
                    results[key] = run_job(jobs.by_key[key])
                progress.advance(jobs.by_key[key].seconds)
        yield perform(work, task, results)
        progress.advance(task.seconds)
        tasks_needing.subtract(keys)
        results = {key: result for key, result in results.items() if tasks_needing[key]}
