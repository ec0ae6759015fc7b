"""The ``parameters`` key, and the formulas that use them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from eelsweep._sweep.fields import Number
from eelsweep._sweep.formula import FUNCTIONS, NAME, FormulaError, Term, evaluate, is_formula, names_in, parse
from eelsweep._sweep.grid import Grid, constant
from eelsweep._sweep.keys import KeyPath, nearest, refuse, show, show_value
from eelsweep._sweep.numbers import BadNumber, as_list, checked, tidy
from eelsweep._sweep.template import Axis, Computed, distinct, place_of

MAX_PARAMETERS = 200
MAX_COMPUTED = 10**7  # values of all the formulas of a sweep
_MOST_DIMENSIONS = 20  # of one formula
_LONGEST_NAME = 60
_ANY = Number()


@dataclass(frozen=True, eq=False)
class Parameter:
    name: str
    value: Computed  # with the units that its uses show
    axis: Axis | None  # if it is a list or a range
    used: bool


@dataclass(frozen=True, eq=False)
class Parameters:
    each: tuple[Parameter, ...]

    @property
    def written(self) -> dict[str, Any]:
        return {parameter.name: parameter.value.written for parameter in self.each}


def names_of(given: Any) -> list[str]:
    """Of the parameters, as they were spelled."""
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise refuse(
            ("parameters",), f"got {show(given)}, but needs a mapping: {{radius: [20, 30], gap: 2}}."
        )
    if len(given) > MAX_PARAMETERS:
        raise refuse(("parameters",), f"there are more than {MAX_PARAMETERS}. Write some as plain numbers.")
    names: dict[str, str] = {}
    for name in given:
        path = ("parameters", str(name)[:_LONGEST_NAME])
        if not (isinstance(name, str) and re.fullmatch(NAME, name) and name[0] != "_") or name != path[1]:
            raise refuse(
                path,
                f"{show(name)} cannot be a name. Start with a letter, and use up to {_LONGEST_NAME} "
                "letters, digits and underscores.",
            )
        if name.lower() in (*FUNCTIONS, "pi"):
            raise refuse(path, "this name has a meaning in formulas already. Choose another.")
        if names.setdefault(name.lower(), name) != name:
            raise refuse(path, f"it differs from {names[name.lower()]} in letter case only. Rename one.")
    return list(names.values())


class Formulas:
    """Computes formulas over all the values of their parameters, and notes how each parameter is used."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = {name.lower(): (name, value) for name, value in given.items()}
        self._values: dict[str, Computed] = {}  # in the order of their dependence
        self._axes: dict[str, Axis] = {}
        self._uses: dict[str | None, list[tuple[Term, str]]] = defaultdict(
            list
        )  # by the user, if a parameter
        self._count = 0

    def define(self, read: Callable[[Any, Number, type, KeyPath], Any]) -> None:
        """``read`` reads a number, list, range or formula, and may call ``compute``."""
        needs = {
            key: [name for text in _formulas_in(value) for name in self._names(text, ("parameters", spelled))]
            for key, (spelled, value) in self._given.items()
        }
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = [self._given[key][0] for key in reversed(error.args[1])]
            raise refuse(
                ("parameters", circle[0]),
                f"it depends on itself: {' needs '.join(circle)}. Give one of them a value.",
            ) from None
        for key in order:
            name, value = self._given[key]
            path = ("parameters", name)
            if value is None:
                raise refuse(path, "has no value. Give one.")
            found = read(value, _ANY, complex, path)
            if isinstance(found, Axis):
                self._axes[key] = found
                found = Computed(path, (found,), found.grid, "1", found)
            self._values[key] = (
                found if isinstance(found, Computed) else Computed(path, (), constant(found), "1", found)
            )

    def _names(self, text: str, path: KeyPath) -> list[str]:
        with _about(text, path):
            names = list(dict.fromkeys(name for name, _ in names_in(parse(text))))
            for name in names:
                if name not in self._given:
                    near = nearest(name, self._given)
                    guess = f"Did you mean {self._given[near][0]}? Else add" if near else "Add"
                    raise FormulaError(
                        f"uses {show(name)}, which is no parameter", f"{guess} it under 'parameters'."
                    )
        return names

    def compute(self, text: str, number: Number, kind: type, path: KeyPath) -> Computed:
        """Refuses a formula that fails, or gives what the key cannot take, at any point."""
        inputs = {name: self._values[name] for name in self._names(text, path)}
        sources = tuple(dict.fromkeys(axis for each in inputs.values() for axis in each.sources))
        term, names = parse(text), self.reserve(sources, path)
        self._uses[str(path[1]).lower() if path[0] == "parameters" else None].append((term, number.units))
        with _about(text, path, sources):
            values = evaluate(term, {name: each.grid.on(names) for name, each in inputs.items()})
        flat = values.ravel()
        flat = tidy(flat, np.abs(flat))
        try:
            flat = checked(flat, flat, number, kind, path)
        except BadNumber as error:
            where = place_of(sources, np.unravel_index(error.index, values.shape))
            raise refuse(
                path, f"{show(text)} gives {show_value(flat[error.index])}{where}, {error.wanted}"
            ) from None
        return Computed(path, sources, Grid(names, flat.reshape(values.shape)), number.units, text)

    def reserve(self, sources: Iterable[Axis], path: KeyPath) -> tuple[str, ...]:
        """Counts a value for each combination of these against the limit. Returns their dimensions."""
        axes = distinct(sources)
        self._count += math.prod(map(len, axes))
        if self._count > MAX_COMPUTED or len(axes) > _MOST_DIMENSIONS:
            factors = " × ".join(f"{len(axis):,} {axis.name}" for axis in axes)
            raise refuse(
                path,
                f"it has a value for each of {factors}, but formulas and scans may have {MAX_COMPUTED:,} "
                f"values in all, each over {_MOST_DIMENSIONS} dimensions at most. "
                "Thin the sweep out, or split it.",
            )
        return tuple(axis.name for axis in axes)

    def parameters(self) -> Parameters:
        """Once the whole sweep has been read."""
        seen: dict[str, set[str]] = defaultdict(set)
        units: dict[str | None, str] = {}
        for user in (None, *reversed(self._values)):
            if user is not None:
                if user not in seen:
                    continue
                known = seen[user] - {"1"}
                units[user] = known.pop() if len(known) == 1 else "1"
            for term, own in self._uses[user]:
                for name, found in names_in(term, units.get(user, own)):
                    seen[name].add(found)
        return Parameters(
            tuple(
                Parameter(
                    name,
                    replace(self._values[key], units=units.get(key, "1")),
                    self._axes.get(key),
                    key in seen,
                )
                for key, (name, _) in self._given.items()
            )
        )


def _formulas_in(value: Any) -> list[str]:
    items = value.values() if isinstance(value, Mapping) else as_list(value) or [value]
    return [item for item in items if is_formula(item)]


@contextmanager
def _about(text: str, path: KeyPath, sources: tuple[Axis, ...] = ()) -> Iterator[None]:
    try:
        yield
    except FormulaError as error:
        where = ""
        if error.where is not None and error.where.ndim:
            where = place_of(sources, np.unravel_index(error.where.argmax(), error.where.shape))
        raise refuse(path, f"{show(text)} {error.problem}{where}. {error.remedy}") from None
