"""What the layers add to the host's matrices.

For the waves ψ of ``waves``, let S = ∮ a·(ẑ×∇ψ)/Q and P = −∮ ψ·(i·k_z·div a + k²·a_z)/kQ be the moments of
the s and p waves, r_p the ratio of H, and Σ = (i/8π²)·∫ d²Q/k_z. Then

    V between two j gains   Σ (r_p·P·Pᵀ + r_s·S·Sᵀ)
    ∮∮ j·∇G×m gains         k·Σ (r_p·P·Sᵀ + r_s·S·Pᵀ)
    V between two m gains   Σ (r_p·S·Sᵀ + r_s·P·Pᵀ)

P takes the divergence as it is, so a current without one loses no digits at low frequency.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eelsweep._bem.layers.face import Face, fit_wavenumbers, image_weights
from eelsweep._bem.layers.images import Images
from eelsweep._bem.layers.waves import StandingWaves, classes
from eelsweep._bem.spaces import Spaces, real_product
from eelsweep._physics.substrate.path import cosine_of, safe_slope
from eelsweep._physics.substrate.stack import Stack, fresnel
from eelsweep._units import Booleans, Complexes, Floats, Integers


class Blocks(NamedTuple):
    """A medium's integrals for one parity."""

    j: Integers  # the currents that make up n×∇×E
    m: Integers  # and n×E
    electric: Complexes  # V between two j
    coupling: Complexes
    magnetic: Complexes  # V between two m

    def only(self, j: Booleans, m: Booleans) -> "Blocks":
        """For these of all the mesh's currents."""
        j, m = j[self.j], m[self.m]
        if j.all() and m.all():
            return self
        parts = self.electric[j][:, j], self.coupling[j][:, m], self.magnetic[m][:, m]
        return Blocks(self.j[j], self.m[m], *parts)


def evanescent_reflection(stack: Stack, wavenumbers: Floats) -> Complexes:
    """r_p at one energy, for Q beyond the host's k."""
    return np.asarray(fresnel(stack, 1j * np.sqrt((wavenumbers / stack.k) ** 2 - 1))[0][0])


def fit_images(stack: Stack, face: Face) -> tuple[Complexes, Complexes]:
    """At one energy: the images' weights, and what they miss of r_p from the cut on."""
    wavenumbers = fit_wavenumbers(face.cut)
    values = evanescent_reflection(stack, wavenumbers)
    weights = image_weights(values, wavenumbers, face.depths)
    return weights, values - np.exp(-np.outer(wavenumbers, face.depths)) @ weights


class Reflection:
    """Over the band of ``stack``."""

    def __init__(self, spaces: Spaces, face: Face, images: Images, stack: Stack) -> None:
        self._spaces, self._face, self._images, self._stack = spaces, face, images, stack
        self._waves, self._divergence = StandingWaves(spaces, face), spaces.divergence.T.tocsr()

    def add(self, by_parity: list[Blocks], energy: int) -> None:
        stack, mesh = self._stack.at(energy), self._spaces.mesh
        k, weights = float(stack.k), fit_images(stack, self._face)[0]
        for slot, blocks in enumerate(by_parity):
            self._add_images(blocks, slot, k, weights)
        along, steps = self._waves.nodes(stack)
        normal = k * cosine_of(along / k)
        roots = np.sqrt(fresnel(stack, normal / k)[0] * (1j * along * steps / normal))
        for some in self._waves.moments(along, -1j * normal):
            of_p, of_s = roots[:, some.node] * np.sqrt(some.weights)
            by_charge, by_current = ((each / along)[some.node] for each in (-1j * normal / k, -k))
            p_waves = [
                real_product(self._divergence, charges * by_charge) + vertical * by_current
                for charges, vertical in zip(some.charges, some.vertical, strict=True)
            ]
            for parity, blocks in zip(mesh.images, by_parity, strict=True):
                electric, magnetic = [], []
                for own in classes(mesh, parity):
                    electric += [p_waves[own][blocks.j] * of_p, some.across[own ^ 3][blocks.j] * of_s]
                    magnetic += [some.across[own][blocks.m] * of_p, p_waves[own ^ 3][blocks.m] * of_s]
                j, m = np.hstack(electric), np.hstack(magnetic)
                blocks.electric[...] += j @ j.T
                blocks.coupling[...] += (k * j) @ m.T
                blocks.magnetic[...] += m @ m.T

    def perturb(self, blocks: Blocks, slot: int, energy: int) -> None:
        """Give all short waves the images' misfit at the cut, so that a lower level shows its effect."""
        stack = self._stack.at(energy)
        self._add_images(blocks, slot, float(stack.k), fit_images(stack, self._face)[1][:1])

    def _add_images(self, blocks: Blocks, slot: int, k: float, weights: Complexes) -> None:
        divergence, images = self._divergence[blocks.j], self._images
        for at, weight in enumerate(weights):
            blocks.electric[...] += (divergence @ (divergence @ images.charges[at, slot]).T) * (weight / k**2)
            blocks.coupling[...] += (divergence @ images.mixed[at, slot][:, blocks.m]) * weight
            blocks.magnetic[...] += images.currents[at, slot][blocks.m][:, blocks.m] * weight

    def dispersion(self) -> Complexes:
        """What a table has to follow of the layers' materials: reflections (energies, some Q) at one k."""
        radius, k = self._waves.radius, self._stack.k.max()
        stack = replace(self._stack, permittivity=self._stack.permittivity[:, None], k=k)
        lengths = np.geomspace(0.1 * k, 30 * self._face.cut, 40)
        along = lengths - 1j * np.minimum(lengths * safe_slope(stack).min(), 1 / radius)
        cosine = np.broadcast_to(cosine_of(along / k), (len(stack.permittivity), len(along)))
        return np.hstack(fresnel(stack, cosine)[0] * np.minimum(1, lengths * radius) ** 3)
