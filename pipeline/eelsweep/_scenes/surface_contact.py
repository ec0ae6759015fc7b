"""Whether two bodies meet, and how far apart they are, by their true surfaces."""

from functools import lru_cache

import numpy as np

from eelsweep._bem.bodies import Geometry
from eelsweep._bem.elements import NODES, Elements, norm
from eelsweep._bem.surfaces.catalogue import patches_of
from eelsweep._models.distances import Nearest, least_gap
from eelsweep._scenes.convex import rotation_matrix
from eelsweep._scenes.shadows import TurnedSurface
from eelsweep._units import Floats

_TOUCHING = 2e-5  # of the smaller body's width; above the error of the polynomials that stand for it
_PARTS = 3  # of a cell each way, from one round to the next
_MOST_ROUNDS = 11
_MOST_CELLS = 1000  # that are divided; only faces a hair apart have more


@lru_cache(maxsize=16)
def _elements(geometry: Geometry) -> Elements:
    ticks = (NODES + 1) / 2
    return Elements.through(np.stack([patch.points(ticks, ticks) for patch in patches_of(geometry)], axis=1))


@lru_cache(maxsize=16)
def _nearest(geometry: Geometry) -> Nearest:
    return Nearest(_elements(geometry))


def _reaches(own: TurnedSurface, other: TurnedSurface, offset: Floats, near: float, rounds: int) -> bool:
    """Whether a point of one lies within the ``other`` at this ``offset``, or ``near`` it.

    A cell is divided for as long as the other surface is closer to its middle than its corners are.
    """
    elements, back = _elements(own.geometry), rotation_matrix(other.angles)
    which, middles, half = np.arange(len(elements)), np.zeros((2, len(elements))), 1.0
    steps = np.linspace(-1, 1, 2 * _PARTS + 1)
    for _ in range(rounds):
        us, vs = middles[..., None] + half * steps
        grid = elements[which].positions(us, vs)
        centres, ends = grid[..., 1::2, 1::2], (slice(0, -1, 2), slice(2, None, 2))
        radii = np.max([norm(grid[..., u, v] - centres) for u in ends for v in ends], axis=0).ravel()
        points = (centres.reshape(3, -1).T @ rotation_matrix(own.angles).T - offset) @ back
        feet, normals, _ = _nearest(other.geometry)(points)
        distances = norm((points - feet).T)
        # Beyond a sharp edge a point may be behind a face, but not straight behind it.
        if ((distances < near) | (((feet - points) * normals).sum(axis=1) > 0.999 * distances)).any():
            return True
        doubtful = np.flatnonzero(distances < 1.1 * radii + near)
        if not len(doubtful := doubtful[np.argsort(distances[doubtful])[:_MOST_CELLS]]):
            break
        cell, u, v = np.unravel_index(doubtful, centres.shape[1:])
        which, middles, half = (
            which[cell],
            np.array([us[cell, 2 * u + 1], vs[cell, 2 * v + 1]]),
            half / _PARTS,
        )
    return False


@lru_cache(maxsize=4096)
def surfaces_meet(first: TurnedSurface, second: TurnedSurface, offset: tuple[float, ...]) -> bool:
    """Whether they touch or cross, or one is buried in the other. ``offset`` leads to the second's origin."""
    widths = (np.ptp(_elements(each.geometry).corners(), axis=(1, 2)).max() for each in (first, second))
    near, shift = _TOUCHING * min(widths), np.array(offset)
    return _reaches(second, first, -shift, near, 1) or _reaches(first, second, shift, near, _MOST_ROUNDS)


@lru_cache(maxsize=4096)
def surface_gap(first: TurnedSurface, second: TurnedSurface, offset: tuple[float, ...]) -> float:
    """Between two that do not meet."""
    one, other = (
        np.tensordot(rotation_matrix(each.angles), _elements(each.geometry).coefficients, 1)
        for each in (first, second)
    )
    other[:, :, 0, 0] += np.array(offset)[:, None]
    return least_gap(Elements(one), Elements(other))[0]
