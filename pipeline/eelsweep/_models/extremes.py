"""The outermost points of curved elements."""

from collections.abc import Callable
from functools import partial

import numpy as np

from eelsweep._bem.elements import Elements, dot, norm
from eelsweep._units import Floats

_STEPS = np.linspace(-1, 1, 9)
_CANDIDATES = 16  # elements
_MOST_KEPT = 1000


class Extremes:
    def __init__(self, elements: Elements) -> None:
        self._elements = elements
        self._grid = elements.positions(_STEPS, _STEPS).reshape(3, len(elements), -1)
        self._known: dict[bytes, Floats] = {}  # every scene of a sweep asks for the same few directions
        self.radius = float(norm(self._highest(norm)))  # about the origin

    def _highest(self, height: Callable[[Floats], Floats]) -> Floats:
        """The point at which a function of points (3, …) is largest, by ever finer grids."""
        heights = height(self._grid)
        best = np.argsort(heights.max(axis=1))[-_CANDIDATES:]
        elements, rows = self._elements[best], np.arange(len(best))
        u, v = _STEPS[np.array(np.divmod(heights[best].argmax(axis=1), len(_STEPS)))]
        for reach in 0.25 ** np.arange(1, 8):
            us, vs = ((each[:, None] + reach * _STEPS).clip(-1, 1) for each in (u, v))
            points = elements.positions(us, vs).reshape(3, len(best), -1)
            i, j = np.divmod(height(points).argmax(axis=1), len(_STEPS))
            u, v = us[rows, i], vs[rows, j]
        return np.asarray(points.reshape(3, -1)[:, height(points).argmax()])

    def support(self, directions: Floats) -> Floats:
        """The farthest point along each: shapes (n, 3)."""
        if len(self._known) > _MOST_KEPT:
            self._known.clear()
        return np.array([self._along(each) for each in directions])

    def _along(self, direction: Floats) -> Floats:
        if (found := self._known.get(direction.tobytes())) is None:
            found = self._known[direction.tobytes()] = self._highest(partial(dot, direction))
        return found
