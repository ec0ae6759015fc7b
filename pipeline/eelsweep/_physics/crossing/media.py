"""The layers of a round body as the beam meets them, and Bessel waves in them at any order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from eelsweep._physics.bulk import bulk_loss_per_nm
from eelsweep._physics.scatterers import Sphere, Wire
from eelsweep._physics.waves.bessel import (
    CYLINDRICAL,
    k_steps,
    outgoing_ratios,
    regular_ratios,
    running_product,
)
from eelsweep._physics.waves.mie import upper_root
from eelsweep._units import Booleans, Complexes, Floats, Integers

NEAREST = 1e-7  # of a radius: a beam closer to the centre counts as that far off, which spares K₀(0)

Numbers = NDArray[Any]  # real or complex


class OwnLoss(NamedTuple):
    """A body on its own, by (energies, …, beams)."""

    absorbed: Floats  # the whole loss less the light
    error: Floats  # of that, absolute
    order: Floats
    light: Floats

    def at(self, row: int) -> "OwnLoss":
        """At one of its energies."""
        return OwnLoss(*(part[row] for part in self))


class Media(NamedTuple):
    radii: Floats  # (layers,), from the core out
    permittivity: Complexes  # (layers + 1, energies); the last is the host
    k: Floats  # (energies,), in the host [1/nm]
    beta: float
    aperture: float  # see ``bulk.aperture_wavenumber``

    def at(self, energies: Integers) -> "Media":
        return self._replace(permittivity=self.permittivity[:, energies], k=self.k[energies])

    @property
    def bulk(self) -> Floats:
        """The loss per nm of each layer: shape (layers, energies)."""
        return bulk_loss_per_nm(self.permittivity[:-1], self.k, self.beta, self.aperture)

    @property
    def missed(self) -> Floats:
        """For lossless layers: minus the Cherenkov loss per nm, where the aperture does not hold its cone."""
        return self.bulk - self._replace(aperture=1e30).bulk

    @property
    def lossless(self) -> Booleans:
        return np.asarray(~self.permittivity.imag.any(axis=0))

    @property
    def wavenumbers(self) -> Complexes:
        return upper_root(self.permittivity) * self.k

    @property
    def transverse(self) -> Complexes:
        """iκ: the beam's field in each medium is an outgoing cylindrical wave of this wavenumber."""
        return upper_root(self.permittivity - 1 / self.beta**2) * self.k


def media_of(particle: Sphere | Wire, energies: slice, beta: float, aperture: float) -> Media:
    band = particle.band
    layers, k = particle.permittivity[energies].T / band.host, band.wavenumbers[energies]
    # The beam's field in a medium diverges at ε = 0 and at β²ε = 1, though the loss does not.
    layers = np.where(
        np.abs(layers) < 1e-7, 1e-7 * np.where(layers == 0, 1, np.exp(1j * np.angle(layers))), layers
    )
    layers = (
        np.where(np.abs(layers * beta**2 - 1) < 1e-8, (1 - 1e-8) / beta**2, layers).real + 1j * layers.imag
    )
    every = np.concatenate([layers, np.ones((1, len(k)))]).astype(complex)
    return Media(particle.radii, every, k, beta, aperture)


class Wave(NamedTuple):
    """A Bessel function of orders offset + 0, 1, … along the first axis, known only through ratios."""

    z: Numbers
    ratios: Numbers  # z·Z(ν + 1)/Z(ν), so that z·Z'/Z = ν − ratio (DLMF 10.6.2)
    log_lowest: Numbers

    def over(self, other: "Wave") -> Complexes:
        """This function's values divided by the other's."""
        steps = self.ratios[:-1] / other.ratios[:-1]
        steps *= other.z / self.z
        return running_product(np.exp(self.log_lowest - other.log_lowest), steps)

    def take(self, index: int | slice | Integers) -> "Wave":
        """Along the last axis."""
        return Wave(*(part[..., index] for part in self))


def regular_wave(z: Complexes, offset: float, order: int) -> Wave:
    return Wave(z, regular_ratios(z, offset, order), np.log(special.jve(offset, z)) + np.abs(z.imag))


def outgoing_wave(z: Complexes, offset: float, order: int) -> Wave:
    lowest = special.hankel1e(offset, z)
    return Wave(z, outgoing_ratios(z, offset, order, lowest), np.log(lowest) + 1j * z)


def growing_wave(x: Floats, order: int) -> Wave:
    """The regular cylindrical wave at z = ix in real numbers: I_m(x), by DLMF 10.27.6."""
    return Wave(x, regular_ratios(np.multiply(1j, x), CYLINDRICAL, order).real, np.log(special.i0e(x)) + x)


def decaying_wave(x: Floats, order: int) -> Wave:
    """The same for the outgoing one: K_m(x), by DLMF 10.27.8."""
    lowest = special.k0e(x)
    return Wave(x, x * k_steps(x, lowest, order + 1), np.log(lowest) - x)
