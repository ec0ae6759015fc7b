"""Finding one sweep's points in another by the values of their keys, whichever dimensions those follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eelsweep._scenes import Grid
from eelsweep._store.layout import Region
from eelsweep._store.record import Record
from eelsweep._units import Integers

Points = tuple[Integers, ...]  # their indices along each dimension


class _Group(NamedTuple):
    """Keys that share dimensions in either sweep, and so have to be matched at once."""

    codes: list[tuple[Grid, Grid]]
    old: set[str]
    new: set[str]


def _groups(codes: Sequence[tuple[Grid, Grid]]) -> list[_Group]:
    groups: list[_Group] = []
    for old, new in codes:
        joined, apart = _Group([(old, new)], set(old.dimensions), set(new.dimensions)), []
        for other in groups:
            if other.old & joined.old or other.new & joined.new:
                joined = _Group(joined.codes + other.codes, joined.old | other.old, joined.new | other.new)
            else:
                apart.append(other)
        groups = [*apart, joined]
    return groups


def _rows(group: _Group, old: dict[str, int], new: dict[str, int]) -> Grid:
    """Over the new dimensions: the flat index along the old ones at which all keys agree, or -1."""
    before, now = (np.zeros(tuple(sizes.values()), np.int64) for sizes in (old, new))
    for old_codes, new_codes in group.codes:
        count, codes = old_codes.values.max() + 1, new_codes.on(list(new))
        known, inverse = np.unique(before * count + old_codes.on(list(old)), return_inverse=True)
        wanted = np.where((now < 0) | (codes < 0), -1, now * count + codes)
        found = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        before, now = inverse.reshape(before.shape), np.where(known[found] == wanted, found, -1)
    return Grid(tuple(new), np.where(now < 0, -1, np.unique(before, return_index=True)[1][now]))


class Places:
    """``codes`` are those of ``Comparison``, for every key that either sweep sweeps."""

    def __init__(self, codes: Sequence[tuple[Grid, Grid]], old: Record, new: Record) -> None:
        self._old, self._new = ({axis.name: len(axis.values) for axis in each.axes} for each in (old, new))
        self._rows = []
        for group in _groups(codes):
            before = {name: size for name, size in self._old.items() if name in group.old}
            now = {name: size for name, size in self._new.items() if name in group.new}
            self._rows.append((before, _rows(group, before, now)))

    @property
    def overlap(self) -> bool:
        return all((rows.values >= 0).any() for _, rows in self._rows)

    def find(self, region: Region) -> tuple[Points, Points]:
        """Those points of a region of the new sweep that the old one has: in the region, and in the old."""
        shape, parts = [part.stop - part.start for part in region], dict(zip(self._new, region, strict=True))
        rows = [
            np.broadcast_to(Grid(on, values[tuple(parts[name] for name in on)]).on(list(parts)), shape)
            for _, (on, values) in self._rows
        ]
        here = np.nonzero(np.all([each >= 0 for each in rows], axis=0))
        there = dict.fromkeys(self._old, np.zeros(len(here[0]), np.int64))
        for (sizes, _), each in zip(self._rows, rows, strict=True):
            if sizes:
                there.update(zip(sizes, np.unravel_index(each[here], tuple(sizes.values())), strict=True))
        return here, tuple(there.values())
