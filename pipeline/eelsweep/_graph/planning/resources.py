"""The processes and memory that a run is to use."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

from eelsweep._clusters import Needs, Pool, default_workers, local_memory, open_workers, read_profile
from eelsweep._errors import InputError

if TYPE_CHECKING:
    from eelsweep._clusters.slurm.profile import Profile

_TASK_SECONDS = 20.0
_IN_PROCESS_TASK_SECONDS = 2.0  # progress shows between tasks only


@cache
def machine_memory() -> int:
    """Bytes that a single task may take here."""
    return local_memory(1)


@dataclass(frozen=True)
class Resources:
    workers: int | None
    client: Any
    scheduler: str | None
    profile: "Profile | None"

    @classmethod
    def of(
        cls, workers: int | None = None, client: Any = None, scheduler: str | None = None, cluster: Any = None
    ) -> Self:
        """From the user's arguments."""
        choices = {"workers": workers, "client": client, "scheduler": scheduler, "cluster": cluster}
        chosen = [name for name, value in choices.items() if value is not None]
        if len(chosen) > 1:
            raise InputError(f"{' and '.join(chosen)} each say where to run. Give only one of them.")
        if workers is not None and (
            isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 0
        ):
            raise InputError(f"workers is {workers!r}. Give a whole number of processes, or 0 to use none.")
        return cls(workers, client, scheduler, None if cluster is None else read_profile(cluster))

    @property
    def in_process(self) -> bool:
        return self.workers == 0

    @property
    def left_open(self) -> bool:
        """Whether the user has not said where to run."""
        return self.workers is None and self.profile is None and not self.given

    @property
    def given(self) -> bool:
        """Whether the user brings the workers."""
        return self.client is not None or self.scheduler is not None

    @property
    def memory(self) -> float:
        """Bytes that a task may take. Workers that the user brings tell theirs only once they are met."""
        if self.profile:
            return self.profile.task_memory
        return machine_memory() / (self.workers or 1)

    @property
    def longest_task(self) -> float:
        limit = self.profile.max_task_seconds if self.profile else None
        return _IN_PROCESS_TASK_SECONDS if self.in_process else min(_TASK_SECONDS, limit or _TASK_SECONDS)

    def slots(self, task_memory: float) -> int:
        if self.profile:
            return self.profile.slots
        return default_workers(task_memory) if self.workers is None else max(self.workers, 1)

    @property
    def more_memory(self) -> str:
        if self.profile:
            return "Raise the profile's memory, or lower its cores"
        if self.given:
            return "Give the workers more memory, or fewer threads"
        return "Use fewer --workers" if (self.workers or 1) > 1 else "Run it on a larger machine"

    def open(self, needs: Needs) -> AbstractContextManager[Pool]:
        return open_workers(self.workers, self.client, self.scheduler, self.profile, needs=needs)
