"""``beam.points`` and ``beam.line``. In the template, each is one point that moves along a dimension."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from eelsweep._sweep.fields import Coordinate, Model, Number
from eelsweep._sweep.grid import Grid, constant
from eelsweep._sweep.keys import KeyPath, refuse, show
from eelsweep._sweep.numbers import MAX_VALUES, as_list, stepped, tidy
from eelsweep._sweep.parameters import Formulas
from eelsweep._sweep.template import Axis, Computed, Node, place_of
from eelsweep._sweep.together import Together
from eelsweep._units import Floats

MAX_LISTED = 10**5
_LONGEST_NAME = 100


class Point(Model):
    """Where the beam crosses the x-y plane."""

    x: Coordinate = 0.0
    y: Coordinate = 0.0


class Line(Model):
    """A line scan."""

    start: Point
    stop: Point
    num: Annotated[
        int | None,
        Number(least=2, most=MAX_VALUES, sweep=False, hint="It counts the points, with both ends."),
    ] = None
    """Points, with both ends."""
    step: Annotated[float | None, Number("nm", above=0, sweep=False)] = None
    """Between the points, in place of num."""

    @model_validator(mode="after")
    def _one_spacing(self) -> Self:
        self.require_one("num", "step")
        return self


class ListedPoint(Point):
    """One of ``beam.points``."""


class PointOnLine(Point):
    """One of ``beam.line``."""

    along: float = 0.0  # from the start [nm], where the dimension does not say


@dataclass(frozen=True)
class ScanReader:
    mapping: Callable[[Any, type[Model], KeyPath], Node]
    formulas: Formulas
    together: Together

    def points(self, given: Any, path: KeyPath) -> Node:
        entries = _entries(given, path)
        nodes = {key: self.mapping(value, Point, (*path, key)) for key, value in entries.items()}
        axis = self.together.join(Axis(("beam", "point"), np.array(list(nodes)), "1"))
        values = {}
        for key in "xy":
            sources = (axis, *dict.fromkeys(each for node in nodes.values() for each in _sources(node, key)))
            names = self.formulas.reserve(sources, path)
            # A point's own formula may move in step with the points.
            rows = [_grid(node, key).on(names[1:], {axis.name: at}) for at, node in enumerate(nodes.values())]
            shape = np.broadcast_shapes(*{row.shape for row in rows})
            stacked = np.stack([np.broadcast_to(row, shape) for row in rows])
            values[key] = Computed((*path, key), sources, Grid(names, stacked), "nm")
        return Node(
            ListedPoint, path, values, written=nodes if isinstance(given, Mapping) else [*nodes.values()]
        )

    def line(self, given: Any, path: KeyPath) -> Node:
        line = self.mapping(given, Line, path)
        start, stop, spacing = line.values["start"], line.values["stop"], line.build({})
        ends = self.formulas.reserve(line.sources, path)
        lengths = np.hypot(*(_grid(stop, key).on(ends) - _grid(start, key).on(ends) for key in "xy"))
        if not lengths.all():
            where = place_of(line.sources, np.unravel_index(lengths.argmin(), lengths.shape))
            raise refuse(path, f"it starts where it stops{where}. Move one end, or write beam.x and beam.y.")
        longest = float(lengths.max())
        # Lines of several lengths have no distances in common.
        even = np.ptp(lengths) <= 1e-9 * longest
        if spacing.num:
            fractions = tidy(np.linspace(0, 1, spacing.num), 1)
            distances = tidy(fractions * longest, longest)
        elif even:
            distances = stepped(0, longest, spacing.step, path)
            fractions = distances / longest
        else:
            raise refuse(
                (*path, "step"),
                f"the line's length changes from {lengths.min():g} to {longest:g} nm, and the number of "
                "points cannot. Give 'num' in its place.",
            )
        axis = self.together.join(
            Axis(("beam", "along"), distances, "nm") if even else Axis(("beam", "fraction"), fractions, "1")
        )

        def between(key: str, sources: tuple[Axis, ...], first: Grid, last: Grid) -> Computed:
            names = self.formulas.reserve((axis, *sources), path)
            values = _between(first.on(names), last.on(names), Grid((axis.name,), fractions).on(names))
            return Computed((*path, key), (axis, *sources), Grid(names, values), "nm")

        values = {
            key: between(
                key, (*_sources(start, key), *_sources(stop, key)), _grid(start, key), _grid(stop, key)
            )
            for key in "xy"
        }
        if not even:
            values["along"] = between("along", line.sources, constant(0.0), Grid(ends, lengths))
        return Node(PointOnLine, path, values, written=line)


def _between(first: Floats, last: Floats, fractions: Floats) -> Floats:
    return tidy(first + fractions * (last - first), np.maximum(np.abs(first), np.abs(last))) + 0


def _grid(point: Node, key: str) -> Grid:
    value = point.values.get(key, 0.0)
    return value.grid if isinstance(value, Axis | Computed) else constant(value)


def _sources(point: Node, key: str) -> tuple[Axis, ...]:
    value = point.values.get(key)
    return value.sources if isinstance(value, Axis | Computed) else ()


def _entries(given: Any, path: KeyPath) -> dict[Any, Any]:
    """By name, or by index."""
    items = list(given.items()) if isinstance(given, Mapping) else list(enumerate(as_list(given) or []))
    if not items or not all(isinstance(point, Mapping) for _, point in items):
        raise refuse(
            path,
            f"got {show(given)}, but needs a list of points, [{{x: 5, y: 0}}, …], "
            "or names for them, {tip: {x: 5, y: 0}, …}.",
        )
    if len(items) > MAX_LISTED:
        raise refuse(path, f"there are more than {MAX_LISTED:,} points. Write a map as beam.x and beam.y.")
    if not isinstance(given, Mapping):
        return dict(items)
    entries = {}
    for key, point in items:
        name = str(key)
        if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            raise refuse(
                path, f"{show(name)} cannot be a name. Use one line of 1 to {_LONGEST_NAME} characters."
            )
        if name in entries:
            raise refuse(path, f"the name {show(name)} is repeated. Give each point its own.")
        entries[name] = point
    return entries
