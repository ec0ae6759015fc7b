"""The light of particles before layers: direct, reflected or transmitted, and transition radiation."""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from eelsweep._physics.coupling.farfield import DIRECTION_BATCH, ParticlesFarField
from eelsweep._physics.coupling.layout import layout_of
from eelsweep._physics.coupling.system import SphericalSystem
from eelsweep._physics.light import FarFieldSeries, SmoothFarField, stokes_parameters
from eelsweep._physics.substrate.bessel import bessel_j
from eelsweep._physics.substrate.quadrature import Panels, nodes_and_weights, refine, subdivide
from eelsweep._physics.substrate.stack import Stack, fresnel
from eelsweep._physics.substrate.transition import (
    angle_from_normal,
    both_sides,
    edges_within,
    inside,
    is_forward,
)
from eelsweep._physics.waves.modes import mode_count, power_of_i
from eelsweep._units import Complexes, Floats, Integers

_MISFIT = 1e-6
_DARK = 1e-13  # a degree's scale over the dipole's
_PANEL_PHASE = 24.0  # radians of the fastest term, which is also among the weakest


@lru_cache(maxsize=8)
def _panels(stack: Stack, beta: float, cone: tuple[float, float]) -> Panels:
    """In the angle from the normal. They resolve the layers' fringes and kinks at one energy."""

    def factors(_: Integers, angle: Floats) -> Complexes:
        reflection, transmission = fresnel(stack, np.cos(angle) + 0j)
        radiation = both_sides(stack, beta, angle) / typical
        return np.stack([*reflection, *(transmission * (not stack.half_space)), *radiation], axis=1)

    def allowed(panels: Panels, _: Complexes) -> Floats:
        return _MISFIT * (1 + panels.size) / np.sqrt(panels.width[:, None])

    typical = np.abs(both_sides(stack, beta, np.linspace(0.1, 1.5, 8))).max() + 1e-12
    return refine(factors, edges_within(cone), allowed)


