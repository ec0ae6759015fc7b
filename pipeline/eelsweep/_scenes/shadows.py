"""A body's true surface as triangles, and the shadow that it casts along an axis."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eelsweep._bem.bodies import Geometry
from eelsweep._physics.problem import Band
from eelsweep._scenes.convex import hull, rotation_matrix
from eelsweep._sweep.shapes.base import Shape
from eelsweep._units import Floats

Plane = tuple[int, int]  # the axes that run across and up: (x, y) or (z, x)

_MOST_STEPS = 8  # along a patch, which turns by about 45°
_CELLS = 12_000  # of a surface with many patches
_DETAIL = 2e-4  # of a shadow's width: finer gaps are the seams between patches
# No direction is normal to an unrotated face, where the farthest point would be ambiguous.
_ANGLES = 2 * np.pi * (np.arange(96) + 0.5) / 96
CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class TurnedSurface(NamedTuple):
    """About the body's own origin."""

    geometry: Geometry
    angles: tuple[float, float, float]


def surfaces_of(shape: Shape, band: Band) -> list[TurnedSurface]:
    """From the core out. None for a shape without a surface, or with a flaw."""
    if not shape.has_surface or shape.flaw():
        return []
    first = Band(band.energies[:1], band.host)
    return [TurnedSurface(each.geometry, shape.rotation.angles) for each in shape.interfaces(first)]


@lru_cache(maxsize=8)
def _grids(geometry: Geometry) -> Floats:
    from eelsweep._bem.surfaces.catalogue import patches_of

    patches = patches_of(geometry)
    ticks = np.linspace(0, 1, 1 + min(_MOST_STEPS, math.ceil(math.sqrt(_CELLS / len(patches)))))
    return np.moveaxis(np.array([patch.points(ticks, ticks) for patch in patches]), 1, -1)


def triangles(surface: TurnedSurface) -> Floats:
    """Shape (patches, triangles, corners, 3) [nm]. From outside, the corners run anticlockwise."""
    grids = _grids(surface.geometry) @ rotation_matrix(surface.angles).T
    a, b, c, d = grids[:, :-1, :-1], grids[:, 1:, :-1], grids[:, 1:, 1:], grids[:, :-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=3).reshape(len(grids), -1, 3, 3)


def normals(corners: Floats) -> Floats:
    """Of triangles (…, corners, 3), outwards and as long as twice their area."""
    return np.cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :])


@lru_cache(maxsize=256)
def shadow(surface: TurnedSurface, plane: Plane) -> list[Floats]:
    """Open rings (points, 2) [nm]: the largest outline, then any holes, which run clockwise, and islands."""
    import shapely

    corners = triangles(surface)
    width = np.ptp(corners[..., plane], axis=(0, 1, 2)).min()
    facing = normals(corners)[..., 3 - sum(plane)] > 1e-12 * width**2
    # A patch that faces one way throughout is one polygon, which spares most of the work.
    grids = (_grids(surface.geometry) @ rotation_matrix(surface.angles).T)[..., plane]
    rims = shapely.polygons(
        np.hstack([grids[:, :-1, 0], grids[:, -1, :-1], grids[:, :0:-1, -1], grids[:, 0, :0:-1]])
    )
    whole = facing.all(axis=1) & shapely.is_valid(rims)
    pieces = [*rims[whole], *shapely.polygons(corners[facing & ~whole[:, None]][..., plane])]
    area = shapely.union_all(pieces, grid_size=1e-7 * width)
    for step in (1, -1):
        area = area.buffer(step * _DETAIL * width, join_style="mitre", mitre_limit=20)
    parts = sorted(shapely.get_parts(area.simplify(_DETAIL * width)), key=lambda part: -part.area)
    rings = shapely.get_rings([shapely.geometry.polygon.orient(part) for part in parts])
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def shadows_of(shape: Shape, band: Band, plane: Plane) -> list[list[Floats]]:
    """The rings of each of a body's surfaces, from the core out. None where only its sphere is known."""
    body = shape.body()
    if body.kind != "general":
        return [[radius * CIRCLE] for radius in (*shape.walls, body.radius)]
    if surfaces := surfaces_of(shape, band):
        return [shadow(surface, plane) for surface in surfaces]
    if shape.flaw() or not (support := hull(shape)):
        return []
    directions = np.zeros((len(CIRCLE), 3))
    directions[:, plane] = CIRCLE
    return [[support(directions)[:, plane]]]
