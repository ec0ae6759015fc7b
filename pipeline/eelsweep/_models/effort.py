"""A bound on the work of a fit, and a word to whoever waits for it.

Work is counted, not timed, so that a file gets the same patches on every machine.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

MOST_WORK = 2400  # in patches fitted, of some 25 ms each
_SILENCES = (4.0, 15.0)  # seconds, before the first word and between the others


@dataclass
class Effort:
    done: float = 0
    cut_short: bool = False

    @property
    def left(self) -> float:
        return MOST_WORK - self.done

    def spend(self, work: float, reserve: float = 0) -> bool:
        """Whether so much was left, beyond the ``reserve``."""
        if work > self.left - reserve:
            self.cut_short = True
            return False
        self.done += work
        return True


@contextmanager
def reported(path: Path) -> Iterator[Effort]:
    effort, ended, log = Effort(), threading.Event(), logging.getLogger("eelsweep")

    def speak() -> None:
        if not ended.wait(_SILENCES[0]):
            log.warning("Fitting curved patches to %s. This is done once for a file, and cached.", path)
        while not ended.wait(_SILENCES[1]):
            log.warning(
                "Still fitting %s: %.0f%% of the most that is tried.", path, 100 * effort.done / MOST_WORK
            )

    speaker = threading.Thread(target=speak, daemon=True)
    speaker.start()
    try:
        yield effort
    finally:
        ended.set()
        speaker.join()
