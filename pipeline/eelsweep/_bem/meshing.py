"""From patches to elements. A cut runs on through the neighbours, so that elements meet edge to edge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.elements import EDGE_ENDS, EDGE_STARTS, NODES, Elements, components, dot, norm
from eelsweep._bem.surfaces.patch import Patch, unit
from eelsweep._units import Booleans, Floats, Integers

_GRADING = 0.27  # the part of an element that a cut towards an edge takes off
_SHARP = 0.25  # radians between the normals at a vertex
_MOST_ROUNDS = 30
_SAMPLES = np.linspace(-1, 1, 5)


class Sizes(NamedTuple):
    """What the elements of one interface may be."""

    longest: float
    at_edges: float  # across a sharp edge
    turn: float  # of the normal along one [radians]
    growth: float  # of the length from one to the next
    gap_ratio: float  # of the greatest to the least distance to another body, along one


class Surface(NamedTuple):
    patches: Sequence[Patch]
    turn: Floats  # the matrix of its rotation
    position: Floats
    sizes: Sizes
    body: int


class TooManyElements(Exception):
    pass


class _Parts(NamedTuple):
    """Elements, as rectangles of their patches' parameters."""

    surface: Integers
    patch: Integers  # counted through all surfaces
    bounds: Floats  # (elements, u and v, from and to)

    def elements(self, surfaces: Sequence[Surface]) -> Elements:
        grid = self.bounds[..., :1] + np.diff(self.bounds) * (NODES + 1) / 2
        nodes = np.empty((3, len(grid), len(NODES), len(NODES)))
        for at, (surface, patch) in enumerate((each, patch) for each in surfaces for patch in each.patches):
            own = self.patch == at
            turned = np.tensordot(surface.turn, patch.points(grid[own, 0], grid[own, 1]), 1)
            nodes[:, own] = turned + surface.position[:, None, None, None]
        return Elements.through(nodes)

    def cut(self, pieces: Integers, near: Booleans) -> "_Parts":
        """Into equal ``pieces`` (elements, 2), or else ``near`` the start or the end (elements, 2, 2)."""
        origins, bounds = [], []
        for at, own in enumerate(self.bounds):
            ticks = []
            for (low, high), count, (start, end) in zip(own, pieces[at], near[at], strict=True):
                graded = [0, *[_GRADING] * int(start), *[1 - _GRADING] * int(end), 1]
                ticks.append(
                    low + (high - low) * (np.linspace(0, 1, count + 1) if count > 1 else np.array(graded))
                )
            u, v = ticks
            bounds += [(u[i : i + 2], v[j : j + 2]) for i, j in np.ndindex(len(u) - 1, len(v) - 1)]
            origins += [at] * (len(u) - 1) * (len(v) - 1)
        return _Parts(self.surface[origins], self.patch[origins], np.array(bounds))


def _normals(elements: Elements, nodes: Floats) -> Floats:
    return unit(elements.at(nodes, nodes).area).reshape(3, len(elements), len(nodes), len(nodes))


def turns(elements: Elements) -> Floats:
    """Of the normal along u and along v: shape (elements, 2)."""
    normals = _normals(elements, 0.98 * _SAMPLES)
    return np.array(
        [norm(np.diff(normals, axis=2 + axis)).sum(axis=1 + axis).max(axis=1) for axis in (0, 1)]
    ).T


def sharp_vertices(elements: Elements, vertices: Integers) -> Booleans:
    """For each element's corners: whether the surface has an edge or a tip there."""
    normals, mean = _normals(elements, NODES[[0, -1]]).reshape(3, -1, 4), np.zeros((vertices.max() + 1, 3))
    np.add.at(mean, vertices, np.moveaxis(normals, 0, -1))
    sharp = np.zeros(len(mean), bool)
    sharp[vertices[dot(normals, unit(mean.T + 1e-12)[:, vertices]) < np.cos(_SHARP / 2)]] = True
    return np.asarray(sharp[vertices])


