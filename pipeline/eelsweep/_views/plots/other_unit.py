"""Wavelengths along the top of an energy axis, and energies along the top of a wavelength axis."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from eelsweep._units import HC, Floats

_LABELS = {"energy": "Wavelength [nm]", "wavelength": "Energy [eV]"}
_NARROW = 1.8  # the ratio of an axis' ends
_ROUND = (1, 5, 2, 3, 4, 6, 8, 7, 1.5, 2.5, 1.2, 1.8, 1.6, 3.5)  # roundest first
_CORNER = 0.035  # of the axis: a label there would touch a power of ten, or the next panel's
_TINY = 1e-12


def _converted(values: ArrayLike) -> Floats:
    return HC / np.maximum(values, _TINY)


class _RoundReciprocals(Locator):
    """Even steps over a narrow range. Over a wide one they would crowd, so the roundest numbers that fit."""

    def __init__(self, ax: Axes) -> None:
        self._ax = ax

    def __call__(self) -> Sequence[float]:
        count = int(np.clip(0.7 * self._ax.xaxis.get_tick_space(), 3, 8))
        low, high = sorted(_converted(self._ax.get_xlim()))
        if high < _NARROW * low:
            ticks, apart = np.array(MaxNLocator(count + 1, steps=[1, 2, 5, 10]).tick_values(low, high)), 0.0
        else:
            powers = np.arange(math.floor(math.log10(low)), math.log10(min(high, 1e4 * low)))
            ticks, apart = np.outer(_ROUND, 10**powers).ravel(), 0.9 / count
        across = self._ax.get_xaxis_transform() - self._ax.transAxes
        shares = across.transform(np.column_stack([_converted(ticks), 0 * ticks]))[:, 0]
        kept: dict[float, float] = {}
        for tick, share in zip(ticks, shares, strict=True):
            if _CORNER < share < 1 - _CORNER and all(abs(share - other) > apart for other in kept.values()):
                kept[tick] = share
        return sorted(_converted(list(kept)))


def add_other_unit(ax: Axes, dimension: str | None) -> None:
    if dimension not in _LABELS:
        return
    top = ax.secondary_xaxis("top")  # in the lower one's unit, since that may start at 0 or below
    top.set_xlabel(_LABELS[dimension], size="small")
    top.tick_params(labelsize="small")
    top.xaxis.set_major_locator(_RoundReciprocals(ax))
    top.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{_converted(value):.8g}"))
    top.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.get_offset_text().set(ha="right", x=-0.02)  # the power of ten would lie on the first label
