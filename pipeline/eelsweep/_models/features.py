"""Which of a surface's edges and points are meant to be sharp, and which parts to be flat.

Lengths are in the body's least half-widths.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from eelsweep._bem.elements import components
from eelsweep._models.facets import Facets, directions, following, lengths
from eelsweep._units import Booleans, Floats, Integers

CREASE = np.radians(35)  # a smaller fold is taken for a step in the tessellation of a curve
_FOLD_AT_FACE = np.radians(20)  # the same on the border of a flat face
_FOLD_IN_DRAWING = np.radians(8)
_COPLANAR = 1e-3  # radians; also how thick a flat may be
_FEW_FLATS = 100
_COARSE = 0.015  # the bulge, in radii of the sphere of equal volume, from which few flats are a polyhedron
_MOST_REGIONS = 200
_LEAST_FACE = (0.003, 0.02)  # of the area: between narrower facets, and between creases
_MOST_FACE_CORNERS = 16
_LEAST_CREASE = (0.25, 1.0)  # the extent of those that enclose a region, and of those that fade out
_TIP = 1.0  # the angle that is missing around a point
_SMOOTHING_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Marked:
    """Elements end on creases, on the borders between regions, and where the facets end."""

    facets: Facets
    creases: Booleans  # of the sides
    tips: Integers  # points
    smoothed: bool = False  # whether the facets were moved, to be rid of steps and noise

    @property
    def curves(self) -> Booleans:
        region = np.repeat(self.facets.region, 3)
        return np.asarray(self.creases | (region != region[self.facets.twins]) | (self.facets.sharing == 1))

    def faceting(self) -> tuple[float, float]:
        """How much a smooth surface through the corners differs: in volume, and in its radii of curvature.

        Both are relative. An arc of angle θ stands θ²/8 of its radius above its chord.
        """
        facets, folds = self.facets, self.facets.folds * ~self.creases * (not self.smoothed)
        heights = (bulges(facets) * np.sign(folds)).reshape(-1, 3).mean(axis=1)
        curvature = max(float(np.abs(folds) @ facets.side_lengths), facets.scale)
        radii = folds**3 / 8 @ facets.side_lengths / curvature
        return abs(float(2 * heights @ facets.areas / facets.volumes.sum())), abs(float(radii))

    def sharpness(self) -> float:
        """As ``Interface`` defines it. The solid angle at a point is 2π less the folds that meet there."""
        facets = self.facets
        counted = self.creases | np.isin(facets.starts, self.tips)
        at_points = np.abs(np.bincount(facets.starts, facets.folds * counted)).max() / (2 * np.pi)
        return float(min(0.99, max(at_points, np.abs(facets.folds * self.creases).max() / np.pi)))


def planes(facets: Facets, labels: Integers) -> tuple[Floats, Floats, Booleans]:
    """For each label: the normal and the offset of its facets' mean plane, and whether they lie in it."""
    weights = sparse.csr_array((facets.areas, (labels, np.arange(len(facets)))))
    areas, sums = weights.sum(axis=1).clip(1e-300), weights @ facets.normals
    normals = directions(sums)
    normals = directions(np.where(np.abs(normals) < 0.1 * _COPLANAR, 0, normals))
    heights = np.einsum("fic,fc->fi", facets.corners, normals[labels])
    offsets = weights @ heights.mean(axis=1) / areas
    astray = np.abs(heights - offsets[labels, None]).max(axis=1) > _COPLANAR
    return normals, offsets, (np.bincount(labels, astray) == 0) & (lengths(sums) > (1 - 1e-4) * areas)


def _heights(facets: Facets) -> Floats:
    """Of each facet over each of its sides."""
    return np.asarray(2 * np.repeat(facets.areas, 3) / facets.side_lengths)


def bulges(facets: Facets) -> Floats:
    """How far a smooth surface through the points would stand off, beside each side that is no crease."""
    heights, folds = _heights(facets), np.abs(facets.folds)
    return np.asarray(np.minimum(heights, heights[facets.twins]) * folds / 8 * (folds < CREASE))


def _flats(facets: Facets) -> Integers:
    heights, folds = _heights(facets), np.abs(facets.folds)
    # Rounding tilts a sliver, but does not lift it.
    level = (folds < 0.1) & (folds * np.minimum(heights, heights[facets.twins]) < 5e-6)
    return facets.groups((folds < _COPLANAR) | level)


def _sums(labels: Integers, values: Floats) -> Floats:
    """Over the sides of the facets with each label."""
    return np.asarray(np.bincount(np.repeat(labels, 3), values), float)


