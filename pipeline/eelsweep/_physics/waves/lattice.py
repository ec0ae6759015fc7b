"""Sums of outgoing waves over an infinite chain along z.

Only the scalar waves h_p·Y_pq are summed; the translation matrix follows from them as for a single source.
As in Ewald's method the sum is split into near images, added one by one, and a smooth remainder. That
remainder is turned into an integral along a line of complex image numbers, where it decays exponentially.
That is the Abel–Plana formula, DLMF 2.10.2, begun half way between two images. No split parameter enters, and
no digits are lost at long pitches or high orders. Lengths are in nm, and k in 1/nm.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from eelsweep._physics.waves.angular import pi_and_tau, polar_quadrature
from eelsweep._physics.waves.bessel import SPHERICAL, outgoing_ratios, running_product, spherical_hankel
from eelsweep._physics.waves.coaxial import Radial
from eelsweep._physics.waves.modes import power_of_i
from eelsweep._physics.waves.translation import from_kinds
from eelsweep._units import Complexes, Floats, Integers

_STEP = 0.2  # of the trapezoidal rule in asinh(2t), exact to rounding
_EFOLDS = 38.0
_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Bloch:
    """A chain of period ``pitch``, driven by an electron of speed ``beta`` at wavenumber ``k``."""

    k: float
    beta: float
    pitch: float

    @cached_property
    def _phase_lags(self) -> tuple[float, float]:
        """Phase per period between the electron and light that runs with it, and against it."""
        return self.k * self.pitch * (1 / self.beta - 1), self.k * self.pitch * (1 / self.beta + 1)

    def _detuning(self, lag: float) -> float:
        """The lag's distance from a whole number of turns; kept off zero, where the sum diverges."""
        return math.remainder(lag, math.tau) or _ROUNDING * lag

    @property
    def detunings(self) -> tuple[float, float]:
        """Phase per image of the waves that come from the images at +z, and from those at −z."""
        return self._detuning(self._phase_lags[1]), -self._detuning(self._phase_lags[0])

    @property
    def uncertainty(self) -> float:
        """How far rounding may move the result. It reaches one on a Rayleigh anomaly."""
        return max(_ROUNDING * lag / abs(self._detuning(lag)) for lag in self._phase_lags)

    @property
    def open_orders(self) -> Integers:
        """The diffraction orders that propagate."""
        first, last = (round(lag / math.tau) - (self._detuning(lag) < 0) for lag in self._phase_lags)
        return np.arange(first + 1, last + 1)

    @property
    def cone_angles(self) -> Floats:
        """Their polar angles [radians]: cos θ = 1/β − 2πn/(k·pitch).

        Smith and Purcell, Phys. Rev. 92, 1069 (1953).
        """
        cosines = 1 / self.beta - math.tau * self.open_orders / (self.k * self.pitch)
        return np.arccos(cosines.clip(-1, 1))


def _image_rule(detuning: Floats, near: int) -> tuple[Complexes, Complexes]:
    """Nodes n and weights w with Σ w·f(n) = Σ exp(i·detuning·n)·f(n) over n ≥ 1, for smooth f.

    A row of each for each row of the column ``detuning``.
    """
    side, size = 1j * np.sign(detuning), np.abs(detuning)
    u = np.arange(-4.0, math.asinh(2 * _EFOLDS / size.min()) + _STEP, _STEP)
    t = np.sinh(u) / 2
    weights = np.exp(-size * t) * (special.expit(math.tau * t) * np.cosh(u) * (_STEP / 2))
    whole = np.arange(1, near + 1) + 0 * side
    return (
        np.concatenate([whole, near + 0.5 + side * t], axis=1),
        np.concatenate(
            [np.exp(1j * detuning * whole), side * np.exp(1j * detuning * (near + 0.5)) * weights], axis=1
        ),
    )


def _images(
    blochs: Sequence[Bloch], rho: Floats, z: Floats, order: int
) -> tuple[Radial, Complexes, Complexes]:
    """Weighted h_p of every image (p, pairs, images), and the cosine and sine of its polar angle.

    ``blochs`` differ in k alone. There is one for all pairs, or one for each.
    """
    beta, pitch = blochs[0].beta, blochs[0].pitch
    k, *detunings = np.array([(bloch.k, *bloch.detunings) for bloch in blochs]).T[..., None]
    cells = np.round(z / pitch)[:, None]
    rho, z = rho[:, None], z[:, None] - cells * pitch
    # Past this the waves vary slowly along the line of integration.
    widest = float(rho.max())
    near = math.ceil(4 + order / 8 + widest * (2 + order / 4 + k.max() * widest / 4) / pitch)
    own = np.hypot(rho, z)
    nearest = np.where(own > 0, own, pitch)
    heights, distances = [z.astype(complex)], [nearest.astype(complex)]
    weights = [np.where(own > 0, np.exp(1j * k * own), 0)]
    for side, detuning in zip((1, -1), detunings, strict=True):
        nodes, rule = _image_rule(detuning, near)
        along = nodes * pitch - side * z
        distance = np.sqrt(along * along + rho * rho)
        heights.append(-side * along)
        distances.append(distance)
        weights.append(rule * np.exp(1j * k * (rho * rho / (distance + along) - side * z)))
    height, distance, weight = (np.concatenate(parts, axis=1) for parts in (heights, distances, weights))
    weight *= np.exp(1j * k / beta * pitch * cells)
    log_size = spherical_hankel((k * nearest)[:, 0], order)[1]
    x = k * distance
    steps = outgoing_ratios(x, SPHERICAL, order)[:-1] / x * np.exp(-np.diff(log_size, axis=0))[..., None]
    values = running_product(-1j * weight * nearest / distance, steps)
    return Radial(values, log_size), height / distance, rho.astype(complex) / distance


