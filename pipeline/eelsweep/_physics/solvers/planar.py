"""Arrays in one plane, of particles that are their own mirror images in it.

Waves that are even and odd in z do not mix, and each set has one mode for every degree and m. The two sets
are each other with electric and magnetic exchanged, so they share one kernel, of a quarter of the entries.
"""

from functools import cached_property, lru_cache

import numpy as np

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._physics.coupling.kernels import even_kernel
from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout
from eelsweep._physics.coupling.symmetry import SAME_MATRIX
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.problem import Cost
from eelsweep._physics.solvers.base import Stalls
from eelsweep._physics.solvers.convolution import Circulant, circulant_inverse, convolution
from eelsweep._physics.solvers.toeplitz import Iteration, Toeplitz
from eelsweep._physics.waves.modes import even_in_z
from eelsweep._units import Complexes


@lru_cache(maxsize=CACHED_LAYOUTS)
def _in_one_plane(layout: ModeLayout) -> bool:
    structure = layout.structure
    heights = {body.position[2] for body in structure.bodies}
    return structure.chain_length == 1 and structure.face is None and len(heights) == 1


def is_planar(layout: ModeLayout, tmatrix: BlockDiagonal | None) -> bool:
    """Without T-matrices, only spheres are known to be their own mirror images."""
    if not _in_one_plane(layout):
        return False
    if tmatrix is None:
        return all(body.kind == "sphere" for body in layout.structure.bodies)
    for block, order in zip(tmatrix.blocks, layout.orders, strict=True):
        even = even_in_z(order)
        if block.ndim == 2:
            mixing = np.abs([block[np.ix_(even, even ^ 1)], block[np.ix_(even ^ 1, even)]])
            if mixing.max() > SAME_MATRIX * np.abs(block).max():
                return False
    return True


class Planar:
    def __init__(self, system: SphericalSystem, limit: int) -> None:
        self._system, layout = system, system.layout
        kernel = self._kernel(regular=False)
        halves = [slice(span.start // 2, span.stop // 2) for span in layout.slices]
        tmatrices = [
            system.tmatrix.part([even_in_z(order) ^ odd for order in layout.orders], halves) for odd in (0, 1)
        ]
        inverses = [circulant_inverse(kernel, tmatrix) for tmatrix in tmatrices]
        translate = convolution(kernel)
        self._sets = [Iteration(translate, *each, limit) for each in zip(tmatrices, inverses, strict=True)]

    @staticmethod
    def cost(layout: ModeLayout, columns: int) -> Cost:
        """Without the making of the kernels."""
        half = Toeplitz.cost(layout.grid, layout.width // 2, columns)
        return Cost(1.8 * half.seconds, 1.3 * half.memory)

    def _kernel(self, regular: bool) -> Complexes:
        return even_kernel(self._system.layout, self._system.k, self._system.log_scales, regular)

    def solve(self, incident: Complexes) -> Complexes:
        field, stalls = np.empty_like(incident), Stalls()
        for odd, iteration in enumerate(self._sets):
            kept = self._system.layout.even_modes ^ odd
            field[:, kept] = stalls.solve(iteration.solve, incident[:, kept])
        return stalls.checked(field)

    def couple(self, field: Complexes) -> Complexes:
        waves = np.empty_like(field)
        for odd, iteration in enumerate(self._sets):
            kept = self._system.layout.even_modes ^ odd
            waves[:, kept] = iteration.couple(field[:, kept])
        return waves

    @cached_property
    def _regular(self) -> Circulant:
        return convolution(self._kernel(regular=True))

    def radiate(self, outgoing: Complexes) -> Complexes:
        waves, even = np.empty_like(outgoing), self._system.layout.even_modes
        for kept in (even, even ^ 1):
            waves[:, kept] = self._regular(outgoing[:, kept])
        return waves
