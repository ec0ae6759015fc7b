"""Polynomial patches on a layout, drawn to the facets by least squares.

Each round finds the facet or curve nearest to each patch's samples, and minimises the distances to their
planes and lines, the kinks between patches, and the patches' unevenness. Mirror planes and flat faces are
then met exactly. Lengths are in the body's least half-widths.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse
from scipy.sparse.linalg import splu

from eelsweep._bem.elements import NODES, Elements
from eelsweep._bem.polynomials import gauss, square_weights
from eelsweep._models.cloud import Cloud
from eelsweep._models.facets import directions, lengths
from eelsweep._models.features import Marked, planes
from eelsweep._models.layout import Curve, Layout, sides_of
from eelsweep._units import Floats, Integers

_NODES = -np.cos(np.linspace(0, np.pi, 5))
_SAMPLES = 10  # each way
_ROUNDS = (3, 4)  # in which normals guide the search, and then distance alone
_SETTLED_ROUNDS = (1, 3)
# Weights beside that of the mean squared distance:
_SLIDING = 0.02  # along the surface
_HELD = 1.0  # the same in a settled layout, whose narrow faces would fold over if they were evened out
_RIPPLES = 3e-5  # third derivatives
_BENDING = 3e-4  # second derivatives within the surface
_KINKS = 0.1
_CURVES = 3.0
_PINNED = 100.0

_GRID = np.arange(len(_NODES) ** 2).reshape(len(_NODES), -1)
_SIDES = (_GRID[:, 0], _GRID[-1], _GRID[::-1, -1], _GRID[0, ::-1])  # their nodes, anticlockwise


def _basis(points: Floats, derivative: int = 0) -> Floats:
    """Shape (points, nodes)."""
    coefficients = np.linalg.inv(polynomial.polyvander(_NODES, len(_NODES) - 1))
    return np.asarray(polynomial.polyval(points, polynomial.polyder(coefficients, derivative)).T)


@cache
def _inside(by_u: int, by_v: int) -> Floats:
    """From a patch's nodes to a derivative at its samples."""
    return np.asarray(np.kron(_basis(gauss(_SAMPLES)[0], by_u), _basis(gauss(_SAMPLES)[0], by_v)), float)


@cache
def _on_sides() -> tuple[Floats, Floats]:
    """To the derivatives along each side and into the patch: shapes (sides, samples, nodes)."""
    along, across = np.zeros((2, 4, _SAMPLES, _GRID.size))
    t, start = gauss(_SAMPLES)[0], np.array([-1.0])
    for side in range(4):
        turned = np.rot90(_GRID, -side).ravel()
        along[side][:, turned] = np.kron(_basis(t, 1), _basis(start))
        across[side][:, turned] = np.kron(_basis(t), _basis(start, 1))
    return along, across


class Target:
    """A sector's facets, for any number of layouts."""

    def __init__(self, marked: Marked, axes: list[int]) -> None:
        self.axes, self.planes = axes, planes(marked.facets, marked.facets.region)
        self.guide, self.cloud = Cloud(marked.facets, 0.5), Cloud(marked.facets)


def _on_curve(curve: Curve, points: Floats) -> tuple[Floats, Floats]:
    """The nearest points, and the directions there."""
    chords = np.diff(curve.points, axis=0)
    offsets = points[:, None] - curve.points[:-1]
    parts = ((offsets * chords).sum(axis=2) / (chords**2).sum(axis=1).clip(1e-300)).clip(0, 1)
    rests = offsets - parts[..., None] * chords
    nearest = lengths(rests).argmin(axis=1)
    return points - rests[np.arange(len(points)), nearest], directions(chords[nearest])


def _outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]


def _blocks(rows: Floats, weights: Floats) -> Floats:
    """Σ rowᵀ·row ⊗ weight over the samples, for ``weights`` (blocks, samples, 3, 3)."""
    summed = _outer(rows).reshape(len(rows), -1).T @ weights.reshape(len(weights), len(rows), 9)
    return summed.reshape(-1, *[rows.shape[1]] * 2, 3, 3).swapaxes(2, 3).reshape(-1, *[3 * rows.shape[1]] * 2)


