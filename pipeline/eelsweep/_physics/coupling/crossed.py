"""Crossed spheres and wires among their neighbours.

A crossed body on its own sends out waves s. It enters the equations with the incident coefficients a = T⁻¹·s,
which would make the same waves. By reciprocity, the waves of the others cost the electron what the reversed
beam's a tells: that is a with its phases conjugated, but not its amplitudes, which are complex here.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eelsweep._physics.coupling.layout import layout_of
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.coupling.system import SphericalSystem, System
from eelsweep._physics.crossing.body import CrossedBody
from eelsweep._physics.order.neighbours import Hits, hits
from eelsweep._physics.waves.beam import mode_phases
from eelsweep._physics.waves.modes import mode_count, modes
from eelsweep._units import Complexes, Floats, Integers


@dataclass(frozen=True, eq=False)
class Passage:
    """Beams of one speed through one body of the cell. Coefficients are (cells along z, hits, modes)."""

    body: int
    source: CrossedBody
    distances: Floats
    sites: Integers  # (cells along z, hits), among all sites
    columns: Integers
    incident: Complexes
    reverse: Complexes  # the loss to waves p is the real part of loss_factor·reverse·p
    radiating_order: int
    higher: Complexes  # its outgoing waves above the order that couples it, up to that one

    def within(self, start: int, stop: int) -> "Passage":
        """Only these columns, counted anew."""
        kept = (start <= self.columns) & (self.columns < stop)
        by_hit = {name: getattr(self, name)[:, kept] for name in ("sites", "incident", "reverse", "higher")}
        return replace(self, distances=self.distances[kept], columns=self.columns[kept] - start, **by_hit)

    def of(self, system: System, vectors: Complexes) -> Complexes:
        """The body's part of coefficients (sites, cell modes, columns)."""
        return vectors[self.sites, system.layout.slices[self.body], self.columns]

    def coupling_losses(self, system: System, outgoing: Complexes) -> Floats:
        """By mode: what the neighbours' waves add to the body's own loss."""
        added = self.of(system, outgoing) - _times(system.tmatrix.blocks[self.body], self.incident)
        return (system.loss_factor * self.reverse * added).real

    def absorption_change(self, system: System, outgoing: Complexes) -> Floats:
        """By hit: what turns the absorption of an incident wave a into the beam's, less the body's own."""
        added = self.of(system, outgoing) - _times(system.tmatrix.blocks[self.body], self.incident)
        alone = self.incident.conj() * _times(system.absorption.blocks[self.body], self.incident)
        return (system.loss_factor * (self.reverse - self.incident.conj()) * added - alone).real.sum(
            axis=(0, 2)
        )


class _Waves(NamedTuple):
    """Without their phases: (hits, modes)."""

    incident: Complexes
    higher: Complexes  # outgoing
    phases: Complexes  # by mode, of both together
    m: Integers


def _times(block: Complexes, rows: Complexes) -> Complexes:
    return block * rows if block.ndim == 1 else rows @ block.T


def _sphere_waves(system: System, found: Hits, source: CrossedBody, top: int) -> _Waves:
    tmatrix, (degree, m, magnetic) = system.tmatrix.blocks[found.body], modes(top)
    outgoing = source.outgoing(found.distances, top)[0][:, degree - 1, magnetic, np.abs(m)]
    coupled = outgoing[:, : len(tmatrix)]
    amplitudes = np.divide(coupled, tmatrix, out=np.zeros_like(coupled), where=tmatrix != 0)
    return _Waves(amplitudes, outgoing[:, len(tmatrix) :], mode_phases(top), m)


def _wire_waves(system: System, found: Hits, source: CrossedBody, top: int) -> _Waves:
    m = np.arange(-top, top + 1)
    blocks = system.tmatrix.blocks[found.body].reshape(len(m), 2, len(m), 2)[m + top, :, m + top][top:]
    amplitudes = (np.linalg.pinv(blocks, rcond=1e-15) @ source.outgoing(found.distances, top)[0, ..., None])[
        ..., 0
    ]
    signs = np.stack([np.ones(len(m)), np.where(m < 0, -1, 1)], axis=1).ravel()
    flat = amplitudes[:, np.abs(m)].reshape(len(amplitudes), -1)
    return _Waves(flat, flat[:, :0], signs.astype(complex), np.repeat(m, 2))


def passages(
    problem: Problem, system: System, index: int, betas: Floats, positions: Floats, in_detail: bool
) -> list[Passage]:
    """Columns run over speeds, then positions. ``in_detail`` asks for the pattern of the light, too."""
    layout, all_passages = system.layout, []
    waves = _wire_waves if layout.structure.wires else _sphere_waves
    for found in hits(layout.structure, positions):
        centres = layout.centres[..., found.body, :].reshape(layout.grid[0], -1, 3)[:, found.sites]
        x, y = (positions[found.beams] - centres[0, :, :2]).T
        sites = layout.sites // layout.grid[0] * np.arange(layout.grid[0])[:, None] + found.sites
        for speed, beta in enumerate(betas.tolist()):
            source = problem.crossed(found.body, slice(index, index + 1), beta)
            top = max(layout.orders[found.body], source.radiating_order(in_detail))
            amplitudes, higher, phases, m = waves(system, found, source, top)
            if not source.particle.permittivity[index].imag.any():
                amplitudes = amplitudes.real.astype(complex)  # exactly, so that nothing seems to be absorbed
            phases = phases * np.exp(
                1j * (system.k / beta * centres[..., 2:] - np.outer(np.arctan2(y, x), m))
            )
            low, high = np.split(phases, [amplitudes.shape[1]], axis=2)
            columns = speed * len(positions) + found.beams
            coefficients = (low * amplitudes, low.conj() * amplitudes)
            all_passages.append(
                Passage(
                    found.body, source, found.distances, sites, columns, *coefficients, top, high * higher
                )
            )
    return all_passages


def radiating_unknowns(system: System) -> int:
    """About how many coefficients ``radiating_waves`` gives for each beam, however low the orders are."""
    layout = system.layout
    if layout.structure.wires:
        return layout.unknowns
    sizes = (system.k * body.radius for body in layout.structure.bodies)
    radiating = (mode_count(math.ceil(size + 4 * size ** (1 / 3) + 2)) for size in sizes)
    return layout.sites * sum(map(max, layout.widths, radiating))


def radiating_waves(
    problem: Problem, system: System, index: int, outgoing: Complexes, crossed: list[Passage]
) -> tuple[System, Complexes]:
    """The outgoing waves with the crossed spheres' higher degrees, and a system of those orders."""
    layout, orders = system.layout, list(system.layout.orders)
    for passage in crossed:
        orders[passage.body] = max(orders[passage.body], passage.radiating_order)
    if tuple(orders) == layout.orders:
        return system, outgoing
    assert isinstance(system, SphericalSystem)
    larger = layout_of(layout.structure, tuple(orders))
    waves = np.zeros((layout.sites, larger.width, outgoing.shape[-1]), complex)
    for own, span in zip(layout.slices, larger.slices, strict=True):
        waves[:, span.start : span.start + own.stop - own.start] = outgoing[:, own]
    for passage in crossed:
        first = larger.slices[passage.body].start + layout.widths[passage.body]
        waves[passage.sites, first : first + passage.higher.shape[2], passage.columns] = passage.higher
    return problem.system(larger, index, system.bloch.beta if system.bloch else 1.0), waves
