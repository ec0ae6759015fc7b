"""Particles before layers, joined in the plain way: one matrix, and the whole structure's values."""

from typing import NamedTuple

import numpy as np

from eelsweep._physics.coupling.layout import layout_of
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.problem import Band
from eelsweep._physics.substrate.bare import bare_layers
from eelsweep._physics.substrate.beam import ReflectedBeam
from eelsweep._physics.substrate.farfield import light_of_particles
from eelsweep._physics.substrate.kernels import axial_reflection_kernels, reflection_kernel
from eelsweep._physics.substrate.stack import stack_of
from eelsweep._physics.waves.modes import modes
from eelsweep._units import ELECTRON_REST_ENERGY, HBAR_C
from tests.physics.build import arrays_of, structure_of

MIRROR = [(1e26j, np.inf)]


class Result(NamedTuple):
    """In 1/eV, by beam."""

    eels: np.ndarray
    cl: np.ndarray
    bare_eels: float
    bare_cl: float
    far_field: light_of_particles


def cutoff(beta, mrad=10):
    return ELECTRON_REST_ENERGY * beta / np.sqrt(1 - beta**2) * mrad / HBAR_C


def stack_at(layers, energy, face=0.0, host=1.0):
    band = Band(np.array([float(energy)]), host)
    return stack_of(*arrays_of(layers, band.energies), band, face).at(0)


def system_of(particles, energy, orders, host=1.0, **grid):
    band = Band(np.array([float(energy)]), host)
    orders = orders if isinstance(orders, tuple) else (orders,) * len(particles)
    structure = structure_of(particles, **grid)
    layout = layout_of(structure.unrolled(), orders * structure.grid[0])
    return SphericalSystem(
        layout, [each.scatterer(band) for each in particles] * structure.grid[0], band, 0, 0.5, False
    )


def dense(kernel, grid):
    to, source = np.indices(grid).reshape(3, -1, 1), np.indices(grid).reshape(3, 1, -1)
    z, x, y = to - source + np.reshape(grid, (3, 1, 1)) - 1
    blocks = kernel[z, x, y]
    return blocks.swapaxes(1, 2).reshape(len(blocks) * kernel.shape[-1], -1)


def image_signs(order):
    """What a perfect mirror across z does to each mode."""
    degree, m, magnetic = modes(order)
    return -((-1.0) ** (degree + m + magnetic))


def felt_by_one_matrix(system, stack, incident):
    layout, tmatrix = system.layout, system.tmatrix
    reflection = reflection_kernel(layout, stack, system.log_scales)
    coupling = dense(tmatrix.append_to(system.kernel(False)), layout.grid)
    coupling += dense(tmatrix.append_to(reflection), layout.grid)
    felt = np.linalg.solve(np.eye(len(coupling)) - coupling, incident.reshape(len(coupling), -1))
    return felt.reshape(incident.shape)


def felt_m_by_m(system, stack, incident):
    """For one sphere."""
    (_, m, magnetic), felt = modes(system.layout.orders[0]), np.empty_like(incident)
    for size, kernel in enumerate(axial_reflection_kernels(system.layout, stack, system.log_scales)):
        coupling = kernel[0, 0, 0] * system.tmatrix.blocks[0][m == size]
        for own, signs in ((m == size, 1), (m == -size, (-1.0) ** magnetic[m == size, None])):
            felt[0, own] = signs * np.linalg.solve(np.eye(own.sum()) - coupling, signs * incident[0, own])
    return felt


def before_layers(
    particles, layers, face, energy, beta, positions, orders, host=1.0, solve=felt_by_one_matrix, **grid
):
    band, positions = Band(np.array([float(energy)]), host), np.array(positions, float)
    system, stack = system_of(particles, energy, orders, host, **grid), stack_at(layers, energy, face, host)
    speed = beta * band.index
    bare = bare_layers(*arrays_of(layers, band.energies), band, speed, cutoff(beta))
    background = bare.surface[0] + bare.bulk[0]

    direct = system.incident(speed, system.beam_harmonics(speed, positions))
    reflected = ReflectedBeam(system.layout, stack, system.log_scales, speed, positions)
    incident, reverse = reflected.coefficients()
    outgoing = system.tmatrix @ solve(system, stack, direct + incident)
    loss = background - ((direct.conj() + reverse) * outgoing).sum(axis=(0, 1)).real
    far_field = light_of_particles(system, stack, outgoing, speed, positions)

    per_ev = 1 / (energy * band.index)
    return Result(
        loss * per_ev,
        far_field.between(0, np.pi) * per_ev,
        background * per_ev,
        bare.cl[0] * per_ev,
        far_field,
    )