class _Fit:
    def __init__(self, layout: Layout, target: Target) -> None:
        self.layout, self.target, self.regions = layout, target, np.array(layout.regions)
        self.numbers = np.empty((len(layout.quads), _GRID.size), np.int64)  # of each patch's nodes
        self.sides: dict[tuple[int, int], tuple[int, int]] = {}  # the patch and its side, by their vertices
        self.vertices = {vertex: at for at, vertex in enumerate(layout.vertices)}
        nodes, parts = list(layout.vertices.values()), (_NODES + 1) / 2

        def new(points: Floats) -> Integers:
            nodes.extend(points)
            return np.arange(len(nodes) - len(points), len(nodes))

        for patch, (quad, own) in enumerate(zip(layout.quads, self.numbers, strict=True)):
            for side, (a, b) in enumerate(sides_of(quad)):
                self.sides[a, b] = patch, side
                if (b, a) in self.sides:
                    own[_SIDES[side]] = self._nodes_along(b, a)[::-1]
                    continue
                line = layout.curves.get((a, b)) or Curve(
                    np.array([layout.vertices[a], layout.vertices[b]]), False
                )
                own[_SIDES[side]] = [self.vertices[a], *new(line.at(parts[1:-1])), self.vertices[b]]
            # Coons's patch
            by_v, by_u = (
                np.array([[nodes[at] for at in row] for row in own[grid[[0, -1]]]])
                for grid in (_GRID, _GRID.T)
            )
            blend = np.column_stack([1 - parts, parts])
            inner = np.tensordot(blend, by_v - blend @ by_v[:, [0, -1]], 1) + blend @ by_u.swapaxes(0, 1)
            own[_GRID[1:-1, 1:-1].ravel()] = new(inner[1:-1, 1:-1].reshape(-1, 3))
        self.nodes = np.array(nodes)
        self.curves = [
            edge
            for edge in self.sides
            if edge in layout.curves and (edge[0] < edge[1] or edge[::-1] not in self.sides)
        ]
        self.on_curves = np.array([self._nodes_along(*edge) for edge in self.curves], np.int64).reshape(
            -1, len(_NODES)
        )

    def _nodes_along(self, start: int, end: int) -> Integers:
        patch, side = self.sides[start, end]
        return np.asarray(self.numbers[patch, _SIDES[side]])

    def _mirror(self, start: int, end: int) -> int | None:
        """The axis across which an edge has its other patch."""
        if (end, start) in self.sides:
            return None
        points = self.layout.curves[start, end].points
        return min(self.target.axes, key=lambda axis: np.abs(points[:, axis]).max())

    def _unknowns(self, numbers: Integers) -> Integers:
        return (3 * numbers[..., None] + np.arange(3)).reshape(*numbers.shape[:-1], 3 * numbers.shape[-1])

    def _assembled(self, numbers: Integers, blocks: Floats) -> sparse.csr_array:
        rows, columns = np.broadcast_arrays(
            self._unknowns(numbers)[:, :, None], self._unknowns(numbers)[:, None]
        )
        return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (self.nodes.size,) * 2)

    def _loads(self, numbers: Integers, rows: Floats, weights: Floats, aims: Floats) -> Floats:
        pulls = rows.T @ (weights @ aims[..., None])[..., 0]
        return np.asarray(np.bincount(self._unknowns(numbers).ravel(), pulls.ravel(), self.nodes.size), float)

    def _to_facets(self, cloud: Cloud) -> tuple[sparse.csr_array, Floats]:
        own, shares = self.nodes[self.numbers], square_weights(_SAMPLES)[:, None, None] / 4
        points, facing = _inside(0, 0) @ own, directions(np.cross(_inside(1, 0) @ own, _inside(0, 1) @ own))
        found = cloud.nearest(
            points.reshape(-1, 3), facing.reshape(-1, 3), np.repeat(self.regions, _SAMPLES**2)
        )
        feet, normals = (each.reshape(points.shape) for each in found)
        across = _outer(normals)
        within = np.eye(3) - across
        weights, aims = (
            shares * (across + (_HELD if self.layout.settled else _SLIDING) * within),
            points + (across @ (feet - points)[..., None])[..., 0],
        )
        blocks = _blocks(_inside(0, 0), weights)
        for order in ((2, 0), (0, 2)):
            blocks += _blocks(_inside(*order), _BENDING * shares * (np.eye(3) - _outer(facing)))
        for by_u in range(4):
            blocks += _blocks(_inside(by_u, 3 - by_u), _RIPPLES * shares * np.eye(3)[None, None])
        return self._assembled(self.numbers, blocks), self._loads(self.numbers, _inside(0, 0), weights, aims)

    def _to_curves(self) -> tuple[sparse.csr_array, Floats]:
        rows, shares = _basis(gauss(_SAMPLES)[0]), gauss(_SAMPLES)[1][:, None, None] / 2
        pairs = zip(self.curves, rows @ self.nodes[self.on_curves], strict=True)
        feet, along = np.swapaxes(
            [_on_curve(self.layout.curves[edge], points) for edge, points in pairs], 0, 1
        )
        weights = _CURVES * shares * (np.eye(3) - (1 - _SLIDING) * _outer(along))
        return self._assembled(self.on_curves, _blocks(rows, weights)), self._loads(
            self.on_curves, rows, weights, feet
        )

    def _kinks(self) -> sparse.csr_array:
        """The squares of the angles between patches, at the edges that are not sharp."""
        layout = self.layout
        smooth = [
            edge
            for edge in self.sides
            if not (edge in layout.curves and layout.curves[edge].sharp) and layout.tips.isdisjoint(edge)
        ]
        if not smooth:
            return sparse.csr_array((self.nodes.size,) * 2)
        place = {edge: at for at, edge in enumerate(smooth)}
        other = np.array([place.get(edge[::-1], at) for edge, at in place.items()])
        patch, side = np.array([self.sides[edge] for edge in smooth]).T
        own, (along, across) = self.nodes[self.numbers[patch]], (each[side] for each in _on_sides())
        tangents = along @ own
        across = (
            across - (((across @ own) * tangents).sum(axis=2) / (tangents**2).sum(axis=2))[..., None] * along
        )
        widths, normals = lengths(across @ own).clip(1e-9), directions(np.cross(tangents, across @ own))
        beside, widths_beside = normals[other, ::-1], widths[other, ::-1]
        for edge, at in place.items():
            if (axis := self._mirror(*edge)) is not None:
                beside[at], widths_beside[at] = normals[at] * (1 - 2 * np.eye(3)[axis]), widths[at]
        factors = np.sqrt(_KINKS * gauss(_SAMPLES)[1] / 2) * np.minimum(1, widths_beside / widths)
        values = (factors[..., None] * across)[..., None] * directions(normals + beside)[:, :, None]
        one, two, sample = np.arange(len(smooth))[:, None], other[:, None], np.arange(_SAMPLES)
        row = np.where(two < one, two * _SAMPLES + sample[::-1], one * _SAMPLES + sample)
        rows, columns = np.broadcast_arrays(row[..., None], self._unknowns(self.numbers[patch])[:, None])
        angles = sparse.csr_array(
            (values.ravel(), (rows.ravel(), columns.ravel())), (row.size, self.nodes.size)
        )
        return sparse.csr_array(angles.T @ angles)

    def improve(self, cloud: Cloud) -> None:
        pinned, places = np.zeros((2, *self.nodes.shape))
        for corner in self.layout.corners:
            # A corner of a tessellated curve stands proud of the rest, and would pull a kink into it.
            pinned[self.vertices[corner]] = _PINNED if corner in self.layout.tips else _SLIDING
            places[self.vertices[corner]] = self.layout.vertices[corner]
        for edge, numbers in zip(self.curves, self.on_curves, strict=True):
            if (axis := self._mirror(*edge)) is not None:
                pinned[numbers, axis], places[numbers, axis] = _PINNED, 0
        terms = [self._to_facets(cloud), *([self._to_curves()] if self.curves else [])]
        matrix = sum((each for each, _ in terms), self._kinks() + sparse.diags_array(pinned.ravel()))
        factors = splu(
            sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        self.nodes = factors.solve(sum((each for _, each in terms), (pinned * places).ravel())).reshape(-1, 3)

    def onto_planes(self) -> None:
        matrices, loads = np.zeros((len(self.nodes), 3, 3)), np.zeros_like(self.nodes)
        normals, offsets, flat = self.target.planes
        for region in np.flatnonzero(flat):
            own = np.unique(self.numbers[self.regions == region])
            matrices[own] += _outer(normals[region])
            loads[own] += (offsets[region] - self.nodes[own] @ normals[region])[:, None] * normals[region]
        mirrored = np.zeros(self.nodes.shape, bool)
        for edge, numbers in zip(self.curves, self.on_curves, strict=True):
            if (axis := self._mirror(*edge)) is not None:
                mirrored[numbers, axis] = True
        matrices += mirrored[:, None] * np.eye(3)
        self.nodes += (
            np.linalg.pinv(matrices, 1e-4, hermitian=True) @ (loads - mirrored * self.nodes)[..., None]
        )[..., 0]
        self.nodes[mirrored] = 0

    def elements(self) -> Elements:
        grids = np.moveaxis(self.nodes[self.numbers], 2, 0).reshape(3, -1, *_GRID.shape)
        return Elements.through(_basis(NODES) @ grids @ _basis(NODES).T)


def fit(layout: Layout, target: Target) -> Elements:
    state = _Fit(layout, target)
    if not target.planes[2][state.regions].all():
        guided, plain = _SETTLED_ROUNDS if layout.settled else _ROUNDS
        for cloud in [target.guide] * guided + [target.cloud] * plain:
            state.improve(cloud)
    state.onto_planes()
    return state.elements()
