"""A structure with its particles over a band, from which the system at any energy and orders is made."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eelsweep._physics.bulk import aperture_wavenumber
from eelsweep._physics.coupling.layout import ModeLayout
from eelsweep._physics.coupling.system import SphericalSystem, System
from eelsweep._physics.coupling.wires import WireSystem
from eelsweep._physics.crossing.body import CrossedBody
from eelsweep._physics.problem import Accuracy, Band, Beams, Layers, Structure
from eelsweep._physics.scatterers import General, Scatterer
from eelsweep._physics.substrate.bare import BareLayers, bare_layers
from eelsweep._physics.substrate.reflections import Reflections
from eelsweep._physics.substrate.stack import Stack, stack_of
from eelsweep._physics.substrate.system import LayeredSystem
from eelsweep._units import Complexes


@dataclass(frozen=True, eq=False)
class Problem:
    structure: Structure
    scatterers: Sequence[Scatterer]
    band: Band
    accuracy: Accuracy
    beams: Beams  # all that are asked for
    layers: Layers | None = None  # from the structure's face on
    unrolled_cells: int = 1  # of a chain that has been made one cell
    # By order, speed and energy number: see ``sphere_chain``.
    solved_ahead: dict[tuple[int, float, int], tuple[Complexes, float]] = field(
        default_factory=dict, init=False
    )
    _bare: dict[float, BareLayers] = field(default_factory=dict, init=False, repr=False)
    _reflections: dict[int, Reflections] = field(default_factory=dict, init=False, repr=False)  # the last

    @cached_property
    def stack(self) -> Stack:
        assert self.layers and self.structure.face is not None
        return stack_of(self.layers.permittivity, self.layers.thicknesses, self.band, self.structure.face)

    def bare(self, beta: float) -> BareLayers:
        """The layers without the particles, over the whole band."""
        assert self.layers
        if beta not in self._bare:
            self._bare[beta] = bare_layers(
                self.layers.permittivity, self.layers.thicknesses, self.band, beta, self.aperture(beta)
            )
        return self._bare[beta]

    def system(self, layout: ModeLayout, index: int, beta: float, perturbed: bool = False) -> System:
        if self.structure.wires:
            return WireSystem(layout, self.scatterers, self.band, index, beta)
        if self.layers:
            search = self.accuracy.order is None  # a fixed order is a plain cut, and is solved once
            if index not in self._reflections:
                self._reflections.clear()
                self._reflections[index] = Reflections(self.stack.at(index), keep=search)
            return LayeredSystem(
                layout, self.scatterers, self.band, index, perturbed, self._reflections[index], search
            )
        return SphericalSystem(layout, self.scatterers, self.band, index, beta, perturbed)

    def aperture(self, beta: float) -> float:
        """[1/nm], for a speed relative to light in the host."""
        return float(aperture_wavenumber(np.array(beta / self.band.index), self.beams.collection_mrad))

    def crossed(self, body: int, energies: slice, beta: float) -> CrossedBody:
        particle = self.scatterers[body]
        assert not isinstance(particle, General)
        # Neighbours bring an error of their own.
        tolerance = self.accuracy.tolerance * (1 if self.structure.lone else 0.4)
        return CrossedBody(particle, energies, beta, self.aperture(beta), tolerance, self.beams.of_map)
