"""The solved waves of a structure at one energy, as the ``Solution`` that outputs are made from."""

from dataclasses import dataclass, field

import numpy as np

from eelsweep._physics.coupling.crossed import Passage
from eelsweep._physics.coupling.farfield import cone_amplitudes, far_field_of
from eelsweep._physics.coupling.origin import translations_to_origin
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.coupling.system import SphericalSystem, System
from eelsweep._physics.order.neighbours import hits
from eelsweep._physics.order.own import bulk_losses
from eelsweep._physics.order.tail import tail_shells
from eelsweep._physics.outputs import Cones, FarField, Quantity
from eelsweep._physics.scatterers import General
from eelsweep._physics.substrate.bare import BareFarField
from eelsweep._physics.waves.modes import mode_count, order_of
from eelsweep._units import Complexes, Floats

WITHOUT_WAVES = frozenset({Quantity.BULK_LOSS, Quantity.BACKGROUND, Quantity.PLANE_WAVE})


def _by_degree_and_kind(terms: Floats, degrees: int) -> Floats:
    """(modes, columns) → (columns, degrees, electric and magnetic)."""
    kept = min(degrees, order_of(len(terms)))
    by_kind = terms[: mode_count(kept)].reshape(-1, 2, terms.shape[-1])
    sums = np.zeros((degrees, *by_kind.shape[1:]))
    sums[:kept] = np.add.reduceat(by_kind, np.arange(1, kept + 1) ** 2 - 1)
    return sums.transpose(2, 0, 1)


@dataclass(frozen=True, eq=False)
class WithoutWaves:
    """What needs no solve for the beams: the quantities of ``WITHOUT_WAVES``, and all about bare layers."""

    problem: Problem
    index: int  # of the energy
    betas: Floats  # the columns run over these, then over the positions
    positions: Floats
    lit: Floats | None = field(default=None, kw_only=True)  # see ``plane_wave.CrossSections``

    def bulk_loss(self) -> Floats:
        crossed, beams = hits(self.problem.structure, self.positions), len(self.positions)
        losses = np.array(
            [bulk_losses(self.problem, crossed, beams, self.index, beta) for beta in self.betas]
        )
        if self.problem.layers:
            losses += [[self.problem.bare(beta).bulk[self.index]] for beta in self.betas.tolist()]
        return losses.ravel()

    def background(self) -> Floats | None:
        if not self.problem.layers:
            return None
        bare = [
            (each.eels[self.index], each.cl[self.index])
            for each in map(self.problem.bare, self.betas.tolist())
        ]
        return np.repeat(np.transpose(bare), len(self.positions), axis=1)

    def cross_sections(self) -> Floats | None:
        if self.lit is None:
            return None
        return np.repeat(self.lit[:, None], len(self.betas) * len(self.positions), axis=1)

    def far_field(self) -> FarField | None:
        if self.problem.structure.bodies:
            return None
        return BareFarField(self.problem.stack.at(np.array([self.index])), self.betas, len(self.positions))

    def cones(self) -> Cones | None:
        return None

    def loss_by_multipole(self, degrees: int) -> Floats | None:
        return None

    def light_by_multipole(self, degrees: int) -> Floats | None:
        return None

    def loss_by_particle(self) -> Floats | None:
        return None


@dataclass(frozen=True, eq=False)
class SolvedWaves(WithoutWaves):
    """The coefficients are scaled, with shape (sites, cell modes, columns)."""

    system: System
    incident: Complexes
    outgoing: Complexes
    crossed: list[Passage]
    radiating: tuple[System, Complexes]  # see ``radiating_waves``

    def far_field(self) -> FarField | None:
        system, outgoing = self.radiating
        if isinstance(system, SphericalSystem) and not system.bloch:
            return far_field_of(system, outgoing)
        return None

    def cones(self) -> Cones | None:
        system, outgoing = self.radiating
        if not (isinstance(system, SphericalSystem) and (bloch := system.bloch)):
            return None
        light = (np.abs(cone_amplitudes(system, outgoing)) ** 2).sum(axis=1)
        return Cones(bloch.open_orders, bloch.cone_angles, light)

    def loss_by_multipole(self, degrees: int) -> Floats | None:
        layout = self.system.layout
        if layout.structure.wires:
            return None
        losses = self.losses().sum(axis=0)
        found = np.sum([_by_degree_and_kind(losses[span], degrees) for span in layout.slices], axis=0)
        for body in self._bodies_with_tails():
            order = layout.orders[body]
            shells = self._tail(body, degrees)[:, :, : max(0, degrees - order)].sum(axis=1)
            found[:, order:] += layout.grid[0] * shells
        for passage in self.crossed:
            own = passage.source.loss_by_multipole(passage.distances, degrees)[0]
            np.add.at(found, passage.columns, layout.grid[0] * own)
        return found

    def light_by_multipole(self, degrees: int) -> Floats | None:
        system, outgoing = self.radiating
        if not isinstance(system, SphericalSystem) or system.bloch:
            return None
        if system.layout.centres.any():
            flat = outgoing.reshape(-1, outgoing.shape[-1])
            waves = sum(matrix @ flat[some] for some, matrix in translations_to_origin(system, degrees))
        else:
            waves = system.scales[:, None] * outgoing[0]
        return _by_degree_and_kind(np.abs(waves) ** 2, degrees)

    def loss_by_particle(self) -> Floats:
        layout = self.system.layout
        found = np.add.reduceat(self.losses(), [span.start for span in layout.slices], axis=1)
        for body in self._bodies_with_tails():
            found[:, body] += np.tile(self._tail(body, 0).sum(axis=(2, 3)), layout.grid[0]).T
        for passage in self.crossed:
            own = passage.source.own_loss(passage.distances)
            found[passage.sites, passage.body, passage.columns] += own.absorbed + own.light
        return found.reshape(-1, found.shape[-1]).T

    def losses(self) -> Floats:
        """Each mode's term of EELS, without the crossed bodies' own."""
        losses = (self.system.loss_factor * self.incident.conj() * self.outgoing).real
        for passage in self.crossed:
            span = self.system.layout.slices[passage.body]
            losses[passage.sites, span, passage.columns] = passage.coupling_losses(self.system, self.outgoing)
        return losses

    def _bodies_with_tails(self) -> list[int]:
        if self.problem.accuracy.order:
            return []
        return [
            at for at, particle in enumerate(self.problem.scatterers) if not isinstance(particle, General)
        ]

    def _tail(self, body: int, degrees: int) -> Floats:
        order = self.system.layout.orders[body]
        return np.concatenate(
            [
                tail_shells(self.problem, body, order, degrees, self.index, beta, self.positions)
                for beta in self.betas.tolist()
            ]
        )
