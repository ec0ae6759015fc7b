"""How far points lie from curved elements, and those from each other."""

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.elements import Elements, components, norm
from eelsweep._models.facets import Facets, directions
from eelsweep._units import Floats, Integers


def faceted(elements: Elements, parts: int) -> Facets:
    """In so many ``parts`` each way. A facet's region is its element. Neighbours do not share points."""
    grid = np.linspace(-1, 1, parts + 1)
    points = np.moveaxis(elements.positions(grid, grid), 0, -1)
    at = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    a, b, c, d = at[:, :-1, :-1], at[:, 1:, :-1], at[:, 1:, 1:], at[:, :-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return Facets(points.reshape(-1, 3), triangles, np.repeat(np.arange(len(elements)), 2 * parts**2))


class Nearest:
    """Called with points, it gives the nearest points on the elements, their normals and their elements."""

    def __init__(self, elements: Elements) -> None:
        self._elements, self._grid = elements, np.linspace(-0.92, 0.92, 12)
        samples = np.moveaxis(elements.positions(self._grid, self._grid), 0, -1).reshape(len(elements), -1, 3)
        self._trees = [KDTree(each) for each in samples]
        self._low, self._high = samples.min(axis=1), samples.max(axis=1)
        self._slack = 0.1 * elements.lengths().max(axis=0)

    def __call__(self, points: Floats) -> tuple[Floats, Floats, Integers]:
        """Elements may be long and narrow, so each one whose box is near enough has a try."""
        feet, best, element = points.copy(), np.full(len(points), np.inf), np.zeros(len(points), np.int64)
        normals = np.zeros_like(points)
        bounds = KDTree(np.vstack([tree.data for tree in self._trees])).query(points)[0]
        for at, tree in enumerate(self._trees):
            outside = np.maximum(self._low[at] - points, points - self._high[at]).clip(0)
            if not len(near := np.flatnonzero(norm(outside.T) - self._slack[at] <= bounds)):
                continue
            u, v = self._grid[np.array(np.divmod(tree.query(points[near])[1], len(self._grid)))]
            foot = self._elements[np.full(len(near), at)].nearest(points[near].T, u, v)[2]
            found = foot.x[..., 0]
            distances = norm(found - points[near].T)
            better = distances < best[near]
            feet[near[better]], best[near[better]] = found.T[better], distances[better]
            normals[near[better]] = foot.area[:, better, 0].T
            element[near[better]], bounds = at, np.minimum(bounds, best)
        return feet, directions(normals), element


def least_gap(one: Elements, other: Elements) -> tuple[float, Floats]:
    """And its place, by going to and fro from the closest samples."""
    here, there, points = Nearest(one), Nearest(other), faceted(one, 4).points
    for _ in range(3):
        feet = there(points)[0]
        points = here(feet[np.argsort(norm((points - feet).T))[:20]])[0]
    distances = norm((points - there(points)[0]).T)
    return float(distances.min()), points[distances.argmin()]


def separate_pieces(elements: Elements) -> tuple[list[list[int]], float, Floats]:
    """The elements of each closed surface, if there are several; the least gap, and its place."""
    edges = elements.topology()[1]
    labels = components(np.repeat(edges[:, 0], 4), edges.ravel(), edges.max() + 1)[edges[:, 0]]
    pieces = np.unique(labels)
    if not (gaps := [least_gap(elements[labels == each], elements[labels < each]) for each in pieces[1:]]):
        return [], np.inf, np.zeros(3)
    return [np.flatnonzero(labels == each).tolist() for each in pieces], *min(gaps, key=lambda each: each[0])
