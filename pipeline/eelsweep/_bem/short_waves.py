"""The plasmons that are too short for the mesh.

A point beam excites every wavelength. The short ones are electrostatic and see a nearly flat interface, so
they resonate near ε₁ = −ε₂, and their total weight counts most. That is what the mesh misses of the energy
∮ φ·Λφ, where Λ maps a potential on the interface to the flux of its harmonic continuation inside.
Green's identities give the whole of that energy as a surface integral, up to a term that is smooth:

    ∮ φ·Λφ = ∮ φ·∂(φ − 2·φ_chords)/∂n − 2·∮ Kφ·(∂φ/∂n − Λφ)

Here K is the double layer, and φ_chords the potential of the beam's charge within the interface.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import splu

from eelsweep._bem.footprints import Footprints, gauss_values, line_potential
from eelsweep._bem.mesh import by_parity
from eelsweep._bem.near_beam import LEAST_RADIUS
from eelsweep._bem.polynomials import square_weights
from eelsweep._bem.spaces import Spaces, moments
from eelsweep._bem.static import Static
from eelsweep._units import Complexes, Floats

_WIDEST_SPREAD = 0.5
# A beam's energy falls as 1/Q², so what the mesh leaves out is spread evenly over the shorter wavelengths.
_FADE = 0.5  # the mesh's shortest wave is uncertain by this part
LENGTHS = (1 + _FADE) * (np.arange(48) + 0.5) / 48  # in parts of that wave's
SHARES = np.clip((1 + _FADE - LENGTHS) / (2 * _FADE), 0, 1) * LENGTHS[0] * 2


def _by_parity(spaces: Spaces, densities: Floats) -> Floats:
    """From (points of the whole mesh, beams) to (parities, elements, points, beams)."""
    images = len(spaces.mesh.images)
    return by_parity(densities.reshape(images, len(spaces.mesh.elements), -1, densities.shape[1])) / images


def potential_loads(spaces: Spaces, densities: Floats) -> Floats:
    """By parity, the moments with the potentials of values that are times their shares of area."""
    tests = spaces.functions().potentials
    return np.array(
        [spaces.potentials.gather @ moments(tests, part) for part in _by_parity(spaces, densities)]
    )


def projections(spaces: Spaces, beams: Footprints, size: float) -> tuple[Floats, Floats]:
    """By parity: the moments of φ with the potentials, and ∂φ/∂n in terms of the charges."""
    side, charges = spaces.points_per_side, spaces.functions().charges
    to_charges, loads, fluxes = charges / (charges**2 @ square_weights(side))[:, None], [], []
    for some, x, normals, areas in gauss_values(spaces.mesh, beams.positions, side):
        potential, flux = line_potential(x[0], x[1], normals, size, LEAST_RADIUS)
        loads.append(potential_loads(spaces, (potential + beams.potential[some].T) * areas))
        parts = _by_parity(spaces, (flux + beams.flux[some].T) * areas)
        fluxes.append([moments(to_charges, part) for part in parts])
    return np.concatenate(loads, axis=2), np.concatenate(fluxes, axis=2)


class ShortWaves(NamedTuple):
    """Each has shape (degrees, beams, interfaces)."""

    energy: Floats  # [nm]
    spread: Floats  # of their resonances, which reach from ε₁ = −ε₂ to −(1 + spread)·ε₂

    def response(self, inside: Complexes, outside: Complexes) -> tuple[Complexes, Complexes]:
        """From k² on the interfaces' two sides: their share of ∫∫ J*·G·J over (ω/v)², and that if flat."""
        total = np.where(inside + outside == 0, 1e-12 * outside, inside + outside)
        shift = self.spread * outside / total
        tiny = np.abs(shift) < 1e-6
        mean = np.where(tiny, 1, np.log1p(shift) / np.where(tiny, 1, shift))
        weight = self.energy * (inside - outside) ** 2 / (inside * outside)
        return weight * (1 - mean * inside / total) / outside, weight / total


