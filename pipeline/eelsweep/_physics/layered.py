"""EELS and CL of particles before layers, at one energy and given orders: ``probabilities`` for a substrate.

The layers take up light too, so the loss is not the particles' absorption plus the light. By reciprocity it
is that of the bare layers, less Re Σ b·p over the outgoing waves p and the reversed beam's coefficients b.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eelsweep._physics.coupling.crossed import Passage, passages, radiating_waves
from eelsweep._physics.coupling.layout import layout_of
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.coupling.symmetry import is_centred
from eelsweep._physics.outputs import FarField, Outputs
from eelsweep._physics.probabilities import VECTOR_BATCH, Answer, forms_of, incident_waves, paired
from eelsweep._physics.solution import SolvedWaves
from eelsweep._physics.solvers import BestSolver, KeptSolvers
from eelsweep._physics.substrate.beam import ReflectedBeam
from eelsweep._physics.substrate.farfield import LayeredFarField, light_of_particles
from eelsweep._physics.substrate.system import LayeredSystem
from eelsweep._physics.waves.modes import modes
from eelsweep._units import Complexes, Floats

_WHOLE = 0.4  # of the order
_REACH = 3.0  # degrees, times (radius/distance)²
_MOST_BEAMS = 1024  # at once; the far field takes more memory for each than the waves of a low order do


@dataclass(frozen=True, eq=False)
class LayeredWaves(SolvedWaves):
    """At one speed. ``incident`` is without the layers' share. Losses are what the particles add."""

    reverse: Complexes  # what the layers add to the reversed beam's coefficients

    @cached_property
    def _far_field(self) -> LayeredFarField:
        system, outgoing = self.radiating
        assert isinstance(system, LayeredSystem)
        return light_of_particles(system, system.stack, outgoing, float(self.betas[0]), self.positions)

    def far_field(self) -> FarField:
        return self._far_field

    def light_by_multipole(self, degrees: int) -> None:
        """Multipoles about the origin need the host all around."""

    def losses(self) -> Floats:
        return super().losses() - (self.reverse * self.outgoing).real

    def loss_by_particle(self) -> Floats:
        shape = len(self.positions), self.system.layout.sites, self.problem.unrolled_cells, -1
        return super().loss_by_particle().reshape(shape).swapaxes(1, 2).reshape(shape[0], -1)


def _tapered(passage: Passage, order: int, radius: float) -> Passage:
    """A crossed sphere's waves hardly fall with the degree, so a sharp cut would ring in a narrow gap.

    The degrees that radiate are left whole, and so are those that truly reach the gap from the beam's exit.
    """
    reaching = _REACH * (radius / passage.distances.clip(radius / order)) ** 2
    whole = reaching.clip(max(_WHOLE * order, passage.source.radiating_order(True))).clip(max=order)[:, None]
    share = ((modes(order).degree - whole) / (order + 1 - whole)).clip(0)
    weights = 1 - share + np.sin(math.tau * share) / math.tau
    return replace(passage, incident=weights * passage.incident, reverse=weights * passage.reverse)


def solve_layered(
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
    """As ``probabilities.solve``; but with ``crossing``, the crossed bodies' whole own loss is left out."""
    layout, shape = layout_of(problem.structure, orders), (len(betas), len(positions))
    system = problem.system(layout, index, 1.0, perturbed)
    assert isinstance(system, LayeredSystem)
    centred = is_centred(problem.structure, positions)
    solver = BestSolver(system, math.prod(shape), centred, problem.accuracy.memory, kept)
    eels, cl, top_share, residual, anomaly = np.zeros((5, *shape))
    answer, extras = Answer(eels, cl, top_share, residual, anomaly), []
    step = max(1, min(_MOST_BEAMS, VECTOR_BATCH // layout.unknowns))
    for speed, beta in enumerate(betas.tolist()):
        reflected = ReflectedBeam(
            layout, system.stack, system.log_scales, beta, positions, system.reflections.beams
        )
        for run in (slice(start, start + step) for start in range(0, len(positions), step)):
            beams = betas[[speed]], positions[run]
            # Beside transition radiation, even the total light feels a weak multipole's amplitude.
            crossed = passages(problem, system, index, *beams, True) if crossing else []
            if system.contact:
                crossed = [
                    _tapered(each, orders[each.body], problem.structure.bodies[each.body].radius)
                    for each in crossed
                ]
            direct, (incident, reverse) = incident_waves(system, *beams, crossed), reflected.coefficients(run)
            felt = solver.solve(direct + incident)
            outgoing = system.tmatrix @ felt
            radiating = radiating_waves(problem, system, index, outgoing, crossed)
            waves = LayeredWaves(
                problem, index, *beams, system, direct, outgoing, crossed, radiating, reverse
            )
            answer.eels[speed, run] = problem.bare(beta).eels[index] + waves.losses().sum(axis=(0, 1))
            answer.cl[speed, run] = waves.far_field().between(0, math.pi)
            top, response = (
                forms_of(system, direct, felt, outgoing, paired)[2],
                paired(direct + incident, outgoing),
            )
            answer.top_share[speed, run] = np.abs(top) / (np.abs(response) + 1e-300)
            extras.append(outputs.compute(waves))
    answer.residual[:] = solver.residual
    answer.add_extras(extras)
    return answer
