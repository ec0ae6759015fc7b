"""Where a surface of triangles touches or crosses itself."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from eelsweep._models.facets import Facets
from eelsweep._units import Booleans, Floats, Integers

_BATCH = 100_000  # pairs
_ROUNDING = 1e-9  # of the surface's scale


def _boxes(facets: Facets, order: Integers) -> list[tuple[Floats, Floats]]:
    """The lowest and highest corners of each level of a binary tree, from the root down."""
    low, high = np.full((2, 1 << (len(facets) - 1).bit_length(), 3), [[[np.inf]], [[-np.inf]]])
    margin, corners = _ROUNDING * facets.scale, facets.corners[order]
    low[: len(facets)], high[: len(facets)] = corners.min(axis=1) - margin, corners.max(axis=1) + margin
    levels = [(low, high)]
    while len(low) > 1:
        low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
        levels.append((low, high))
    return levels[::-1]


def _close_pairs(facets: Facets) -> Iterator[Integers]:
    """Batches (2, pairs) of the facets whose bounding boxes meet."""
    order = KDTree(facets.corners.mean(axis=1), leafsize=1).indices
    levels = _boxes(facets, order)
    stack: list[tuple[int, Integers]] = [(0, np.zeros((2, 1), np.int64))]
    while stack:
        depth, pairs = stack.pop()
        (low, high), (a, b) = levels[depth], pairs
        pairs = pairs[:, (a <= b) & ((low[a] <= high[b]) & (low[b] <= high[a])).all(axis=1)]
        if depth == len(levels) - 1:
            yield order[pairs[:, pairs[0] != pairs[1]]]
            continue
        children = (2 * pairs[..., None] + np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])).reshape(2, -1)
        stack += [(depth + 1, children[:, at : at + _BATCH]) for at in range(0, children.shape[1], _BATCH)]


def _piercing(facets: Facets, first: Integers, second: Integers, shared: Booleans) -> Floats:
    """Points where a side of a first facet meets the second, unless it ends on a ``shared`` corner."""
    margin, own = _ROUNDING * facets.scale, facets.corners[first]
    here = np.einsum("pic,pc->pi", own - facets.corners[second, :1], facets.normals[second])
    there = np.roll(here, -1, axis=1)
    reaches = (np.minimum(here, there) <= margin) & (np.maximum(here, there) >= -margin)
    pair, side = np.nonzero(reaches & (np.abs(here - there) > 4 * margin) & ~shared & ~np.roll(shared, -1, 1))
    start, end, part = (
        own[pair, side],
        own[pair, (side + 1) % 3],
        here[pair, side] / (here - there)[pair, side],
    )
    points = start + part.clip(0, 1)[:, None] * (end - start)
    around = facets.corners[second[pair]] - points[:, None]
    weights = np.einsum("pic,pc->pi", np.cross(around, np.roll(around, -1, 1)), facets.normals[second[pair]])
    return np.asarray(points[weights.min(axis=1) >= -_ROUNDING * facets.areas[second[pair]]])


def intersection(facets: Facets) -> Floats | None:
    """A point where two facets meet other than at the corners and sides that they share."""
    for pairs in _close_pairs(facets):
        for first, second in (pairs, pairs[::-1]):
            shared = (facets.triangles[first, :, None] == facets.triangles[second, None]).any(axis=2)
            apart = shared.sum(axis=1) < 2
            if len(points := _piercing(facets, first[apart], second[apart], shared[apart])):
                return np.asarray(points[0])
    return None
