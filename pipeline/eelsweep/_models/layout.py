"""From a few triangles to quadrilaterals that meet edge to edge.

Triangles are paired where they make a good quadrilateral. Each that is left becomes three, and the cuts in
its sides run on through the pairs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eelsweep._bem.elements import Elements
from eelsweep._models.coarsening import Coarse, Edge
from eelsweep._models.facets import lengths
from eelsweep._units import Floats


class Curve(NamedTuple):
    points: Floats  # the file's own, from one vertex to the next
    sharp: bool

    def at(self, parts: Floats) -> Floats:
        """By parts of its length."""
        run = np.append(0, np.cumsum(lengths(np.diff(self.points, axis=0))))
        return np.column_stack([np.interp(parts * run[-1], run, each) for each in self.points.T])

    def halves(self) -> tuple["Curve", "Curve"]:
        run, middle = np.cumsum(lengths(np.diff(self.points, axis=0))), self.at(np.array([0.5]))
        before, after = (np.searchsorted(run, run[-1] * (0.5 + each)) + 1 for each in (-1e-9, 1e-9))
        first, second = np.vstack([self.points[:before], middle]), np.vstack([middle, self.points[after:]])
        return Curve(first, self.sharp), Curve(second, self.sharp)


@dataclass
class Layout:
    vertices: dict[int, Floats]
    quads: list[list[int]]  # their vertices, anticlockwise
    regions: list[int]
    curves: dict[Edge, Curve]  # both ways
    corners: set[int]  # vertices that must stay where they are
    tips: set[int]
    sine: float  # of the worst angle at a corner of the triangles and pairs
    settled: bool = False  # whether its vertices are where they belong, so that a fit need hardly move them

    def add_vertex(self, point: Floats) -> int:
        """New ones count down from -1."""
        number = -len(self.vertices) - 1
        self.vertices[number] = point
        return number

    def add_curve(self, start: int, end: int, curve: Curve) -> None:
        self.curves[start, end], self.curves[end, start] = curve, Curve(curve.points[::-1], curve.sharp)


def sides_of(polygon: list[int]) -> list[Edge]:
    return list(zip(polygon, [*polygon[1:], polygon[0]], strict=True))


def _polygons(coarse: Coarse, most_skew: float) -> list[tuple[list[int], int, list[float]]]:
    """Their points, regions and angles. The squarest pairs come first."""
    by_side, pairs = {}, []
    for triangle in coarse.triangles.values():
        points, angles = [coarse.point_of[wedge] for wedge in triangle], coarse.angles(triangle)[0]
        for at in range(3):
            by_side[points[at], points[at - 2]] = (triangle, points[at - 1], angles[at:] + angles[:at])
    for (a, b), (one, c, first) in by_side.items():
        if a < b and (a, b) not in coarse.paths:
            other, d, second = by_side[b, a]
            angles = [first[0] + second[1], first[1] + second[0], first[2], second[2]]
            pairs.append((max(abs(each - math.pi / 2) for each in angles), one, other, [a, d, b, c], angles))
    left, found = set(coarse.triangles.values()), []
    for skew, one, other, quad, angles in sorted(pairs):
        if math.degrees(skew) < most_skew and {one, other} <= left:
            left -= {one, other}
            found.append((quad, coarse.region_of[one[0]], angles))
    return found + [
        ([coarse.point_of[at] for at in each], coarse.region_of[each[0]], coarse.angles(each)[0])
        for each in sorted(left)
    ]


def _passed_on(polygons: list[list[int]], waiting: list[Edge]) -> list[Edge]:
    """These sides, and all that lie opposite them in quadrilaterals. One way round each."""
    opposite = {
        side: sides[at - 2]
        for each in polygons
        if len(sides := sides_of(each)) == 4
        for at, side in enumerate(sides)
    }
    found = set()
    while waiting:
        a, b = waiting.pop()
        if (edge := (min(a, b), max(a, b))) not in found:
            found.add(edge)
            waiting += [opposite[side] for side in ((a, b), (b, a)) if side in opposite]
    return sorted(found)


def _halved(old: Layout, sides: list[Edge], halfway: Callable[[Edge], Floats]) -> Layout:
    """``old`` may hold other polygons, if all their sides are cut."""
    layout, middles = (
        replace(old, vertices=dict(old.vertices), curves=dict(old.curves), quads=[], regions=[]),
        {},
    )
    for a, b in _passed_on(old.quads, sides):
        if not (curve := layout.curves.pop((a, b), None)):
            middles[a, b] = middles[b, a] = layout.add_vertex(halfway((a, b)))
            continue
        del layout.curves[b, a]
        first, second = curve.halves()
        middles[a, b] = middles[b, a] = middle = layout.add_vertex(second.points[0])
        layout.add_curve(a, middle, first)
        layout.add_curve(middle, b, second)
    for polygon, region in zip(old.quads, old.regions, strict=True):
        quads, on_sides = [polygon], [middles[side] for side in sides_of(polygon) if side in middles]
        if len(on_sides) == len(polygon):
            # Of the quadratic patch through its corners and the middles of its sides.
            outer, inner = (
                np.mean([layout.vertices[at] for at in each], axis=0) for each in (polygon, on_sides)
            )
            centre = layout.add_vertex(inner + (inner - outer) / (3 if len(polygon) == 3 else 1))
            quads = [[corner, on_sides[at], centre, on_sides[at - 1]] for at, corner in enumerate(polygon)]
        elif on_sides:
            a, b, c, d = polygon if sides_of(polygon)[0] in middles else [*polygon[1:], polygon[0]]
            quads = [[a, on_sides[0], on_sides[1], d], [on_sides[0], b, c, on_sides[1]]]
        layout.quads += quads
        layout.regions += [region] * len(quads)
    return layout


def in_quadrilaterals(mixed: Layout) -> Layout:
    """From polygons of any kind."""
    sides = [side for polygon in mixed.quads if len(polygon) != 4 for side in sides_of(polygon)]
    return _halved(mixed, sides, lambda edge: (mixed.vertices[edge[0]] + mixed.vertices[edge[1]]) / 2)


def layout_of(coarse: Coarse, most_skew: float) -> Layout:
    """``most_skew`` is from a right angle [degrees], at any corner of a pair."""
    (polygons, regions, angles), points = (
        zip(*_polygons(coarse, most_skew), strict=True),
        coarse.marked.facets.points,
    )
    vertices = {point: points[point] for polygon in polygons for point in polygon}
    curves = {
        edge: Curve(points[path], (path[0], path[1]) in coarse.creases) for edge, path in coarse.paths.items()
    }
    sine = min(math.sin(angle) for each in angles for angle in each)
    mixed = Layout(
        vertices, list(polygons), list(regions), curves, coarse.corners & vertices.keys(), coarse.tips, sine
    )
    return in_quadrilaterals(mixed)


def refined(layout: Layout, elements: Elements, patch: int, direction: int) -> Layout:
    """With a cut through one of the ``elements`` that were fitted to it, and on through its neighbours."""
    grid = np.moveaxis(elements.positions(*[np.array([-1.0, 0, 1])] * 2), 0, -1)
    vertices, halfway = dict(layout.vertices), dict[Edge, Floats]()
    for quad, own in zip(layout.quads, grid, strict=True):
        halfway |= dict(zip(sides_of(quad), own[[1, 2, 1, 0], [0, 1, 2, 1]], strict=True))
        vertices |= dict(zip(quad, own[[0, 2, 2, 0], [0, 0, 2, 2]], strict=True))
    vertices |= {start: curve.points[0] for (start, _), curve in layout.curves.items()}
    vertices |= {tip: layout.vertices[tip] for tip in layout.corners}
    return _halved(
        replace(layout, vertices=vertices), [sides_of(layout.quads[patch])[direction]], halfway.__getitem__
    )
