"""The best division of a flat face into quadrilaterals and triangles, with no points but its outline's.

Holes are joined to the outline by bridges. The rest is the dynamic programme of G. T. Klincsek, Ann. Discrete
Math. 9, 121 (1980), with quadrilaterals too, and with angles taken between the true curves.
"""

import math
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from eelsweep._units import Complexes

_LEAST_ANGLE = 0.05  # radians, from 0 and from a straight angle
_COSTS = {3: 5.0, 4: 1.0}  # a triangle becomes three patches, and cuts its neighbours
_MOST_SIDES = 40


class Side(NamedTuple):
    """The face lies to its left."""

    start: int  # the vertex
    points: Complexes  # x + iy, up to the next vertex


def _crosses(start: complex, end: complex, sides: list[Side]) -> bool:
    for side in sides:
        along = (side.points - start) / (end - start)
        one, other = along[:-1], along[1:]
        through = (one.imag * other.imag <= 0) & (one.imag != other.imag)
        at = (one.conj() * other).imag[through] / (other - one).imag[through]
        touched = along.real[np.abs(along.imag) < 1e-9]
        if (np.abs(np.append(at, touched) - 0.5) < 0.5 - 1e-6).any():
            return True
    return False


def _bearing(loop: list[Side], at: int, towards: complex) -> float:
    """Anticlockwise from the side that starts there."""
    here, ahead = loop[at].points[:2]
    return float(np.angle((towards - here) / (ahead - here)) % (2 * np.pi))


def _opening(loop: list[Side], at: int) -> float:
    return _bearing(loop, at, loop[at - 1].points[-2])


def _clearance(one: list[Side], i: int, other: list[Side], j: int) -> float:
    """The least angle from a line between two vertices to their sides. Negative if it leaves the face."""
    if one[i].start == other[j].start:
        return -1.0
    there, back = _bearing(one, i, other[j].points[0]), _bearing(other, j, one[i].points[0])
    return min(there, back, _opening(one, i) - there, _opening(other, j) - back)


def _bridged(outline: list[Side], holes: list[list[Side]]) -> list[Side] | None:
    """One loop, which runs to each hole and back."""
    while holes:
        bridges = [
            (abs(hole[j].points[0] - outline[i].points[0]) / clearance, i, at, j)
            for at, hole in enumerate(holes)
            for i, j in np.ndindex(len(outline), len(hole))
            if (clearance := _clearance(outline, i, hole, j)) > _LEAST_ANGLE
        ]
        sides = [side for loop in (outline, *holes) for side in loop]
        for _, i, at, j in sorted(bridges):
            hole, ends = holes[at], np.array([outline[i].points[0], holes[at][j].points[0]])
            if not _crosses(ends[0], ends[1], sides):
                break
        else:
            return None
        there, back = Side(outline[i].start, ends), Side(hole[j].start, ends[::-1])
        outline = [*outline[:i], there, *hole[j:], *hole[:j], back, *outline[i:]]
        holes = holes[:at] + holes[at + 1 :]
    return outline


def _area(loop: list[Side]) -> float:
    return sum(float((side.points[:-1].conj() * side.points[1:]).imag.sum()) for side in loop) / 2


def divided(loops: list[list[Side]]) -> list[list[int]] | None:
    """The polygons' vertices. None if the outline is too intricate, or needs points within it."""
    outline, *holes = sorted(loops, key=_area, reverse=True)
    if sum(map(len, loops)) + 2 * len(holes) > _MOST_SIDES or not (loop := _bridged(outline, holes)):
        return None
    bearings = {}
    for i in range(count := len(loop)):
        bearings[i, (i + 1) % count], bearings[i, (i - 1) % count] = 0.0, _opening(loop, i)
    for i, j in combinations(range(count), 2):
        here, there = loop[i].points[0], loop[j].points[0]
        inside = (i, j) not in bearings and _clearance(loop, i, loop, j) > _LEAST_ANGLE
        if inside and not _crosses(here, there, loop):
            bearings[i, j], bearings[j, i] = _bearing(loop, i, there), _bearing(loop, j, here)

    def cost(polygon: tuple[int, ...]) -> float:
        corners = zip(polygon[-1:] + polygon[:-1], polygon, polygon[1:] + polygon[:1], strict=True)
        angles = [bearings[at, before] - bearings[at, after] for before, at, after in corners]
        if not all(_LEAST_ANGLE < angle < math.pi - _LEAST_ANGLE for angle in angles):
            return math.inf
        return _COSTS[len(polygon)] + sum(1 / math.sin(angle) ** 2 - 1 for angle in angles)

    @cache
    def best(i: int, j: int) -> tuple[float, list[tuple[int, ...]]]:
        """Of the part that the line from i to j cuts off."""
        if j == i + 1:
            return 0.0, []
        firsts, lasts = ([at for at in range(i + 1, j) if (end, at) in bearings] for end in (i, j))
        options = [(i, a, j) for a in firsts if a in lasts] + [
            (i, a, b, j) for a in firsts for b in lasts if a < b and (a, b) in bearings
        ]
        found: tuple[float, list[tuple[int, ...]]] = math.inf, []
        for polygon in options:
            if (own := cost(polygon)) < found[0]:
                rest = list(map(best, polygon[:-1], polygon[1:]))
                if (total := own + sum(each for each, _ in rest)) < found[0]:
                    found = total, [polygon, *(each for _, some in rest for each in some)]
        return found

    return [[loop[at].start for at in polygon] for polygon in best(0, count - 1)[1]] or None
