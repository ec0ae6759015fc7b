"""The part of a surface on the positive side of its mirror planes, which pass through the origin."""

from dataclasses import replace

import numpy as np

from eelsweep._models.cloud import Cloud
from eelsweep._models.facets import Facets, lengths
from eelsweep._models.features import Marked, bulges
from eelsweep._units import Booleans, Floats

ASYMMETRY = 2e-3  # that is overlooked, in least half-widths, beyond what the tessellation explains
_MOST_ASYMMETRY = 0.03
_REACH = 0.02  # of the root of the area: beside a crease, a sample should find one of its own face
_ON_PLANE = 3e-4
_LONGEST_SIDE = 0.15  # of the surface's width


def mirror_axes(facets: Facets) -> list[int]:
    """Those across which the shape is symmetric, though its facets need not be."""
    facets = Facets.plain(facets.points, facets.triangles)
    cloud, found = Cloud(facets, _REACH * facets.scale), []
    allowed = min(ASYMMETRY + 1.5 * bulges(facets).max(), _MOST_ASYMMETRY)
    step = len(cloud.points) // 8000
    for axis, flip in enumerate(1 - 2 * np.eye(3)):
        for some in (slice(None, None, 50 * step), slice(None, None, step)):
            points = cloud.points[some] * flip
            feet, normals = cloud.nearest(points, cloud.normals[some] * flip, np.zeros(len(points), np.int64))
            off = np.maximum(
                np.abs(((points - feet) * normals).sum(axis=1)), lengths(points - feet) - 4 * cloud.spacing
            )
            # Beside a crease, a sample may find one of the other face.
            if np.quantile(off, 0.999) > allowed or off.max() > allowed + cloud.spacing:
                break
        else:
            found.append(axis)
    return found


def _split(marked: Marked, sides: Booleans, parts: Floats) -> Marked:
    """With a new point on each of these ``sides`` and on their twins, at its part of the way."""
    facets, chosen = marked.facets, np.flatnonzero(sides)
    edges, first = np.unique(facets.edges[chosen], return_index=True)
    chosen, numbers = chosen[first], np.full(facets.edges.max() + 1, -1)
    numbers[edges] = len(facets.points) + np.arange(len(edges))
    starts, ends = facets.points[facets.starts[chosen]], facets.points[facets.ends[chosen]]
    points = np.vstack([facets.points, starts + parts[chosen, None] * (ends - starts)])
    # For each side: its start, its new point or -1, and whether it is a crease.
    table, region = (
        np.stack([facets.starts, numbers[facets.edges], marked.creases], 1).reshape(-1, 3, 3),
        facets.region,
    )
    while (cut := (table[..., 1] >= 0).any(axis=1)).any():
        own = table[cut]
        corners = points[own[..., 0]]
        longest = (lengths(np.roll(corners, -1, axis=1) - corners) * (own[..., 1] >= 0)).argmax(axis=1)
        own = own[np.arange(len(own))[:, None], (longest[:, None] + np.arange(3)) % 3]
        middle = own[:, 0, 1].copy()
        own[:, 0, 1] = -1
        one, other = own.copy(), own
        one[:, 1, 0], one[:, 1, 1:], other[:, 0, 0], other[:, 2, 1:] = middle, (-1, 0), middle, (-1, 0)
        table, region = (
            np.concatenate([table[~cut], one, other]),
            np.concatenate([region[~cut], *[region[cut]] * 2]),
        )
    return replace(marked, facets=Facets(points, table[..., 0], region), creases=table[..., 2].ravel() > 0)


def _half(marked: Marked, axis: int) -> Marked:
    points = marked.facets.points.copy()
    points[np.abs(points[:, axis]) < _ON_PLANE, axis] = 0
    facets = replace(marked.facets, points=points)
    here, there = points[facets.starts, axis], points[facets.ends, axis]
    crossing = here * there < 0
    marked = _split(replace(marked, facets=facets), crossing, here / np.where(crossing, here - there, 1))
    marked.facets.points[len(points) :, axis] = 0
    kept = marked.facets.points[marked.facets.triangles, axis].max(axis=1) > 0
    return replace(marked, facets=marked.facets.only(kept), creases=marked.creases[np.repeat(kept, 3)])


def sector(marked: Marked, axes: list[int]) -> Marked:
    """Large facets get points within them too, which a layout may need as corners."""
    for axis in axes:
        marked = _half(marked, axis)
    longest = _LONGEST_SIDE * np.ptp(marked.facets.corners, axis=(0, 1)).max() * (1 + bool(axes))
    while (long := marked.facets.side_lengths > longest).any():
        marked = _split(marked, long, np.full(len(long), 0.5))
    facets, curves = marked.facets, marked.curves
    across = (
        ~curves & np.isin(facets.starts, facets.starts[curves]) & np.isin(facets.ends, facets.starts[curves])
    )
    return _split(marked, across, np.full(len(across), 0.5))
