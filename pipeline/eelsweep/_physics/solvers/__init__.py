"""The ways of solving a system, and the one function that chooses among them."""

import math
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any, NamedTuple, cast

from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout
from eelsweep._physics.coupling.symmetry import Generators, find_generators, sectors
from eelsweep._physics.coupling.system import SphericalSystem, System
from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import CALL, TRANSLATED_ENTRY
from eelsweep._physics.solvers import pairwise, toeplitz
from eelsweep._physics.solvers.axial import Axial, is_axial
from eelsweep._physics.solvers.base import IterativeSolver, Solver, Stalled
from eelsweep._physics.solvers.direct import Dense, Symmetric, direct_cost
from eelsweep._physics.solvers.krylov import MAX_ITERATIONS
from eelsweep._physics.solvers.pair import Pair, is_pair
from eelsweep._physics.solvers.planar import Planar, is_planar
from eelsweep._physics.solvers.stacked import Stacked, can_stack
from eelsweep._physics.substrate.cost import reflection_cost
from eelsweep._units import Complexes

_KEPT_BYTES = 32e6  # of solvers that are kept beside the one in use
_MAX_SYMMETRIC_UNKNOWNS = 500_000  # no symmetry makes a larger system small enough to factorise


class Algorithm(NamedTuple):
    name: str
    cost: Cost
    start: Callable[[Any, int], Solver]  # from a system and a limit on the iterations
    iterations: int = 0  # typical; zero if it does not iterate


class _Uncoupled:
    def __init__(self, system: SphericalSystem) -> None:
        self._system = system

    def solve(self, incident: Complexes) -> Complexes:
        return incident

    def radiate(self, outgoing: Complexes) -> Complexes:
        return self._system.scales[:, None] ** 2 * outgoing


def _axial_algorithms(layout: ModeLayout, columns: int) -> list[Algorithm]:
    cost = Axial.cost(layout, columns, False)
    algorithms = [Algorithm("axial", cost, lambda system, _: Axial(system, None))]
    if can_stack(layout) and layout.structure.face is None:
        algorithms.append(
            Algorithm("stacked", Stacked.stacked_cost(layout, columns), lambda system, _: Stacked(system))
        )
    if is_pair(layout):
        algorithms.append(Algorithm("pair", Pair.pair_cost(layout, columns), lambda system, _: Pair(system)))
    if layout.sites > 1:
        iterations = toeplitz.typical_iterations(layout.grid)
        algorithms.append(Algorithm("axial Toeplitz", Axial.cost(layout, columns, True), Axial, iterations))
    return algorithms


def _kernel_algorithms(
    layout: ModeLayout, columns: int, generators: Generators, planar: bool
) -> list[Algorithm]:
    structure, offsets = layout.structure, math.prod(layout.offset_grid)
    effort = 8 if structure.periodic else 1 if len(layout.orders) == 1 else 2
    making = effort * offsets * layout.width**2 * TRANSLATED_ENTRY
    making += effort * 60 * max(layout.orders) * len(layout.bodies_by_order) ** 2 * CALL

    def start_direct(system: System, _: int) -> Solver:
        if generators:
            return Symmetric(system.kernel, system.tmatrix, sectors(layout, generators))
        return Dense(system.kernel, system.tmatrix)

    def start_toeplitz(system: System, limit: int) -> Solver:
        return toeplitz.Toeplitz(system.kernel, system.tmatrix, limit)

    group = math.prod(operation.period for operation, _ in generators)
    cost = direct_cost(layout.grid, layout.width, columns, group, math.prod(count for _, count in generators))
    name = "symmetric" if generators else "dense"
    algorithms = [Algorithm(name, Cost(making + cost.seconds, cost.memory), start_direct)]
    if layout.sites > 1:
        cost = toeplitz.Toeplitz.cost(layout.grid, layout.width, columns)
        iterations = toeplitz.typical_iterations(layout.grid)
        algorithms.append(
            Algorithm("Toeplitz", Cost(making + cost.seconds, cost.memory), start_toeplitz, iterations)
        )
        if planar:
            half = Planar.cost(layout, columns)
            memory = half.memory if len(layout.orders) == 1 else cost.memory
            algorithms.append(
                Algorithm("planar", Cost(making / 2 + half.seconds, memory), Planar, iterations)
            )
    return algorithms


