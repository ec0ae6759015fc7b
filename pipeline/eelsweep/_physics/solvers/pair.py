"""Two spheres, whose narrow gap asks for the highest orders: for each m, one of the two is eliminated."""

from functools import cached_property

import numpy as np

from eelsweep._physics.coupling.layout import ModeLayout
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import CALL, ENTRY_BYTES, MULTIPLY_ADD, STREAMED_ENTRY
from eelsweep._physics.solvers.axial import Axial
from eelsweep._physics.solvers.direct import Factorised
from eelsweep._physics.waves.coaxial import coaxial_coefficients, coaxial_cost, radial_functions
from eelsweep._physics.waves.translation import from_kinds
from eelsweep._units import Complexes

_RINGING = 1e3  # a scaled T-matrix above this would cost as many digits, since the elimination does not pivot


def is_pair(layout: ModeLayout) -> bool:
    structure = layout.structure
    free = structure.particle_count == 2 and not structure.periodic and structure.face is None
    return free and all(body.kind == "sphere" for body in structure.bodies)


class _Eliminated:
    """One m. ``forth`` translates from the second sphere to the first.

    The way back is its transpose, with the signs of the magnetic modes turned.
    """

    def __init__(self, forth: Complexes, first: Complexes, second: Complexes) -> None:
        self._forth, self._first, self._second = forth, first[:, None].copy(), second[:, None]
        self._first[1::2] *= -1
        self._signs = 1 - 2 * (np.arange(len(second))[:, None] % 2)
        round_trip = (forth * (self._signs * self._second).T) @ forth.T
        round_trip *= self._first.T
        self._inverse = Factorised(round_trip)

    def solve(self, incident: Complexes) -> Complexes:
        flat = incident.reshape(-1, incident.shape[-1])
        first, second = flat[: len(self._forth)], flat[len(self._forth) :]
        first = self._inverse(first + self._forth @ (self._second * second))
        second = second + self._signs * (self._forth.T @ (self._first * first))
        return np.concatenate([first, second]).reshape(incident.shape)


class Pair(Axial):
    def __init__(self, system: SphericalSystem) -> None:
        super().__init__(system, None)
        self._eliminated: dict[int, _Eliminated] = {}

    @staticmethod
    def pair_cost(layout: ModeLayout, columns: int) -> Cost:
        first, second = layout.orders[0], layout.orders[-1]
        reach = min(first, second)
        kept, gone = 2 * (first - np.arange(reach + 1.0)), 2 * (second - np.arange(reach + 1.0))
        entries, making = float(kept @ gone), coaxial_cost(1, first, second)
        work = kept**2 @ (0.7 * gone + kept / 3) + 3 * columns * (entries + kept @ kept)
        seconds = making.seconds + work * MULTIPLY_ADD + 4 * entries * STREAMED_ENTRY
        seconds += (110 + 16 * max(first, second)) * CALL
        return Cost(float(seconds), making.memory + 1.3 * ENTRY_BYTES * (entries + float(kept @ kept)))

    @cached_property
    def _forth(self) -> Complexes:
        layout, system = self._layout, self._system
        first, second = layout.centres.reshape(2, 3) @ self._axis
        radial = radial_functions(
            np.array([system.k * (first - second)]), layout.orders[0] + layout.orders[-1], False
        )
        return coaxial_coefficients(
            radial, system.log_scales[:1, : layout.orders[0]], system.log_scales[-1:, : layout.orders[-1]]
        )

    def _solve_m(self, m: int, incident: Complexes) -> Complexes:
        if m not in self._eliminated:
            own, blocks, lowest = self._subspaces[m].own, self._system.tmatrix.blocks, max(m, 1) - 1
            if not (len(own[0]) and len(own[-1])):
                return incident
            forth = from_kinds(self._forth[:, :, m, lowest:, lowest:].swapaxes(1, 2))[0]
            self._eliminated[m] = _Eliminated(forth, blocks[0][own[0]], blocks[-1][own[-1]])
        return self._eliminated[m].solve(incident)

    def solve(self, incident: Complexes) -> Complexes:
        if max(np.abs(block).max() for block in self._system.tmatrix.blocks) > _RINGING:
            return super().solve(incident)
        return self._each_m(self._solve_m, incident)
