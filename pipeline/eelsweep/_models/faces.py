"""Layouts that take a drawing or a polyhedron face by face, as one would mesh it by hand.

Curves are cut into equal turns. A curved face with four corners, or between two closed curves, becomes a
grid, so its opposite curves are cut alike. A flat face may have any outline, and holes.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from eelsweep._bem.elements import components
from eelsweep._models.coarsening import Coarse, Edge
from eelsweep._models.facets import directions, lengths
from eelsweep._models.features import planes
from eelsweep._models.layout import Curve, Layout, in_quadrilaterals, sides_of
from eelsweep._models.polygons import Side, divided
from eelsweep._units import Floats

Loop = list[tuple[int, int]]  # curves by their numbers, each with 1 or -1 for the way that it is run

_TURNS = (105, 65, 47)  # degrees along a side of a flat face; the first holds for all other sides
_PHASES = (0.0, 0.5)  # of the cuts in a closed curve
_STEPS = np.linspace(0, 1, 13)
_INSET = 0.55  # the size of the polygon within a round face


def _turned(points: Floats) -> Floats:
    """The angle from the start of a curve, at equal steps along it. They pass over the facets' zigzag."""
    chords = np.diff(Curve(points, False).at(_STEPS), axis=0)
    folds = np.pad(lengths(np.diff(directions(chords), axis=0)), 1, "edge")
    return np.append(0, np.cumsum(folds[1:] + folds[:-1]) / 2)


def _pieces(points: Floats, count: int, phase: float) -> list[Floats]:
    run = np.append(0, np.cumsum(lengths(np.diff(points, axis=0))))
    measure = np.interp(run / run[-1], _STEPS, _turned(points) + _STEPS)
    cuts = measure[-1] * (np.arange(count + 1) + phase) / count
    if phase:
        points, measure = np.vstack([points, points[1:]]), np.append(measure, measure[-1] + measure[1:])
    ends, near = np.column_stack([np.interp(cuts, measure, each) for each in points.T]), 1e-4 * measure[-1]
    return [
        np.vstack([ends[at], points[(measure > low + near) & (measure < high - near)], ends[at + 1]])
        for at, (low, high) in enumerate(pairwise(cuts))
    ]


