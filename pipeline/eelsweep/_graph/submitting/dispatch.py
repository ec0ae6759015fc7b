"""Running a schedule's tasks on Dask workers, a few at a time."""

import pickle
import queue
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from functools import lru_cache
from typing import Any

from distributed import Future, KilledWorker

from eelsweep._clusters import Pool, TaskTooLong
from eelsweep._errors import ClusterError
from eelsweep._graph.computing.task import Outcome, Work, perform
from eelsweep._graph.planning.plan import Schedule
from eelsweep._graph.planning.tasks import Task
from eelsweep._graph.progress import Progress
from eelsweep._graph.submitting.futures import Submitter
from eelsweep._graph.submitting.shared import SharedInputs
from eelsweep._graph.submitting.stall import StallWatch
from eelsweep._graph.submitting.task_queue import TaskQueue

_POLL_SECONDS = 0.5
_TASKS_PER_SLOT = 4  # enough for Dask to queue them itself, and to hand them out as workers fall free
_MOST_STALLS = 3  # in a row
_FETCH_SECONDS = (5, 120)  # a result lost meanwhile needs a new worker, which only polling brings


@lru_cache(1)
def _unpickled(work: bytes) -> Work:
    return pickle.loads(work)


def _perform(task: bytes, keys: bytes, work: Work | bytes, *results: Any) -> Outcome:
    """Plain data comes pickled, which keeps Dask from searching it for keys."""
    work = _unpickled(work) if isinstance(work, bytes) else work
    return perform(work, pickle.loads(task), dict(zip(pickle.loads(keys), results, strict=True)))


class Dispatcher:
    def __init__(self, pool: Pool, schedule: Schedule, work: Work, progress: Progress) -> None:
        self._pool, self._jobs, self._work, self._progress = pool, schedule.jobs, work, progress
        self._queue = TaskQueue(schedule.tasks, work.layout, len(work.sweep.scene_dimensions))
        self._submitter = Submitter(pool.client)
        self._shared = SharedInputs(self._submitter, schedule, work, progress)
        self._outcomes: list[Outcome] = []  # not yet passed on
        self._running: dict[Future, Task] = {}
        self._lacking_inputs: list[Task] = []  # what they need was lost with its workers
        self._fetch_seconds = _FETCH_SECONDS[0]
        self._watch, self._stalls = StallWatch(pool.client), 0

    def run(self) -> Iterator[Outcome]:
        with closing(self._submitter):
            self._shared.submit_all()
            polled = time.monotonic()
            while self._queue or self._running or self._lacking_inputs:
                self._fill_slots()
                with suppress(queue.Empty):
                    busy = self._running or self._shared.awaited
                    self._note_end(self._submitter.ended.get(timeout=_POLL_SECONDS * bool(busy)))
                yield from self._outcomes
                self._outcomes.clear()
                if time.monotonic() - polled > _POLL_SECONDS:
                    self._progress.work_on(self._shared.longest_awaited())
                    self._progress.wait(self._pool.poll())
                    polled = time.monotonic()
                    if self._watch.stalled():
                        self._submit_anew()

    def _submit_anew(self) -> None:
        self._stalls += 1
        if self._stalls > _MOST_STALLS:
            raise ClusterError("The workers stay idle although tasks wait. Run again to go on with new ones.")
        self._queue.put_back([self._withdraw(future) for future in list(self._running)])
        self._shared.resubmit()

    def _fill_slots(self) -> None:
        while len(self._running) < _TASKS_PER_SLOT * self._pool.slots + 2 and (
            task := self._queue.take(
                len(self._running) + len(self._lacking_inputs) + len(self._shared.awaited)
            )
        ):
            self._start(task)
        if self._lacking_inputs and not self._running and self._shared.replace_lost():
            self._queue.put_back(self._lacking_inputs)
            self._lacking_inputs.clear()

    def _start(self, task: Task) -> None:
        keys = self._jobs.keys_for(task.chunks)
        if failure := self._queue.refusal(task):
            self._give_up(task, failure)
        elif self._shared.lost(keys):
            self._lacking_inputs.append(task)
        else:
            plain = map(pickle.dumps, (task, keys))
            future = self._submitter.submit("points", 1, _perform, *plain, *self._shared.arguments(keys))
            self._running[future] = task

    def _note_end(self, future: Future) -> None:
        if future not in self._running and future not in self._shared.awaited:
            return
        if future.status in ("lost", "pending"):  # its worker left before we could ask; Dask is at it again
            time.sleep(0.05)
            self._submitter.ended.put(future)
        elif future in self._running:
            self._conclude(future)
        else:
            self._shared.note_end(future)
            self._watch.reset()

    def _conclude(self, future: Future) -> None:
        try:
            outcome = future.result(timeout=self._fetch_seconds)
        except TimeoutError:
            if future.status == "error":
                raise
            self._fetch_seconds = min(2 * self._fetch_seconds, _FETCH_SECONDS[1])
            self._submitter.ended.put(future)
        except CancelledError:
            self._pool.poll()
            raise ClusterError("The scheduler dropped the run's tasks: it restarted or shut down.") from None
        except (KilledWorker, TaskTooLong) as error:
            self._recover(self._withdraw(future), error)
        else:
            self._finish(self._withdraw(future), outcome)

    def _withdraw(self, future: Future) -> Task:
        self._submitter.release(future)
        return self._running.pop(future)

    def _finish(self, task: Task, outcome: Outcome) -> None:
        self._outcomes.append(outcome)
        self._watch.reset()
        self._stalls = 0
        self._progress.advance(task.seconds)
        self._shared.done_with(self._queue.finished(task))

    def _give_up(self, task: Task, failure: str) -> None:
        self._finish(task, perform(self._work, task, {}, failure))

    def _recover(self, task: Task, error: Exception) -> None:
        if self._shared.lost(self._jobs.keys_for(task.chunks)):
            self._lacking_inputs.append(task)
        elif failure := (
            self._queue.too_long(task, str(error))
            if isinstance(error, TaskTooLong)
            else self._queue.killed(task)
        ):
            self._give_up(task, failure)
