"""The symmetries that keep the beam's direction, and the independent sectors that they split a system into.

They are found from the positions first, and then tried on the T-matrices: none is assumed.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout
from eelsweep._physics.problem import Structure
from eelsweep._physics.waves.modes import mode_index, modes
from eelsweep._units import Complexes, Floats, Integers

SAME_MATRIX = 1e-10  # relative differences that count as rounding
SAME_PLACE = 1e-13
_STEPS = 12  # of a full turn


class Operation(NamedTuple):
    """y → −y if ``mirror``, then a turn about z, and z → −z if ``flip``; all about the centroid."""

    steps: int = 0
    mirror: bool = False
    flip: bool = False

    @property
    def period(self) -> int:
        return 2 if self.mirror or self.flip else _STEPS // self.steps

    def on_positions(self, positions: Floats) -> Floats:
        x, y, z = positions.T
        turned = (x + 1j * (-y if self.mirror else y)) * np.exp(1j * math.tau * self.steps / _STEPS)
        return np.stack([turned.real, turned.imag, -z if self.flip else z], axis=1)

    def on_modes(self, order: int) -> tuple[Integers, Complexes]:
        """The mode that each one becomes, and the factor that it takes."""
        degree, m, magnetic = modes(order)
        signs = (-1.0) ** (self.mirror * (m + magnetic) + self.flip * (degree + m + magnetic))
        m = -m if self.mirror else m
        return mode_index(degree, m, magnetic), signs * np.exp(
            -1j * math.tau * (m * self.steps % _STEPS) / _STEPS
        )


_FLIP = Operation(flip=True)
_HALF_TURN = Operation(_STEPS // 2)
_TURNS = [Operation(steps) for steps in (1, 2, 3, 4, 6)]
_MIRRORS = [Operation(steps, mirror=True) for steps in range(_STEPS)]

# Each generator, with the number of its eigenvalues that the beams can excite.
Generators = tuple[tuple[Operation, int], ...]


class Sectors(NamedTuple):
    """An orbit is a set of unknowns that the operations map onto each other.

    Each sector has one vector on it at most, and these are orthonormal.
    """

    orbits: Integers  # (orbits, members), the least first; a short one is filled up with that
    vectors: Complexes  # (orbits, vectors, members): real at the first member, and zero at the fillers
    rows: list[Integers]  # each sector's vectors, among those of all orbits


@lru_cache(maxsize=CACHED_LAYOUTS)
def geometric_symmetries(structure: Structure) -> dict[Operation, Integers]:
    """The operations that map the outlines onto themselves, with the particle that each particle becomes."""
    centres = structure.centres().reshape(-1, 3)
    centres = centres - centres.mean(axis=0)
    radii = np.resize([body.radius for body in structure.bodies], len(centres))
    slack = SAME_PLACE * (np.abs(centres).max() + radii.max())
    tree, found = KDTree(centres), {}
    # A flip would reverse the Bloch wave of an infinite chain, or move the substrate.
    flips = [] if structure.periodic or structure.face is not None else [_FLIP]
    for operation in [*_TURNS, *_MIRRORS, *flips]:
        distance, image = tree.query(operation.on_positions(centres), distance_upper_bound=slack)
        if np.isfinite(distance).all() and np.array_equal(radii[image], radii):
            found[operation] = image
    return found


def is_centred(structure: Structure, positions: Floats) -> bool:
    """Whether the beams run along the axis of the symmetries."""
    axis = np.mean([body.position[:2] for body in structure.bodies], axis=0)
    return bool(np.abs(positions - axis).max() <= SAME_PLACE * structure.bodies[0].radius)


def _keeps_tmatrices(operation: Operation, layout: ModeLayout, tmatrix: BlockDiagonal) -> bool:
    image, count = geometric_symmetries(layout.structure)[operation], len(layout.orders)
    for code in np.unique(np.arange(len(image)) % count * count + image % count):
        block, other = (tmatrix.blocks[body] for body in divmod(code, count))
        if block.shape != other.shape:
            return False
        if block.ndim == 2:
            becomes, factors = operation.on_modes(layout.orders[code // count])
            other = other[np.ix_(becomes, becomes)] * np.outer(factors.conj(), factors)
        if other is not block and np.abs(other - block).max() > SAME_MATRIX * np.abs(block).max():
            return False
    return True


def find_generators(layout: ModeLayout, tmatrix: BlockDiagonal | None, centred: bool) -> Generators:
    """The operations that split the system best. Without T-matrices, those that the outlines allow."""
    candidates = geometric_symmetries(layout.structure)

    def first(operations: list[Operation]) -> list[Operation]:
        for operation in operations:
            if operation in candidates and (tmatrix is None or _keeps_tmatrices(operation, layout, tmatrix)):
                return [operation]
        return []

    turn, mirror, flip = first(_TURNS), first(_MIRRORS), first([_FLIP])
    if centred:
        return (*((operation, 1) for operation in turn + mirror), *((operation, 2) for operation in flip))
    # Off the axis every eigenvalue can be excited, so the operations must commute.
    with_mirror = mirror + ([_HALF_TURN] if turn and turn[0].period % 2 == 0 else [])
    best = max(with_mirror, turn, key=lambda operations: math.prod(each.period for each in operations))
    return tuple((operation, operation.period) for operation in best + flip)


def _action(operation: Operation, layout: ModeLayout) -> tuple[Integers, Complexes]:
    """The unknown that each one becomes, and the factor that it takes."""
    image = geometric_symmetries(layout.structure)[operation]
    site, body = np.divmod(image, len(layout.orders))
    starts = site * layout.width + np.array([span.start for span in layout.slices])[body]
    becomes, factors = (
        np.tile(np.concatenate(parts), layout.sites)
        for parts in zip(*map(operation.on_modes, layout.orders), strict=True)
    )
    return np.repeat(starts, np.tile(layout.widths, layout.sites)) + becomes, factors


@lru_cache(maxsize=CACHED_LAYOUTS)
def sectors(layout: ModeLayout, generators: Generators) -> Sectors:
    # By element of the group: what it does to each unknown, and its conjugate eigenvalue in each sector.
    images, factors = np.arange(layout.unknowns)[None], np.ones((1, layout.unknowns), complex)
    characters = np.ones((1, 1), complex)
    for operation, excited in generators:
        becomes, factor = _action(operation, layout)
        powers = [(images, factors)]
        for _ in range(1, operation.period):
            powers.append((becomes[powers[-1][0]], factor[powers[-1][0]] * powers[-1][1]))
        images, factors = (np.concatenate(parts) for parts in zip(*powers, strict=True))
        turns = np.outer(np.arange(excited), np.arange(operation.period)) / operation.period
        characters = np.kron(np.exp(-1j * math.tau * turns), characters)
    leaders = np.flatnonzero(images.min(axis=0) == images[0])
    members, factors = images[:, leaders].T, factors[:, leaders].T
    # The projection of each leader, summed at the first element that reaches each member.
    same = members[:, :, None] == members[:, None]
    first = same.argmax(axis=2) == np.arange(len(images))
    vectors = (characters * factors[:, None]) @ (same * first[:, None])
    lengths = np.linalg.norm(vectors, axis=2)
    present = lengths > 0.5
    vectors *= (present / lengths.clip(0.5))[..., None]
    used = present.any(axis=1)
    orbits, first, vectors, present = (
        np.where(first, members, members[:, :1])[used],
        first[used],
        vectors[used],
        present[used],
    )
    # Fillers and absent vectors go last, and are cut off as far as every orbit allows.
    kept, slots = (
        np.argsort(~each, axis=1, kind="stable")[:, : each.sum(axis=1).max()] for each in (first, present)
    )
    every = np.arange(len(orbits))[:, None]
    places = every * slots.shape[1] + present.cumsum(axis=1) - 1
    rows = [place[own] for place, own in zip(places.T, present.T, strict=True) if own.any()]
    return Sectors(orbits[every, kept], vectors[every[..., None], slots[..., None], kept[:, None]], rows)
