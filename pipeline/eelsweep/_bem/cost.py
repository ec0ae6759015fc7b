"""Time on one thread and peak memory, from a model's sizes. The rates were measured.

Whether a medium's matrices can be tabulated shows only in the set-up. Time takes the likely case, and memory
the worst.
"""

from typing import NamedTuple

import numpy as np

from eelsweep._bem.interpolation import most_nodes
from eelsweep._bem.layers.waves import azimuths
from eelsweep._bem.mesh import HOST, Z_PLANE
from eelsweep._bem.model import Model
from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import ENTRY_BYTES, MULTIPLY_ADD
from eelsweep._physics.waves.modes import mode_count

_NEAR_POINT = 2.5e-3  # seconds for the static integrals around one Gauss point
_FAR_PAIR = 2e-7  # and for a pair of points that lie apart
_OF_IMAGE = 0.5  # an image's integrals, over the static ones
_RETARDED_ENTRY = 1.2e-7  # for a pair of shape functions, at one wavenumber
_WAVE_POINT = 3e-7  # for a plane wave at one Gauss point
_WAVE_NODES = 100  # along Q
_FOOTPRINT = 4e-3  # for one beam on one interface
_LOAD = 2.5e-7  # for one beam at one Gauss point, at one energy
_CALL = (0.02, 0.1)  # for one energy and speed: free, and on layers
_USUAL_NODES = 8
_SMOOTH_PHASE = 3.0  # |k| × radius, up to which a medium's matrices can usually be tabulated
_BASE_BYTES = 3e8  # with one batch of beams or waves


class _Part(NamedTuple):
    """A medium, or all of them."""

    elements: int
    currents: int
    orders: np.ndarray  # of its matrices at each level
    waves: int = 0  # that carry the layers' reflection


class Costs:
    def __init__(self, model: Model, wavenumbers: np.ndarray) -> None:
        mesh, spaces, self._degree = model.mesh, model.spaces, model.levels[0].electric
        self._images, self._interfaces = len(mesh.images), len(mesh.media)
        self._directions = 1 if mesh.planes & Z_PLANE else 2
        self._depths = len(model.face.depths) if model.face else 0
        self._points = len(mesh.elements) * spaces.points_per_side**2
        radius = np.linalg.norm(mesh.elements.corners(), axis=0).max()
        kept = np.array([spaces.magnetic(0, level) for level in model.levels])

        def part(interfaces: np.ndarray, waves: int = 0) -> _Part:
            own = interfaces[spaces.currents.interface]
            return _Part(int(interfaces[mesh.interface].sum()), int(own.sum()), kept @ (1.0 * own), waves)

        waves = _WAVE_NODES * int(azimuths(np.array(model.face.cut * radius / 3))) if model.face else 0
        self._all = part(np.ones(self._interfaces, bool))
        self._media = [part(mesh.sides(each) != 0, waves * (each == HOST)) for each in model.media]
        self._most_nodes = [most_nodes(len(wavenumbers), self._entries(each)) for each in self._media]
        self._nodes = [
            min(_USUAL_NODES, most) * (k.real.max() * radius < _SMOOTH_PHASE)
            for most, k in zip(self._most_nodes, wavenumbers.T, strict=True)
        ]

    def _entries(self, part: _Part) -> float:
        return self._images * float((part.orders**2).sum())

    def _in_full(self, part: _Part) -> Cost:
        """One medium's matrices at one wavenumber."""
        local = (part.elements * 2 * self._degree * (self._degree + 1)) ** 2
        seconds = self._images * (_RETARDED_ENTRY * local + 2 * MULTIPLY_ADD * (part.orders**3).sum())
        seconds += part.waves * (_WAVE_POINT * self._points + 10 * MULTIPLY_ADD * part.orders[0] ** 2)
        kernels = (part.elements * (self._degree + 1) ** 2) ** 2
        return Cost(seconds, ENTRY_BYTES * (self._images * (2 * kernels + 3 * part.currents**2) + 3 * local))

    @property
    def _static_bytes(self) -> float:
        return 8 * (4.5 + 2 * self._depths) * self._images * self._all.currents**2

    @property
    def _held_bytes(self) -> float:
        """What the set-up leaves, and what it takes to make a medium's matrices."""
        tables = sum(
            ENTRY_BYTES / 2 * (most + 1) * self._entries(part)
            for most, part in zip(self._most_nodes, self._media, strict=True)
            if most
        )
        working = max(self._in_full(part).memory for part in self._media)
        return _BASE_BYTES + self._static_bytes + tables + working

    def setup(self, beams: int, cached: bool) -> Cost:
        static = _NEAR_POINT * self._points + _FAR_PAIR * self._images * self._points**2
        seconds = static * (1 + _OF_IMAGE * self._depths) * (not cached)
        seconds += _FOOTPRINT * beams * self._interfaces * (1 + bool(self._depths))
        seconds += np.dot(self._nodes, [self._in_full(part).seconds for part in self._media])
        return Cost(seconds, max(self._held_bytes, _BASE_BYTES + 3 * self._static_bytes) + 2e4 * beams)

    def solve(self, energies: int, speeds: int, beams: int, far_field: bool) -> Cost:
        """For so many distinct beams."""
        in_full = np.dot(np.logical_not(self._nodes), [self._in_full(part).seconds for part in self._media])
        cubes = self._images * MULTIPLY_ADD * float((self._all.orders**3).sum())
        per_beam = self._directions * (
            _LOAD * self._images * self._points + 2 * MULTIPLY_ADD * self._entries(self._all)
        )
        per_energy = in_full + cubes / 3 + speeds * (_CALL[bool(self._depths)] + beams * per_beam)
        matrices = ENTRY_BYTES * (2 * self._entries(self._all) + sum(map(self._entries, self._media)))
        light = far_field * 4 * ENTRY_BYTES * self._images**2 * self._all.orders[0] * beams
        return Cost(0.02 + energies * per_energy, self._held_bytes + matrices + light + 2e4 * beams)

    def tmatrices(self, energies: int, order: int) -> Cost:
        waves = mode_count(order)
        setup, solve = self.setup(0, False), self.solve(energies, 1, waves // self._images, True)
        blocks = 2 * ENTRY_BYTES * energies * waves**2 / self._images
        return Cost(setup.seconds + solve.seconds, max(setup.memory, solve.memory + 2 * blocks))
