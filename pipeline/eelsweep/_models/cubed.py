"""Layouts for a smooth lump: a divided cube, cast onto the surface from its middle.

Their quadrilaterals are much squarer than those that coarsening leaves, and cost next to nothing to find.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from eelsweep._models.facets import directions
from eelsweep._models.features import Marked
from eelsweep._models.layout import Layout
from eelsweep._units import Floats, Integers

_DIVISIONS = (2, 2.3, 2.6, 3, 3.5, 4, 5, 6, 7.5, 9)  # of a cube's edge, on the geometric mean
_HIDDEN = 0.01  # of the area, that may face the middle


def _cube(divisions: Integers) -> tuple[Floats, list[list[int]]]:
    """The directions of a grid's points, at equal angles, and the quadrilaterals on its outside."""
    numbers, quads = np.arange((divisions + 1).prod()).reshape(divisions + 1), []
    for axis, end in product(range(3), (0, -1)):
        face = numbers.transpose(np.roll(range(3), -axis))[end]
        corners = np.stack([face[:-1, :-1], face[1:, :-1], face[1:, 1:], face[:-1, 1:]], axis=-1)
        quads += corners.reshape(-1, 4)[:, :: 1 if end else -1].tolist()
    ticks = (np.tan(np.pi / 4 * np.linspace(-1, 1, count + 1)) for count in divisions)
    return directions(np.array(list(product(*ticks)))), quads


def cubed_layouts(marked: Marked) -> Iterator[Layout]:
    """From coarse to fine. None for a surface with creases, or with parts hidden from its middle."""
    facets = marked.facets
    if marked.curves.any() or len(marked.tips) or facets.region.any():
        return
    centre, moments = facets.moments()
    hidden = ((facets.corners[:, 0] - centre) * facets.normals).sum(axis=1) <= 0
    edges = facets.edges.max() + 1
    like_a_sphere = len(np.unique(facets.triangles)) - edges + len(facets) == 2
    if not like_a_sphere or facets.areas[hidden].sum() > _HIDDEN * facets.areas.sum():
        return
    squares, frame = np.linalg.eigh(moments)
    widths, points = np.sqrt(squares), facets.samples(20_000).points
    tree = KDTree(directions((points - centre) @ frame * np.linalg.det(frame) / widths))
    proportions = (widths / np.cbrt(widths.prod())) ** 0.7
    for divisions in dict.fromkeys(tuple(np.rint(each * proportions).clip(1)) for each in _DIVISIONS):
        rays, quads = _cube(np.array(divisions, np.int64))
        used = np.unique(quads)
        vertices = dict(zip(used.tolist(), points[tree.query(rays[used])[1]], strict=True))
        yield Layout(vertices, quads, [0] * len(quads), {}, set(), set(), 1.0)
