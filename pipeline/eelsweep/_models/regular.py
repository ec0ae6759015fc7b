"""Layouts for a smooth lump, bent rod or ring: a divided cube or torus, cast onto it from within.

Their quadrilaterals are fewer and squarer than those that coarsening leaves, and cost little to find.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from eelsweep._models.facets import Facets, directions, lengths
from eelsweep._models.features import Marked
from eelsweep._models.layout import Layout
from eelsweep._units import Floats, Integers

_DIVISIONS = (2, 2.3, 2.6, 3, 3.5, 4, 5, 6, 7.5, 9)  # of a cube's edge, on the geometric mean
_RINGS = ((6, 4), (8, 4), (12, 4), (12, 6), (16, 6), (20, 8))  # divisions along it and around its section
_HIDDEN = 0.01  # of the area, that may face the middle
_SAMPLES = 20_000


def _layout(points: Floats, quads: list[list[int]]) -> Layout:
    vertices = {at: points[at] for at in np.unique(quads).tolist()}
    return Layout(vertices, quads, [0] * len(quads), {}, set(), set(), 1.0)


def _principal(facets: Facets) -> tuple[Floats, Floats, Floats]:
    """The centre, the right-handed principal axes as columns, and the rising spreads along them."""
    centre, moments = facets.moments()
    squares, frame = np.linalg.eigh(moments)
    return centre, frame * np.linalg.det(frame), np.sqrt(np.abs(squares))


def _is_seen(facets: Facets, middles: Floats) -> bool:
    hidden = ((facets.corners[:, 0] - middles) * facets.normals).sum(axis=1) <= 0
    return bool(facets.areas[hidden].sum() <= _HIDDEN * facets.areas.sum())


def _fitted(facets: Facets, terms: Floats, values: Floats) -> Floats:
    """The values at its points, by least squares over its area."""
    weights = np.sqrt(np.bincount(facets.starts, np.repeat(facets.areas, 3), len(terms)))[:, None]
    return np.asarray(terms @ np.linalg.lstsq(weights * terms, weights * values)[0])


def _straightened(facets: Facets) -> Facets:
    """Sheared, so that a cubic through its length becomes a line."""
    centre, frame, _ = _principal(facets)
    points = (facets.points - centre) @ frame
    points[:, :2] -= _fitted(facets, np.vander(points[:, 2], 4), points[:, :2])
    return replace(facets, points=points)


def _samples(facets: Facets, image: Facets) -> tuple[Floats, Floats]:
    """Points of the facets, and of their ``image``."""
    random = np.random.default_rng(0)
    facet = random.choice(len(facets), _SAMPLES, p=facets.areas / facets.areas.sum())
    weights = random.dirichlet(np.ones(3), _SAMPLES)[..., None]
    return (weights * facets.corners[facet]).sum(axis=1), (weights * image.corners[facet]).sum(axis=1)


def _cube(divisions: Integers) -> tuple[Floats, list[list[int]]]:
    """The directions of a grid's points, at equal angles, and the quadrilaterals on its outside."""
    numbers, quads = np.arange((divisions + 1).prod()).reshape(divisions + 1), []
    for axis, end in product(range(3), (0, -1)):
        face = numbers.transpose(np.roll(range(3), -axis))[end]
        corners = np.stack([face[:-1, :-1], face[1:, :-1], face[1:, 1:], face[:-1, 1:]], axis=-1)
        quads += corners.reshape(-1, 4)[:, :: 1 if end else -1].tolist()
    ticks = (np.tan(np.pi / 4 * np.linspace(-1, 1, count + 1)) for count in divisions)
    return directions(np.array(list(product(*ticks)))), quads


def _cubes(facets: Facets) -> Iterator[Layout]:
    images = (each for each in (facets, _straightened(facets)) if _is_seen(each, each.moments()[0]))
    if not (image := next(images, None)):
        return
    (centre, frame, widths), (points, images_of) = _principal(image), _samples(facets, image)
    tree = KDTree(directions((images_of - centre) @ frame / widths))
    proportions = (widths / np.cbrt(widths.prod())) ** 0.7
    for divisions in dict.fromkeys(tuple(np.rint(each * proportions).clip(1)) for each in _DIVISIONS):
        rays, quads = _cube(np.array(divisions, np.int64))
        yield _layout(points[tree.query(rays)[1]], quads)


def _rings(facets: Facets) -> Iterator[Layout]:
    centre, frame, _ = _principal(facets)
    height, x, y = ((facets.points - centre) @ frame).T
    along, section = np.arctan2(y, x), np.column_stack([np.hypot(x, y), height])
    core = _fitted(facets, np.cos(np.outer(along, [0, 1, 1, 2, 2]) + np.pi / 2 * (np.arange(5) % 2)), section)
    offsets = (section - core) / (section - core).std(axis=0)
    middles = np.column_stack([core[:, 1], core[:, 0] * np.cos(along), core[:, 0] * np.sin(along)])
    if not _is_seen(facets, (centre + middles @ frame.T)[facets.triangles[:, 0]]):
        return
    angles = np.column_stack([np.cos(along), np.sin(along), offsets / lengths(offsets)[:, None].clip(1e-300)])
    used = np.unique(facets.triangles)
    tree = KDTree(angles[used])
    for counts in _RINGS:
        u, v = 2 * np.pi * np.indices(counts).reshape(2, -1) / np.reshape(counts, (2, 1))
        nearest = used[tree.query(np.column_stack([np.cos(u), np.sin(u), np.cos(v), np.sin(v)]))[1]]
        at = np.arange(len(u)).reshape(counts)
        corners = [np.roll(at, steps, (0, 1)) for steps in ((0, 0), (-1, 0), (-1, -1), (0, -1))]
        if len(np.unique(nearest)) == len(nearest):
            yield _layout(facets.points[nearest], np.stack(corners, axis=-1).reshape(-1, 4).tolist())


def regular_layouts(marked: Marked) -> Iterator[Layout]:
    """From coarse to fine. None for a surface with creases, or with parts hidden from its middle."""
    facets = marked.facets
    if marked.curves.any() or len(marked.tips) or facets.region.any():
        return
    euler = len(np.unique(facets.triangles)) - (facets.edges.max() + 1) + len(facets)
    if euler in (0, 2):
        yield from _cubes(facets) if euler else _rings(facets)
