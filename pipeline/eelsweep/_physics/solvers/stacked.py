"""A few spheres on a line: the systems of all m, padded to one size, are solved in a single call."""

from functools import lru_cache

import numpy as np

from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import CALL, ENTRY_BYTES, MULTIPLY_ADD, TRANSLATED_ENTRY
from eelsweep._physics.solvers.axial import Axial
from eelsweep._physics.solvers.convolution import offset_table
from eelsweep._physics.waves.coaxial import KINDS
from eelsweep._physics.waves.modes import mode_index
from eelsweep._units import Complexes, Integers


def can_stack(layout: ModeLayout) -> bool:
    return len(layout.bodies_by_order) == 1 and all(body.kind == "sphere" for body in layout.structure.bodies)


@lru_cache(maxsize=CACHED_LAYOUTS)
def _places(layout: ModeLayout) -> Integers:
    """The unknown at (m, particle × degree × kind, sign of m); padding points one past the last."""
    order = layout.orders[0]
    m, particle, degree, kind, sign = np.ogrid[
        : order + 1, : layout.structure.particle_count, 1 : order + 1, :2, :2
    ]
    places = particle * layout.widths[0] + mode_index(degree, m * (1 - 2 * sign), kind)
    return np.where((m <= degree) & (m >= sign), places, layout.unknowns).reshape(order + 1, -1, 2)


class Stacked(Axial):
    def __init__(self, system: SphericalSystem) -> None:
        super().__init__(system, None)
        layout = system.layout
        self._places = _places(layout)
        (coefficients,) = self._translate(regular=False).values()
        blocks = coefficients[offset_table(layout.grid)][:, :, :, :, KINDS]
        size = self._places.shape[1]
        coupling = blocks.transpose(6, 0, 2, 7, 4, 1, 3, 8, 5).reshape(-1, size, size)
        responses = np.append(np.tile(np.concatenate(system.tmatrix.blocks), layout.sites), 0)
        self._matrices = np.eye(size) - coupling * responses[self._places[:, None, :, 0]]

    @staticmethod
    def stacked_cost(layout: ModeLayout, columns: int) -> Cost:
        count, size = layout.orders[0] + 1, 2 * layout.orders[0] * layout.structure.particle_count
        seconds = count * size**2 * (2 * TRANSLATED_ENTRY + (size + 6 * columns) * MULTIPLY_ADD)
        return Cost(seconds + 25 * count * CALL, 5.5 * ENTRY_BYTES * count * size**2)

    def solve(self, incident: Complexes) -> Complexes:
        flat = self._turned(incident, back=False).reshape(-1, incident.shape[-1])
        field = np.concatenate([flat, np.zeros_like(flat[:1])])
        sources = field[self._places]
        # The equations of −m are those of m with the magnetic modes' signs turned.
        sources[:, 1::2, 1] *= -1
        solved = np.linalg.solve(self._matrices, sources.reshape(*sources.shape[:2], -1)).reshape(
            sources.shape
        )
        solved[:, 1::2, 1] *= -1
        field[self._places] = solved
        return self._turned(field[:-1].reshape(incident.shape), back=True)
