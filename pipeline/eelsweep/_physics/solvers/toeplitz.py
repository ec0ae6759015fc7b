"""Long chains and large arrays: FFT products inside a preconditioned iteration."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import CALL, ENTRY_BYTES, MULTIPLY_ADD, STREAMED_ENTRY
from eelsweep._physics.solvers.convolution import Circulant, circulant_inverse, convolution
from eelsweep._physics.solvers.krylov import Operator, iterate, krylov_memory, krylov_seconds
from eelsweep._units import Complexes

Kernel = Callable[[bool], Complexes]  # with regular waves, or else with outgoing ones


def typical_iterations(grid: tuple[int, ...]) -> int:
    """The edges that the preconditioner misses are two points of a chain, but whole sides of an array."""
    return 12 if max(grid) == math.prod(grid) else 45


class Iteration(NamedTuple):
    translate: Circulant
    tmatrix: BlockDiagonal
    precondition: Operator
    limit: int

    def couple(self, field: Complexes) -> Complexes:
        return self.translate(self.tmatrix @ field)

    def solve(self, incident: Complexes) -> Complexes:
        return iterate(self.couple, self.precondition, incident, self.limit)


class Toeplitz:
    def __init__(self, kernel: Kernel, tmatrix: BlockDiagonal, limit: int) -> None:
        self._kernel, outgoing = kernel, kernel(False)
        precondition = circulant_inverse(outgoing, tmatrix)
        self._iteration = Iteration(convolution(outgoing), tmatrix, precondition, limit)

    @staticmethod
    def cost(grid: tuple[int, ...], width: int, columns: int) -> Cost:
        """Without the making of the kernels."""
        sites, offsets = math.prod(grid), math.prod(2 * n - 1 for n in grid)
        entries, iterations = (offsets + sites) * width**2, typical_iterations(grid)
        setup = 20 * entries * STREAMED_ENTRY + 4 * sites * width**3 * MULTIPLY_ADD
        product = entries * (STREAMED_ENTRY + 2 * columns * MULTIPLY_ADD) + 30 * CALL
        product += 20 * offsets * width * columns * STREAMED_ENTRY
        seconds = setup + iterations * product + krylov_seconds(sites * width, columns, iterations)
        memory = ENTRY_BYTES * (2.2 * offsets + 2 * sites) * width**2 + krylov_memory(sites * width, columns)
        return Cost(seconds, memory)

    def solve(self, incident: Complexes) -> Complexes:
        return self._iteration.solve(incident)

    def couple(self, field: Complexes) -> Complexes:
        return self._iteration.couple(field)

    @cached_property
    def _regular(self) -> Circulant:
        return convolution(self._kernel(True))

    def radiate(self, outgoing: Complexes) -> Complexes:
        return self._regular(outgoing)
