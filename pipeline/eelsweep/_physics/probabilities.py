"""EELS and CL of a structure at one energy and given orders. All values are times the energy in the host.

After Stamatopoulou and Rockstuhl, arXiv:2602.12743: EELS is −Re(a†p), and CL is p†·C¹·p, where the paper
prints p†p, which holds about one centre only.

EELS is formed as absorption plus light: −Re(a†p) would lose its digits in small particles without loss.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise, product
from typing import Self

import numpy as np

from eelsweep._physics.coupling.crossed import Passage, passages, radiating_unknowns, radiating_waves
from eelsweep._physics.coupling.farfield import (
    amplitudes_in_all_directions,
    cone_amplitudes,
    seconds_for_all_directions,
)
from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout, layout_of
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.coupling.symmetry import is_centred
from eelsweep._physics.coupling.system import SphericalSystem, System
from eelsweep._physics.outputs import Outputs
from eelsweep._physics.solution import SolvedWaves
from eelsweep._physics.solvers import BestSolver, KeptSolvers
from eelsweep._physics.waves.modes import modes
from eelsweep._units import Booleans, Complexes, Floats

VECTOR_BATCH = 1_000_000  # unknowns × columns solved at once
_CACHED = 100_000  # the same where only the totals are wanted, which stays in the processor's cache
_LEAST_COLUMNS = 256  # with fewer, triangular solves are slower
_MAP_ENTRIES = 10_000_000  # unknowns × harmonics that a map's quadratic forms may be made from
_QUADRATURE_SECONDS = 0.3  # beyond this, the estimate for the amplitudes in all directions is too hopeful
_BRIGHT = 1e-3  # of |f|·|p|: light that loses no more than three digits as a difference
_LOSSLESS = 1e-9  # of the whole response

Product = Callable[[Complexes, Complexes], Complexes]


@dataclass(eq=False)
class Answer:
    """Arrays of shape (speeds, beams, …), for the whole structure or one cell of an infinite chain."""

    eels: Floats
    cl: Floats
    top_share: Floats  # of the highest degrees in the response: a hint of what higher ones would add
    residual: Floats  # of an iteration that stalled
    anomaly: Floats  # the uncertainty that a Rayleigh anomaly brings
    extras: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Complexes, residual: Floats, anomaly: Floats) -> Self:
        """From the light and the three of ``forms_of``, along the first axis."""
        light, absorbed, response, top = values
        cl = light.real.clip(0)
        return cls(absorbed.real + cl, cl, np.abs(top) / (np.abs(response) + 1e-300), residual, anomaly)

    def add_extras(self, parts: list[dict[str, Floats]]) -> None:
        """From one run of columns after another."""
        for name in parts[0] if parts else ():
            joined = np.concatenate([part[name] for part in parts])
            self.extras[name] = joined.reshape(*self.eels.shape, *joined.shape[1:])


def paired(left: Complexes, right: Complexes) -> Complexes:
    """The inner product of each column with its counterpart."""
    return np.asarray(np.vecdot(left.mT, right.mT).sum(axis=0))


def _intensities(waves: Complexes) -> Floats:
    """Summed over the sites: shape (cell modes, columns)."""
    parts = np.ascontiguousarray(waves).view(float)
    squares = np.einsum("smc,smc->mc", parts, parts)
    return np.asarray(squares[:, ::2] + squares[:, 1::2])


def _all_pairs(left: Complexes, right: Complexes) -> Complexes:
    return left.reshape(-1, left.shape[-1]).conj().T @ right.reshape(-1, right.shape[-1])


@lru_cache(maxsize=CACHED_LAYOUTS)
def _top_modes(layout: ModeLayout) -> tuple[Booleans, Floats]:
    """The modes of the highest degree, and which of them have a tail that is summed apart."""
    top, round_body = [], []
    for body, order, width in zip(layout.structure.bodies, layout.orders, layout.widths, strict=True):
        degree = np.abs(np.arange(width) // 2 - order) if body.kind == "wire" else modes(order).degree
        # A shape's symmetry can silence every other degree.
        top.append(degree >= order - (body.kind == "general"))
        round_body.append(np.full(width, float(body.kind != "general")))
    chosen = np.concatenate(top)
    return chosen, np.concatenate(round_body)[chosen, None]


def radiated(system: System, solver: BestSolver, outgoing: Complexes, dot: Product) -> Complexes:
    if not isinstance(system, SphericalSystem):
        return dot(outgoing[:, :0], outgoing[:, :0])
    if system.bloch:
        cones = cone_amplitudes(system, outgoing)
        return dot(cones, cones)
    if system.layout.structure.lone:
        return dot(outgoing, system.scales[:, None] ** 2 * outgoing)
    seconds = seconds_for_all_directions(system, outgoing.shape[-1])
    if system is solver.system and seconds >= min(solver.seconds_to_radiate, _QUADRATURE_SECONDS):
        return dot(outgoing, solver.radiate(outgoing))
    return np.asarray(sum(dot(run, run) for run in amplitudes_in_all_directions(system, outgoing)))


def _light_of_beams(
    solver: BestSolver, felt: Complexes, outgoing: Complexes, forms: list[Complexes]
) -> Complexes:
    """What the beam loses and the particles do not absorb, wherever that difference keeps its digits."""
    system = solver.system
    structure = system.layout.structure
    if structure.wires or structure.periodic or structure.lone:
        return radiated(system, solver, outgoing, paired)
    light = -(forms[1] if solver.direct else paired(solver.incident_for(felt), outgoing)) - forms[0]
    # Rounding leaves a residual r in proportion to the field, which shifts the balance by Re(p†r).
    size = np.sqrt(_intensities(felt).sum(axis=0)) * np.sqrt(_intensities(outgoing).sum(axis=0))
    faint = np.flatnonzero(light.real < np.maximum(_BRIGHT * size, 1e-280))
    if len(faint):
        light[faint] = radiated(system, solver, outgoing[..., faint], paired)
    return light


def forms_of(
    system: System, incident: Complexes, felt: Complexes, outgoing: Complexes, dot: Product
) -> list[Complexes]:
    """Absorption, the whole response, and the part of it that the highest degrees add."""
    top, has_tail = _top_modes(system.layout)
    if dot is paired and system.tmatrix.is_diagonal:
        strength = _intensities(felt)
        added = strength[top] - has_tail * _intensities(incident)[top]
        return [
            system.absorption.diagonal @ strength,
            dot(incident, outgoing),
            system.tmatrix.diagonal[top] @ added,
        ]
    alone = dot(incident[:, top], has_tail * (system.tmatrix @ incident)[:, top])
    return [
        dot(felt, system.absorption @ felt),
        dot(incident, outgoing),
        dot(felt[:, top], outgoing[:, top]) - alone,
    ]


def map_columns(layout: ModeLayout, beams: int) -> int:
    """How many harmonics a map's quadratic forms span; zero where solving for each beam is quicker."""
    if layout.structure.face is not None:
        return 0  # the reflected wave of a beam is not made of its harmonics
    harmonics = layout.sites // layout.grid[0] * sum(2 * order + 1 for order in layout.orders)
    return harmonics if 1.3 * harmonics < beams and harmonics * layout.unknowns < _MAP_ENTRIES else 0


