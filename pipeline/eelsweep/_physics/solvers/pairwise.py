"""Clusters without order, and high multipole orders: an iteration that forms no large matrix.

Each pair's waves are turned onto the line between the two, moved along it and turned back, at a cost of
order³ instead of order⁴. In waves of definite helicity that move does not mix the two kinds. The lowest
degrees, which carry the waves across the cluster, are solved for exactly in each step.
"""

import math
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._physics.coupling.kernels import finite_kernel
from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout, layout_of
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import CALL, ENTRY_BYTES, MULTIPLY_ADD, STREAMED_ENTRY, TRANSLATED_ENTRY
from eelsweep._physics.solvers.direct import Dense
from eelsweep._physics.solvers.krylov import Operator, iterate, krylov_memory, krylov_seconds
from eelsweep._physics.waves.coaxial import coaxial_coefficients, radial_functions
from eelsweep._physics.waves.modes import mode_count, power_of_i
from eelsweep._physics.waves.rotation import eigenvectors_of_jx
from eelsweep._units import Complexes, Floats, Integers

TYPICAL_ITERATIONS = 25
_BATCH = 20_000  # coefficients of the waves in one group of pairs: they should stay in the processor's cache
_LEAST_BATCH = 24  # pairs
_COLUMNS = 8  # at once
_LOW_STEPS = 15  # iterations' worth of time that factorising the lowest degrees may take
_LOW_UNKNOWNS = 3500


def _helicity(vectors: Complexes) -> Complexes:
    """Between parity and helicity, either way; ``vectors`` is (modes, columns)."""
    electric, magnetic = vectors[::2], vectors[1::2]
    return np.stack([electric + magnetic, electric - magnetic], axis=1).reshape(vectors.shape) / math.sqrt(2)


def _real_product(matrix: Floats, waves: Complexes) -> Complexes:
    """Along the first axis."""
    return (matrix @ waves.reshape(len(waves), -1).view(float)).view(complex).reshape(-1, *waves.shape[1:])