def _loops(coarse: Coarse) -> list[list[Loop]] | None:
    """Of each region. None if one has no outline, touches itself, or has a crease or a tip within it."""
    facets, sides = coarse.marked.facets, np.flatnonzero(coarse.marked.curves)
    edges = zip(facets.starts[sides].tolist(), facets.ends[sides].tolist(), strict=True)
    left_of = dict(zip(edges, facets.region[sides // 3].tolist(), strict=True))
    leaving: list[dict[int, tuple[int, int]]] = [{} for _ in range(facets.region.max() + 1)]
    for number, curve in enumerate(coarse.curves):
        for way in (1, -1):
            start, second = curve[::way][:2]
            if (region := left_of.get((start, second))) is not None:
                if start in leaving[region] or left_of.get((second, start)) == region:
                    return None
                leaving[region][start] = number, way
    tips = coarse.tips.intersection(facets.starts.tolist()) - {start for start, _ in left_of}
    if tips or not all(leaving[region] for region in np.unique(facets.region)):
        return None
    found: list[list[Loop]] = [[] for _ in leaving]
    for loops, waiting in zip(found, leaving, strict=True):
        while waiting:
            loops.append([])
            point = next(iter(waiting))
            while step := waiting.pop(point, None):
                loops[-1].append(step)
                point = coarse.curves[step[0]][:: step[1]][-1]
    return found


class _Faces:
    def __init__(self, coarse: Coarse, loops: list[list[Loop]]) -> None:
        self._coarse, self._loops, facets = coarse, loops, coarse.marked.facets
        self._normals, _, self._flat = planes(facets, facets.region)
        self._points = [facets.points[curve] for curve in coarse.curves]
        self.closed = np.array([curve[0] not in coarse.corners for curve in coarse.curves])
        self._beside_flat, opposite = np.zeros(len(self._points), bool), [(0, 0)]
        for own, flat in zip(loops, self._flat, strict=True):
            curves = [number for loop in own for number, _ in loop]
            self._beside_flat[curves] |= flat
            if not flat and list(map(len, own)) in ([4], [1, 1]):
                opposite += zip(curves, curves[len(curves) // 2 :], strict=False)
        one, other = np.transpose(opposite)
        self._alike = components(one, other, len(self._points))
        self._turns = np.degrees([_turned(each)[-1] for each in self._points])

    def counts(self, turn: float) -> tuple[int, ...]:
        """Of the pieces of each curve."""
        wanted = np.ceil(self._turns / np.where(self._beside_flat, turn, _TURNS[0]))
        most = np.ones(len(wanted), np.int64)
        np.maximum.at(most, self._alike, wanted.astype(np.int64))
        return tuple(most[self._alike].tolist())

    def layout(self, counts: tuple[int, ...], phase: float) -> Layout | None:
        coarse, along = self._coarse, []
        vertices = {
            at: coarse.marked.facets.points[at] for at in coarse.corners.intersection(coarse.point_of)
        }
        layout = Layout(
            vertices, [], [], {}, set(vertices), coarse.tips, 1.0, settled=sum(map(bool, self._loops)) > 1
        )
        for curve, points, count, closed in zip(
            coarse.curves, self._points, counts, self.closed, strict=True
        ):
            pieces = _pieces(points, count, phase * closed)
            first = layout.add_vertex(pieces[0][0]) if closed else curve[0]
            within = [layout.add_vertex(each[0]) for each in pieces[1:]]
            along.append([first, *within, first if closed else curve[-1]])
            for (start, end), piece in zip(pairwise(along[-1]), pieces, strict=True):
                if start == end or (start, end) in layout.curves:
                    return None
                layout.add_curve(start, end, Curve(piece, (curve[0], curve[1]) in coarse.creases))
        for region, loops in enumerate(self._loops):
            if not loops:  # it lies beyond a mirror plane
                continue
            rows = [[along[number][::way] for number, way in loop] for loop in loops]
            polygons = (
                _flat(layout, rows, self._normals[region]) if self._flat[region] else _curved(layout, rows)
            )
            if not polygons:
                return None
            layout.quads += polygons
            layout.regions += [region] * len(polygons)
        sides: list[Edge] = [side for polygon in layout.quads for side in sides_of(polygon)]
        return in_quadrilaterals(layout) if len(set(sides)) == len(sides) else None


def _ring(rows: list[list[int]]) -> list[int]:
    return [vertex for row in rows for vertex in row[:-1]]


def _between(one: list[int], other: list[int]) -> list[list[int]]:
    """Quadrilaterals between two rings that run the same way."""
    return [[a, b, d, c] for (a, b), (c, d) in zip(sides_of(one), sides_of(other), strict=True)]


def _flat(layout: Layout, loops: list[list[list[int]]], normal: Floats) -> list[list[int]] | None:
    across = directions(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    plane, rings = across + 1j * np.cross(normal, across), [_ring(rows) for rows in loops]
    outlines = [
        [Side(side[0], np.dot(layout.curves[side].points, plane)) for side in sides_of(ring)]
        for ring in rings
    ]
    if (polygons := divided(outlines)) or len(rings) > 1:
        return polygons
    points = np.array([layout.vertices[at] for at in rings[0]])
    inner = [layout.add_vertex(each) for each in _INSET * points + (1 - _INSET) * points.mean(axis=0)]
    return [*_between(rings[0], inner), inner]


def _curved(layout: Layout, loops: list[list[list[int]]]) -> list[list[int]] | None:
    def places(vertices: list[int]) -> Floats:
        return np.array([layout.vertices[at] for at in vertices])

    if list(map(len, loops)) == [1, 1]:
        one, other = _ring(loops[0]), _ring(loops[1])[::-1]
        turns = (other[at:] + other[:at] for at in range(len(other)))
        return _between(one, min(turns, key=lambda each: ((places(each) - places(one)) ** 2).sum()))
    if list(map(len, loops)) != [4]:
        return [ring] if len(loops) == 1 and len(ring := _ring(loops[0])) == len(loops[0]) else None
    bottom, right, top, left = loops[0]
    grid = np.zeros((len(bottom), len(right)), np.int64)
    grid[:, 0], grid[-1], grid[::-1, -1], grid[0, ::-1] = bottom, right, top, left
    for i, j in np.ndindex(len(bottom) - 2, len(right) - 2):  # Coons's patch
        u, v = (
            [1 - (at + 1) / (len(row) - 1), (at + 1) / (len(row) - 1)]
            for at, row in ((i, bottom), (j, right))
        )
        around = [*grid[[0, -1], j + 1], *grid[i + 1, [0, -1]], *grid[[0, 0, -1, -1], [0, -1, 0, -1]]]
        grid[i + 1, j + 1] = layout.add_vertex(np.r_[u, v, -np.outer(u, v).ravel()] @ places(around))
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=-1)
    return list(quads.reshape(-1, 4).tolist())


def face_layouts(coarse: Coarse) -> Iterator[Layout]:
    """From the fewest patches. None if any face is of another kind. ``coarse`` must be as it was made."""
    if not (loops := _loops(coarse)):
        return
    faces = _Faces(coarse, loops)
    found = (
        faces.layout(counts, phase)
        for counts in dict.fromkeys(map(faces.counts, _TURNS))
        for phase in _PHASES[: 1 + int(faces.closed.any())]
    )
    yield from sorted(filter(None, found), key=lambda layout: len(layout.quads))
