"""The jumps, from outside to inside, of the field that the whole beam has in each medium unbounded.

That field is E = ∇∂f/∂z / k² + ẑ·f, with f = u·exp(iqz), u = K₀(κρ)/2π and κ² = q² − k². A medium that the
beam stays clear of takes no such field, since any solution will do there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import kv

from eelsweep._bem.elements import norm
from eelsweep._bem.footprints import Footprints
from eelsweep._bem.mesh import HOST, Z_PLANE, by_parity, reflection, subsets
from eelsweep._bem.near_beam import LEAST_RADIUS
from eelsweep._bem.spaces import Spaces, moments, real_product
from eelsweep._units import Complexes, Floats

_TABLE_STEP = 2e-3  # in ln ρ, between which K₀ and K₁ are interpolated


class Moments(NamedTuple):
    """Of one parity, with a column for each beam."""

    potential: Complexes  # of the jump of ∂f/∂z / k², with the potentials
    axial: Complexes  # of n×ẑ times the jump of f, with the currents
    curl: Complexes  # of minus the jump of ∇×E, with the currents


class Jumps(NamedTuple):
    """Without exp(iqz): shape (parities across the beam, elements, points, beams)."""

    potential: Complexes  # of u/k²
    value: Complexes  # of u
    along_x: Complexes  # of its derivatives
    along_y: Complexes
    local: Complexes  # (beams,): the part of the loss that needs no solve


class Loads:
    """For some beams, at any energy."""

    def __init__(self, spaces: Spaces, beams: Footprints, size: float) -> None:
        self._spaces, self._beams, mesh = spaces, beams, spaces.mesh
        points, self._areas = mesh.elements.at_gauss(spaces.points_per_side), spaces.areas()
        self.z, self._across = points.x[2], subsets(mesh.planes & ~Z_PLANE)
        normals, self._currents = points.area / norm(points.area), spaces.weighted_currents(points)
        self._axial = self._currents[0] * normals[1][:, None] - self._currents[1] * normals[0][:, None]
        self._potentials = spaces.functions().potentials * self._areas[:, None]

        flips = np.array([reflection(image)[:2] for image in self._across]).T[..., None, None, None]
        offsets = flips * points.x[:2, None, ..., None] - beams.positions.T[:, None, None, None]
        squared = np.maximum((offsets**2).sum(axis=0), (LEAST_RADIUS * size) ** 2)
        self.radii, self.slopes = np.sqrt(squared), offsets / squared  # ρ, and the gradient of ln ρ
        self._outwards = (self.slopes * flips * normals[:2, None, ..., None]).sum(axis=0)
        steps = np.log(squared) / (2 * _TABLE_STEP)
        first = int(np.floor(steps.min()))
        self._index, self._fraction = np.floor(steps).astype(np.intp) - first, steps - np.floor(steps)
        self._radii = np.exp(_TABLE_STEP * (first + np.arange(self._index.max() + 2)))
        # A mirror plane across z repeats these images, with the same corrections.
        self._fixes = [part[:, : squared[..., 0].size].T.tocoo() for part in (beams.potential, beams.flux)]
        lit = np.array(
            [beams.close[:, mesh.sides(each) != 0].any(axis=1) for each in range(mesh.media.max() + 1)]
        )
        lit[HOST] = True
        self._lit = lit

    def _side(self, media: np.ndarray, tables: Complexes) -> tuple[Complexes, Complexes, Complexes]:
        """u, du/dlnρ and ∂u/∂n, in the given medium of each element."""
        rows = np.where(self._lit[media], media[:, None], len(self._lit))[:, None] * len(self._radii)
        index = self._index + rows
        value, slope = (table.take(index) + self._fraction * np.diff(table).take(index) for table in tables)
        flux = slope * self._outwards
        for values, fix in zip((value, flux), self._fixes, strict=True):
            values.reshape(fix.shape)[fix.coords] += fix.data
        return value, slope, flux

    def jumps(self, squares: Complexes, q: float) -> Jumps:
        """``squares`` holds k² of each medium."""
        mesh = self._spaces.mesh
        # Through the conjugate, so that a lossless medium's Cherenkov wave runs outwards.
        kappa = np.sqrt(q**2 - squares.real + 1j * (squares.imag + 0.0)).conj()
        argument = np.where(kappa == 0, 1e-8 * q, kappa)[:, None] * self._radii
        tables = np.zeros((2, len(squares) + 1, len(self._radii)), complex)
        tables[:, :-1] = kv(0, argument) / (2 * np.pi), argument * kv(1, argument) / (-2 * np.pi)
        inside, outside = mesh.media[mesh.interface].T
        u_in, slope_in, flux_in = self._side(inside, tables.reshape(2, -1))
        u_out, slope_out, flux_out = self._side(outside, tables.reshape(2, -1))

        screening = 1 - q**2 / squares
        areas = self._areas * len(mesh.images) / len(self._across)
        local = (screening[inside, None] * areas).ravel() @ (u_in * flux_in).sum(axis=0).reshape(
            areas.size, -1
        )
        mixed = (u_out * (flux_out - 2 * flux_in)).sum(axis=0).reshape(areas.size, -1)
        local += (screening[outside, None] * areas).ravel() @ mixed
        local += self._beams.product @ (screening[mesh.media] @ [1, -1])
        slope_in -= slope_out
        potential = u_in * (1 / squares[inside, None, None]) - u_out * (1 / squares[outside, None, None])
        parts = potential, u_in - u_out, slope_in * self.slopes[0], slope_in * self.slopes[1]
        first, second, third, fourth = map(by_parity, parts)
        return Jumps(first, second, third, fourth, local)

    def moments(self, jumps: Jumps, parity: int, q: float) -> Moments:
        """Of the part of the field that has this parity. A negative ``q`` is the reversed beam."""
        scalar = vector = phase = np.exp(1j * q * self.z)[:, None]
        if self._spaces.mesh.planes & Z_PLANE:
            scalar, vector = (
                (1j * phase.imag, phase.real) if parity & Z_PLANE else (phase.real, 1j * phase.imag)
            )
        return self.moments_times(jumps, parity, 1j * q * scalar, vector)

    def moments_times(
        self, jumps: Jumps, parity: int, scalar: Complexes | float = 1.0, vector: Complexes | float = 1.0
    ) -> Moments:
        """The same, with these factors of the potential and of the other fields."""
        spaces, planes = self._spaces, self._spaces.mesh.planes
        own, odd_x, odd_y = (self._across.index((parity ^ flip) & planes & ~Z_PLANE) for flip in (0, 1, 2))

        def of(tests: Floats, factor: Complexes | float, values: Complexes) -> Complexes:
            scaled: NDArray = tests * (factor / len(self._across))
            return (
                moments(scaled, values)
                if np.isrealobj(scaled)
                else (scaled @ values).reshape(-1, values.shape[-1])
            )

        curl = of(self._currents[1], vector, jumps.along_x[odd_x])
        curl -= of(self._currents[0], vector, jumps.along_y[odd_y])
        return Moments(
            real_product(spaces.potentials.gather, of(self._potentials, scalar, jumps.potential[own])),
            real_product(spaces.currents.gather, of(self._axial, vector, jumps.value[own])),
            real_product(spaces.currents.gather, curl),
        )
