"""A progress bar on a terminal, a line in a notebook, and in a log only what the run waits for."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from eelsweep import _wording as wording
from eelsweep._jobs import Job

_QUIET_SECONDS = 0.5  # a quicker run shows nothing, and does not pay for the imports
_LONG_SECONDS = 10.0  # of a job that a log mentions


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Progress:
    """Counts estimated seconds of work. The time left comes from how fast those have passed so far."""

    def __init__(self, wanted: bool = True) -> None:
        self._wanted = wanted
        self._total = self._done = 0.0
        self._began = self._drawn = time.monotonic()
        self._waiting: str | None = None
        self._job: Job | None = None
        self._job_began = 0.0
        self._bar: Any = None
        self._line: Any = None

    def begin(self, seconds: float) -> None:
        self._total, self._began = seconds, time.monotonic()
        if seconds > _QUIET_SECONDS:
            self._draw()

    def advance(self, seconds: float) -> None:
        self._done += seconds
        self._job_began = time.monotonic()
        self._draw_if_due()

    def wait(self, text: str | None) -> None:
        """Say what the run waits for, or that it no longer does."""
        if text and text != self._waiting:
            self._log(text)
        if text:
            self._job_began = time.monotonic()
        if text and not self._done:
            self._began = time.monotonic()  # time in a queue says nothing of the pace
        self._waiting = text
        self._draw_if_due()

    def work_on(self, job: Job | None) -> None:
        """Say which job is being computed, if one is. It counts as going at its estimated pace."""
        if job and not self._job:
            self._job_began = time.monotonic()
            if job.seconds > _LONG_SECONDS and not self._done:
                self._log(f"Computing {job.product.one} first, in roughly {wording.duration(job.seconds)}.")
        self._job = job

    @contextmanager
    def during(self, job: Job) -> Iterator[None]:
        """For a job that blocks the calling thread."""
        ended = threading.Event()

        def tick() -> None:
            while not ended.wait(_QUIET_SECONDS):
                self._draw()

        self.work_on(job)
        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            ended.set()
            ticker.join()
            self.work_on(None)

    def _log(self, text: str) -> None:
        if self._wanted and not (sys.stderr.isatty() or _in_notebook()):
            print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        if self._line:
            self._line.update({"text/plain": ""}, raw=True)

    def _draw_if_due(self) -> None:
        if time.monotonic() - self._drawn > _QUIET_SECONDS:
            self._draw()

    def _draw(self) -> None:
        self._drawn = time.monotonic()
        if not self._wanted:
            return
        job = self._job
        done = self._done + (min(self._drawn - self._job_began, 0.95 * job.seconds) if job else 0)
        fraction = min(done / self._total, 1) if self._total else 0.0
        left = (self._drawn - self._began) * (1 - fraction) / fraction if fraction else None
        parts = [job and job.product.one, left is not None and f"about {wording.duration(left)} left"]
        text = self._waiting or "; ".join(part for part in parts if part)
        if _in_notebook():
            self._draw_line(f"{'█' * round(30 * fraction):░<30} {fraction:4.0%} {text}")
        elif sys.stderr.isatty():
            self._draw_bar(fraction, text)

    def _draw_line(self, line: str) -> None:
        from IPython.display import display

        self._line = self._line or display({"text/plain": line}, raw=True, display_id=True)
        self._line.update({"text/plain": line}, raw=True)

    def _draw_bar(self, fraction: float, text: str) -> None:
        from rich import progress
        from rich.console import Console

        if self._bar is None:
            columns = (progress.BarColumn(30), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
            note = progress.TextColumn("{task.description}", markup=False)
            self._bar = progress.Progress(
                *columns, note, console=Console(stderr=True), transient=True, refresh_per_second=2
            )
            self._bar.add_task("", total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=fraction, description=text, refresh=True)
