"""A Gaussian blur that conserves area on any grid. Arrays in, arrays out."""

import math

import numpy as np

from eelsweep._errors import InputError
from eelsweep._units import Booleans, Floats

_REACH = 5.0  # standard deviations; the Gaussian holds 6e-7 of its area beyond
_ROWS = 128  # of the banded kernel, stored as one dense block
_MAX_ENTRIES = 2.5e8


class Blur:
    """Acts along the last axis, whose ``places`` ascend.

    The kernel is the sampled Gaussian, mirrored at both ends of the range and scaled symmetrically until
    every row integrates to one (Sinkhorn's iteration). Being symmetric, it then keeps both the trapezoid
    rule's area and a constant spectrum, however uneven the grid.
    """

    def __init__(self, places: Floats, fwhm: float) -> None:
        sigma = fwhm / math.sqrt(8 * math.log(2))
        self._first = np.searchsorted(places, places - _REACH * sigma, side="left")
        self._stop = np.searchsorted(places, places + _REACH * sigma, side="right")
        if np.sum(self._stop - self._first) > _MAX_ENTRIES:
            raise InputError(
                f"broadening {len(places)} points by a width of {fwhm:g} needs more than 2 GB. "
                "Select a narrower range, or fewer points."
            )
        self._blocks = [self._block(places, sigma, start) for start in range(0, len(places), _ROWS)]
        steps = np.diff(places)
        self._weights = (np.append(steps, 0) + np.append(0, steps)) / 2
        self._scale = self._balance()

    def __call__(self, values: Floats) -> Floats:
        """The blurred values; NaN wherever a missing value is within reach."""
        missing = np.isnan(values)
        blurred = self._scale * self._apply(np.where(missing, 0, values) * self._scale * self._weights)
        return np.where(self.reaches(missing), np.nan, blurred)

    def reaches(self, marked: Booleans) -> Booleans:
        """Which points take in a marked one."""
        counts = np.cumsum(marked, axis=-1, dtype=np.int32)
        counts = np.concatenate([np.zeros_like(counts[..., :1]), counts], axis=-1)
        return np.asarray(counts[..., self._stop] > counts[..., self._first])

    def _block(self, places: Floats, sigma: float, start: int) -> tuple[slice, Floats]:
        rows = slice(start, start + _ROWS)
        columns = slice(self._first[rows][0], self._stop[rows][-1])
        sources = places[columns, None]
        images = (sources, 2 * places[0] - sources, 2 * places[-1] - sources)
        distances = [np.abs(image - places[rows]) / sigma for image in images]
        kernel = np.sum([np.exp(-0.5 * np.minimum(d, _REACH) ** 2) * (d < _REACH) for d in distances], axis=0)
        return columns, kernel

    def _apply(self, values: Floats) -> Floats:
        return np.concatenate([values[..., columns] @ kernel for columns, kernel in self._blocks], axis=-1)

    def _balance(self) -> Floats:
        scale = np.ones_like(self._weights)
        for _ in range(200):  # the misfit at least halves with each step
            integrals = scale * self._apply(scale * self._weights)
            scale /= np.sqrt(integrals)
            if np.abs(integrals - 1).max() < 1e-13:
                break
        return scale