def axial_sums(blochs: Sequence[Bloch], z: Floats, order: int) -> Radial:
    """Lattice sums for displacements along the axis, in place of ``radial_functions``.

    The pairs run over ``blochs``, which differ in k alone, and then over ``z``.
    """
    each, z = [bloch for bloch in blochs for _ in z], np.tile(z, len(blochs))
    (values, log_size), cosine, _ = _images(each, np.zeros_like(z), z, order)
    values[1::2] *= np.where(cosine.real < 0, -1, 1)
    return Radial(values.sum(axis=2), log_size)


def scalar_sums(bloch: Bloch, displacements: Floats, order: int) -> Radial:
    """Σ h_p·Y_pq over the chain; the values have shape (p, pairs, q = −order … order)."""
    x, y, z = displacements.T
    (values, log_size), cosine, sine = _images([bloch], np.hypot(x, y), z, order)
    sums = np.zeros((order + 1, order + 1, len(z)), complex)
    previous, current = np.zeros((2, order + 1, *cosine.shape), complex)
    current[0] = 1 / math.sqrt(4 * math.pi)
    # DLMF 14.10.3 in p, normalised as in DLMF 14.30.1. SciPy has no complex angles here.
    for p in range(order + 1):
        if p:
            q = np.arange(p)[:, None, None]
            behind = np.sqrt(((p - 1) ** 2 - q * q) / abs(4 * (p - 1) ** 2 - 1))
            previous[:p] = np.sqrt((4 * p * p - 1) / (p * p - q * q)) * (
                cosine * current[:p] - behind * previous[:p]
            )
            previous[p] = -math.sqrt((2 * p + 1) / (2 * p)) * sine * current[p - 1]
            previous, current = current, previous
        sums[p, : p + 1] = (current[: p + 1] * values[p]).sum(axis=2)
    q = np.arange(-order, order + 1)
    turn = np.exp(1j * np.multiply.outer(np.arctan2(y, x), q)) * np.where(q < 0, (-1.0) ** q, 1)
    return Radial(sums[:, np.abs(q)].swapaxes(1, 2) * turn, log_size)


def lattice_blocks(bloch: Bloch, displacements: Floats, to_scale: Floats, from_scale: Floats) -> Complexes:
    """Scaled translation matrices summed over the chain, shape (pairs, modes to, modes from)."""
    to_order, from_order = to_scale.shape[1], from_scale.shape[1]
    top = to_order + from_order
    sums, log_size = scalar_sums(bloch, displacements, top)
    nodes, weights = polar_quadrature(top + 2)
    theta = np.arccos(nodes)
    pi, tau = pi_and_tau(theta, max(to_order, from_order))
    legendre = special.sph_legendre_p_all(top, top, theta)[0][:, np.arange(-top, top + 1)]
    kinds = np.empty(
        (len(displacements), to_order * (to_order + 2), 2, from_order * (from_order + 2)), complex
    )
    # The sums as a spectrum of plane waves (q, θ, pairs), cut at the p that two degrees can take up.
    spectrum = np.zeros((2 * top + 1, len(theta), len(displacements)), complex)
    for p in range(top + 1):
        spectrum *= np.exp(log_size[max(p - 1, 0)] - log_size[p])
        spectrum += (8 * np.pi**2 * weights * legendre[p])[..., None] * (power_of_i(p) * sums[p].T[:, None])
        for to in range(max(1, p - from_order), min(to_order, p - 1) + 1):
            source = p - to
            rows, columns = slice(to**2 - 1, to * (to + 2)), slice(source**2 - 1, source * (source + 2))
            like = pi[rows, None] * pi[columns] + tau[rows, None] * tau[columns]
            unlike = pi[rows, None] * tau[columns] + tau[rows, None] * pi[columns]
            q = np.arange(-source, source + 1) - np.arange(-to, to + 1)[:, None]
            block = (np.stack([like, unlike], axis=2) @ spectrum[q + top].view(float)).view(complex)
            block *= power_of_i(to - source) * np.exp(
                log_size[p] + to_scale[:, to - 1] + from_scale[:, source - 1]
            )
            kinds[:, rows, :, columns] = block.transpose(3, 0, 2, 1)
    return from_kinds(kinds)
