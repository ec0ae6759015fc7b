"""What tasks share on a Dask cluster: the sweep, and the results of jobs.

Each is the result of a Dask task of its own, so that it comes back when the workers that held it are gone.
But a small sweep travels with every task, which leaves Dask less to recover: see ``stall``.
"""

import pickle
from collections import Counter
from collections.abc import Iterable
from typing import Any

from distributed import Future, KilledWorker

from eelsweep._errors import ClusterError
from eelsweep._graph.computing.failures import JobFailure, run_job
from eelsweep._graph.computing.task import Work
from eelsweep._graph.planning.plan import Schedule
from eelsweep._graph.progress import Progress
from eelsweep._graph.submitting.futures import Submitter
from eelsweep._graph.submitting.task_queue import KILLED
from eelsweep._jobs import Job
from eelsweep._store.layout import Index

_SMALL_BYTES = 200_000
_SWEEP = ""  # in place of a job's key


def _run_job(job: bytes) -> Any:
    return run_job(pickle.loads(job))


class SharedInputs:
    def __init__(self, submitter: Submitter, schedule: Schedule, work: Work, progress: Progress) -> None:
        self._submitter, self._jobs, self._progress = submitter, schedule.jobs, progress
        self._work = pickle.dumps(work)
        self._always = () if len(self._work) < _SMALL_BYTES else (_SWEEP,)
        self._futures: dict[str, Future] = {}
        self.awaited: dict[Future, str] = {}
        self._tried_alone: set[str] = set()
        self._chunks_needing = Counter(
            key for task in schedule.tasks for chunk in task.chunks for key in schedule.jobs.keys_for([chunk])
        )

    def submit_all(self) -> None:
        for key in (*self._always, *self._jobs.by_key):
            self._submit(key)

    def resubmit(self) -> None:
        """Submit anew the sweep, and whatever else has not come."""
        self.awaited.clear()
        for key, future in self._futures.items():
            if key == _SWEEP or future.status != "finished":
                self._submitter.release(future)
                self._submit(key)

    def _submit(self, key: str) -> None:
        if key == _SWEEP:
            future = self._submitter.submit("sweep", 2, pickle.loads, self._work)
        else:  # below the tasks in priority, whose end frees the memory of earlier jobs
            future = self._submitter.submit("job", 0, _run_job, pickle.dumps(self._jobs.by_key[key]))
        self._futures[key], self.awaited[future] = future, key

    def arguments(self, keys: Iterable[str]) -> list[Future | bytes]:
        """The sweep, then these jobs."""
        return [self._futures.get(_SWEEP, self._work), *(self._futures[key] for key in keys)]

    def lost(self, keys: Iterable[str]) -> bool:
        """Whether one of them is not to be had yet, because workers died over it."""
        own = {key: self._futures[key] for key in (*self._always, *keys)}
        return any(
            future.status == "error" or (key in self._tried_alone and future in self.awaited)
            for key, future in own.items()
        )

    def longest_awaited(self) -> Job | None:
        jobs = (self._jobs.by_key[key] for key in self.awaited.values() if key != _SWEEP)
        return max(jobs, key=lambda job: job.seconds, default=None)

    def note_end(self, future: Future) -> None:
        if (key := self.awaited.pop(future, None)) is not None and future.status == "finished":
            self._tried_alone.discard(key)
            self._progress.advance(0 if key == _SWEEP else self._jobs.by_key[key].seconds)

    def done_with(self, chunks: Iterable[Index]) -> None:
        for key in (key for chunk in chunks for key in self._jobs.keys_for([chunk])):
            self._chunks_needing[key] -= 1
            if not self._chunks_needing[key]:
                self._submitter.release(self._futures.pop(key))

    def replace_lost(self) -> bool:
        """A step towards replacing what was lost, while no task runs. True once nothing is left to do.

        Dask also fails what only waited on a dying worker, so each gets one more try, alone.
        """
        if self.awaited:
            return False
        for key, future in self._futures.items():
            if future.status != "error":
                continue
            error = future.exception()
            self._submitter.release(future)
            if isinstance(error, KilledWorker) and key not in self._tried_alone:
                self._tried_alone.add(key)
                self._submit(key)
                return False
            if key == _SWEEP:
                raise ClusterError(
                    f"The workers keep ending before they have even loaded the sweep: {error}. "
                    "Give them more time or memory."
                )
            failure = JobFailure(KILLED if isinstance(error, KilledWorker) else str(error))
            self._futures[key] = self._submitter.submit("failure", 0, pickle.loads, pickle.dumps(failure))
        return True
