"""Ever fewer triangles on the same surface, with the same curves, by collapsing edges.

The order is that of Garland and Heckbert's quadric error, SIGGRAPH 97, 209. A triangle's corners are
*wedges*: a point as one side of its curves sees it, with that side's normal. This is plain Python, for short
loops.
"""

import copy
import heapq
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eelsweep._models.facets import directions, lengths
from eelsweep._models.features import CREASE, Marked, planes

Triangle = tuple[int, int, int]
Edge = tuple[int, int]

_GOOD = 0.75  # the quality below which no triangle is made, unless it replaces a worse one
_LEAST_FACING = 0.2  # the cosine between a triangle's normal and a wedge's, for a quality of 0
_QUARTER = math.radians(105)
_FEW = 400  # points, from which the triangles may become a layout


class Style(NamedTuple):
    acute: float  # the least angle [degrees], for a quality of 1
    obtuse: float  # the same, short of a straight angle
    evenness: float  # the cost of an edge's length
    by_faces: bool = False  # whether curved regions take any triangle, and curves keep their quarter points
    phase: float = 0.0  # of those on a closed curve


_ON_THE_WAY = Style(10, 50, 1e-2)
# Slender triangles are good only if they pair into rectangles, which cannot be known in advance.
# On a narrow, curved strip all the ways to a good layout lead through bad ones.
_STYLES = (
    Style(0.01, 0.02, 1e-4, by_faces=True),
    Style(0.01, 0.02, 1e-4, by_faces=True, phase=0.5),
    Style(0.01, 0.02, 1e-4),
    Style(2, 40, 1e-4),
    Style(12, 50, 1e-3),
    Style(28, 50, 1e-2),
)


