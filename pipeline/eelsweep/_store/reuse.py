"""Taking over the points that an earlier sweep has computed."""

import math
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._errors import InputError
from eelsweep._flags import Reason
from eelsweep._scenes import Sweep
from eelsweep._store.chunks import ChunkFiles, DamagedChunk
from eelsweep._store.layout import Block, Index
from eelsweep._store.meaning import Comparison
from eelsweep._store.places import Places, Points
from eelsweep._store.record import Record, read_record

_CACHE_BYTES = 2**27


def _is_dropped_output(key: str, sweep: Sweep) -> bool:
    """Whether the key belongs to an output that is no longer asked for, and so may differ."""
    if not key.startswith("outputs_"):
        return False
    switched_off = (sweep.defaults | sweep.settings).get(key) is False
    return switched_off or not any(f"{key}_".startswith(f"outputs_{own}_") for own in sweep.outputs)


def _other_physics(store: Path, difference: str) -> InputError:
    return InputError(
        f"--reuse {store} is a sweep of other physics: {difference}. "
        "None of its points can be taken: leave out --reuse."
    )


class EarlierStore:
    """A source of points for ``sweep``, whose record is ``wanted``."""

    def __init__(self, store: Path, sweep: Sweep, wanted: Record) -> None:
        record = read_record(store)
        comparison = Comparison(record, wanted, sweep.defaults)
        # Along a dimension of a dropped output, every other variable is constant.
        keys = [key for key in comparison.keys if not _is_dropped_output(key, sweep)]
        if (other := next((key for key in keys if not comparison.agrees(key)), None)) is not None:
            raise _other_physics(store, comparison.describe(other))
        if difference := comparison.beyond_keys():
            raise _other_physics(store, difference)
        self.record = record
        swept = record.swept | wanted.swept
        self._places = Places([comparison.codes(key) for key in keys if key in swept], record, wanted)
        self.overlaps = self._places.overlap
        self._beyond = {name: variable.beyond for name, variable in sweep.output_variables.items()}
        self._files = ChunkFiles(store, record.layout)
        chunk_bytes = record.layout.bytes_per_point * math.prod(record.layout.chunk_shape)
        self._read = lru_cache(max(1, min(4096, _CACHE_BYTES // chunk_bytes)))(self._read_sound)

    def _read_sound(self, chunk: Index) -> Block | None:
        try:
            return self._files.read(chunk)
        except DamagedChunk:
            return None

    def copy_into(self, block: Block) -> int:
        """Fill in what can be had of the block's unfinished points. Returns how many, masked or not."""
        taken = 0
        for old, here, there in self._sources(block) if self.overlaps else ():
            # This run may have the memory that the earlier one lacked.
            final = ~old.unfinished() & (old.arrays["reason"] != Reason.MEMORY_LIMIT)
            useful = final[there] & block.unfinished()[here]
            target, source = (tuple(index[useful] for index in side) for side in (here, there))
            for name, values in block.arrays.items():
                shape, beyond = values.shape[len(here) :], self._beyond.get(name, np.nan)
                values[target] = _resized(old.arrays[name][source], shape, beyond)
            for points in block.failures.values():
                points[target] = False
            taken += len(target[0])
        return taken

    def _sources(self, block: Block) -> Iterator[tuple[Block, Points, Points]]:
        """Each old chunk that has some of the block's points, and those points in both."""
        layout = self._files.layout
        here, there = self._places.find(block.region)
        chunks = np.ravel_multi_index(
            [at // step for at, step in zip(there, layout.chunk_shape, strict=True)], layout.grid
        )
        order = np.argsort(chunks, kind="stable")
        numbers, starts = np.unique(chunks[order], return_index=True)
        for number, own in zip(numbers, np.split(order, starts[1:]), strict=False):
            if old := self._read(tuple(map(int, np.unravel_index(number, layout.grid)))):
                within = (at[own] - origin for at, origin in zip(there, old.origin, strict=True))
                yield old, tuple(at[own] for at in here), tuple(within)


def _resized(values: NDArray[Any], shape: tuple[int, ...], beyond: float) -> NDArray[Any]:
    """Some dimensions, such as ``particle``, are as long as their own sweep needs."""
    if values.shape[1:] == shape:
        return values
    resized = np.empty((len(values), *shape))
    resized[:] = beyond + 0 * values[:, :1]  # NaN stays NaN
    resized[:, : values.shape[1]] = values[:, : shape[0]]
    return resized
