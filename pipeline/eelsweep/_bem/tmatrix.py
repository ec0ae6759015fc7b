"""A body's T-matrices: its reactions between real regular spherical waves.

A wave in the host takes the place of the beam, and nothing is taken away inside. An entry of T is ik times
the stationary value in ``system``, less that without the body.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import spherical_jn

from eelsweep._bem.elements import cross, dot, norm
from eelsweep._bem.interpolation import TABLE_ACCURACY, tabulate
from eelsweep._bem.loads import Moments
from eelsweep._bem.media import Medium
from eelsweep._bem.mesh import HOST, subsets
from eelsweep._bem.model import Model
from eelsweep._bem.spaces import moments
from eelsweep._bem.stored import key_of, static_of
from eelsweep._bem.system import System
from eelsweep._fem import cache, waves
from eelsweep._physics.waves.modes import Modes, mode_count, modes
from eelsweep._units import Complexes, Floats, Integers


def _members(planes: int, parity: int, order: int) -> Integers:
    """The real waves of one parity."""
    classes = (each for each in waves.MIRROR_CLASSES if int(np.dot(each, [1, 2, 4])) & planes == parity)
    return np.sort(np.concatenate([waves.members(each, order) for each in classes]))


class _Waves:
    """Those of one parity, on the host's interfaces of a mesh that is centred on the body's origin."""

    def __init__(self, model: Model, members: Integers, order: int) -> None:
        self._spaces, mesh = model.spaces, model.mesh
        points = mesh.elements.at_gauss(self._spaces.points_per_side)
        self._currents, self._turned, self._potentials = self._spaces.tests_in_host()
        self._degree, m, self._magnetic = (column[members] for column in modes(order))
        harmonics = waves.harmonics(Modes(self._degree, m, 0 * m), points.x.reshape(3, -1).T)
        self._across, self._radial = (
            np.moveaxis(part, 1, 0).reshape(*points.x.shape, -1) for part in harmonics
        )
        self._radii = norm(points.x)[..., None]
        self._outwards = points.x[..., None] / self._radii

    def moments(self, k: float) -> Moments:
        """An electric wave goes in as a gradient and a small rest, so that its projection has little curl."""
        x, root, magnetic = k * self._radii, np.sqrt(self._degree * (self._degree + 1)), self._magnetic
        degrees = np.arange(self._degree.max() + 1)
        table = spherical_jn(degrees, x)
        j = table[..., self._degree]
        slope = x * table[..., self._degree - 1] - self._degree * j  # of x·j
        wave_m, wave_n = (
            j * cross(self._outwards, self._across),
            -(slope * self._across + root * j * self._radial) / x,
        )
        potential = np.where(magnetic, 0, -slope * dot(self._radial, self._outwards) / (k * root))
        rest = np.where(magnetic, wave_m, -x * j * self._radial / root)

        def of(tests: Floats, field: Floats) -> Complexes:
            return np.asarray(self._spaces.currents.gather @ sum(map(moments, tests, field)), complex)

        return Moments(
            np.asarray(self._spaces.potentials.gather @ moments(self._potentials, -potential), complex),
            of(self._turned, -rest),
            of(self._currents, k * np.where(magnetic, wave_n, wave_m)),
        )


@dataclass(frozen=True, eq=False)
class TMatrixJob:
    model: Model
    wavenumbers: Complexes  # (energies, media)
    order: int
    tolerance: float

    @property
    def key(self) -> str:
        numbers = np.array([self.order, self.tolerance, *np.ravel(self.model.levels)])
        return key_of(self.model, self.model.mesh.interface, self.wavenumbers, numbers)

    def __call__(self) -> list[Complexes]:
        """For each parity, its block between the real waves: shape (energies, levels, waves, waves)."""
        if stored := cache.load(self.key):
            return list(stored.values())
        blocks = self._solve()
        cache.save(self.key, {f"block_{slot}": block for slot, block in enumerate(blocks)})
        return blocks

    def _solve(self) -> list[Complexes]:
        model, mesh, static = self.model, self.model.mesh, static_of(self.model)
        host, *inner = [Medium(model, static, each, self.wavenumbers[:, each]) for each in model.media]
        accuracy = TABLE_ACCURACY * self.tolerance
        # High multipoles radiate too little for a table of the host to keep track of.
        media = [host, *(tabulate(each, accuracy) or each for each in inner)]
        sources = [
            _Waves(model, _members(mesh.planes, parity, self.order), self.order) for parity in mesh.images
        ]
        blocks: list[list[Complexes]] = [[] for _ in mesh.images]
        for energy, row in enumerate(self.wavenumbers):
            by_medium = [medium.responses(energy) for medium in media]
            for block, source, own, *forms in zip(blocks, sources, model.layouts, *by_medium, strict=True):
                loads = source.moments(row[HOST].real)
                found = np.array(
                    [
                        System(layout, [a.form for a in each]).reactions(loads)
                        for layout, *each in zip(own, *forms, strict=True)
                    ]
                )
                block.append(0.5j * row[HOST] * (found + found.mT))
        return [np.array(block) for block in blocks]


@dataclass(frozen=True, eq=False)
class SurfaceTMatrices:
    """A ``TMatrixSource``."""

    energies: Floats
    blocks: list[Complexes]
    planes: int
    order: int

    def matrix(self, energy: float, order: int) -> Complexes:
        return self._assemble(energy, order, 0)

    def perturbed(self, energy: float, order: int) -> Complexes:
        return self._assemble(energy, order, 1)

    def _assemble(self, energy: float, order: int, level: int) -> Complexes:
        index, real = (
            int(np.argmin(np.abs(self.energies - energy))),
            np.zeros((mode_count(order),) * 2, complex),
        )
        for parity, block in zip(subsets(self.planes), self.blocks, strict=True):
            members = _members(self.planes, parity, self.order)
            members = members[members < len(real)]
            real[np.ix_(members, members)] = block[index, level, : len(members), : len(members)]
        change = waves.real_to_complex(order)
        return np.asarray(change @ real @ change.conj().T)
