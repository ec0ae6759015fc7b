"""Where the bodies end towards +x, seen along the beam."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from eelsweep._physics.problem import TOUCHING, Band, Body, Structure
from eelsweep._scenes.convex import Support, hull, rotation_matrix
from eelsweep._scenes.geometry import reach
from eelsweep._scenes.scene import Scene
from eelsweep._scenes.shadows import TurnedSurface, surfaces_of
from eelsweep._sweep.keys import dotted, refuse
from eelsweep._sweep.shapes.base import Shape
from eelsweep._units import Floats

if TYPE_CHECKING:
    from eelsweep._bem.surfaces.patch import Patch

FROM_THE_BODIES = ("gap", "clearance")  # these keys of the beam
_MOST_ROWS = 100  # of an array, within one body's sphere; more belong to bodies that collide
_STEPS = 16  # of a grid that is searched
_ZOOMS = 9  # each by a factor of 4 or more


def origin_of(scene: Scene) -> float:
    """The x from which ``gap`` or ``clearance`` counts [nm]."""
    if scene.beam_key == "gap":
        return reach(scene.structure)
    for shape, body, path in zip(scene.shapes, scene.structure.bodies, scene.paths, strict=True):
        if body.kind == "general" and not shape.has_surface and not hull(shape):
            raise refuse(
                ("beam", "clearance"),
                f"only the circumscribing sphere of {dotted(path)} is known. "
                "Write 'gap', which counts from that.",
            )
    if (found := _edge(scene.structure, scene.shapes, scene.band)) == -math.inf:
        raise refuse(
            ("beam", "clearance"),
            f"seen along the beam, no body lies on the line y = 0{scene.place}. "
            "Move one there, or write beam.x and beam.y.",
        )
    return found


def _edge(structure: Structure, shapes: tuple[Shape, ...], band: Band) -> float:
    """The largest x of any body's point with y = 0 [nm]; −inf if there is none."""
    (columns, rows), pitch = structure.array_shape, structure.array_pitch
    sites = pitch * (np.arange(rows) - (rows - 1) / 2)
    best = -math.inf
    # Once a sphere ends short of the best, so do all that follow.
    pairs = sorted(zip(structure.bodies, shapes, strict=True), key=lambda p: -p[0].position[0] - p[0].radius)
    for body, shape in pairs:
        x, y = body.position[:2]
        if x + body.radius <= best:
            break
        heights = -y - sites
        for height in sorted(heights[np.abs(heights) <= body.radius * (1 + TOUCHING)], key=abs)[:_MOST_ROWS]:
            best = max(best, x + _own_edge(shape, body, float(height), band))
    return best + pitch * (columns - 1) / 2


def _own_edge(shape: Shape, body: Body, height: float, band: Band) -> float:
    """The same about the body's centre, on the line y = ``height``."""
    if body.kind != "general" or shape.flaw():
        return math.sqrt(max(0, body.radius**2 - height**2))
    if shape.has_surface:
        found = _of_surface(surfaces_of(shape, band)[-1], height, body.radius)
    else:
        support = hull(shape)
        assert support
        found = _of_convex(support, height, body.radius)
    return round(found, 9 - math.floor(math.log10(body.radius))) if math.isfinite(found) else found


def _of_convex(support: Support, height: float, size: float) -> float:
    """The farthest point moves up the outline as its direction turns from −y through +x to +y."""
    low, high = -np.pi / 2, np.pi / 2
    for _ in range(_ZOOMS):
        angles = np.linspace(low, high, _STEPS + 1)
        x, y, _z = support(np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])).T
        if not y[0] - TOUCHING * size <= height <= y[-1] + TOUCHING * size:
            return -math.inf
        at = int(np.clip(np.searchsorted(y, height), 1, _STEPS))
        low, high = angles[at - 1 : at + 1]
    return float(np.interp(height, y[at - 1 : at + 1], x[at - 1 : at + 1]))


@lru_cache(maxsize=4096)
def _of_surface(surface: TurnedSurface, height: float, size: float) -> float:
    from eelsweep._bem.surfaces.catalogue import patches_of

    turn = rotation_matrix(surface.angles)
    cuts = [_Cut(patch, turn, height, TOUCHING * size) for patch in patches_of(surface.geometry)]
    best = max(cut.best for cut in cuts)
    for cut in cuts:
        for _ in range(_ZOOMS):
            if cut.best + cut.step < best or not math.isfinite(cut.best):
                break
            cut.zoom()
            best = max(best, cut.best)
    return best


class _Cut:
    """The largest x on the curve in which the plane y = ``height`` cuts a patch, from ever finer grids."""

    def __init__(self, patch: "Patch", turn: Floats, height: float, near: float) -> None:
        self._patch, self._turn, self._height, self._near = patch, turn, height, near
        self._middle, self._half = np.full(2, 0.5), 0.5
        self.best = -math.inf
        self.step = 0.0  # how much a finer grid may add [nm]
        self.zoom()

    def _at(self, places: Floats) -> tuple[Floats, Floats]:
        """x, and y over the plane, at parameters (points, 2)."""
        x, y = self._turn[:2] @ self._patch.points(places[:, :1], places[:, 1:])[:, :, 0, 0]
        return x, np.where(np.abs(y - self._height) <= self._near, 0, y - self._height)

    def zoom(self) -> None:
        ticks = np.linspace(
            (self._middle - self._half).clip(0), (self._middle + self._half).clip(max=1), _STEPS + 1
        )
        places = np.stack(np.meshgrid(*ticks.T, indexing="ij"), axis=-1).reshape(-1, 2)
        x, y = self._at(places)
        index = np.arange(len(places)).reshape(_STEPS + 1, -1)
        first, second = np.concatenate([[each[:-1], each[1:]] for each in (index, index.T)], axis=1).reshape(
            2, -1
        )
        self.step, self._half = 2 * float(np.abs(x[first] - x[second]).max()), self._half / 4
        crossed = y[first] * y[second] < 0
        if crossed.any():
            first, second = first[crossed], second[crossed]
            roots = self._roots(places[first], places[second], y[first], y[second])
            places, x = (
                np.concatenate([places[y == 0], roots]),
                np.concatenate([x[y == 0], self._at(roots)[0]]),
            )
        else:
            places, x = places[y == 0], x[y == 0]
        if len(x) and x.max() >= self.best:
            self.best, self._middle = float(x.max()), places[x.argmax()]

    def _roots(self, a: Floats, b: Floats, at_a: Floats, at_b: Floats) -> Floats:
        """Between places on either side of the plane, by halving and then by false position."""
        for halve in (True,) * 6 + (False,) * 2:
            middle = a + (0.5 if halve else (at_a / (at_a - at_b))[:, None]) * (b - a)
            found = self._at(middle)[1]
            same = found * at_a > 0
            a, at_a = np.where(same[:, None], middle, a), np.where(same, found, at_a)
            b, at_b = np.where(same[:, None], b, middle), np.where(same, at_b, found)
        return np.asarray(a + (at_a / (at_a - at_b))[:, None] * (b - a))