def gaps(elements: Elements, body: Integers, of: Integers | None = None) -> Floats:
    """From a grid on each element to the nearest other body, negative within it: shape (elements, u, v).

    Only those ``of`` some bodies may be wanted. Gaps far wider than any element is long count as equal.
    """
    points = elements.positions(_SAMPLES, _SAMPLES).reshape(3, len(elements), -1)
    found, reach = np.full(points.shape[1:], np.inf), 2 * elements.lengths().max()
    for each in np.unique(body if of is None else of) if len(np.unique(body)) > 1 else ():
        own, others = points[:, body == each].reshape(3, -1), np.flatnonzero(body != each)
        tree = KDTree(points[:, others].reshape(3, -1).T, 32, balanced_tree=False)
        distance, nearest = tree.query(own.T, distance_upper_bound=reach)
        near = np.isfinite(distance)
        element, u, v = np.unravel_index(nearest[near], (len(others), len(_SAMPLES), len(_SAMPLES)))
        foot = elements[others[element]].nearest(own[:, near], _SAMPLES[u], _SAMPLES[v])[2]
        distance[near] = norm(own[:, near] - foot.x[..., 0])
        found[body == each] = distance.clip(max=0.9 * reach).reshape(-1, points.shape[2])
    return found.reshape(-1, len(_SAMPLES), len(_SAMPLES))


def _wanted(elements: Elements, sizes: Sizes, body: Integers) -> tuple[Integers, Booleans]:
    """The cuts that each element asks for. ``sizes`` holds columns, with a row for each."""
    (vertices, edges, _), lengths = elements.topology(), elements.lengths().T
    sharp = sharp_vertices(elements, vertices)
    starts, ends = (sharp[:, corners].reshape(-1, 2, 2) for corners in (EDGE_STARTS, EDGE_ENDS))
    near = np.stack([(starts & ~ends).any(axis=2), (ends & ~starts).any(axis=2)], axis=2)
    at_edge, near = near.any(axis=2), near & (lengths > sizes.at_edges)[..., None]
    # An element ends, along u, on its edges along v.
    ends_on, shortest = edges.reshape(-1, 2, 2)[:, ::-1], np.full(edges.max() + 1, np.inf)
    np.minimum.at(shortest, ends_on, lengths[..., None])
    near |= (lengths / sizes.growth)[..., None] > shortest[ends_on]

    # A cone's normal turns about its tip however small the element is.
    halved = (turns(elements) > sizes.turn) & ~at_edge
    # A face of one element has no vertex within it to be graded from.
    halved |= sharp.all(axis=1, keepdims=True) & (lengths > sizes.at_edges)
    if len(np.unique(body)) > 1:
        apart = gaps(elements, body).clip(1e-3 * lengths.min())
        ratios = np.array([(apart.max(axis=axis) / apart.min(axis=axis)).max(axis=1) for axis in (1, 2)]).T
        halved |= ratios > sizes.gap_ratio
    pieces = np.ceil(lengths / sizes.longest).astype(np.int64)
    return np.where(near.any(axis=2), 1, np.maximum(pieces, 1 + halved)), near


def _passed_on(elements: Elements, pieces: Integers, near: Booleans) -> tuple[Integers, Booleans]:
    """Opposite edges of an element are cut alike. The cuts near an end come first."""
    _, edges, directions = elements.topology()
    directed = (2 * edges[..., None] + (directions[..., None] == [-1, 1])).reshape(-1, 2, 2, 2)
    labels = components(directed[:, :, 0].ravel(), directed[:, :, 1].ravel(), directed.max() + 1)[
        directed[:, :, 0]
    ]
    graded, counts = np.zeros(labels.max() + 1, bool), np.ones(labels.max() + 1, np.int64)
    graded[labels[near]] = True
    np.maximum.at(counts, labels, pieces[..., None])
    return np.where(graded[labels].any(axis=2), 1, counts[labels[..., 0]]), graded[labels]


def mesh_surfaces(surfaces: Sequence[Surface], most: int) -> tuple[Elements, Integers]:
    """The elements, and the surface of each. Raises ``TooManyElements`` past the ``most``."""
    surface = np.repeat(np.arange(len(surfaces)), [len(each.patches) for each in surfaces])
    parts = _Parts(surface, np.arange(len(surface)), np.tile([0.0, 1.0], (len(surface), 2, 1)))
    sizes, body = np.array([each.sizes for each in surfaces]), np.array([each.body for each in surfaces])
    for _ in range(_MOST_ROUNDS):
        if len(parts.patch) > most:
            break
        elements = parts.elements(surfaces)
        wanted = _wanted(elements, Sizes(*sizes[parts.surface].T[..., None]), body[parts.surface])
        pieces, near = _passed_on(elements, *wanted)
        if pieces.max() == 1 and not near.any():
            return elements, parts.surface
        if pieces.prod(axis=1, dtype=float).sum() > most:
            break
        parts = parts.cut(pieces, near)
    raise TooManyElements
