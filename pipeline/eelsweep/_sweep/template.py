"""A sweep file as a tree of models, with an axis wherever a list or range stood."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from eelsweep._sweep.fields import Model, UserPath
from eelsweep._sweep.grid import Grid
from eelsweep._sweep.keys import KeyPath, refuse, show_value

Indices = Mapping[str, int]


def flat_name(path: KeyPath) -> str:
    return "_".join(map(str, path))


@dataclass(frozen=True, eq=False)
class Axis:
    """A list or a range."""

    path: KeyPath
    values: NDArray[Any]  # numbers, or the labels of the options
    units: str
    written: Any = None  # the range, or the list with formulas, that the values were made from
    options: tuple["Node", ...] = ()  # for a list of materials
    of_output: bool = False  # a dimension of some output's variables alone, such as theta
    leader: str | None = None  # the first of its group under ``together``

    @cached_property
    def label(self) -> str:
        """The name of its coordinate."""
        if self.path[:2] == ("outputs", "light"):  # its angles are not those of the CL
            return flat_name(self.path[1:])
        if self.path[0] in ("outputs", "parameters"):
            return str(self.path[-1])
        return re.sub(r"\W", "_", flat_name(self.path))  # a path may hold the name of a beam's point

    @property
    def name(self) -> str:
        """The name of its dimension."""
        return self.leader or self.label

    @property
    def sources(self) -> tuple["Axis", ...]:
        return (self,)

    @property
    def grid(self) -> Grid:
        return Grid((self.name,), self.values)

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Computed:
    """A number that follows from axes elsewhere, or from none, such as a formula's."""

    path: KeyPath
    sources: tuple[Axis, ...]
    grid: Grid  # over the dimensions of the sources
    units: str
    written: Any = None


Leaf = Axis | Computed


def distinct(axes: Iterable[Axis]) -> tuple[Axis, ...]:
    """One for each dimension."""
    found: dict[str, Axis] = {}
    for axis in axes:
        found.setdefault(axis.name, axis)
    return tuple(found.values())


def axes_of(leaves: Iterable[Leaf]) -> tuple[Axis, ...]:
    """One for each dimension that they depend on."""
    return distinct(axis for leaf in leaves for axis in leaf.sources)


def place_of(axes: Sequence[Axis], indices: Sequence[Any]) -> str:
    """A point of their dimensions, to go into a sentence."""
    at = dict(zip((axis.name for axis in distinct(axes)), indices, strict=True))
    texts = dict.fromkeys(f"{axis.label} = {show_value(axis.values[at[axis.name]])}" for axis in axes)
    return f" at {', '.join(texts)}" if texts else ""


@dataclass(eq=False)
class Node:
    """One mapping. A value is a constant, a Leaf, a Node, or a tuple of these."""

    model: type[Model]
    path: KeyPath
    values: dict[str, Any]
    shape: str | None = None  # the name that chose the model
    written: Any = None  # what stood in the sweep, if that was not these keys
    leaves: tuple[Leaf, ...] = field(init=False)  # from this one down
    axes: tuple[Axis, ...] = field(init=False)  # one for each dimension that it depends on
    _fixed: Model | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        children = self._children()
        self.leaves = tuple(
            leaf for child in children for leaf in (child.leaves if isinstance(child, Node) else [child])
        )
        self.axes = axes_of(self.leaves)

    @property
    def sources(self) -> tuple[Axis, ...]:
        """Its axes, with all that move in step."""
        return tuple(dict.fromkeys(axis for leaf in self.leaves for axis in leaf.sources))

    def _children(self) -> list["Node | Leaf"]:
        values = (
            item for value in self.values.values() for item in (value if type(value) is tuple else [value])
        )
        return [value for value in values if isinstance(value, Node | Leaf)]

    def find(self, model: type[Model]) -> Iterator["Node"]:
        """Every node of this model, from this one down."""
        if issubclass(self.model, model):
            yield self
        for child in self._children():
            for node in [child] if isinstance(child, Node) else getattr(child, "options", ()):
                yield from node.find(model)

    def build(self, indices: Indices) -> Any:
        """The model at one point. An axis that is not named gives its first value."""
        if self._fixed is not None:
            return self._fixed
        try:
            built = self.model(**{key: _build(value, indices) for key, value in self.values.items()})
        except ValidationError as error:
            first = error.errors()[0]
            raise refuse((*self.path, *first["loc"]), first["msg"].removeprefix("Value error, ")) from None
        if not self.axes:
            self._fixed = built
        return built


def _build(value: Any, indices: Indices) -> Any:
    if isinstance(value, Node):
        return value.build(indices)
    if isinstance(value, Axis):
        index = indices.get(value.name, 0)
        return value.options[index].build({}) if value.options else value.values[index].item()
    if isinstance(value, Computed):
        return value.grid.item(indices)
    return tuple(_build(item, indices) for item in value) if isinstance(value, tuple) else value


def as_document(value: Any) -> Any:
    """What JSON can hold, and what reads back as the same sweep."""
    if (written := getattr(value, "written", None)) is not None:
        return as_document(written)
    match value:
        case Node(values=values, shape=shape):
            keys = {key: as_document(item) for key, item in values.items() if key != "dispersion"}
            return (
                keys["database"] if set(keys) == {"database"} else ({"shape": shape} if shape else {}) | keys
            )
        case Axis():
            return as_document(value.options or value.values.tolist())
        case dict():
            return {key: as_document(item) for key, item in value.items()}
        case tuple() | list():
            return [as_document(item) for item in value]
        case complex():
            return str(value).strip("()") if value.imag else value.real
        case UserPath():
            return value.text
    return "inf" if value == math.inf else value


def combinations(axes: Sequence[Axis], most: int) -> Iterator[dict[str, int]]:
    """Every point of these axes; beyond ``most``, the extremes and an even sample, with every material."""
    names, sizes = [axis.name for axis in axes], [len(axis) for axis in axes]
    points: Any = itertools.product(*map(range, sizes))
    if math.prod(sizes) > most:
        corners = itertools.islice(itertools.product(*map(_extremes, axes)), most)
        count = max([most, *(len(axis.options) for axis in axes)])
        random = np.random.default_rng(0)
        columns = [random.permutation(np.arange(count) * size // count).tolist() for size in sizes]
        points = itertools.chain(corners, zip(*columns, strict=True))
    return (dict(zip(names, point, strict=True)) for point in points)


def _extremes(axis: Axis) -> list[int]:
    if axis.options:
        return [0]
    values = axis.values
    return sorted({int(pick(part)) for pick in (np.argmin, np.argmax) for part in (values.real, values.imag)})
