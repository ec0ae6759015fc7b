"""Carrying out a task: its chunks are read, completed and written."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eelsweep._graph.computing.inputs import InputFiles
from eelsweep._graph.computing.points import Computation, boxes
from eelsweep._graph.computing.scene_view import scene_views
from eelsweep._graph.planning.tasks import Task
from eelsweep._scenes import Sweep
from eelsweep._store.chunks import ChunkFiles
from eelsweep._store.layout import Block, ChunkLayout, Index, Region
from eelsweep._store.tally import Tally, tally_of

_SAVE_SECONDS = 2.0
_REUSED_BYTES = 32_000_000  # just below the most that glibc adapts to


@dataclass(frozen=True)
class Destination:
    files: ChunkFiles
    scratch: Path
    tolerance: float


@dataclass(frozen=True)
class Work:
    """What all the tasks of a run share. It travels to each worker once."""

    sweep: Sweep
    layout: ChunkLayout
    inputs: InputFiles
    memory: float  # bytes that a solve may take
    destination: Destination | None  # without one, the values go back to the caller


@dataclass(frozen=True)
class Outcome:
    tallies: Mapping[Index, Tally]  # of the chunks that were stored
    blocks: tuple[Block, ...]  # or the values, where there is no store


class _Run:
    """Chunks that follow each other along the energy axis, as one block."""

    def __init__(self, work: Work, chunks: list[Index]) -> None:
        self._work = work
        self.regions = {chunk: work.layout.region(chunk) for chunk in chunks}
        first, last = self.regions[chunks[0]], self.regions[chunks[-1]]
        self.block = work.layout.blank((slice(first[0].start, last[0].stop), *first[1:]))
        for chunk in chunks:
            if work.destination and (stored := work.destination.files.resume(chunk)):
                self.block.paste(stored)
        self._saved = self.block.status.copy()
        self._saved_at = time.monotonic()

    def retry(self, region: Region) -> None:
        self.block.forget_failures(region)
        self._saved = self.block.status.copy()

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        self._work.inputs.check()
        if destination := self._work.destination:
            for chunk, region in self.regions.items():
                part, saved = self.block.part(region), self._saved[self.block.local(region)]
                if (part.status != saved).any():
                    destination.files.write(chunk, part, destination.scratch)
                    saved[...] = part.status
        self._saved_at = time.monotonic()


@cache
def _reuse_freed_memory() -> None:
    """glibc hands freed arrays back to the system, which then has to clear their pages for the next ones.

    It stops doing so for sizes up to the largest that it has seen freed: see M_MMAP_THRESHOLD in mallopt(3).
    """
    np.empty(_REUSED_BYTES, np.uint8)


def perform(work: Work, task: Task, results: Mapping[str, Any], failure: str | None = None) -> Outcome:
    """Compute what is unfinished of a task, given the results of its jobs by key.

    With a ``failure``, mark those points as failed for that reason instead.
    """
    _reuse_freed_memory()
    tallies: dict[Index, Tally] = {}
    blocks, computation = [], Computation(results, work.memory)
    for chunks in task.runs():
        run = _Run(work, chunks)
        region = task.window or run.block.region
        run.retry(region)
        for part in scene_views(work.sweep, run.block, region):
            part.renew_masks()
            for points in boxes(part.unfinished(), task.energies_per_call):
                if failure:
                    part.fail(points, failure)
                else:
                    computation.fill(part, points)
                    run.save_if_due()
        run.save()
        if work.destination:
            tolerance = work.destination.tolerance
            tallies |= {chunk: tally_of(run.block.part(own), tolerance) for chunk, own in run.regions.items()}
        else:
            blocks.append(run.block.part(region))
    return Outcome(tallies, tuple(blocks))
