"""The beams at one energy of a structure: solving for those still open, and recording results with errors."""

from dataclasses import dataclass, field

import numpy as np

from eelsweep._flags import Reason
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.crossing.media import OwnLoss
from eelsweep._physics.layered import solve_layered
from eelsweep._physics.order.neighbours import decay_per_degree, proximity
from eelsweep._physics.order.tail import Tail
from eelsweep._physics.outputs import Outputs
from eelsweep._physics.probabilities import Answer, solve
from eelsweep._physics.problem import Spectra
from eelsweep._physics.scatterers import General
from eelsweep._physics.solvers import KeptSolvers
from eelsweep._physics.sphere_chain import energies_at_once, solve_sphere_chain
from eelsweep._units import Booleans, Floats, Integers

_DARK = 1e-13  # of EELS: fainter light drowns in rounding, and is held to this absolute level
_SLOWEST_DECAY = 0.9
_TOTALS_ONLY = Outputs()


def error_scales(totals: Floats) -> Floats:
    """What the errors of EELS and CL, along the first axis of ``totals``, are relative to."""
    return np.abs(totals) + _DARK * np.abs(totals[0]) + 1e-290


def share_of_light(radiated: Floats, totals: Floats) -> Floats:
    """Where a chain cannot radiate at all, light would count only against its EELS."""
    eels, cl = error_scales(totals)
    return np.where(totals[1] > 0, radiated / cl, radiated * (totals[0] != 0) / eels)


def of_converged(missing: Floats) -> Floats:
    """From an error relative to the value at hand to one that stays below one."""
    missing = np.fmin(missing, 1e15)
    return missing / (1 + missing)


@dataclass(eq=False)
class Point:
    """``found`` has axes (speeds, beams, …). The methods work on the open ``speeds`` × the open ``beams``."""

    problem: Problem
    index: int  # of the energy
    betas: Floats
    positions: Floats
    near_beam: Floats  # see neighbours.closeness
    entry_decay: Floats  # see neighbours.entry_decay
    tails: list[dict[int, Tail]]  # by speed, cut to this energy
    own: OwnLoss | None  # by speed and beam, if the beams cross bodies
    outputs: Outputs
    found: Spectra
    kept: KeptSolvers | None = field(default=None, kw_only=True)  # for other beams at this energy
    speeds: Integers = field(init=False)
    beams: Integers = field(init=False)

    def __post_init__(self) -> None:
        self.speeds, self.beams = np.arange(len(self.betas)), np.arange(len(self.positions))

    def narrow(self, pending: Booleans) -> None:
        self.speeds, self.beams = np.flatnonzero(pending.any(axis=1)), np.flatnonzero(pending.any(axis=0))

    @property
    def open(self) -> tuple[Integers, Integers]:
        return self.speeds[:, None], self.beams

    @property
    def has_tmatrix_error(self) -> bool:
        energy = float(self.problem.band.energies[self.index])
        general = (particle for particle in self.problem.scatterers if isinstance(particle, General))
        return any(particle.source.perturbed(energy, 1) is not None for particle in general)

    def solve(
        self, orders: tuple[int, ...], outputs: Outputs = _TOTALS_ONLY, perturbed: bool = False
    ) -> Answer:
        beams = self.betas[self.speeds], self.positions[self.beams]
        if not (self.own or outputs.shapes) and energies_at_once(self.problem.structure, orders):
            return solve_sphere_chain(self.problem, orders, self.index, *beams)
        method = solve_layered if self.problem.layers else solve
        answer = method(
            self.problem, orders, self.index, *beams, outputs, bool(self.own), perturbed, self.kept
        )
        if self.own:
            answer.eels += self.own.absorbed[self.open]
        if self.own and self.problem.layers:
            answer.eels += self.own.light[self.open]
        return answer

    def tails_above(self, orders: tuple[int, ...]) -> Floats:
        """What is absorbed, radiated and left unsummed above these orders, along the first axis."""
        sums = np.zeros((3, *self.found.eels.shape))
        for speed in self.speeds:
            for body, tail in self.tails[speed].items():
                end = min(int(np.searchsorted(tail.ends, orders[body])), len(tail.ends) - 1)
                sums[:, speed] += tail.absorbed[end], tail.radiated[end], tail.unsummed
        return self.problem.structure.grid[0] * sums[:, *self.open]

    def tmatrix_error(self, orders: tuple[int, ...], totals: Floats, tail: Floats | float) -> Floats:
        """The part of the error that the T-matrices bring with them."""
        if not self.has_tmatrix_error:
            return np.zeros_like(totals[0])
        perturbed = self.solve(orders, perturbed=True)
        return (np.abs(np.stack([perturbed.eels + tail, perturbed.cl]) - totals) / error_scales(totals)).max(
            axis=0
        )

    def own_error(self, answer: Answer) -> Floats:
        """The part of the error that the crossed bodies' own series bring."""
        if not self.own:
            return np.zeros_like(answer.eels)
        return of_converged(self.own.error[self.open] * (answer.eels != 0) / (np.abs(answer.eels) + 1e-290))

    def record(
        self, done: Booleans, answer: Answer, order: Integers | int, errors: dict[Reason, Floats]
    ) -> None:
        """``errors`` by cause. A point is flagged, with the largest cause, where they add up to too much."""
        errors = errors | {Reason.ITERATION_STALLED: answer.residual, Reason.RAYLEIGH_ANOMALY: answer.anomaly}
        if self.own:
            errors[Reason.GRAZING_BEAM] = self.own_error(answer)
            order = np.maximum(order, self.own.order[self.open].astype(np.int64))
        causes, sizes = np.array(list(errors), np.uint8), np.stack(list(errors.values()))
        total = sizes.sum(axis=0)
        sizes[causes == Reason.NONE] = 0
        reason = np.where(
            sizes.sum(axis=0) <= self.problem.accuracy.tolerance, 0, causes[sizes.argmax(axis=0)]
        )
        found, (rows, columns) = self.found, np.nonzero(done)
        at = self.speeds[rows], self.beams[columns]
        found.eels[at], found.cl[at] = answer.eels[done], answer.cl[done]
        found.error[at], found.reason[at] = total[done], reason[done]
        found.lmax_used[at] = np.broadcast_to(order, done.shape)[done]
        for name, values in answer.extras.items():
            found.extras[name][at] = values[done]


def at_fixed_order(point: Point, order: int) -> None:
    """The user chose the order, so its error is estimated roughly and flags nothing."""
    structure = point.problem.structure
    orders = structure.orders_at(order)
    answer = point.solve(orders, point.outputs)
    totals = np.stack([answer.eels, answer.cl])
    absorbed, radiated, unsummed = point.tails_above(orders)
    top_degrees = np.array([[1 + (body.kind == "general")] for body in structure.bodies])
    decay = np.maximum(decay_per_degree(structure, point.near_beam), point.entry_decay)
    decay = (
        (np.maximum(decay, proximity(structure).face[:, None] ** 2) ** top_degrees)
        .max(axis=0)
        .clip(max=_SLOWEST_DECAY)
    )
    missing = (np.abs(absorbed) + unsummed) / error_scales(totals)[0] + share_of_light(radiated, totals)
    missing += answer.top_share * decay / (1 - decay)
    if structure.periodic or structure.wires:
        missing[answer.eels == 0] = 0  # without loss or light, at any order
    errors = {
        Reason.NONE: of_converged(missing),
        Reason.COARSE_TMATRIX: point.tmatrix_error(orders, totals, 0),
    }
    point.record(np.ones(missing.shape, bool), answer, max(orders), errors)
