"""Particles on one line that are round about it: each m along that line is a small system of its own."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate, pairwise, product
from typing import NamedTuple, cast

import numpy as np

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout
from eelsweep._physics.coupling.symmetry import SAME_MATRIX, SAME_PLACE
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.problem import Cost, Structure
from eelsweep._physics.rates import CALL, ENTRY_BYTES, TRANSLATED_ENTRY
from eelsweep._physics.solvers.base import Solver, Stalls
from eelsweep._physics.solvers.direct import Dense, direct_cost
from eelsweep._physics.solvers.toeplitz import Toeplitz
from eelsweep._physics.substrate.system import LayeredSystem
from eelsweep._physics.waves.coaxial import coaxial_coefficients, radial_functions
from eelsweep._physics.waves.lattice import axial_sums
from eelsweep._physics.waves.modes import mode_index, modes
from eelsweep._physics.waves.rotation import wigner_rotation
from eelsweep._physics.waves.translation import from_kinds
from eelsweep._units import Complexes, Floats, Integers

_Z = (0.0, 0.0, 1.0)


class _Subspace(NamedTuple):
    """The modes of one m."""

    own: list[Integers]  # among each body's modes
    slices: list[slice]  # of each body, within the subspace
    modes: Integers  # among the cell's modes
    mirrored: Floats  # the signs that turn the equations of −m into those of m


@lru_cache(maxsize=CACHED_LAYOUTS)
def common_axis(structure: Structure) -> tuple[float, float, float] | None:
    """The direction of the line that holds every centre, if there is one. On a substrate, only z will do."""
    spokes = structure.centres().reshape(-1, 3)
    spokes = spokes - spokes[0]
    lengths = np.linalg.norm(spokes, axis=1)
    if not spokes[:, :2].any():
        return _Z
    if structure.periodic or structure.face is not None:
        return None
    direction = spokes[lengths.argmax()] / lengths.max()
    if np.abs(np.cross(spokes, direction)).max() > SAME_PLACE * lengths.max():
        return None
    return float(direction[0]), float(direction[1]), float(direction[2])


def is_axial(layout: ModeLayout, tmatrix: BlockDiagonal | None) -> bool:
    """Without T-matrices, only spheres are known to be round."""
    axis = common_axis(layout.structure)
    if axis is None or all(body.kind == "sphere" for body in layout.structure.bodies):
        return axis is not None
    if tmatrix is None or axis != _Z:
        return False
    for block, order in zip(tmatrix.blocks, layout.orders, strict=True):
        m = modes(order).m
        if block.ndim == 2 and np.abs(block[m[:, None] != m]).max() > SAME_MATRIX * np.abs(block).max():
            return False
    return True


@lru_cache(maxsize=CACHED_LAYOUTS)
def _subspaces(layout: ModeLayout) -> dict[int, _Subspace]:
    subspaces = {}
    for m in range(-max(layout.orders), max(layout.orders) + 1):
        degrees = np.arange(max(abs(m), 1), max(layout.orders) + 1)[:, None]
        every = mode_index(degrees, m, np.arange(2)).ravel()
        own = [every[every < width] for width in layout.widths]
        slices = [slice(*ends) for ends in pairwise(accumulate(map(len, own), initial=0))]
        cell = np.concatenate([span.start + kept for span, kept in zip(layout.slices, own, strict=True)])
        subspaces[m] = _Subspace(own, slices, cell, (-1.0) ** cell[:, None])
    return subspaces


class _Steps(NamedTuple):
    """The distinct translations between bodies of two orders."""

    distances: Floats  # along the axis
    to: Integers  # a body of the radius and order that each ends at
    source: Integers
    which: Integers  # by (offsets, bodies to, bodies from); past the last come the same ones backwards
    inversion: Floats  # (kinds, degrees to, degrees from): the signs that turn one backwards


@lru_cache(maxsize=CACHED_LAYOUTS)
def _steps(layout: ModeLayout) -> dict[tuple[int, int], _Steps]:
    structure, axis = layout.structure, common_axis(layout.structure) or _Z
    if structure.particle_count == 1 and not structure.periodic:
        return {}
    heights = np.array([body.position for body in structure.bodies]) @ axis
    sizes = [complex(body.radius, order) for body, order in zip(structure.bodies, layout.orders, strict=True)]
    _, firsts, kinds = np.unique(sizes, return_index=True, return_inverse=True)
    found = {}
    for (to_order, to), (from_order, sources) in product(layout.bodies_by_order.items(), repeat=2):
        distances = (layout.offsets @ axis)[:, None, None] + (heights[to, None] - heights[sources])
        backwards = (distances < 0) & (not structure.periodic)  # a Bloch wave has a direction
        keys = np.broadcast_arrays(
            np.where(backwards, -distances, distances), kinds[to, None], kinds[sources]
        )
        distinct, which = np.unique(np.reshape(keys, (3, -1)), axis=1, return_inverse=True)
        which = which.reshape(distances.shape) + backwards * distinct.shape[1]
        inversion = (-1.0) ** np.indices((2, to_order, from_order)).sum(axis=0)
        ends, starts = firsts[distinct[1:].astype(int)]
        found[to_order, from_order] = _Steps(distinct[0], ends, starts, which, inversion)
    return found


@lru_cache(maxsize=512)
def _onto_axis(degree: int, axis: tuple[float, float, float]) -> Complexes:
    x, y, z = axis
    return wigner_rotation(degree, math.atan2(y, x), math.atan2(math.hypot(x, y), z), 0)


def _subspace_width(layout: ModeLayout, m: int) -> int:
    return sum(
        2 * len(bodies) * max(0, order + 1 - max(m, 1)) for order, bodies in layout.bodies_by_order.items()
    )


class Axial:
    """``limit`` is the number of iterations allowed, or None to factorise."""

    def __init__(self, system: SphericalSystem, limit: int | None) -> None:
        self._system, self._layout, self._limit = system, system.layout, limit
        self._axis = common_axis(self._layout.structure) or _Z
        self._subspaces = _subspaces(self._layout)
        self._solvers: dict[int, Solver] = {}
        self._coefficients: dict[tuple[bool, tuple[int, int]], Complexes] = {}

    @staticmethod
    def cost(layout: ModeLayout, columns: int, iterative: bool) -> Cost:
        subspace_cost = Toeplitz.cost if iterative else direct_cost
        top = max(layout.orders)
        subspaces = [
            subspace_cost((layout.sites, 1, 1), _subspace_width(layout, m), 2 * columns)
            for m in range(top + 1)
        ]
        entries = 4 * (2 * layout.sites - 1) * sum(layout.orders) ** 2 * (top + 1) / 3
        seconds = (
            sum(subspace.seconds for subspace in subspaces) + 3 * entries * TRANSLATED_ENTRY + 60 * top * CALL
        )
        return Cost(seconds, sum(subspace.memory for subspace in subspaces) + 1.5 * ENTRY_BYTES * entries)

    def _translate(self, regular: bool, m: int | None = None) -> dict[tuple[int, int], Complexes]:
        """For each pair of orders: (offsets, bodies to, bodies from, kinds, m, degrees to, degrees from).

        For one m, without that axis and the degrees below it.
        """
        system, found = self._system, {}
        for orders, steps in _steps(self._layout).items():
            if (regular, orders) not in self._coefficients:
                if system.bloch:
                    radial = axial_sums([system.bloch], steps.distances, sum(orders))
                else:
                    radial = radial_functions(system.k * steps.distances, sum(orders), regular)
                scales = (
                    system.log_scales[steps.to, : orders[0]],
                    system.log_scales[steps.source, : orders[1]],
                )
                self._coefficients[regular, orders] = coaxial_coefficients(radial, *scales)
            kinds = self._coefficients[regular, orders]
            if m is None:
                found[orders] = np.concatenate([kinds, kinds * steps.inversion[:, None]])[steps.which]
            elif m <= min(orders):
                first = max(m, 1) - 1
                kinds = kinds[:, :, m, first:, first:]
                found[orders] = np.concatenate([kinds, kinds * steps.inversion[:, first:, first:]])[
                    steps.which
                ]
        return found

    def _kernel(self, m: int, regular: bool) -> Complexes:
        subspace = self._subspaces[m]
        offsets, width = len(self._layout.offsets), len(subspace.modes)
        kernel = np.zeros((offsets, width, width), complex)
        for orders, coefficients in self._translate(regular, abs(m)).items():
            kinds = coefficients.transpose(0, 1, 4, 3, 2, 5)
            blocks = from_kinds(kinds.reshape(offsets, -1, 2, math.prod(kinds.shape[-2:])))
            if blocks.shape == kernel.shape:
                kernel = blocks
            else:
                rows, columns = (
                    np.r_[tuple(subspace.slices[body] for body in self._layout.bodies_by_order[order])]
                    for order in orders
                )
                kernel[:, rows[:, None], columns] = blocks
        if isinstance(self._system, LayeredSystem):
            kernel += self._system.axial_reflections[abs(m)]
        if m < 0:
            kernel *= subspace.mirrored * subspace.mirrored.T
        return kernel[:, None, None]

    def _solver(self, m: int) -> Solver:
        if m not in self._solvers:
            subspace, kernel = self._subspaces[m], partial(self._kernel, m)
            tmatrix = self._system.tmatrix.part(subspace.own, subspace.slices)
            self._solvers[m] = (
                Dense(kernel, tmatrix) if self._limit is None else Toeplitz(kernel, tmatrix, self._limit)
            )
        return self._solvers[m]

    def _turned(self, vectors: Complexes, back: bool) -> Complexes:
        """Into the frame whose z is the axis, or back from it."""
        if self._axis == _Z:
            return vectors
        turned = np.empty_like(vectors)
        for order, bodies in self._layout.bodies_by_order.items():
            cell = self._layout.modes_of(bodies)
            for degree in range(1, order + 1):
                rotation = _onto_axis(degree, self._axis)
                kept = cell[:, 2 * (degree**2 - 1) : 2 * degree * (degree + 2)]
                part = vectors[:, kept].reshape(len(vectors), len(bodies), 2 * degree + 1, -1)
                part = (rotation if back else rotation.conj().T) @ part
                turned[:, kept] = part.reshape(len(vectors), *kept.shape, -1)
        return turned

    def _each_m(self, step: Callable[[int, Complexes], Complexes], vectors: Complexes) -> Complexes:
        vectors = self._turned(vectors, back=False)
        results, columns = np.empty_like(vectors), vectors.shape[-1]
        paired = self._system.tmatrix.is_diagonal  # spheres answer m and −m alike
        for m, subspace in self._subspaces.items():
            if paired and m > 0:
                opposite = self._subspaces[-m].modes
                both = np.concatenate(
                    [vectors[:, subspace.modes], subspace.mirrored * vectors[:, opposite]], axis=2
                )
                both = step(m, both)
                results[:, subspace.modes] = both[..., :columns]
                results[:, opposite] = subspace.mirrored * both[..., columns:]
            elif m == 0 or not paired:
                results[:, subspace.modes] = step(m, vectors[:, subspace.modes])
        return self._turned(results, back=True)

    def solve(self, incident: Complexes) -> Complexes:
        stalls = Stalls()
        return stalls.checked(
            self._each_m(lambda m, part: stalls.solve(self._solver(m).solve, part), incident)
        )

    def couple(self, field: Complexes) -> Complexes:
        """Only with a limit on the iterations."""
        return self._each_m(lambda m, part: cast(Toeplitz, self._solver(m)).couple(part), field)

    def radiate(self, outgoing: Complexes) -> Complexes:
        return self._each_m(lambda m, part: self._solver(m).radiate(part), outgoing)