@lru_cache(maxsize=4 * CACHED_LAYOUTS)
def _algorithms(
    layout: ModeLayout, columns: int, axial: bool, generators: Generators, planar: bool
) -> list[Algorithm]:
    structure = layout.structure
    if structure.lone:
        return [Algorithm("uncoupled", Cost(0, 0), lambda system, _: _Uncoupled(system))]
    algorithms = (
        _axial_algorithms(layout, columns)
        if axial
        else _kernel_algorithms(layout, columns, generators, planar)
    )
    if not (axial or structure.periodic or structure.wires) and structure.face is None:
        cost = pairwise.Pairwise.cost(layout, columns)
        algorithms.append(
            Algorithm(
                "pairwise", cost, partial(pairwise.Pairwise, columns=columns), pairwise.TYPICAL_ITERATIONS
            )
        )
    if structure.face is not None:
        more = reflection_cost(layout, axial)
        algorithms = [
            each._replace(cost=Cost(each.cost.seconds + more.seconds, each.cost.memory + more.memory))
            for each in algorithms
        ]
    return sorted(algorithms, key=lambda algorithm: algorithm.cost.seconds)


def algorithms_for(layout: ModeLayout, system: System | None, columns: int, centred: bool) -> list[Algorithm]:
    """Every algorithm that suits, the quickest first. Without a system, as far as the outlines tell."""
    tmatrix = system.tmatrix if system else None
    compact = not (layout.structure.wires or layout.structure.lone)
    axial = compact and is_axial(layout, tmatrix)
    symmetric = compact and not axial and layout.unknowns < _MAX_SYMMETRIC_UNKNOWNS
    generators = find_generators(layout, tmatrix, centred) if symmetric else ()
    planar = compact and not axial and layout.sites > 1 and is_planar(layout, tmatrix)
    return _algorithms(layout, columns, axial, generators, planar)


def least_memory(layout: ModeLayout, columns: int, centred: bool) -> float:
    """Of any algorithm, as far as the outlines tell."""
    return min(algorithm.cost.memory for algorithm in algorithms_for(layout, None, columns, centred))


def choose(algorithms: list[Algorithm], memory: float) -> tuple[Algorithm, Algorithm | None]:
    """The quickest algorithm that fits (or else the smallest), and one to fall back on if it stalls."""
    fitting = [algorithm for algorithm in algorithms if algorithm.cost.memory <= memory]
    if not fitting:
        return min(algorithms, key=lambda algorithm: algorithm.cost.memory), None
    direct = next((algorithm for algorithm in fitting if not algorithm.iterations), None)
    return fitting[0], direct if fitting[0].iterations else None


class KeptSolvers:
    """Factorisations at one energy, for further beams that meet the same equations."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Solver, float]] = {}  # with their memory

    def start(self, algorithm: Algorithm, system: System, limit: int, centred: bool) -> Solver:
        key = system.variant, system.layout, algorithm.name, centred
        if key in self._kept:
            return self._kept[key][0]
        while sum(memory for _, memory in self._kept.values()) > _KEPT_BYTES:
            del self._kept[max(self._kept, key=lambda each: self._kept[each][1])]
        solver = algorithm.start(system, limit)
        if not algorithm.iterations:
            self._kept[key] = solver, algorithm.cost.memory
        return solver

    def clear(self) -> None:
        self._kept.clear()


class BestSolver:
    """Solves by the best algorithm. ``residual`` stays zero unless that stalls with no fallback."""

    def __init__(
        self, system: System, columns: int, centred: bool, memory: float, kept: KeptSolvers | None = None
    ) -> None:
        algorithm, self._fallback = choose(algorithms_for(system.layout, system, columns, centred), memory)
        limit = MAX_ITERATIONS
        if self._fallback:
            # Give up once the iteration has taken as long as the factorisation would.
            patience = self._fallback.cost.seconds / algorithm.cost.seconds
            limit = min(limit, math.ceil(algorithm.iterations * max(2, patience)))
        self.system = system
        self._solver = (
            kept.start(algorithm, system, limit, centred) if kept else algorithm.start(system, limit)
        )
        self.residual = 0.0
        self.direct = not algorithm.iterations
        # Of the time, radiate takes about as much as one more matrix does: little beside an iteration.
        self.seconds_to_radiate = algorithm.cost.seconds * (0.1 if algorithm.iterations else 0.4)

    def solve(self, incident: Complexes) -> Complexes:
        try:
            return self._solver.solve(incident)
        except Stalled as stalled:
            if self._fallback is None:
                self.residual = max(self.residual, stalled.residual)
                return stalled.field
        del self._solver  # its memory is needed
        self._solver, self._fallback = self._fallback.start(self.system, 0), None
        self.direct = True
        return self._solver.solve(incident)

    def incident_for(self, field: Complexes) -> Complexes:
        """What ``field`` answers exactly. Only after an iteration does that differ from what was asked."""
        assert not self.direct
        return field - cast(IterativeSolver, self._solver).couple(field)

    def radiate(self, outgoing: Complexes) -> Complexes:
        return self._solver.radiate(outgoing)
