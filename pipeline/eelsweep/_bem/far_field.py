"""The light that the currents on the host's interfaces send out.

With m = n×E and j = n×∇×E: 4πr·exp(−ikr)·E = ∮ (ik·r̂×m + j across r̂)·exp(−ik·r̂·y). It is sampled in just
enough directions to give all others, so that the matrices can be tabulated over the spectrum.
"""

import math
from collections.abc import Sequence

import numpy as np

from eelsweep._bem.elements import norm
from eelsweep._bem.mesh import DIAGONAL, HOST, Z_PLANE, by_parity, reflection
from eelsweep._bem.spaces import Spaces, moments, real_product
from eelsweep._physics.light import FarFieldSeries, polar_samples
from eelsweep._physics.outputs import spherical_axes
from eelsweep._units import Complexes, Floats, Integers

_BATCH = 400_000  # directions × points


def _signs(bits: Integers) -> Floats:
    return np.where(np.bitwise_count(bits) % 2, -1.0, 1.0)


def direction_counts(points: Floats, k: float) -> tuple[int, int]:
    """Of θ and of φ, for sources at ``points``. Mirror planes map the directions onto each other."""
    polar, azimuthal = (
        size + 4 * size ** (1 / 3) + 2 for size in (k * norm(points).max(), k * np.hypot(*points[:2]).max())
    )
    return 2 * math.ceil((polar + 1) / 2), 4 * math.ceil((2 * azimuthal + 1) / 4)


class Emission:
    """For wavenumbers up to ``k``. Only the directions on the positive side of the mirror planes are kept."""

    def __init__(self, spaces: Spaces, k: float) -> None:
        self._mesh = mesh = spaces.mesh
        self._points = mesh.elements.at_gauss(spaces.points_per_side)
        self._tests = spaces.weighted_currents(self._points)
        self._gather = spaces.currents.gather[mesh.sides(HOST)[spaces.currents.interface] != 0]
        rings, turns = direction_counts(self._points.x, k)
        self._phi = math.tau * (np.arange(turns) + 0.5) / turns
        i, j = np.indices((rings, turns))
        outwards = spherical_axes(polar_samples(rings)[i], self._phi[j])[0]
        self._image = np.tensordot([1, 2, 4], outwards < 0, 1) & mesh.planes
        j = np.where(self._image & 1, (turns // 2 - 1 - j) % turns, j)
        j = np.where(self._image & 2, turns - 1 - j, j)
        i = np.where(self._image & Z_PLANE, rings - 1 - i, i)
        kept, self._source = np.unique(i * turns + j, return_inverse=True)
        self._axes = spherical_axes(polar_samples(rings)[kept // turns], self._phi[kept % turns])

    def __len__(self) -> int:
        """The rows of its matrices."""
        return 2 * self._axes.shape[-1]

    def matrices(self, k: float) -> list[tuple[Complexes, Complexes]]:
        """By parity, those for j and for m: shape (θ̂ and φ̂ × directions, the host's currents)."""
        step = max(1, _BATCH // (self._points.x[0].size * len(self._mesh.images)))
        runs = [self._towards(k, self._axes[..., at : at + step]) for at in range(0, len(self) // 2, step)]
        both = np.concatenate(runs, axis=2) / (4 * np.pi)
        turned = both[::-1, ::-1] * (1j * k * np.array([-1, 1])[:, None, None])
        return [
            (j.reshape(len(self), -1), m.reshape(len(self), -1)) for j, m in zip(both, turned, strict=True)
        ]

    def _towards(self, k: float, axes: Floats) -> Complexes:
        mesh = self._mesh
        paths = [
            np.tensordot(self._points.x, reflection(each)[:, None] * axes[0], (0, 0)) for each in mesh.images
        ]
        waves, found = by_parity(np.exp(-1j * k * np.array(paths))), []
        for parity in mesh.images:
            parts = [
                real_product(self._gather, moments(tests, waves[mesh.slot(parity ^ 1 << axis)]))
                for axis, tests in enumerate(self._tests)
            ]
            found.append(np.einsum("pcd,cnd->pdn", axes[1:], parts))
        return np.array(found)

    def series(self, samples: Sequence[Complexes], images: Integers) -> FarFieldSeries:
        """From each parity's rows, with a column for each beam before it was mirrored into its image."""
        flips = np.stack([_signs(self._image & Z_PLANE), _signs(self._image & ~Z_PLANE)], axis=-1)
        total = np.zeros((*flips.shape, len(images)), complex)
        for parity, rows in zip(self._mesh.images, samples, strict=True):
            kept = (rows * _signs(images & parity)).reshape(2, -1, len(images)).swapaxes(0, 1)
            total += kept[self._source] * (flips * _signs(self._image & parity)[..., None])[..., None]
        swapped, turns = images & DIAGONAL > 0, len(self._phi)
        partners = (turns // 4 - 1 - np.arange(turns)) % turns  # φ → 90° − φ
        total[..., swapped] = total[..., swapped][:, partners] * np.array([[1], [-1]])
        return FarFieldSeries(total, self._phi)