def _over_map(
    system: System, solver: BestSolver, beta: float, positions: Floats, harmonics: int
) -> Complexes:
    """A beam reaches the structure only through its harmonics, so each result is a small quadratic form."""
    units = np.eye(harmonics, dtype=complex).reshape(
        system.layout.sites // system.layout.grid[0], -1, harmonics
    )
    incident = system.incident(beta, units)
    felt = solver.solve(incident)
    outgoing = system.tmatrix @ felt
    forms = np.stack(
        [
            radiated(system, solver, outgoing, _all_pairs),
            *forms_of(system, incident, felt, outgoing, _all_pairs),
        ]
    )
    values, step = [], max(1, VECTOR_BATCH // (4 * harmonics))
    for start in range(0, len(positions), step):
        amplitudes = system.beam_harmonics(beta, positions[start : start + step]).reshape(harmonics, -1)
        # Subnormal products count for nothing, and slow the multiplication down many times.
        peak = np.abs(amplitudes).max(axis=0).clip(1e-300)
        amplitudes /= peak
        amplitudes[np.abs(amplitudes) < 1e-100] = 0
        values.append(np.einsum("ab,fab->fb", amplitudes.conj(), forms @ amplitudes) * peak**2)
    return np.concatenate(values, axis=1)


def incident_waves(system: System, betas: Floats, positions: Floats, crossed: list[Passage]) -> Complexes:
    """Of beams in the host alone. Columns run over speeds, then positions."""
    columns = [system.incident(beta, system.beam_harmonics(beta, positions)) for beta in betas]
    incident = np.concatenate(columns, axis=2) if len(columns) > 1 else columns[0]
    for passage in crossed:
        incident[passage.sites, system.layout.slices[passage.body], passage.columns] = passage.incident
    return incident


def _batches(
    problem: Problem,
    index: int,
    solver: BestSolver,
    betas: Floats,
    positions: Floats,
    outputs: Outputs,
    crossing: bool,
) -> Iterator[tuple[Floats, Floats, list[Passage]]]:
    """Speeds and positions that are solved together, and their passages through bodies."""
    system = solver.system
    step = max(1, VECTOR_BATCH // (radiating_unknowns(system) if crossing else system.layout.unknowns))
    speeds, run = max(1, step // len(positions)), max(_LEAST_COLUMNS, _CACHED // system.layout.unknowns)
    for first, start in product(range(0, len(betas), speeds), range(0, len(positions), step)):
        beams = betas[first : first + speeds], positions[start : start + step]
        crossed = passages(problem, system, index, *beams, outputs.resolves_light) if crossing else []
        if len(beams[0]) > 1 or outputs.shapes or not solver.direct:
            yield *beams, crossed
            continue
        runs = max(1, len(beams[1]) // run)
        for at, end in pairwise(len(beams[1]) * cut // runs for cut in range(runs + 1)):
            parts = (passage.within(at, end) for passage in crossed)
            yield beams[0], beams[1][at:end], [part for part in parts if len(part.columns)]


def _beam_by_beam(
    problem: Problem,
    index: int,
    solver: BestSolver,
    betas: Floats,
    positions: Floats,
    outputs: Outputs,
    crossing: bool,
) -> tuple[Complexes, list[dict[str, Floats]]]:
    """Columns run over speeds, then positions."""
    system, values, extras = solver.system, [], []
    for speeds, beams, crossed in _batches(problem, index, solver, betas, positions, outputs, crossing):
        incident = incident_waves(system, speeds, beams, crossed)
        felt = solver.solve(incident)
        outgoing = system.tmatrix @ felt
        radiating = radiating_waves(problem, system, index, outgoing, crossed)
        forms = forms_of(system, incident, felt, outgoing, paired)
        if radiating[0] is system:
            light = _light_of_beams(solver, felt, outgoing, forms)
        else:
            light = radiated(radiating[0], solver, radiating[1], paired)
        for passage in crossed:
            np.add.at(forms[0], passage.columns, passage.absorption_change(system, outgoing))
        values.append(np.stack([light, *forms]))
        extras.append(
            outputs.compute(
                SolvedWaves(problem, index, speeds, beams, system, incident, outgoing, crossed, radiating)
            )
        )
    return np.concatenate(values, axis=1), extras


def solve(
    problem: Problem,
    orders: tuple[int, ...],
    index: int,
    betas: Floats,
    positions: Floats,
    outputs: Outputs,
    crossing: bool,
    perturbed: bool = False,
    kept: KeptSolvers | None = None,
) -> Answer:
    """At the band's energy number ``index``; ``betas`` are relative to light in the host.

    With ``crossing``, the beams cross bodies, and what those would absorb on their own is left out.
    """
    structure, shape = problem.structure, (len(betas), len(positions))
    layout = layout_of(structure, orders)
    harmonics = 0 if outputs.shapes or crossing else map_columns(layout, len(positions))
    centred = not harmonics and is_centred(structure, positions)
    # The speed enters the equations of wires and infinite chains. Elsewhere one factorisation serves all.
    width = 1 if structure.periodic or structure.wires else len(betas)
    values, extras = [], []
    residual, anomaly = np.zeros((2, *shape))
    for first in range(0, len(betas), width):
        speeds = slice(first, first + width)
        system = problem.system(layout, index, float(betas[first]), perturbed)
        columns = width * (harmonics or len(positions))
        solver = BestSolver(system, columns, centred, problem.accuracy.memory, kept)
        if harmonics:
            values += [_over_map(system, solver, beta, positions, harmonics) for beta in betas[speeds]]
        else:
            forms, more = _beam_by_beam(problem, index, solver, betas[speeds], positions, outputs, crossing)
            values.append(forms)
            extras += more
        residual[speeds] = solver.residual
        if isinstance(system, SphericalSystem) and system.bloch:
            anomaly[speeds] = system.bloch.uncertainty
        del solver  # before the next one takes as much memory
    joined = np.concatenate(values, axis=1).reshape(4, *shape)
    if structure.periodic and any(body.kind == "general" for body in structure.bodies):
        # With neither loss nor light, all that is left is the rounding of a T-matrix.
        light, absorbed, response, _ = joined
        absorbed[(light.real <= 0) & (np.abs(absorbed) < _LOSSLESS * np.abs(response))] = 0
    answer = Answer.of(joined, residual, anomaly)
    answer.add_extras(extras)
    return answer