class Coarse:
    def __init__(self, marked: Marked, axes: list[int]) -> None:
        facets, curves = marked.facets, marked.curves
        wedges = facets.fans(~curves)
        first = np.unique(wedges, return_index=True)[1]
        normals = np.zeros((len(first), 3))
        np.add.at(normals, wedges, (facets.normals * facets.areas[:, None])[:, None])
        for axis in axes:
            mirrored = (facets.sharing == 1) & ~marked.creases & (facets.points[facets.starts, axis] == 0)
            mirrored &= facets.points[facets.ends, axis] == 0
            normals[[*wedges.ravel()[mirrored], *np.roll(wedges, -1, axis=1).ravel()[mirrored]], axis] = 0
        self.marked, self.points = marked, facets.points.tolist()
        self.point_of: list[int] = facets.starts[first].tolist()
        self.region_of: list[int] = facets.region[first // 3].tolist()
        self._normals, self.tips = directions(normals).tolist(), set(marked.tips.tolist())
        self.triangles: dict[int, Triangle] = dict(enumerate(map(tuple, wedges.tolist())))
        self._stars: dict[int, set[int]] = {point: set() for point in self.point_of}
        for side, point in enumerate(facets.starts.tolist()):
            self._stars[point].add(side // 3)
        self.paths: dict[Edge, list[int]] = {}  # the points along each edge on a curve, both ways
        self._along: dict[int, set[int]] = {}  # the neighbours on curves
        self.creases: set[Edge] = set()  # of the facets
        for side in np.flatnonzero(curves).tolist():
            start, end = int(facets.starts[side]), int(facets.ends[side])
            for a, b in ((start, end), (end, start)):
                self.paths[a, b] = [a, b]
                self._along.setdefault(a, set()).add(b)
                if marked.creases[side]:
                    self.creases.add((a, b))
        self.corners = self.tips | {point for point in self._along if self._is_corner(point, axes)}
        self.curves = list(self._curves())
        self._kept = {
            style: self.corners.union(
                *(self._quarters(curve, style.phase) for curve in self.curves if style.by_faces)
            )
            for style in _STYLES
        }
        self._fixed = self.corners.union(*self._kept.values())
        self._quadrics, self._flat = _quadrics(marked), planes(facets, facets.region)[2].tolist()
        self._style, self._qualities = _ON_THE_WAY, dict[Triangle, float]()

    def _is_corner(self, point: int, axes: list[int]) -> bool:
        if len(self._along[point]) != 2:
            return True
        before, after = self._along[point]
        own = self.marked.facets.points[[before, point, after]]
        on_planes = own[:, axes] == 0
        if ((before, point) in self.creases) != ((point, after) in self.creases):
            return True
        if (on_planes[1] & (on_planes[0] != on_planes[2])).any():
            return True
        one, other = directions(np.diff(own, axis=0))
        return bool(one @ other < math.cos(CREASE)) and not self.marked.smoothed

    def _curves(self) -> Iterator[list[int]]:
        """Their points, from corner to corner or all the way round."""
        seen: set[Edge] = set()
        heights = {point: np.dot(self.points[point], (1, 1e-3, 1e-6)) for point in self._along}
        for start in sorted(self._along, key=lambda point: (point not in self.corners, heights[point])):
            for second in self._along[start]:
                if (start, second) in seen:
                    continue
                curve = [start, second]
                while curve[-1] not in self.corners and curve[-1] != start:
                    curve += self._along[curve[-1]] - {curve[-2]}
                seen.update(pairwise(curve), pairwise(curve[::-1]))
                yield curve

    def _quarters(self, curve: list[int], phase: float) -> list[int]:
        """They part it into equal turns of about a right angle, and line up on parallel curves."""
        along = directions(np.diff(self.marked.facets.points[curve], axis=0))
        turned = np.append(0, np.cumsum(lengths(np.diff(along, axis=0))))
        count = math.ceil(turned[-1] / _QUARTER)
        parts = (np.arange(count) + phase * (curve[0] not in self.corners)) / max(count, 1)
        return [curve[at] for at in np.searchsorted(turned, turned[-1] * parts)]

    def angles(self, triangle: Triangle) -> tuple[list[float], float]:
        """On the true surface and between the true curves; and the least cosine to its wedges' normals."""
        points, paths = self.points, self.paths
        a, b, c = (self.point_of[wedge] for wedge in triangle)
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = points[a], points[b], points[c]
        ux, uy, uz, vx, vy, vz = bx - ax, by - ay, bz - az, cx - ax, cy - ay, cz - az
        fx, fy, fz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        size = math.hypot(fx, fy, fz) or 1e-300
        fx, fy, fz, found, facing = fx / size, fy / size, fz / size, [], 1.0
        for wedge, here, one, other in zip(triangle, (a, b, c), (b, c, a), (c, a, b), strict=True):
            nx, ny, nz = (fx, fy, fz) if here in self.tips else self._normals[wedge]
            if here in self._along:
                one = path[1] if (path := paths.get((here, one))) else one
                other = path[1] if (path := paths.get((here, other))) else other
            (ax, ay, az), (bx, by, bz), (cx, cy, cz) = points[here], points[one], points[other]
            ux, uy, uz, vx, vy, vz = bx - ax, by - ay, bz - az, cx - ax, cy - ay, cz - az
            sine = nx * (uy * vz - uz * vy) + ny * (uz * vx - ux * vz) + nz * (ux * vy - uy * vx)
            cosine = (
                ux * vx + uy * vy + uz * vz - (ux * nx + uy * ny + uz * nz) * (vx * nx + vy * ny + vz * nz)
            )
            found.append(math.atan2(sine, cosine))
            facing = min(facing, fx * nx + fy * ny + fz * nz)
        return found, facing

    def _quality(self, triangle: Triangle) -> float:
        if self._style.by_faces and not self._flat[self.region_of[triangle[0]]]:
            a, b, c = (self.points[self.point_of[wedge]] for wedge in triangle)
            return 1 + 1 / (math.dist(a, b) + math.dist(b, c) + math.dist(c, a))
        angles, facing = self.angles(triangle)
        shape = math.degrees(
            min(min(angles) / self._style.acute, (math.pi - max(angles)) / self._style.obtuse)
        )
        upright = (facing - _LEAST_FACING) / (1 - _LEAST_FACING)
        if shape <= 0 or upright <= 0:
            return min(upright, 0) + min(min(angles), 0)
        return min(shape, 2) * upright + 1e-2 * (math.pi - max(angles))

    def _worst(self, numbers: set[int]) -> float:
        worst = math.inf
        for number in numbers:
            if (known := self._qualities.get(triangle := self.triangles[number])) is None:
                known = self._qualities[triangle] = self._quality(triangle)
            worst = min(worst, known)
        return worst

    def _neighbours(self, point: int) -> set[int]:
        return {self.point_of[wedge] for at in self._stars[point] for wedge in self.triangles[at]} - {point}

    def _from(self, number: int, point: int) -> Triangle:
        """The triangle, starting at this point."""
        a, b, c = self.triangles[number]
        return (
            (a, b, c) if self.point_of[a] == point else (b, c, a) if self.point_of[b] == point else (c, a, b)
        )

    def _put(self, number: int, triangle: Triangle | None) -> None:
        if old := self.triangles.pop(number, None):
            self._qualities.pop(old, None)
            for wedge in old:
                self._stars[self.point_of[wedge]].discard(number)
        if triangle:
            self.triangles[number] = triangle
            for wedge in triangle:
                self._stars[self.point_of[wedge]].add(number)

    def _collapse(self, point: int, target: int) -> bool:
        """Moves the point onto its neighbour, if the surface stays whole and its triangles good."""
        dying = self._stars[point] & self._stars[target]
        if len(self._neighbours(point) & self._neighbours(target)) != len(dying):
            return False
        staying, joined = self._stars[point] - dying, {}
        if point in self._along:
            (behind,) = self._along[point] - {target}
            if (behind, target) in self.paths:
                return False
            path = self.paths[behind, point] + self.paths[point, target][1:]
            joined = {(behind, target): path, (target, behind): path[::-1]}
        moved = {self._from(at, point)[0]: self._from(at, target)[0] for at in dying}
        old = {at: self._from(at, point) for at in staying}
        if not staying or any(triangle[0] not in moved for triangle in old.values()):
            return False
        new = {at: (moved[own], one, other) for at, (own, one, other) in old.items()}
        least = min(_GOOD, self._worst(self._stars[point])) - 1e-9
        self.paths.update(joined)
        if any(self._quality(triangle) < least for triangle in new.values()):
            for edge in joined:
                del self.paths[edge]
            return False
        for number, triangle in (dict.fromkeys(dying) | new).items():
            self._put(number, triangle)
        for a, b in joined:
            self._along[a] = self._along[a] - {point} | {b}
            del self.paths[a, point], self.paths[point, a]
        self._along.pop(point, None)
        del self._stars[point]
        self._quadrics[target] += self._quadrics[point]
        return True

    def _flip(self, point: int, other: int, below: float) -> bool:
        """Swaps an edge for the other diagonal, if that is better and its triangles are ``below`` this."""
        pair = self._stars[point] & self._stars[other]
        if len(pair) != 2 or (point, other) in self.paths or (before := self._worst(pair)) >= below:
            return False
        first, second = sorted(pair, key=lambda at: self.point_of[self._from(at, point)[1]] != other)
        (a, b, c), (_, d, _) = self._from(first, point), self._from(second, point)
        if self._stars[self.point_of[c]] & self._stars[self.point_of[d]]:
            return False
        if any(self._quality(each) <= before + 1e-6 for each in ((a, d, c), (d, b, c))):
            return False
        self._put(first, (a, d, c))
        self._put(second, (d, b, c))
        return True

    def _options(self, point: int) -> list[tuple[float, int]]:
        """The costs of its collapses, and their targets."""
        if point in self._fixed:
            return []
        targets, here = sorted(self._along.get(point) or self._neighbours(point)), self.points[point]
        places = np.array([[*self.points[target], 1] for target in targets])
        errors = ((places @ self._quadrics[point]) * places).sum(axis=1).tolist()
        return sorted(
            (error + self._style.evenness * math.dist(here, self.points[target]) ** 4, target)
            for error, target in zip(errors, targets, strict=True)
        )

    def _steps(self, flip_below: float) -> Iterator[int]:
        """The number of points after each collapse. A round ends when no point is left to try."""
        before = math.inf
        while len(self._stars) < before:
            before = len(self._stars)
            for point in list(self._stars):
                for other in self._neighbours(point):
                    self._flip(point, other, flip_below)
            queue, waiting = [(0.0, point, 0) for point in sorted(self._stars)], set(self._stars)
            while queue:
                # Costs mostly rise, so a point's is looked at again only when its turn comes.
                known, point, tried = heapq.heappop(queue)
                if not (options := self._options(point)[tried:]):
                    waiting.remove(point)
                elif options[0][0] > 1.2 * known:
                    heapq.heappush(queue, (options[0][0], point, tried))
                elif not self._collapse(point, target := options[0][1]):
                    heapq.heappush(queue, (known, point, tried + 1))
                else:
                    around = self._neighbours(target)
                    for other in around:
                        self._flip(target, other, flip_below)
                    for other in (around | {target}) - waiting:
                        waiting.add(other)
                        heapq.heappush(queue, (known, other, 0))
                    yield len(self._stars)

    def _restyled(self, style: Style) -> "Coarse":
        twin = copy.copy(self)
        twin.triangles, twin.paths, twin._along = dict(self.triangles), dict(self.paths), dict(self._along)
        twin._stars = {point: set(star) for point, star in self._stars.items()}
        twin._quadrics, twin._style, twin._qualities = self._quadrics.copy(), style, {}
        twin._fixed = self._kept[style]
        return twin

    def stages(self) -> Iterator["Coarse"]:
        """States with few points. Each holds only until the next is asked for."""
        if len(self._stars) > (few := _FEW + len(self._fixed)):
            next((count for count in self._steps(_GOOD) if count <= few), None)
        needed = (
            style for style in _STYLES if not style.phase or self._kept[style] != self._kept[_STYLES[0]]
        )
        for twin in map(self._restyled, needed):
            last = few / 2
            for count in twin._steps(math.inf):
                if count <= last - (last - len(twin._fixed)) / 8:
                    last = count
                    yield twin
            yield twin


def _quadrics(marked: Marked) -> np.ndarray:
    """For each point, the matrix that sums the squared distances from its facets' and curves' planes."""
    facets, sides = marked.facets, np.flatnonzero(marked.curves)
    chords = facets.points[facets.ends[sides]] - facets.points[facets.starts[sides]]
    across = directions(np.cross(chords, facets.normals[sides // 3]))
    found = np.zeros((len(facets.points), 4, 4))
    for normals, weights, points in (
        (facets.normals, facets.areas / 3, facets.triangles.T),
        (across, lengths(chords) / 4, (facets.starts[sides], facets.ends[sides])),
    ):
        plane = np.column_stack([normals, -(normals * facets.points[points[0]]).sum(axis=1)])
        for each in points:
            np.add.at(found, each, weights[:, None, None] * plane[:, :, None] * plane[:, None])
    return found