def _middle(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """Those of |m| ≤ ``reach``, along the first axis."""
    return values[len(values) // 2 - reach : len(values) // 2 + reach + 1]


class _Group:
    """Some particles of one order, each lit by all others of one order.

    A tilt by θ is exp(−iθ·J_y), which is a phase for each eigenvector of J_y. Those are the same for all
    pairs, so the pairs run along the last axis of plain matrix products.
    """

    def __init__(self, layout: ModeLayout, to: Integers, sources: Integers) -> None:
        count, centres = len(layout.orders), layout.centres.reshape(-1, 3)
        self.to_order, self.from_order = layout.orders[to[0] % count], layout.orders[sources[0] % count]
        self.reach, top = sorted((self.to_order, self.from_order))  # the largest |m| that passes the axis
        self.rows, self.columns = (
            ((particles // count * layout.width)[:, None] + layout.modes_of(particles % count)).T
            for particles in (to, sources)
        )
        lit, self._source = np.nonzero(to[:, None] != sources)
        self._to_bodies, self._from_bodies = to[lit] % count, sources[self._source] % count
        x, y, z = (centres[to[lit]] - centres[sources[self._source]]).T
        self._distances, m = np.sqrt(x * x + y * y + z * z), np.arange(-top, top + 1)[:, None, None]
        turns, tilts = (np.exp(1j * m * angle) for angle in (np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)))
        self._inward = turns * power_of_i(m), tilts
        self._outward = self._inward[0].conj(), tilts.conj()

    def moves(self, system: SphericalSystem, regular: bool) -> list[Complexes]:
        """For each m ≥ 0: (helicity, pairs, degrees to, degrees from). At −m the helicities change places."""
        kinds = coaxial_coefficients(
            radial_functions(system.k * self._distances, self.to_order + self.from_order, regular),
            system.log_scales[self._to_bodies, : self.to_order],
            system.log_scales[self._from_bodies, : self.from_order],
        )
        found = []
        for m in range(self.reach + 1):
            like, unlike = kinds[:, :, m, max(m - 1, 0) :, max(m - 1, 0) :].swapaxes(0, 1)
            found.append(np.empty((2, *like.shape), complex))
            np.add(like, unlike, out=found[-1][0])
            np.subtract(like, unlike, out=found[-1][1])
        return found

    def _onto_axes(self, vectors: Complexes) -> Complexes:
        """Shape (m, degrees, helicity × columns, pairs); what has |m| above its degree is not set."""
        sources = (
            vectors[self.columns].swapaxes(1, 2).reshape(len(self.columns) // 2, -1, self.columns.shape[1])
        )
        aligned = np.empty(
            (2 * self.reach + 1, self.from_order, sources.shape[1], len(self._source)), complex
        )
        for degree in range(1, self.from_order + 1):
            basis, kept = eigenvectors_of_jx(degree), min(degree, self.reach)
            waves = sources[degree**2 - 1 : degree * (degree + 2)].take(self._source, axis=2)
            for phases, matrix in zip(self._inward, (basis.T, _middle(basis, kept)), strict=True):
                waves *= _middle(phases, degree)
                waves = _real_product(matrix, waves)
            _middle(aligned, kept)[:, degree - 1] = waves
        return aligned

    def _moved(self, moves: list[Complexes], aligned: Complexes) -> Complexes:
        moved = np.empty((len(aligned), self.to_order, *aligned.shape[2:]), complex)
        # Seen as (m, helicity, pairs, degrees, columns).
        before, after = (
            each.reshape(*each.shape[:2], 2, -1, each.shape[-1]).transpose(0, 2, 4, 1, 3)
            for each in (aligned, moved)
        )
        for m, move in enumerate(moves):
            up, down, degrees = self.reach + m, self.reach - m, slice(max(m - 1, 0), None)
            both = move @ np.concatenate([before[up, :, :, degrees], before[down, ::-1, :, degrees]], axis=3)
            after[up, :, :, degrees] = both[..., : before.shape[-1]]
            after[down, ::-1, :, degrees] = both[..., before.shape[-1] :]
        return moved

    def apply(self, moves: list[Complexes], vectors: Complexes) -> Complexes:
        """From helicity waves (unknowns, columns) to those at ``rows``: (modes, particles, columns)."""
        moved, arrived = self._moved(moves, self._onto_axes(vectors)), []
        for degree in range(1, self.to_order + 1):
            basis, kept = eigenvectors_of_jx(degree), min(degree, self.reach)
            waves = _middle(moved, kept)[:, degree - 1]
            for phases, matrix in zip(self._outward[::-1], (_middle(basis, kept).T, basis), strict=True):
                waves = _real_product(matrix, waves)
                waves *= _middle(phases, degree)
            arrived.append(waves.reshape(-1, len(self._source) // self.rows.shape[1]).sum(axis=1))
        return np.concatenate(arrived).reshape(len(self.rows), -1, self.rows.shape[1]).swapaxes(1, 2)


@lru_cache(maxsize=CACHED_LAYOUTS)
def _groups(layout: ModeLayout) -> list[_Group]:
    first = len(layout.orders) * np.arange(layout.sites)[:, None]
    particles = {order: (first + bodies).ravel() for order, bodies in layout.bodies_by_order.items()}
    groups = []
    for (to_order, to), (from_order, sources) in product(particles.items(), repeat=2):
        if to_order != from_order or len(to) > 1:
            pairs = max(_LEAST_BATCH, _BATCH // mode_count(max(to_order, from_order)))
            parts = np.array_split(to, min(len(to), math.ceil(len(to) * len(sources) / pairs)))
            groups += [_Group(layout, part, sources) for part in parts]
    return groups


@lru_cache(maxsize=CACHED_LAYOUTS)
def _step_cost(layout: ModeLayout, columns: int) -> tuple[float, float]:
    """The seconds of one product, and the number of coaxial coefficients."""
    counts = {order: layout.sites * len(bodies) for order, bodies in layout.bodies_by_order.items()}
    seconds = entries = 0.0
    for (to_order, to), (from_order, sources) in product(counts.items(), repeat=2):
        pairs, (lower, higher) = to * (sources - (to_order == from_order)), sorted((to_order, from_order))
        own = pairs * (lower + 1) * (lower + 1) * (higher - lower / 3)
        waves = pairs * (mode_count(to_order) + mode_count(from_order))
        calls = (1 + waves / 2 / _BATCH) * (5 + 3 * (to_order + from_order)) * -(-columns // _COLUMNS)
        seconds += calls * CALL + (own + 4 * waves * columns) * STREAMED_ENTRY
        seconds += 2 * columns * (own + higher * waves) * MULTIPLY_ADD
        entries += own
    return seconds, entries


def _low_cost(unknowns: int) -> Cost:
    seconds = unknowns**2 * (unknowns / 3 * MULTIPLY_ADD + TRANSLATED_ENTRY)
    return Cost(seconds, ENTRY_BYTES * 2.2 * unknowns**2)


def _low_unknowns(layout: ModeLayout, order: int) -> int:
    return layout.sites * sum(mode_count(min(order, own)) for own in layout.orders)


@lru_cache(maxsize=CACHED_LAYOUTS)
def _low_order(layout: ModeLayout, columns: int) -> int:
    """The degrees that are solved for exactly; none where even the dipoles are too many."""
    allowed, order = _LOW_STEPS * _step_cost(layout, columns)[0], 0
    while order + 1 < max(layout.orders):
        unknowns = _low_unknowns(layout, order + 1)
        if unknowns > _LOW_UNKNOWNS or _low_cost(unknowns).seconds > allowed:
            break
        order += 1
    return order


def _low_degrees_solved(system: SphericalSystem, order: int) -> Operator:
    if not order:
        return lambda field: field
    layout = system.layout
    low = layout_of(layout.structure, tuple(min(order, own) for own in layout.orders))
    own = [np.arange(width) for width in low.widths]
    kept = np.concatenate([span.start + modes for span, modes in zip(layout.slices, own, strict=True)])
    solver = Dense(
        lambda regular: finite_kernel(low, system.k, system.log_scales[:, :order], regular),
        system.tmatrix.part(own, low.slices),
    )

    def precondition(field: Complexes) -> Complexes:
        field = field.copy()
        field[:, kept] = solver.solve(field[:, kept])
        return field

    return precondition


class Pairwise:
    def __init__(self, system: SphericalSystem, limit: int, columns: int) -> None:
        self._system, self._limit = system, limit
        self._precondition = _low_degrees_solved(system, _low_order(system.layout, columns))
        self._groups = _groups(system.layout)
        self._moves = [group.moves(system, regular=False) for group in self._groups]

    @staticmethod
    def cost(layout: ModeLayout, columns: int) -> Cost:
        (step, entries), unknowns = (
            _step_cost(layout, columns),
            _low_unknowns(layout, _low_order(layout, columns)),
        )
        low, top = _low_cost(unknowns), max(layout.orders)
        step += unknowns**2 * (STREAMED_ENTRY / 2 + columns * MULTIPLY_ADD)
        seconds = low.seconds + 6 * entries * TRANSLATED_ENTRY + TYPICAL_ITERATIONS * step
        seconds += krylov_seconds(layout.unknowns, columns, TYPICAL_ITERATIONS)
        count = layout.structure.particle_count
        group = min(count**2, max(count, 2 * _LEAST_BATCH, 2 * _BATCH // mode_count(top)))
        numbers = entries + count**2 * (8 * top + 6)
        numbers += group * (top + 1) ** 2 * (4 * top + 12 * min(columns, _COLUMNS))
        return Cost(seconds, low.memory + ENTRY_BYTES * numbers + krylov_memory(layout.unknowns, columns))

    def _translate(self, vectors: Complexes, regular: bool) -> Complexes:
        helical = _helicity(vectors.reshape(-1, vectors.shape[-1]))
        total = np.zeros_like(helical)
        for group, outgoing in zip(self._groups, self._moves, strict=True):
            moves = group.moves(self._system, regular=True) if regular else outgoing
            for start in range(0, total.shape[1], _COLUMNS):
                some = slice(start, start + _COLUMNS)
                total[group.rows, some] += group.apply(moves, helical[:, some])
        return _helicity(total).reshape(vectors.shape)

    def couple(self, field: Complexes) -> Complexes:
        return self._translate(self._system.tmatrix @ field, regular=False)

    def solve(self, incident: Complexes) -> Complexes:
        return iterate(self.couple, self._precondition, incident, self._limit)

    def radiate(self, outgoing: Complexes) -> Complexes:
        own = self._system.scales[:, None] ** 2 * outgoing
        return own + self._translate(outgoing, regular=True)
