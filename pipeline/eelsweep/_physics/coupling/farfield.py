"""The light of all particles far away, as amplitudes whose squares are probabilities per solid angle.

A magnetic mode radiates (−i)^(l+1)·X_lm and an electric one (−i)^l·n×X_lm, with X_lm as treams'
``special.vsh_X`` has it and Y_lm of DLMF 14.30.1. The cones are those of Smith and Purcell, Phys. Rev. 92,
1069 (1953).
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eelsweep._physics.coupling.layout import CACHED_LAYOUTS, ModeLayout
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.light import SmoothFarField
from eelsweep._physics.rates import CALL, MULTIPLY_ADD, STREAMED_ENTRY
from eelsweep._physics.waves.angular import pi_and_tau, polar_quadrature
from eelsweep._physics.waves.modes import modes, power_of_i
from eelsweep._units import Complexes, Floats, Integers

DIRECTION_BATCH = 400_000  # numbers in the largest temporary array


@lru_cache(maxsize=32)
def _sorted_by_m(order: int) -> tuple[Integers, Integers]:
    """The modes in order of m, and where each m starts among them."""
    m = modes(order).m
    ordered = np.argsort(m, kind="stable")
    return ordered, np.searchsorted(m[ordered], np.arange(-order, order + 1))


def mode_patterns(theta: Floats, order: int) -> Complexes:
    """Each mode's field without exp(imφ), shape (theta, modes, θ̂ and φ̂)."""
    pi, tau = pi_and_tau(theta, order)
    patterns = np.stack([1j * tau.T, -pi.T, 1j * pi.T, -tau.T], axis=-1).reshape(len(theta), -1, 2)
    return patterns * power_of_i(-modes(order).degree)[:, None]


class _Outline(NamedTuple):
    centres: Floats  # about their mean: a common shift changes no intensity, and would call for more angles
    radius: float
    radius_across: float  # in the x-y plane


@lru_cache(maxsize=CACHED_LAYOUTS)
def _outline(layout: ModeLayout) -> _Outline:
    centres = layout.centres - layout.centres.reshape(-1, 3).mean(axis=0)
    return _Outline(centres, *(float(np.linalg.norm(centres[..., :n], axis=-1).max()) for n in (3, 2)))


def bandwidths(layout: ModeLayout, k: float) -> tuple[int, int]:
    """How many times the amplitudes can wind in a full turn of θ, and of φ."""
    sizes = (k * radius for radius in _outline(layout)[1:])
    polar, azimuthal = (
        max(layout.orders) + math.ceil(size + 6 * size ** (1 / 3) + 2 * (size > 0)) for size in sizes
    )
    return polar, azimuthal


class ParticlesFarField(SmoothFarField):
    """From unscaled outgoing coefficients (sites, cell modes, columns)."""

    def __init__(self, layout: ModeLayout, k: float, outgoing: Complexes) -> None:
        self._k, self._layout, self._outgoing = k, layout, outgoing
        self.columns = outgoing.shape[-1]
        self._centres = _outline(layout).centres
        self.polar_bandwidth, azimuthal = bandwidths(layout, k)
        self.full_circle = np.linspace(0, math.tau, 2 * azimuthal + 1, endpoint=False)

    def _of_body(self, body: int, theta: Floats, phi: Floats, patterns: Complexes) -> Complexes:
        order, centres = self._layout.orders[body], self._centres[..., body, :]
        ordered, starts = _sorted_by_m(order)
        x, y = centres[0, ..., :2].reshape(-1, 2).T
        delays = np.exp(-1j * self._k * np.outer(np.cos(theta), centres[:, 0, 0, 2]))
        own = self._outgoing[:, self._layout.slices[body].start + ordered]
        rows = (delays @ own.reshape(len(centres), -1)).reshape(len(theta), len(x), -1, 1, self.columns)
        by_m = np.add.reduceat(rows * patterns[:, None, ordered, :, None], starts, axis=2)
        turns = np.exp(1j * np.outer(phi, np.arange(-order, order + 1)))
        across = np.outer(np.cos(phi), x) + np.outer(np.sin(phi), y)
        phases = np.exp(-1j * self._k * np.sin(theta)[:, None, None] * across)
        if len(x) == 1:
            return phases * (turns @ by_m.reshape(len(theta), len(starts), -1))
        summed = phases @ by_m.reshape(len(theta), len(x), -1)
        return (turns[:, None] @ summed.reshape(len(theta), len(phi), len(starts), -1))[:, :, 0]

    def amplitudes(self, theta: Floats, phi: Floats) -> Iterator[Complexes]:
        """For one run of ``theta`` after another: shape (theta, phi, θ̂ and φ̂, columns)."""
        layout, top = self._layout, max(self._layout.orders)
        rows = layout.sites // layout.grid[0]
        per_angle = 2 * self.columns * (rows * max(layout.widths) + len(phi) * min(rows, 2 * top + 1) * 2)
        step = max(1, DIRECTION_BATCH // (per_angle + len(phi) * rows + layout.grid[0]))
        for start in range(0, len(theta), step):
            some = theta[start : start + step]
            patterns = mode_patterns(some, top)
            total = sum(self._of_body(body, some, phi, patterns) for body in range(len(layout.orders)))
            yield np.reshape(total, (len(some), len(phi), 2, self.columns))


def far_field_of(system: SphericalSystem, outgoing: Complexes) -> ParticlesFarField:
    """From scaled coefficients."""
    return ParticlesFarField(system.layout, system.k, system.scales[:, None] * outgoing)


def cone_amplitudes(system: SphericalSystem, outgoing: Complexes) -> Complexes:
    """Shape (open orders, samples, columns): the squares sum to an infinite chain's CL per cell."""
    assert system.bloch
    angles = system.bloch.cone_angles
    if not len(angles):
        return np.zeros((0, 1, outgoing.shape[-1]), complex)
    field = far_field_of(system, outgoing)
    phi = field.full_circle
    weight = math.tau / math.sqrt(system.k * system.bloch.pitch * len(phi))
    return weight * np.concatenate(list(field.amplitudes(angles, phi))).reshape(
        len(angles), -1, field.columns
    )


def seconds_for_all_directions(system: SphericalSystem, columns: int) -> float:
    layout, (polar, azimuthal) = system.layout, bandwidths(system.layout, system.k)
    rows, directions = layout.structure.particle_count // layout.grid[0], polar * 2 * azimuthal
    per_column = polar * layout.unknowns * (2 * MULTIPLY_ADD + 5 * STREAMED_ENTRY / layout.grid[0])
    per_column += (
        directions * 4 * max(layout.orders) * (rows * MULTIPLY_ADD + len(layout.orders) * STREAMED_ENTRY)
    )
    shared = 20 * STREAMED_ENTRY * (directions * rows + polar * (layout.grid[0] + layout.width))
    return 30 * (1 + len(layout.orders)) * CALL + shared + columns * per_column


def amplitudes_in_all_directions(system: SphericalSystem, outgoing: Complexes) -> Iterator[Complexes]:
    """Runs of shape (theta, samples, columns), whose squares sum to a finite structure's CL."""
    field = far_field_of(system, outgoing)
    nodes, weights = polar_quadrature(field.polar_bandwidth + 1)
    weights = np.sqrt(weights * math.tau / len(field.full_circle))
    for run in field.amplitudes(np.arccos(nodes), field.full_circle):
        yield weights[: len(run), None, None] * run.reshape(len(run), -1, field.columns)
        weights = weights[len(run) :]
