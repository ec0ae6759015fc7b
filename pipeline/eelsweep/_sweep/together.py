"""The ``together`` key: dimensions that move in step."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from eelsweep._sweep.keys import nearest, plain, refuse, show
from eelsweep._sweep.numbers import as_list
from eelsweep._sweep.template import Axis

_PATH = ("together",)


@dataclass(frozen=True)
class Groups:
    written: list[list[str]]


class Together:
    """Is told of each axis as it is read, so that formulas are computed at the combinations that occur."""

    def __init__(self, given: Any, parameters: Iterable[str]) -> None:
        self.groups = Groups([] if given is None else _groups(given))
        spelled = {name.lower(): name for name in parameters}
        self._leaders: dict[str, str] = {}  # by each member's name, in lower case
        for group in self.groups.written:
            names = [re.sub(r"[.\[\]]+", "_", plain(name)).strip("_") for name in group]
            for name in names:
                if name in self._leaders:
                    raise refuse(
                        _PATH, f"{show(name)} is named twice. List all that move with it in one group."
                    )
                self._leaders[name] = spelled.get(names[0], names[0])
        self._read: dict[str, Axis] = {}
        self._lengths: dict[str, Axis] = {}  # the first that was read of each group

    def follows(self, name: str) -> bool:
        """Whether this is only a coordinate on another's dimension."""
        return self._leaders.get(name.lower(), name).lower() != name.lower()

    def join(self, axis: Axis) -> Axis:
        """The axis, on its group's dimension if it has one."""
        if (other := self._read.setdefault(axis.label.lower(), axis)).path != axis.path:
            raise refuse(other.path, f"{axis.label} names another dimension too. Choose another name.")
        if (leader := self._leaders.get(axis.label.lower())) is None:
            return axis
        if axis.of_output or axis.path[0] in ("energy", "wavelength"):
            raise refuse(_PATH, f"{axis.label} is always a dimension of its own. Remove it from the group.")
        first = self._lengths.setdefault(leader, axis)
        if len(first) != len(axis):
            raise refuse(
                _PATH,
                f"{first.label} has {len(first):,} values and {axis.label} has {len(axis):,}. "
                "Give dimensions that move in step equally many.",
            )
        return replace(axis, leader=leader)

    def check_all_found(self) -> None:
        for name in self._leaders:
            if name not in self._read:
                near = nearest(name, self._read)
                guess = f"Did you mean {self._read[near].label}? " if near else ""
                raise refuse(
                    _PATH,
                    f"{show(name)} is no dimension. {guess}Only lists and ranges are: "
                    f"{', '.join(axis.label for axis in self._read.values())}.",
                )


def _groups(given: Any) -> list[list[str]]:
    items = as_list(given) or []
    groups = [items] if all(isinstance(item, str) for item in items) else [as_list(x) or [] for x in items]
    if any(len(group) < 2 or not all(isinstance(name, str) for name in group) for group in groups):
        raise refuse(
            _PATH, f"got {show(given)}, but needs groups of two dimensions or more: [[radius, gap], …]."
        )
    return groups
