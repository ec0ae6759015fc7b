"""The cross sections for a plane wave in the host, which takes the place of the beam.

Nothing is taken away inside. Extinction is Im of the stationary value in ``system`` between the wave and its
complex conjugate, over k: the optical theorem.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import spherical_jn

from eelsweep._bem.elements import components, cross
from eelsweep._bem.loads import Moments
from eelsweep._bem.mesh import Mesh, by_parity, reflection
from eelsweep._bem.model import Model
from eelsweep._bem.spaces import moments, real_product
from eelsweep._bem.system import System
from eelsweep._physics.outputs import Illumination
from eelsweep._units import Complexes, Floats


class CrossSections(NamedTuple):
    """In nm², of shape (levels, E along θ̂ and φ̂)."""

    response: Complexes  # extinction is its imaginary part
    scattering: Floats


def _middles(mesh: Mesh) -> Floats:
    """Of the closed surface that each element of each image belongs to: shape (3, images, elements)."""
    vertices = mesh.whole.topology()[0]
    labels = components(vertices[:, :3].ravel(), vertices[:, 1:].ravel(), vertices.max() + 1)[vertices[:, 0]]
    sums = np.array([np.bincount(labels, along) for along in mesh.whole.corners().mean(axis=2)])
    return np.reshape(sums[:, labels] / np.bincount(labels)[labels], (3, len(mesh.images), -1))


class PlaneWave:
    """Of unit amplitude, on the host's interfaces.

    It goes in as a gradient and a rest that is small on a small body, so that its projection has little curl.
    With r from the body's middle, the potential is E's integral along r: e·r times the mean of exp(ik·r).
    """

    def __init__(self, model: Model, illumination: Illumination) -> None:
        self._spaces, mesh = model.spaces, model.mesh
        points = mesh.elements.at_gauss(self._spaces.points_per_side)
        self._currents, self._turned, self._potentials = self._spaces.tests_in_host()

        # From here on, the axes are those of (3, images, elements, points, polarisations).
        self._flips = np.array([reflection(image) for image in mesh.images]).T[..., None, None, None]
        onwards, *fields = illumination.axes
        self._onwards = onwards[:, None, None, None, None]
        self._field = np.transpose(fields)[:, None, None, None]
        middles = _middles(mesh)[..., None, None]
        offsets = self._flips * points.x[:, None, ..., None] - middles
        self._to_middle, self._beyond = ((self._onwards * each).sum(axis=0) for each in (middles, offsets))
        self._across = (self._field * offsets).sum(axis=0)

    def _moments(self, k: float) -> list[Moments]:
        """For one parity after another."""
        spaces, half = self._spaces, k * self._beyond / 2
        wave, halfway = (np.exp(1j * (k * self._to_middle + phase)) for phase in (2 * half, half))
        mean = halfway * spherical_jn(0, half)
        slope = (1j * mean - halfway * spherical_jn(1, half)) * k / 2  # of the mean, along the wave
        rest = self._field * (wave - mean) - self._onwards * self._across * slope
        curl = 1j * k * cross(self._onwards, self._field) * wave

        def of(tests: Floats, field: Complexes) -> list[Complexes]:
            parts = np.array([by_parity(part) for part in self._flips * field]).swapaxes(0, 1)
            return [real_product(spaces.currents.gather, np.sum([*map(moments, tests, p)], 0)) for p in parts]

        share = 1 / len(spaces.mesh.images)
        potentials = [
            real_product(spaces.potentials.gather, moments(self._potentials, part))
            for part in by_parity(-share * self._across * mean)
        ]
        # A mirror turns a curl over as well, so that its parts belong to the opposite parities.
        curls = of(self._currents, share * curl)[::-1]
        return list(map(Moments, potentials, of(self._turned, -share * rest), curls))

    def cross_sections(self, systems: Sequence[Sequence[System]], k: float) -> CrossSections:
        """``systems`` are by parity and level, and ``k`` is the host's."""
        found = np.zeros((2, len(systems[0]), 2), complex)
        for row, wave in zip(systems, self._moments(k), strict=True):
            for level, system in enumerate(row):
                answer = system.solve(wave, Moments(*map(np.conj, wave)))
                found[:, level] += answer.work, system.light(answer.trace)
        return CrossSections(found[0] / k, found[1].real / k)
