"""Values over some of a sweep's dimensions."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Grid(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]  # with an axis for each of them

    def on(self, dimensions: Sequence[str], indices: Mapping[str, int] | None = None) -> NDArray[Any]:
        """With the axes of ``dimensions``, ready to broadcast. Others are held at ``indices``, or at 0."""
        indices = indices or {}
        held = (slice(None) if name in dimensions else indices.get(name, 0) for name in self.dimensions)
        kept = [name for name in self.dimensions if name in dimensions]
        values = self.values[*held, ...].transpose([kept.index(name) for name in dimensions if name in kept])
        return np.expand_dims(values, [at for at, name in enumerate(dimensions) if name not in kept])

    def item(self, indices: Mapping[str, int]) -> Any:
        return self.values.item(tuple(indices.get(name, 0) for name in self.dimensions))


def constant(value: Any) -> Grid:
    return Grid((), np.asarray(value))
