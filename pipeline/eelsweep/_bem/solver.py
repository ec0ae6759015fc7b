"""The surface loss and the light of many beams, energy after energy."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.footprints import of_beams
from eelsweep._bem.interpolation import Table
from eelsweep._bem.layers.beam import ReflectedBeam
from eelsweep._bem.layers.short_waves import contact_response
from eelsweep._bem.loads import Loads, Moments
from eelsweep._bem.media import Medium, Response
from eelsweep._bem.mesh import HOST, Z_PLANE
from eelsweep._bem.plane_wave import CrossSections, PlaneWave
from eelsweep._bem.setup import Setup
from eelsweep._bem.shells import shell_response
from eelsweep._bem.short_waves import ShortWaves
from eelsweep._bem.system import System
from eelsweep._physics.outputs import FarField
from eelsweep._physics.substrate.farfield import LayeredFarField
from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import FINE_STRUCTURE, Complexes, Floats, Integers

_VALUES_AT_ONCE = 600_000  # points × beams
_TABLE_PHASE = 20.0  # k × the range of distances that one table of the reflected beam spans


class Result(NamedTuple):
    """Probabilities times the energy in the host, of shape (levels, beams)."""

    loss: Complexes  # the surface loss is its imaginary part; the bare layers' is left out
    light: Floats
    curved: Complexes  # (beams,): the share of the first level's that its short waves owe to curvature
    cancelled: Floats  # (beams,): their bulk-like share at interfaces that the beam misses, which must cancel
    contact: Floats  # (beams,): the doubt in what the layers make of them
    far_field: FarField | None
    cross_sections: CrossSections | None = None


class _Energy(NamedTuple):
    k: Complexes  # of each medium
    stack: Stack | None
    systems: list[list[System]]  # by parity and level
    host: list[list[Response]]


class Solver:
    """For some of the beams that were set up."""

    def __init__(
        self, setup: Setup, positions: Floats, far_field: bool = False, wave: PlaneWave | None = None
    ) -> None:
        self._setup, self._far_field, self._wave, self._model = setup, far_field, wave, setup.model
        self._positions = positions - setup.model.mesh.centre[:2]
        folded, self._images = setup.model.fold(positions)
        self._distinct, self._restore = np.unique(
            KDTree(setup.positions).query(folded)[1], return_inverse=True
        )
        self._beams = of_beams(setup.beams, self._distinct)
        self._reflected = of_beams(setup.substrate.beams, self._distinct) if setup.substrate else None
        self.moved, self.chords = self._beams.moved[self._restore], self._beams.chords[self._restore]

    @cached_property
    def _media(self) -> list[Table | Medium]:
        media, tables = self._setup.media, self._setup.tables
        if not media:
            return [table for table in tables if table]
        return [table or media.medium(index) for index, table in enumerate(tables)]

    def solve(self, energy: int, wavenumbers: Sequence[float]) -> Iterator[Result]:
        """At this index of the energies, for each of the beams' ``wavenumbers`` ω/v."""
        setup = self._setup
        by_medium = [list(medium.responses(energy)) for medium in self._media]
        systems = [
            [System(layout, [each.form for each in own]) for layout, *own in zip(layouts, *rows, strict=True)]
            for layouts, *rows in zip(self._model.layouts, *by_medium, strict=True)
        ]
        stack = setup.substrate.stack.at(energy) if setup.substrate else None
        at = _Energy(setup.wavenumbers[energy], stack, systems, by_medium[HOST])
        lit = self._wave.cross_sections(systems, at.k[HOST].real) if self._wave else None
        for q in wavenumbers:
            yield self._at_speed(at, q)._replace(cross_sections=lit)

    def _at_speed(self, at: _Energy, q: float) -> Result:
        k, restore, substrate = at.k[HOST].real, self._restore, self._setup.substrate
        scale = 4 * FINE_STRUCTURE * k  # of Im ∫∫ J*·G·J [nm]
        loss, curved, cancelled, contact = self._short_waves(at, q)
        light, rows = np.zeros(loss.shape), len(self._setup.emission or ())
        emitted = np.empty((len(loss), len(at.systems), rows, loss.shape[1]), complex)
        for some, reflected in self._batches(at, q):
            loads = Loads(self._model.spaces, of_beams(self._beams, some), self._model.size)
            for slot, (forward, backward, work) in enumerate(self._moments(at, q, loads, some, reflected)):
                loss[:, some] += work
                for level, (system, host) in enumerate(zip(at.systems[slot], at.host[slot], strict=True)):
                    answer = system.solve(forward, backward)
                    loss[level, some] += answer.work
                    emitted[level, slot][:, some] = host.emission @ answer.trace
                    if not substrate:
                        light[level, some] += scale * system.light(answer.trace)
        emitted *= -1j * math.sqrt(scale * k)  # with the phase that transition radiation has
        if substrate:
            own = np.zeros(loss.shape[1], np.int64), self._beams.positions
            light = np.array([self._light(at, q, each, *own).between(0, math.pi) for each in emitted])
        field = (
            self._light(at, q, emitted[0][..., restore], self._images, self._positions)
            if self._far_field
            else None
        )
        loss, curved, cancelled, contact = (
            scale * each[..., restore] for each in (loss, curved, cancelled, contact)
        )
        return Result(loss, light[:, restore], curved, cancelled, contact, field)

    def _light(
        self, at: _Energy, q: float, emitted: Complexes, images: Integers, positions: Floats
    ) -> FarField:
        assert self._setup.emission
        direct = self._setup.emission.series(list(emitted), images)
        return (
            LayeredFarField(direct, np.zeros(3), at.stack, at.k[HOST].real / q, positions)
            if at.stack
            else direct
        )

    def _short_waves(self, at: _Energy, q: float) -> tuple[Complexes, Complexes, Floats, Floats]:
        """Their share of the work, and the three doubts of ``Result``."""
        mesh, squares, chords = self._model.mesh, at.k**2, self._beams.chords
        own = ShortWaves(*(part[:, self._distinct] for part in self._setup.short_waves))
        short, if_flat = (part.sum(axis=2) for part in own.response(*squares[mesh.media].T))
        total, doubt = short + shell_response(self._model, own, chords, squares), np.zeros(len(chords))
        cancelled = np.abs(own.energy[0] * (chords == 0)) @ np.abs((1 / squares[mesh.media[:, 0]]).imag)
        if self._model.face and at.stack and self._reflected:
            more, doubt = contact_response(
                mesh, self._model.face, at.stack, q, squares, own.energy, self._beams, self._reflected
            )
            total += more
        return q**2 * total, q**2 * (short - if_flat)[0], q**2 * cancelled, q**2 * doubt

    def _batches(self, at: _Energy, q: float) -> Iterator[tuple[Integers, ReflectedBeam | None]]:
        """Of the distinct beams."""
        model, distances = self._model, np.hypot(*self._beams.positions.T)
        most = max(32, _VALUES_AT_ONCE // (len(model.mesh.whole) * model.spaces.points_per_side**2))
        rings = (distances * at.k[HOST].real / _TABLE_PHASE).astype(int) * bool(at.stack)
        for ring in (np.flatnonzero(rings == each) for each in np.unique(rings)):
            reflected, reach = None, (distances[ring].min(), distances[ring].max())
            if model.face and at.stack:
                reflected = ReflectedBeam(model.mesh, model.face, model.size, at.stack, q, *reach)
            yield from ((some, reflected) for some in np.array_split(ring, -(-len(ring) // most)))

    def _moments(
        self, at: _Energy, q: float, loads: Loads, some: Integers, reflected: ReflectedBeam | None
    ) -> Iterator[tuple[Moments, Moments | None, Complexes]]:
        """By parity: those of the beam and of the reversed beam, and the work that needs no solve."""
        mesh, jumps = self._model.mesh, loads.jumps(at.k**2, q)
        echo = (
            reflected.jumps(loads, of_beams(self._reflected, some)) if reflected and self._reflected else None
        )
        for parity, layouts in zip(mesh.images, self._model.layouts, strict=True):
            forward, work = loads.moments(jumps, parity, q), jumps.local / len(mesh.images)
            backward = None if mesh.planes & Z_PLANE else loads.moments(jumps, parity, -q)
            if echo and backward:
                more = loads.moments_times(echo, parity)
                work = work + [layout.reflected_work(forward, backward, more) for layout in layouts]
                for *both, added in zip(forward, backward, more, strict=True):
                    both[0] += added[:, ::2]
                    both[1] += added[:, 1::2]
            yield forward, backward, work
