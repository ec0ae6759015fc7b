"""The surface loss and the light of many beams, energy after energy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from eelsweep._bem.far_field import MeshFarField
from eelsweep._bem.footprints import Footprints, footprints
from eelsweep._bem.interpolation import Table, tabulate
from eelsweep._bem.loads import Loads
from eelsweep._bem.media import Medium
from eelsweep._bem.mesh import HOST, Z_PLANE
from eelsweep._bem.model import Model
from eelsweep._bem.plane_wave import CrossSections, PlaneWave
from eelsweep._bem.shells import shell_response
from eelsweep._bem.short_waves import ShortWaves, short_waves
from eelsweep._bem.static import Static
from eelsweep._bem.system import System
from eelsweep._units import FINE_STRUCTURE, HBAR_C, Complexes, Floats

_PER_EV = 4 * FINE_STRUCTURE / HBAR_C  # from Im ∫∫ J*·G·J [nm] to a probability
_BEAMS_AT_ONCE = 256  # in the set-up
_VALUES_AT_ONCE = 600_000  # points × beams, in a solve


@dataclass(frozen=True, eq=False)
class Setup:
    """All that the energies of a scene share."""

    model: Model
    wavenumbers: Complexes  # (energies, media)
    static: Static
    positions: Floats  # the distinct beams, folded
    beams: Footprints
    short_waves: ShortWaves
    tables: list[Table | None]  # for each medium


def set_up(model: Model, static: Static, wavenumbers: Complexes, positions: Floats, accuracy: float) -> Setup:
    """``accuracy`` is that of the tables over the spectrum."""
    positions, spaces = np.unique(model.fold(positions)[0], axis=0), model.spaces
    beams, waves, degrees = [], [], [level.electric for level in model.levels]
    for start in range(0, len(positions), _BEAMS_AT_ONCE):
        beams.append(
            footprints(
                model.mesh, positions[start : start + _BEAMS_AT_ONCE], model.size, spaces.points_per_side
            )
        )
        waves.append(short_waves(spaces, static, beams[-1], model.size, degrees))
    tables = [
        tabulate(model, Medium(model, static, each), wavenumbers[:, each], accuracy) for each in model.media
    ]
    joined = ShortWaves(*np.concatenate(waves, axis=2))
    return Setup(model, wavenumbers, static, positions, Footprints.joined(beams), joined, tables)


class Result(NamedTuple):
    """Probabilities per eV, of shape (levels, beams)."""

    loss: Complexes  # the surface loss is its imaginary part
    light: Floats
    curved: Complexes  # (beams,): the share of the first level's that its short waves owe to curvature
    cancelled: Floats  # (beams,): their bulk-like share at interfaces that the beam misses, which must cancel
    far_field: MeshFarField | None
    cross_sections: CrossSections | None = None


class Solver:
    """For some of the beams that were set up."""

    def __init__(
        self, setup: Setup, positions: Floats, far_field: bool = False, wave: PlaneWave | None = None
    ) -> None:
        self._setup, self._far_field, self._wave, model = setup, far_field, wave, setup.model
        folded, self._images = model.fold(positions)
        self._distinct, self._restore = np.unique(
            KDTree(setup.positions).query(folded)[1], return_inverse=True
        )
        self.moved, self.chords = (
            part[self._distinct][self._restore] for part in (setup.beams.moved, setup.beams.chords)
        )
        self._medium = cache(lambda medium: Medium(model, setup.static, medium))

    def _forms(self, medium: int, energy: int, electric: list[Complexes]) -> Iterator[list[Complexes]]:
        if (table := self._setup.tables[medium]) and not (medium == HOST and self._far_field):
            yield from table.forms(energy)
            return
        for row in self._medium(medium).responses(
            self._setup.wavenumbers[energy, medium], self._setup.model.levels
        ):
            if medium == HOST and self._far_field:
                electric.append(row[0].electric)
            yield [each.form for each in row]

    def solve(self, energy: int, wavenumbers: Sequence[float]) -> Iterator[Result]:
        """At this index of the energies, for each of the beams' ``wavenumbers`` ω/v."""
        electric: list[Complexes] = []
        by_medium = [list(self._forms(medium, energy, electric)) for medium in self._setup.model.media]
        systems = [
            [System(layout, forms) for layout, *forms in zip(layouts, *rows, strict=True)]
            for layouts, *rows in zip(self._setup.model.layouts, *by_medium, strict=True)
        ]
        k = self._setup.wavenumbers[energy]
        lit = self._wave.cross_sections(systems, k[HOST].real) if self._wave else None
        for q in wavenumbers:
            yield self._at_speed(systems, k, q, electric)._replace(cross_sections=lit)

    def _at_speed(
        self, systems: list[list[System]], k: Complexes, q: float, electric: list[Complexes]
    ) -> Result:
        model, mesh, restore = self._setup.model, self._setup.model.mesh, self._restore
        own = ShortWaves(*(part[:, self._distinct] for part in self._setup.short_waves))
        short, if_flat = (q**2 * part.sum(axis=2) for part in own.response(*(k**2)[mesh.media].T))
        chords = self._setup.beams.chords[self._distinct]
        coupled = q**2 * shell_response(model, own, chords, k**2)
        cancelled = np.abs(own.energy[0] * (chords == 0)) @ np.abs((q**2 / k[mesh.media[:, 0]] ** 2).imag)
        loss, light = short + coupled, np.zeros(short.shape)
        traces: list[list[Complexes]] = [[] for _ in systems]
        points = len(mesh.whole) * model.spaces.points_per_side**2
        for some in np.array_split(np.arange(len(self._distinct)), _batches(len(self._distinct), points)):
            loads = Loads(model.spaces, self._setup.beams.only(self._distinct[some]), model.size)
            jumps = loads.jumps(k**2, q)
            loss[:, some] += jumps.local
            for parity, row, kept in zip(mesh.images, systems, traces, strict=True):
                forward = loads.moments(jumps, parity, q)
                backward = None if mesh.planes & Z_PLANE else loads.moments(jumps, parity, -q)
                answers = [system.solve(forward, backward) for system in row]
                loss[:, some] += [answer.work for answer in answers]
                light[:, some] += [answer.light for answer in answers]
                kept += [answers[0].trace] * self._far_field
        field = None
        if self._far_field:
            scaled = (np.hstack(kept) * np.sqrt(_PER_EV * k[HOST].real) for kept in traces)
            # The host's matrices count n×E from its own side.
            currents = [
                (-(matrix @ m)[:, restore], m[:, restore]) for matrix, m in zip(electric, scaled, strict=True)
            ]
            field = MeshFarField(model, k[HOST].real, currents, self._images)
        loss, light, curved = (_PER_EV * part[..., restore] for part in (loss, light, (short - if_flat)[0]))
        return Result(loss, light, curved, _PER_EV * cancelled[restore], field)


def _batches(beams: int, points: int) -> int:
    return -(-beams // max(32, _VALUES_AT_ONCE // points))