class Continuation(NamedTuple):
    """Of some potentials on one interface into its inside, for one parity and degree."""

    slot: int
    interface: int
    kept: np.ndarray  # of the charges
    potential: Floats
    plain: Floats  # its moments with the charges
    double_layer: Floats
    flux: Floats  # Λφ, in terms of the charges
    hypersingular: Floats

    def energies(self, first: slice = slice(None), second: slice = slice(None)) -> Floats:
        """∮ φ·Λφ′ between these columns."""
        direct = (self.potential[:, first] * self.hypersingular[:, second]).sum(axis=0)
        return np.asarray(
            direct + ((self.plain / 2 + self.double_layer)[:, first] * self.flux[:, second]).sum(axis=0)
        )


def continuations(spaces: Spaces, static: Static, loads: Floats, degree: int) -> Iterator[Continuation]:
    mesh, functions, weights = spaces.mesh, spaces.functions(), square_weights(spaces.points_per_side)
    local = (functions.charges * weights) @ functions.potentials.T
    overlap = sparse.csr_array(
        sparse.kron(sparse.eye_array(len(mesh.elements)), local) @ spaces.potentials.gather.T
    )
    for (slot, parity), interface in product(enumerate(mesh.images), range(len(mesh.media))):
        own = spaces.even_potentials(parity, degree) & (spaces.potentials.interface == interface)
        kept = (spaces.charges.interface == interface) & (spaces.charges.degree <= degree)
        potential = splu(spaces.potential_mass[own][:, own].tocsc()).solve(loads[slot, own])
        plain, loops = overlap[kept][:, own] @ potential, spaces.curl[:, own]
        double_layer = static.double_layer[slot][np.ix_(kept, own)] @ potential
        flux = _charges_of(static, slot, kept, plain / 2 + double_layer)
        hypersingular = loops.T @ static.vector[mesh.slot(~parity)] @ loops @ potential
        yield Continuation(slot, interface, kept, potential, plain, double_layer, flux, hypersingular)


def _charges_of(static: Static, slot: int, kept: np.ndarray, potentials: Floats) -> Floats:
    return lu_solve(lu_factor(static.scalar[slot][np.ix_(kept, kept)], True, False), potentials)


def _resolved(spaces: Spaces, static: Static, loads: Floats, fluxes: Floats, degree: int) -> Floats:
    """What this degree holds of the energy, and of its excess outside: shape (2, beams, interfaces)."""
    found = np.zeros((2, loads.shape[-1], len(spaces.mesh.media)))
    for each in continuations(spaces, static, loads, degree):
        smooth = (each.double_layer * (fluxes[each.slot, each.kept] - each.flux)).sum(axis=0)
        outer = (each.double_layer * _charges_of(static, each.slot, each.kept, each.plain)).sum(axis=0)
        found[..., each.interface] += [each.energies() + 2 * smooth, -2 * outer]
    return len(spaces.mesh.images) * found


def short_waves(
    spaces: Spaces, static: Static, beams: Footprints, size: float, degrees: Sequence[int]
) -> ShortWaves:
    """Curvature shifts a resonance in proportion to its wavelength, and so to the energy left beyond it.

    The factor is taken from the last waves that the mesh does resolve.
    """
    loads, fluxes = projections(spaces, beams, size)
    lower = {degree: max(1, degree - 2) for degree in degrees}
    held = {each: _resolved(spaces, static, loads, fluxes, each) for each in {*degrees, *lower.values()}}
    found = []
    for degree in degrees:
        left, left_before = (beams.energy - held[each][0] for each in (degree, lower[degree]))
        gained = np.maximum(left_before**2 - left**2, np.maximum(left**2, 1e-12 * size**2))
        spread = 2 * left.clip(0) * (held[degree][1] - held[lower[degree]][1]) / gained
        found.append([left * beams.close, spread.clip(-_WIDEST_SPREAD, _WIDEST_SPREAD)])
    return ShortWaves(*np.swapaxes(found, 0, 1))
