"""Comparing a stored sweep with a new one by what they mean: key by key, to rounding, defaults filled in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._scenes import Grid
from eelsweep._store.record import Record
from eelsweep._units import Integers

_ROUNDING = 1e-13  # two ranges reach the same value by different sums
_SAME_PERMITTIVITY = 1e-11  # at energies that differ by that


def match(new: NDArray[Any], old: NDArray[Any]) -> Integers:
    """The index in ``old`` of each of ``new``, or -1."""
    if new.ndim > 1 or old.ndim > 1:  # a setting that is a list
        return np.array([0 if np.array_equal(new, old) else -1])
    if new.dtype.kind not in "iuf" or old.dtype.kind not in "iuf":
        places = {value: at for at, value in enumerate(old.tolist())}
        return np.array([places.get(value, -1) for value in new.tolist()])
    order = np.argsort(old)
    above = np.searchsorted(old[order], new).clip(max=len(old) - 1)
    # A range through zero misses it by a rounding error of its ends.
    near_zero = min(1e-12, _ROUNDING * np.abs(old[np.isfinite(old)]).max(initial=0)) * (old.min() < 0)
    found = np.full(len(new), -1)
    for candidate in (order[np.maximum(above - 1, 0)], order[above]):
        found = np.where(np.isclose(new, old[candidate], rtol=_ROUNDING, atol=near_zero), candidate, found)
    return found


class Comparison:
    """``defaults`` are those of the new sweep's keys, some of which the release behind ``old`` lacked."""

    def __init__(self, old: Record, new: Record, defaults: Mapping[str, Any]) -> None:
        self._old, self._new = old, new
        self._before, self._now = _values_by_key(old, defaults), _values_by_key(new, defaults)
        self._swept = old.swept, new.swept
        self.keys = list(self._now | self._before)
        for key in self._now.keys() & self._before.keys() if old.tables and new.tables else ():
            if self._before[key].dtype.kind == "U" and self._before[key].ndim == 1:
                self._before[key] = np.array(
                    [self._renamed(each, key) for each in self._before[key].tolist()]
                )

    def _renamed(self, checksum: str, key: str) -> str:
        """The table now at this key that agrees with an old one at all the energies that the sweeps share.

        A function's table has a row for each energy, so its checksum changes with them.
        """
        now = self._now[key].tolist()
        if checksum in now or checksum not in self._old.tables:
            return checksum
        rows = match(self._now["energy"], self._before["energy"])
        before = np.array(self._old.tables[checksum]).astype(complex)[rows[rows >= 0]]
        for other in filter(self._new.tables.__contains__, now):
            values = np.array(self._new.tables[other]).astype(complex)[rows >= 0]
            if np.allclose(values, before, rtol=_SAME_PERMITTIVITY, atol=0):
                return str(other)
        return checksum

    def agrees(self, key: str) -> bool:
        """Whether both have the key, and with one value unless one of them sweeps it."""
        if key not in self._now or key not in self._before:
            return False
        return any(key in swept for swept in self._swept) or match(self._now[key], self._before[key])[0] == 0

    def codes(self, key: str) -> tuple[Grid, Grid]:
        """Of a key that both have: the old sweep's values and the new one's, as integers that are equal where
        those are. A value that the old sweep lacks is -1."""
        before, now = self._before[key], self._now[key]
        known, old = (
            np.unique(before, return_inverse=True) if before.ndim == 1 else (before, np.zeros(1, int))
        )
        return _shaped(old, self._swept[0].get(key)), _shaped(match(now, known), self._swept[1].get(key))

    def difference(self) -> str | None:
        """The first way in which the two are not one sweep, with the same dimensions and the same points."""
        for key in self.keys:
            if np.array_equal(self._now.get(key, ()), self._before.get(key, ())):
                continue
            if not (self.agrees(key) and _same(*self.codes(key))):
                return self._other_labels() or self.describe(key)
        if [axis.name for axis in self._old.axes] != [axis.name for axis in self._new.axes]:
            return "its dimensions are " + ", ".join(axis.name for axis in self._old.axes)
        if self._old.layout.shape != self._new.layout.shape:
            return self._other_labels()
        for key in self._swept[0] | self._swept[1]:
            before, now = (
                " and ".join(swept[key].dimensions) if key in swept else "nothing" for swept in self._swept
            )
            if before != now and self._now[key].size > 1:
                return f"{key} followed {before} and now follows {now}"
        return self.beyond_keys()

    def _other_labels(self) -> str | None:
        """A parameter or a scan that has changed says more than a key that follows it."""
        before = {axis.name: axis.values for axis in self._old.axes}
        for name, key, values, _ in self._new.axes:
            if not key and not np.array_equal(before.get(name, values), values):
                return f"{name} was {_shown(before[name])} and is now {_shown(values)}"
        return None

    def beyond_keys(self) -> str | None:
        """What differs although every key agrees."""
        for table, now in self._new.negative_absorption.items():
            if (before := self._old.negative_absorption.get(table, now)) != now:
                return f"a table's negative absorption was taken as {before} and is now taken as {now}"
        lacking = (name for name in self._new.layout.arrays if name not in self._old.layout.arrays)
        return next((f"it has no {name}" for name in lacking), None)

    def describe(self, key: str) -> str:
        """For a key that differs."""
        for name, checksum in self._new.checksums.items():
            if self._old.checksums.get(name, checksum) != checksum:
                return f"the contents of {name} have changed"
        if key.endswith("_files"):
            return f"{key.removesuffix('_files')} reads other files"
        return f"{key} was {_shown(self._before.get(key))} and is now {_shown(self._now.get(key))}"


def _values_by_key(record: Record, defaults: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    unsaid = {key: value for key, value in defaults.items() if key not in record.settings}
    fixed = {key: np.array([_number(value)]) for key, value in (record.settings | unsaid).items()}
    return fixed | {key: grid.values.ravel() for key, grid in record.swept.items()}


def _same(old: Grid, new: Grid) -> bool:
    return np.array_equal(old.values.ravel(), new.values.ravel())


def _shaped(flat: Integers, like: Grid | None) -> Grid:
    return Grid(like.dimensions, flat.reshape(like.values.shape)) if like else Grid((), flat.reshape(()))


def _number(setting: Any) -> Any:
    """Settings hold infinity and complex numbers as text."""
    if setting == "inf":
        return np.inf
    try:
        return complex(setting) if isinstance(setting, str) and setting.endswith("j") else setting
    except ValueError:
        return setting


def _shown(values: NDArray[Any] | None) -> str:
    if values is None:
        return "not set"
    texts = [f"{x:.10g}" if isinstance(x, float | complex) else str(x)[:12] for x in values.ravel().tolist()]
    return ", ".join(texts) if len(texts) <= 6 else f"{len(texts):,} values from {texts[0]} to {texts[-1]}"