def _borders(facets: Facets, labels: Integers) -> Booleans:
    return np.asarray(np.repeat(labels, 3) != labels[facets.twins // 3])


def _extents(facets: Facets, sides: Booleans) -> Floats:
    """For each side, that of the net of ``sides`` which it starts on."""
    net = components(facets.starts[sides], facets.ends[sides], len(facets.points))
    low, high = np.full((2, net.max() + 1, 3), [[[np.inf]], [[-np.inf]]])
    np.minimum.at(low, net, facets.points)
    np.maximum.at(high, net, facets.points)
    return lengths(high - low)[net[facets.starts]]


def _creases(facets: Facets) -> Booleans:
    """Without the short ones, which noise and slivers make."""
    sharp = np.abs(facets.folds) > CREASE
    enclosing = sharp & _borders(facets, facets.groups(~sharp))
    return np.any(
        [
            sides & (_extents(facets, sides) > least)
            for sides, least in zip((enclosing, sharp & ~enclosing), _LEAST_CREASE, strict=True)
        ],
        axis=0,
    )


def _faces(facets: Facets, flats: Integers, creases: Booleans) -> Booleans:
    """The flats that are more than a step of a curved surface, and whose outlines are not ragged."""
    border, areas = _borders(facets, flats), np.bincount(flats, facets.areas)
    rims = _sums(flats, border * facets.side_lengths).clip(1e-300)
    widths = np.repeat((areas / rims)[flats], 3)
    narrower = border & ~creases & (3 * widths[facets.twins] < widths)
    found = np.zeros(len(areas), bool)
    for least, marks in zip(_LEAST_FACE, (narrower, narrower | creases), strict=True):
        found |= (areas > least * areas.sum()) & (_sums(flats, marks * facets.side_lengths) > rims / 2)
    sides = np.flatnonzero(border & ~creases & np.repeat(found[flats], 3))
    along, arriving = (
        directions(facets.points[facets.ends] - facets.points[facets.starts]),
        np.zeros_like(facets.points),
    )
    arriving[facets.ends[sides]] = along[sides]
    bent = sides[(arriving[facets.starts[sides]] * along[sides]).sum(axis=1) < np.cos(CREASE)]
    plain = np.bincount(flats[bent // 3], minlength=len(areas)) <= _MOST_FACE_CORNERS
    return found & plain & planes(facets, flats)[2]


def _tips(facets: Facets, creases: Booleans) -> Integers:
    """As of a cone: much of the full angle is missing there, and the points around do not make up for it."""
    along = directions(facets.points[facets.ends] - facets.points[facets.starts])
    sides = np.arange(len(along))
    angles = np.arccos(-(along * along[following(following(sides))]).sum(axis=1).clip(-1, 1))
    missing = 2 * np.pi - np.bincount(facets.starts, angles)
    missing[facets.starts[creases]] = 0
    around = np.bincount(facets.starts, np.abs(missing[facets.ends]))
    return np.flatnonzero((missing > _TIP) & (around < missing / 2))


def _marked(facets: Facets, labels: Integers, creases: Booleans, least_fold: float) -> Marked:
    """A border between labels is a crease as a whole, or not at all."""
    facets = replace(facets, region=facets.groups(~creases & ~_borders(facets, labels)))
    own = np.repeat(facets.region, 3)
    pair = np.unique(own * len(facets) + own[facets.twins], return_inverse=True)[1]
    weights = facets.side_lengths * ~creases
    folds = (np.bincount(pair, np.abs(facets.folds) * weights) / np.bincount(pair, weights).clip(1e-300))[
        pair
    ]
    flat = planes(facets, facets.region)[2][own]
    least = np.where(flat & flat[facets.twins], _COPLANAR, least_fold)
    creases = creases | (_borders(facets, facets.region) & (folds > least))
    return Marked(facets, creases, _tips(facets, creases))


def _smoothed(facets: Facets) -> Marked:
    """By the filter of G. Taubin, SIGGRAPH 95, 351, which does not shrink a body."""
    counts = np.bincount(facets.starts)
    mean, points = sparse.csr_array((1 / counts[facets.starts], (facets.starts, facets.ends))), facets.points
    for step in (0.6, -0.62) * _SMOOTHING_ROUNDS:
        points = points + step * (mean @ points - points)
    return Marked(Facets.plain(points, facets.triangles), np.zeros(3 * len(facets), bool), counts[:0], True)


def readings(facets: Facets, drawn: bool) -> Iterator[Marked]:
    """The ways to take the surface, from the most literal. ``drawn`` says that its regions are true faces."""
    flats, none = _flats(facets), np.zeros(3 * len(facets), bool)
    radius = np.cbrt(3 * facets.volumes.sum() / (4 * np.pi))
    if drawn:
        yield _marked(facets, facets.region, none, _FOLD_IN_DRAWING)
    elif flats.max() < _FEW_FLATS and bulges(facets).max() > _COARSE * radius:
        yield _marked(facets, flats, none, 0)
        return
    creases = _creases(facets)
    if facets.groups(~creases).max() < _MOST_REGIONS and (
        flats.max() < _MOST_REGIONS or creases.mean() < 0.25
    ):
        if not drawn and (faces := _faces(facets, flats, creases)).any():
            yield _marked(facets, np.where(faces[flats], flats, -1), creases, _FOLD_AT_FACE)
        yield _marked(facets, 0 * flats, creases, _FOLD_AT_FACE)
    if flats.max() >= _MOST_REGIONS:
        yield _smoothed(facets)
