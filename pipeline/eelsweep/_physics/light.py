"""The polarisation of a far field, and its sums over directions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from eelsweep._physics.waves.angular import polar_quadrature
from eelsweep._units import Complexes, Floats, Integers

_PANEL_PHASE = 60.0  # radians of the fastest oscillation over half a panel of the quadrature
_BATCH = 400_000  # directions × columns


def stokes_parameters(amplitudes: Complexes) -> Floats:
    """I, Q = |E_θ|² − |E_φ|², and U + iV = 2·E_θ*·E_φ, for the time factor exp(−iωt).

    From (theta, phi, θ̂ and φ̂, columns) to (theta, phi, columns, 4).
    """
    polar, azimuthal = amplitudes[:, :, 0], amplitudes[:, :, 1]
    first, second = polar.real**2 + polar.imag**2, azimuthal.real**2 + azimuthal.imag**2
    mixed = 2 * polar.conj() * azimuthal
    return np.stack([first + second, first - second, mixed.real, mixed.imag], axis=-1)


class SmoothFarField(ABC):
    """A ``FarField`` of finite sources in the host alone, which can vary only so fast with the direction."""

    polar_bandwidth: int  # how many times the amplitudes can wind in a full turn of θ
    full_circle: Floats  # a plain mean of the intensity over these φ is exact

    @abstractmethod
    def amplitudes(self, theta: Floats, phi: Floats) -> Iterator[Complexes]: ...

    def ring_means(self, theta: Floats) -> Floats:
        runs = self.amplitudes(theta, self.full_circle)
        return np.concatenate([stokes_parameters(run).mean(axis=1) for run in runs])

    def between(self, low: float, high: float) -> Floats:
        theta, weights = _polar_rule(low, high, self.polar_bandwidth)
        runs = self.amplitudes(theta, self.full_circle)
        return weights @ np.concatenate(
            [(run.real**2 + run.imag**2).sum(axis=2).mean(axis=1) for run in runs]
        )


def polar_samples(count: int) -> Floats:
    return math.pi * (np.arange(count) + 0.5) / count


class FarFieldSeries(SmoothFarField):
    """Fourier coefficients (m, θ̂ and φ̂, n, columns), from amplitudes at ``polar_samples`` and even ``phi``.

    They go with exp(imφ) times cos nθ for odd m, and sin (n + 1)θ for even m. Any number of further
    directions then costs nothing for each source.
    """

    def __init__(self, samples: Complexes, phi: Floats) -> None:
        most, self.polar_bandwidth = (len(phi) - 1) // 2, len(samples) - 1
        self.m: Integers = np.r_[0 : most + 1, -most:0]
        self.full_circle = np.linspace(0, math.tau, len(self.m), endpoint=False)
        harmonics = np.tensordot(np.exp(-1j * np.outer(self.m, phi)) / len(phi), samples, (1, 1))
        fit = np.linalg.inv(self.terms(polar_samples(len(samples))))
        self.coefficients: Complexes = fit[self.m % 2, None] @ harmonics.swapaxes(1, 2)

    @classmethod
    def of(cls, field: SmoothFarField) -> "FarFieldSeries":
        if isinstance(field, FarFieldSeries):
            return field
        runs = field.amplitudes(polar_samples(field.polar_bandwidth + 1), field.full_circle)
        return cls(np.concatenate(list(runs)), field.full_circle)

    def terms(self, theta: Floats) -> Floats:
        """Shape (even and odd m, theta, n)."""
        n = np.arange(self.polar_bandwidth + 1)
        return np.stack([np.sin(np.outer(theta, n + 1)), np.cos(np.outer(theta, n))])

    def amplitudes(self, theta: Floats, phi: Floats) -> Iterator[Complexes]:
        turns = np.exp(1j * np.outer(phi, self.m))
        step = max(1, _BATCH // (max(turns.shape) * self.coefficients.shape[-1]))
        for start in range(0, len(theta), step):
            rings = self.terms(theta[start : start + step])[self.m % 2, None] @ self.coefficients
            yield np.tensordot(turns, rings, 1).transpose(2, 0, 1, 3)


def _polar_rule(low: float, high: float, bandwidth: float) -> tuple[Floats, Floats]:
    """Angles and weights that integrate a ring's mean intensity over the solid angle between two θ."""
    phase = (bandwidth + 0.5) * (high - low)
    panels = max(1, math.ceil(phase / _PANEL_PHASE))
    nodes, weights = polar_quadrature(16 + 8 * math.ceil(phase / panels / 10))
    half = (high - low) / (2 * panels)
    theta = (low + half * (2 * np.arange(panels)[:, None] + 1 + nodes)).ravel()
    return theta, math.tau * half * np.tile(weights, panels) * np.sin(theta)
