"""Who is in whose way. The cost does not grow with the length of a chain or the size of an array."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum

import numpy as np

from eelsweep._physics.problem import TOUCHING, Band, Body, Structure
from eelsweep._scenes.convex import hull, meet
from eelsweep._scenes.shadows import surfaces_of
from eelsweep._sweep.shapes.base import Shape
from eelsweep._units import Floats


class Contact(IntEnum):
    APART = 0
    SPHERES_OVERLAP = 1  # the circumscribing spheres do, and the bodies are not known to
    NESTED = 2  # they are apart, but one reaches into the other's hollow, or they share their origin
    COLLISION = 3


def _to_nearest_site(offset: Floats, pitch: float, sites: int) -> Floats:
    if sites == 1:
        return offset
    middle = (sites - 1) / 2
    return np.asarray(offset - pitch * (np.clip(np.round(offset / pitch + middle), 0, sites - 1) - middle))


def clearance(structure: Structure, positions: Floats, bodies: Iterable[Body] | None = None) -> Floats:
    """From beams at ``positions`` (n, 2) to the nearest circumscribing sphere or wire [nm]; 0 if they touch.

    Of all the structure's bodies, or of some.
    """
    least = np.full(len(positions), np.inf)
    for body in structure.bodies if bodies is None else bodies:
        x, y = (
            _to_nearest_site(positions[:, axis] - body.position[axis], structure.array_pitch, sites)
            for axis, sites in enumerate(structure.array_shape)
        )
        gap = np.hypot(x, y) - body.radius
        least = np.minimum(least, np.where(np.abs(gap) <= TOUCHING * body.radius, 0, gap))
    return least


def reach(structure: Structure, axis: int = 0) -> float:
    """The largest x, or y, of any circumscribing sphere or wire [nm]."""
    last_site = structure.array_pitch * (structure.array_shape[axis] - 1) / 2
    return last_site + max(body.position[axis] + body.radius for body in structure.bodies)


def contact(structure: Structure, shapes: Sequence[Shape], band: Band) -> tuple[Contact, tuple[int, int]]:
    """The worst contact between any two particles, and which bodies of the cell make it."""
    worst = Contact.APART, (0, 0)
    if structure.particle_count <= 1 and not structure.periodic:
        return worst
    for i, j, offsets in _overlaps(structure):
        first, second = structure.bodies[i], structure.bodies[j]
        size = first.radius + second.radius
        if "general" not in (first.kind, second.kind):
            return Contact.COLLISION, (i, j)
        one, other = hull(shapes[i]), hull(shapes[j])
        for offset in offsets:
            if np.linalg.norm(offset) <= TOUCHING * size or (
                one and other and meet(one, other, offset, size)
            ):
                if not _nested(shapes[i], shapes[j], offset, band):
                    return Contact.COLLISION, (i, j)
                worst = Contact.NESTED, (i, j)
            elif worst[0] is not Contact.NESTED:
                worst = Contact.SPHERES_OVERLAP, (i, j)
            if not (one and other):
                break
    return worst


def _nested(first: Shape, second: Shape, offset: Floats, band: Band) -> bool:
    """Whether bodies are apart, though their hulls or their origins meet."""
    if first.plainly_convex and second.plainly_convex:
        return False
    from eelsweep._scenes.surface_contact import surfaces_meet

    one, other = surfaces_of(first, band), surfaces_of(second, band)
    return bool(one and other) and not surfaces_meet(one[-1], other[-1], tuple(offset.tolist()))


def nearest_gap(structure: Structure, shapes: Sequence[Shape], band: Band, index: int) -> float:
    """From one body of the cell to its nearest neighbour [nm]. Wide gaps count between the spheres."""
    from eelsweep._scenes.surface_contact import surface_gap

    pitches, farthest = _lattice(structure)
    own, steps, pairs = structure.bodies[index], np.array(list(itertools.product((-1, 0, 1), repeat=3))), []
    for at, body in enumerate(structure.bodies):
        offset = np.subtract(body.position, own.position)
        for site in np.unique(np.clip(steps - np.round(offset / pitches), -farthest, farthest), axis=0):
            if at != index or site.any():
                image = offset + pitches * site
                pairs.append((math.hypot(*image) - own.radius - body.radius, at, tuple(image.tolist())))
    least = math.inf
    for bound, at, place in sorted(pairs):
        if bound >= least:
            break
        one, other = surfaces_of(shapes[index], band), surfaces_of(shapes[at], band)
        narrow = one and other and bound < own.radius
        least = min(least, surface_gap(one[-1], other[-1], place) if narrow else abs(bound))
    return least


def _lattice(structure: Structure) -> tuple[Floats, Floats]:
    """The pitches along x, y and z, and the most sites that lie between two."""
    pitches = np.array([structure.array_pitch, structure.array_pitch, structure.chain_pitch], float)
    farthest = np.array([*structure.array_shape, structure.chain_length], float) - 1
    pitches[farthest == 0] = 1  # never stepped along
    return pitches, farthest


def _overlaps(structure: Structure) -> Iterator[tuple[int, int, Iterable[Floats]]]:
    """Bodies whose spheres overlap, with the offsets from the first to those images of the second."""
    pitches, farthest = _lattice(structure)
    centres = np.array([body.position for body in structure.bodies])
    radii = np.array([body.radius for body in structure.bodies]) * (1 - TOUCHING)
    for i, radius in enumerate(radii):
        # A convex body meets its nearest images first, so an absurd pitch is found out at once.
        if (close := (farthest > 0) & (pitches < 2 * radius)).any():
            yield i, i, np.diag(pitches)[close]
    for i, radius in enumerate(radii):
        offsets, limits = centres[i:] - centres[i], radii[i:] + radius
        nearest = offsets - pitches * np.clip(np.round(offsets / pitches), -farthest, farthest)
        if (pitches[farthest > 0] < limits[0]).any():
            yield i, i, _images(offsets[0], limits[0], pitches, farthest)
        for k in (1 + np.flatnonzero(np.linalg.norm(nearest[1:], axis=1) < limits[1:])).tolist():
            yield i, i + k, itertools.chain([nearest[k]], _images(offsets[k], limits[k], pitches, farthest))


def _images(offset: Floats, limit: float, pitches: Floats, farthest: Floats) -> Iterator[Floats]:
    """Those nearer than ``limit``, but for a body's own place."""
    low = np.ceil(np.maximum((-limit - offset) / pitches, -farthest)).astype(int)
    high = np.floor(np.minimum((limit - offset) / pitches, farthest)).astype(int)
    # Nested loops stay lazy, where itertools.product would list an infinite chain's images first.
    for x in range(low[0], high[0] + 1):
        for y in range(low[1], high[1] + 1):
            for z in range(low[2], high[2] + 1):
                if 0 < np.linalg.norm(image := offset + pitches * (x, y, z)) < limit:
                    yield image
