"""An infinite chain of spheres on one line, at many energies at once.

At the usual orders one energy is too little work for NumPy. Each m answers on its own, −m as m does, and a
beam enters only through K_m of its distance. So every result is a sum over m ≥ 0 of K_m² times a weight.
"""

import math
from functools import lru_cache

import numpy as np

from eelsweep._physics.coupling.farfield import mode_patterns
from eelsweep._physics.coupling.problem import Problem
from eelsweep._physics.probabilities import Answer
from eelsweep._physics.problem import Structure
from eelsweep._physics.scatterers import Sphere
from eelsweep._physics.waves.beam import decay_rate, log_couplings, mode_phases
from eelsweep._physics.waves.bessel import k_falloff, log_k
from eelsweep._physics.waves.coaxial import KINDS, coaxial_coefficients
from eelsweep._physics.waves.lattice import Bloch, axial_sums
from eelsweep._physics.waves.modes import mode_index
from eelsweep._units import Booleans, Complexes, Floats, Integers

_BATCH = 60_000  # matrix entries. A search for the order may have no use for the other energies
_MOST_ENERGIES = 32


@lru_cache(maxsize=64)
def energies_at_once(structure: Structure, orders: tuple[int, ...]) -> int:
    """Zero for any other structure, and for orders at which one energy is work enough."""
    lines = {(body.kind, *body.position[:2]) for body in structure.bodies}
    on_line = len(lines) == 1 and structure.bodies[0].kind == "sphere" and structure.array_shape == (1, 1)
    if not (structure.periodic and on_line and len(set(orders)) == 1):
        return 0
    return min(_MOST_ENERGIES, _BATCH // ((orders[0] + 1) * (2 * sum(orders)) ** 2))


def _modes_by_m(order: int) -> tuple[Integers, Booleans]:
    """Shape (m, 1, degrees, kinds): each mode's number, and whether there is such a mode."""
    m, _, degree, kind = np.ogrid[: order + 1, :1, 1 : order + 1, :2]
    return mode_index(degree, np.minimum(m, degree), kind), m <= degree


def _light(blochs: list[Bloch], heights: Floats, outgoing: Complexes) -> Floats:
    """By energy and m, from unscaled coefficients (energies, m, bodies, degrees, kinds)."""
    cones, light = [bloch.cone_angles for bloch in blochs], np.zeros(outgoing.shape[:2])
    rows, theta = np.repeat(np.arange(len(cones)), list(map(len, cones))), np.concatenate(cones)
    if len(rows):
        k, order = np.array([bloch.k for bloch in blochs])[rows, None], outgoing.shape[3]
        delays = np.exp(-1j * k * np.outer(np.cos(theta), heights))
        patterns = mode_patterns(theta, order)[:, _modes_by_m(order)[0][:, 0]]
        amplitudes = np.einsum(
            "cmlk,cmlkp->cmp", np.einsum("cb,cmblk->cmlk", delays, outgoing[rows]), patterns
        )
        np.add.at(light, rows, math.tau**2 / (k * blochs[0].pitch) * (np.abs(amplitudes) ** 2).sum(axis=2))
    return light


def _weights(
    problem: Problem, order: int, energies: slice, beta: float, distance: float
) -> tuple[Complexes, Floats]:
    """Light, and the three of ``forms_of``, for a beam at ``distance`` from the axis: (energies, 4, m).

    Also the uncertainty that a Rayleigh anomaly brings.
    """
    bodies, k = problem.structure.bodies, problem.band.wavenumbers[energies]
    heights = np.array([body.position[2] for body in bodies])
    blochs = [Bloch(each, beta, problem.structure.chain_pitch) for each in k.tolist()]
    mie = [each.coefficients(order) for each in problem.scatterers if isinstance(each, Sphere)]
    # From here on, the axes are (energies, m, bodies, degrees, kinds).
    log_scale, tmatrix, absorption = (
        np.stack([part[energies] for part in parts], axis=1)[:, None] for parts in zip(*mie, strict=True)
    )
    numbers, exists = _modes_by_m(order)
    surface = log_k(k * decay_rate(beta) * distance, order).T
    sizes = log_couplings(beta, order).T[:, None] + log_scale[..., None] + surface[..., None, None, None]
    delays = np.exp(1j / beta * np.outer(k, heights))[:, None, :, None, None]
    incident = mode_phases(order)[numbers] * exists * delays * np.exp(sizes)

    to, source = np.indices((len(bodies),) * 2).reshape(2, -1)
    coefficients = coaxial_coefficients(
        axial_sums(blochs, heights[to] - heights[source], 2 * order),
        *(log_scale[:, 0, which].reshape(-1, order) for which in (to, source)),
    )
    blocks = coefficients.reshape(len(k), len(bodies), len(bodies), *coefficients.shape[1:])[:, :, :, KINDS]
    size = 2 * order * len(bodies)
    coupling = blocks.transpose(0, 5, 1, 6, 3, 2, 7, 4).reshape(len(k), -1, size, size)
    matrices = np.eye(size) - coupling * tmatrix.reshape(len(k), 1, 1, size)
    felt = np.linalg.solve(matrices, incident.reshape(len(k), -1, size, 1)).reshape(incident.shape)
    outgoing = tmatrix * felt
    top = (tmatrix * (np.abs(felt) ** 2 - np.abs(incident) ** 2))[:, :, :, -1:]
    forms = [
        each.sum(axis=(2, 3, 4)) for each in (absorption * np.abs(felt) ** 2, incident.conj() * outgoing, top)
    ]
    weights = np.stack([_light(blochs, heights, np.exp(log_scale)[..., None] * outgoing), *forms], axis=1)
    weights[..., 1:] *= 2
    return weights, np.array([bloch.uncertainty for bloch in blochs])


def solve_sphere_chain(
    problem: Problem, orders: tuple[int, ...], index: int, betas: Floats, positions: Floats
) -> Answer:
    """As ``probabilities.solve``, for the totals of beams outside. Solves the next energies too."""
    bodies, order = problem.structure.bodies, orders[0]
    distances = np.hypot(*(positions - bodies[0].position[:2]).T)
    # Several beams are scaled from one that grazes the largest sphere.
    several = len(problem.beams.positions) > 1
    nearest = np.array([max(body.radius for body in bodies)]) if several else distances
    values, anomaly = (
        np.empty((4, len(betas), len(positions)), complex),
        np.empty((len(betas), len(positions))),
    )
    for speed, beta in enumerate(betas.tolist()):
        if (order, beta, index) not in problem.solved_ahead:
            energies = slice(index, index + energies_at_once(problem.structure, orders))
            for at, each in enumerate(
                zip(*_weights(problem, order, energies, beta, nearest.item()), strict=True), index
            ):
                problem.solved_ahead[order, beta, at] = each
        weights, anomaly[speed] = problem.solved_ahead.pop((order, beta, index))
        if several:
            kappa = problem.band.wavenumbers[index] * decay_rate(beta)
            values[:, speed] = weights @ k_falloff(kappa * distances, kappa * nearest, order) ** 2
        else:
            values[:, speed, 0] = weights.sum(axis=1)
    return Answer.of(values, np.zeros_like(anomaly), anomaly)
