"""The multiple-scattering equations at one energy: (1 − C·T)·f = a for the field f that each particle feels.

Outgoing coefficients p = T·f are divided by each mode's natural size, and incident ones multiplied by it. All
entries are then of size one at most, at any order. Multiplied by T, this is the (1 − T·C)·p = T·a of treams
(Beutel, Fernandez-Corbaton and Rockstuhl, Comput. Phys. Commun. 297, 109076, 2024).
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence

import numpy as np

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._physics.coupling.kernels import finite_kernel, periodic_kernel
from eelsweep._physics.coupling.layout import ModeLayout
from eelsweep._physics.problem import Band
from eelsweep._physics.scatterers import General, Scatterer, Sphere
from eelsweep._physics.waves.beam import beam_harmonics, decay_rate, spherical_waves
from eelsweep._physics.waves.lattice import Bloch
from eelsweep._physics.waves.mie import log_scales
from eelsweep._physics.waves.modes import modes
from eelsweep._physics.waves.rotation import rotate_tmatrix
from eelsweep._units import Complexes, Floats, Integers


class System(ABC):
    """What spherical and cylindrical waves have in common."""

    layout: ModeLayout
    k: float  # in the host [1/nm]
    tmatrix: BlockDiagonal
    absorption: BlockDiagonal  # f†·absorption·f is the absorbed part of EELS
    variant: Hashable  # what tells apart the systems of one layout at one energy
    loss_factor: complex  # EELS is the real part of loss_factor·a†p

    @abstractmethod
    def kernel(self, regular: bool) -> Complexes:
        """C for each offset between sites, with outgoing or with regular waves.

        Shape (offsets along z, x and y, cell modes to, cell modes from).
        """

    @abstractmethod
    def _waves(self, beta: float) -> tuple[Complexes, Integers]:
        """Each cell mode's coefficient per unit of a harmonic, and which of the cell's harmonics that is."""

    def beam_harmonics(self, beta: float, positions: Floats) -> Complexes:
        """The cylindrical coefficients about each particle of beams at ``positions`` (beams, 2) [nm].

        Shape (array sites, cell harmonics, beams). ``beta`` is relative to light in the host.
        """
        layout, kappa = self.layout, self.k * decay_rate(beta)
        offsets = positions - layout.centres[0, ..., :2].reshape(-1, len(layout.orders), 1, 2)
        parts = [
            beam_harmonics(kappa, body.radius, offsets[:, index], order)
            for index, (body, order) in enumerate(zip(layout.structure.bodies, layout.orders, strict=True))
        ]
        return np.concatenate(parts).swapaxes(0, 1)

    def incident(self, beta: float, amplitudes: Complexes) -> Complexes:
        """The incident coefficients (sites, cell modes, columns) that go with harmonics."""
        layout = self.layout
        waves, which = self._waves(beta)
        delays = np.repeat(np.exp(1j * self.k / beta * layout.centres[:, 0, 0, :, 2]), layout.widths, axis=1)
        return ((delays * waves)[:, None, :, None] * amplitudes.take(which, axis=1)).reshape(
            layout.sites, layout.width, -1
        )


def _sphere_response(sphere: Sphere, index: int, order: int) -> tuple[Floats, Complexes, Complexes]:
    log_scale, tmatrix, absorption = (part[index] for part in sphere.coefficients(order))
    degree, _, magnetic = modes(order)
    return log_scale, tmatrix[degree - 1, magnetic], absorption[degree - 1, magnetic] + 0j


def _general_response(
    particle: General, energy: float, size: float, order: int, perturbed: bool
) -> tuple[Floats, Complexes, Complexes]:
    matrix = particle.source.perturbed(energy, order) if perturbed else None
    matrix = particle.source.matrix(energy, order) if matrix is None else matrix
    log_scale = log_scales(np.array([size]), order)[0]
    scale = np.exp(log_scale)[modes(order).degree - 1]
    outgoing = rotate_tmatrix(matrix, particle.rotation) / scale
    tmatrix = outgoing / scale[:, None]
    return log_scale, tmatrix, -(tmatrix + tmatrix.conj().T) / 2 - outgoing.conj().T @ outgoing


class SphericalSystem(System):
    """Compact particles. ``beta`` matters only to an infinite chain; for ``perturbed`` see TMatrixSource."""

    loss_factor = -1

    def __init__(
        self,
        layout: ModeLayout,
        scatterers: Sequence[Scatterer],
        band: Band,
        index: int,
        beta: float,
        perturbed: bool,
    ) -> None:
        self.layout, self.k = layout, float(band.wavenumbers[index])
        structure, energy = layout.structure, float(band.energies[index])
        self.bloch = Bloch(self.k, beta, structure.chain_pitch) if structure.periodic else None
        self.variant = perturbed, beta if structure.periodic else None
        self.log_scales = np.zeros((len(scatterers), max(layout.orders)))
        known: dict[tuple[Scatterer, int], tuple[Floats, Complexes, Complexes]] = {}
        tmatrices, absorptions = [], []
        for body, key in enumerate(zip(scatterers, layout.orders, strict=True)):
            particle, order = key
            if key not in known and isinstance(particle, Sphere):
                known[key] = _sphere_response(particle, index, order)
            elif key not in known and isinstance(particle, General):
                size = self.k * structure.bodies[body].radius
                known[key] = _general_response(particle, energy, size, order, perturbed)
            self.log_scales[body, :order] = known[key][0]
            tmatrices.append(known[key][1])
            absorptions.append(known[key][2])
        self.tmatrix = BlockDiagonal(tmatrices, layout.slices)
        self.absorption = BlockDiagonal(absorptions, layout.slices)

    @property
    def scales(self) -> Floats:
        """The natural size of each mode, shape (cell modes,)."""
        by_body = zip(self.log_scales, self.layout.orders, strict=True)
        return np.exp(np.concatenate([logs[modes(order).degree - 1] for logs, order in by_body]))

    def kernel(self, regular: bool) -> Complexes:
        if self.bloch:
            return periodic_kernel(self.layout, self.bloch, self.log_scales)
        return finite_kernel(self.layout, self.k, self.log_scales, regular)

    def _waves(self, beta: float) -> tuple[Complexes, Integers]:
        waves, which, first = [], [], 0
        for body, logs, order in zip(
            self.layout.structure.bodies, self.log_scales, self.layout.orders, strict=True
        ):
            waves.append(spherical_waves(self.k, beta, body.radius, logs[:order]))
            which.append(first + order + modes(order).m)
            first += 2 * order + 1
        return np.concatenate(waves), np.concatenate(which)