def polar_nodes(
    stack: Stack, beta: float, winding: float, cone: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Polar angles within ``cone`` that lead into the host, and their weights for sin θ·dθ.

    They resolve the layers' own light times any factor up to exp(i·winding·θ).
    """
    panels = _panels(stack, beta, cone)
    lower, width = subdivide(panels.lower, panels.width, _PANEL_PHASE / winding)
    angle, weights = (part.ravel() for part in nodes_and_weights(lower, width))
    kept = inside(cone, angle)
    kept[0] &= not stack.half_space
    return np.stack([angle, math.pi - angle])[kept], np.stack([weights * np.sin(angle)] * 2)[kept]


def light_of_particles(
    system: SphericalSystem, stack: Stack, outgoing: Complexes, beta: float, positions: Floats
) -> "LayeredFarField":
    """From scaled outgoing coefficients (sites, cell modes, beams).

    The high degrees are left out, which a narrow gap needs but which send out no light.
    """
    layout, orders = system.layout, []
    for logs, order in zip(system.log_scales, layout.orders, strict=True):
        orders.append(int((logs[:order] > logs[0] + math.log(_DARK)).sum()))
    kept = np.concatenate(
        [span.start + np.arange(mode_count(order)) for span, order in zip(layout.slices, orders, strict=True)]
    )
    waves = system.scales[kept, None] * outgoing[:, kept]
    direct = ParticlesFarField(layout_of(layout.structure, tuple(orders)), system.k, waves)
    return LayeredFarField(direct, layout.centres.reshape(-1, 3).mean(axis=0), stack, beta, positions)


class LayeredFarField:
    """A ``FarField`` at one energy and speed, from the ``direct`` light of sources in the host alone.

    Its phases are about ``centre``, and those of the result about the point of the plane z = 0 in line with
    that. ``positions`` (beams, 2) are in nm.
    """

    def __init__(
        self, direct: SmoothFarField, centre: Floats, stack: Stack, beta: float, positions: Floats
    ) -> None:
        self._direct, self._stack, self._beta, k = direct, stack, beta, float(stack.k)
        self._z, self._face = k * centre[2], k * stack.face
        self._beams = k * (positions - centre[:2]) @ np.array([1, 1j])
        self._bandwidth = self._direct.polar_bandwidth

    def _factors(self, theta: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """What multiplies the direct light at θ and that at π − θ, each (θ̂ and φ̂, theta), and the
        transition radiation (theta,). All are zero into a half-space."""
        stack, angle, forward = self._stack, angle_from_normal(theta), is_forward(theta)
        cosine = np.cos(angle) + 0j
        reflection, transmission = fresnel(stack, cosine)
        reflection *= np.exp(1j * cosine * (2 * self._face - self._z))
        transmission *= np.exp(-1j * cosine * (self._z + stack.k * stack.thickness)) * (not stack.half_space)
        straight = np.where(forward, transmission, np.exp(1j * cosine * self._z))
        radiation = both_sides(stack, self._beta, angle)
        return straight, reflection * ~forward, np.where(forward, radiation[0], radiation[1])

    def amplitudes(self, theta: Floats, phi: Floats) -> Iterator[Complexes]:
        """For one run of ``theta`` after another: (theta, phi, θ̂ and φ̂, beams); NaN into a half-space."""
        along = (np.exp(-1j * phi)[:, None] * self._beams).real
        straight, reflected, radiation = self._factors(theta)
        radiation[is_forward(theta) & self._stack.half_space] = np.nan
        start = 0
        for direct, mirrored in zip(
            *(self._direct.amplitudes(t, phi) for t in (theta, math.pi - theta)), strict=True
        ):
            run, start = slice(start, start + len(direct)), start + len(direct)
            field = direct * straight.T[run, None, :, None] + mirrored * reflected.T[run, None, :, None]
            field[:, :, 0] += radiation[run, None, None] * np.exp(
                -1j * np.sin(theta[run, None, None]) * along
            )
            field[np.isnan(radiation[run])] = np.nan
            yield field

    @cached_property
    def _series(self) -> FarFieldSeries:
        """The layers' fringes can then have as many angles as they need."""
        return FarFieldSeries.of(self._direct)

    def _outside(self, theta: Floats) -> tuple[Complexes, Complexes]:
        """Each term with the layers' effect (even and odd m, θ̂ and φ̂, theta, n), and transition radiation."""
        straight, reflected, radiation = self._factors(theta)
        terms = self._series.terms(theta)[:, None] * straight[..., None]
        return terms + self._series.terms(math.pi - theta)[:, None] * reflected[..., None], radiation

    def _overlap(self, theta: Floats, terms: Complexes, radiation: Complexes, polarisation: int) -> Complexes:
        """The particles' E_θ or E_φ times the conjugate transition radiation, as the mean over φ.

        Shape (theta, beams). The beam's phase is averaged in closed form (DLMF 10.12.1), so a distant one
        needs no more azimuths.
        """
        m, series = self._series.m, self._series.coefficients[:, polarisation]
        bessel = bessel_j(np.outer(np.sin(theta), np.abs(self._beams)) + 0j, m.max())
        turns = power_of_i(np.abs(m))[:, None] * np.exp(1j * np.outer(m, np.angle(self._beams)))
        by_size = series[: len(bessel)] * turns[: len(bessel), None]
        by_size[1:] += series[: m.max() : -1] * turns[: m.max() : -1, None]
        overlap = sum(
            bessel[size] * (terms[size % 2, polarisation] @ each) for size, each in enumerate(by_size)
        )
        return radiation.conj()[:, None] * overlap

    def _added(self, theta: Floats, terms: Complexes, radiation: Complexes) -> Floats:
        """What the transition radiation adds to the mean of |E_θ|², interference included."""
        return np.abs(radiation[:, None]) ** 2 + 2 * self._overlap(theta, terms, radiation, 0).real

    def _runs(self, count: int) -> list[slice]:
        step = max(16, DIRECTION_BATCH // (self._bandwidth * len(self._beams)))
        return [slice(start, start + step) for start in range(0, count, step)]

    def ring_means(self, theta: Floats) -> Floats:
        m, series = self._series.m, self._series.coefficients
        means = np.empty((len(theta), len(self._beams), 4))
        for run in self._runs(len(theta)):
            terms, radiation = self._outside(theta[run])
            # Each m is on its own in a mean over φ.
            means[run] = stokes_parameters((terms[m % 2] @ series).transpose(2, 0, 1, 3)).sum(axis=1)
            added, mixed = (
                self._added(theta[run], terms, radiation),
                self._overlap(theta[run], terms, radiation, 1),
            )
            means[run] += np.stack([added, added, 2 * mixed.real, 2 * mixed.imag], axis=-1)
        means[..., 0] = means[..., 0].clip(0)
        means[is_forward(theta) & self._stack.half_space] = np.nan
        return means

    def between(self, low: float, high: float) -> Floats:
        winding = 2 * (self._bandwidth + self._face - self._z) + np.abs(self._beams).max()
        theta, weights = polar_nodes(self._stack, self._beta, winding, (low, high))
        m, series, total = self._series.m, self._series.coefficients, np.zeros(len(self._beams))
        overlaps = np.zeros((2, 2, series.shape[2], series.shape[2]), complex)
        for run in self._runs(len(theta)):
            terms, radiation = self._outside(theta[run])
            overlaps += terms.conj().swapaxes(2, 3) * weights[run] @ terms
            total += weights[run] @ self._added(theta[run], terms, radiation)
        total += np.einsum("mpnb,mpnb->b", series.conj(), overlaps[m % 2] @ series).real
        return math.tau * total.clip(0)
