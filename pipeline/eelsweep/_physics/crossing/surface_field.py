"""The field of the whole beam in one unbounded medium, in vector spherical harmonics on a sphere.

The field is E = ẑ·f + ∇∂f/∂z/(k²ε), with f = K₀(κρ)·exp(iqz)/2π and ρ the distance from the beam. Graf's
theorem (DLMF 10.23.7) gives the azimuthal harmonics of f as I_m(κρ<)·K_m(κρ>). One quadrature in θ remains,
split where the beam pierces the sphere.

The beams pass at +x. The powers of i that l − m brings are left out,
which makes the fields of the beam and of the reversed beam equal.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from eelsweep._physics.crossing.media import Wave, decaying_wave, growing_wave, outgoing_wave, regular_wave
from eelsweep._physics.waves.angular import polar_quadrature
from eelsweep._physics.waves.bessel import CYLINDRICAL
from eelsweep._units import Complexes, Floats

# Regular and outgoing. Where the field is real they take κρ, and elsewhere iκρ.
_REAL_WAVES: list[Callable[..., Wave]] = [growing_wave, decaying_wave]
_COMPLEX_WAVES: list[Callable[..., Wave]] = [
    partial(wave, offset=CYLINDRICAL) for wave in (regular_wave, outgoing_wave)
]


class Nodes(NamedTuple):
    """Over the upper half of the sphere: (beams, nodes)."""

    sine: Floats
    cosine: Floats
    weights: Floats


@lru_cache(maxsize=512)  # a map's tables ask for the same beams at every energy
def _split_quadrature(pierced: float, free: int, margin: int) -> tuple[Floats, Floats]:
    """Each side of the angle ``pierced`` gets ``margin`` nodes, and its share of ``free`` more."""
    rest = math.pi / 2 - pierced
    count = margin + round(free * pierced / (pierced + 4 / 3 * rest))
    (u, du), (v, dv) = (polar_quadrature(n) for n in (count, free + 2 * margin - count))
    u, v = (u + 1) / 2, (v + 1) / 2
    # These crowd towards the beam, whose logarithm lies at the pole if it is central.
    theta = np.concatenate([pierced * u, pierced + rest * v**2 * (2 - v)])
    return theta, np.concatenate([pierced * du, rest * v * (4 - 3 * v) * dv])


def nodes_for(sines: Floats, phase: int) -> Nodes:
    """For beams that pierce at these sines of θ, and integrands that turn by ``phase`` per radian."""
    margin = 4 + round(1.2 * phase ** (1 / 3))
    free = math.ceil(0.5 * phase) + 4
    theta, weights = np.empty((2, len(sines), free + 2 * margin))
    for row, pierced in enumerate(np.arcsin(sines.clip(max=1)).tolist()):
        theta[row], weights[row] = _split_quadrature(pierced, free, margin)
    return Nodes(np.sin(theta), np.cos(theta), weights * np.sin(theta))


def harmonics(
    transverse: Complexes, q: Floats, radius: float, distances: Floats, nodes: Nodes, top: int
) -> Floats:
    """f and r·∂f/∂r, times the weights: (parity of l − m, beams, m ≤ top, parts, both, energies, nodes).

    The parts are the real and the imaginary one; a field that is real, as the host's is, has only the first.
    """
    rho, nearer = radius * nodes.sine, radius * nodes.sine < distances[:, None]
    real = not transverse.real.any()
    across, own, at_beam = transverse.imag if real else transverse, [], []
    for wave, chosen in zip(_REAL_WAVES if real else _COMPLEX_WAVES, (nearer, ~nearer), strict=True):
        both = wave(np.multiply.outer(across, np.concatenate([distances, rho[chosen]])), order=top)
        at_beam.append(both.take(slice(len(distances))))
        own.append(both.take(slice(len(distances), None)))
    product = 1 / (at_beam[1].ratios - at_beam[0].ratios)  # I_m·K_m, by the Wronskian (DLMF 10.28.2)
    values, slopes = np.empty((2, top + 1, len(q), *rho.shape), across.dtype)
    for on_sphere, reference, chosen in zip(own, at_beam, (nearer, ~nearer), strict=True):
        beams = np.nonzero(chosen)[0]
        values[..., chosen] = on_sphere.over(reference.take(beams)) * product[..., beams]
        slopes[..., chosen] = on_sphere.ratios
    slopes = values * (np.arange(top + 1)[:, None, None, None] - slopes)
    values, slopes = (
        np.stack([part] if real else [part.real, part.imag]).transpose(3, 1, 0, 2, 4).copy()
        for part in (values, slopes)
    )
    for part in (values, slopes):
        part[np.abs(part) < 1e-100] = 0  # subnormal numbers would slow the products down many times
    phase = (radius * nodes.cosine[:, None] * q[:, None])[:, None, None]
    even, odd = (nodes.weights[:, None, None, None] * wave(phase) for wave in (np.cos, np.sin))
    found = np.empty((2, *values.shape[:3], 2, *values.shape[3:]))
    np.multiply(values, even, out=found[0, :, :, :, 0])
    np.multiply(values, odd, out=found[1, :, :, :, 0])
    found[0, :, :, :, 1] = slopes * even - phase * found[1, :, :, :, 0]
    found[1, :, :, :, 1] = slopes * odd + phase * found[0, :, :, :, 0]
    return found


def _raising(degree: Floats, m: Floats) -> Floats:
    """a in cos θ·Y_l = a(l)·Y_(l+1) + a(l − 1)·Y_(l−1), from DLMF 14.10.3."""
    return np.sqrt(((degree + 1) ** 2 - m**2) / np.abs((2 * degree + 1) * (2 * degree + 3)))


def legendre(nodes: Nodes, m: Floats, count: int) -> tuple[Floats, Floats]:
    """Without the sign (−1)^m: shape (l − m < count, beams, m, nodes); and their norms (m, l − m)."""
    every = np.arange(1, m[-1] + 1)
    log_norm = (
        np.cumsum(np.log(np.concatenate([[1 / (4 * math.pi)], 1 + 1 / (2 * every)])))[m.astype(int)] / 2
    )
    table = np.empty((count, len(nodes.sine), len(m), nodes.sine.shape[1]))
    table[0] = np.exp(np.maximum(log_norm[:, None] + m[:, None] * np.log(nodes.sine[:, None]), -460))
    raising = _raising(m + np.arange(count)[:, None], m)[..., None]
    # Without their norms, the functions follow a recurrence of two steps in place of four.
    cosine, lag = np.repeat(2 * nodes.cosine[:, None], len(m), axis=1), 4 * raising**2
    for row in range(1, count):
        np.multiply(cosine, table[row - 1], out=table[row])
        if row > 1:
            table[row] -= lag[row - 2] * table[row - 2]
    return table, np.cumprod(np.concatenate([np.ones_like(raising[:1]), 1 / (2 * raising[:-1])]), axis=0)[
        ..., 0
    ].T


def tangential_fields(
    table: tuple[Floats, Floats],
    sampled: Floats,
    m: Floats,
    size: Floats,
    beta: float,
    permittivity: Complexes,
) -> tuple[Complexes, Complexes]:
    """u and v of electric and magnetic waves, (kind, energies, beams, m, l − m); ``size`` is k·r.

    Both are continuous across a wall. u is r·H or r·E along X_lm, and a source-free wave has v = r·u'/ε
    (electric) or r·u' (magnetic). They are in units of r.
    """
    functions, norms = table
    count = len(functions) - 1
    scalar = np.zeros((2, sampled.shape[3], len(size), *functions.shape[1:3], count + 2))  # from l − m = −1
    for parity, part in enumerate(sampled):
        product = part.reshape(*part.shape[:2], -1, part.shape[-1]) @ functions[parity::2].transpose(
            1, 2, 3, 0
        )
        scalar[..., 1 + parity :: 2] = product.reshape(*part.shape[:-1], -1).transpose(3, 2, 4, 0, 1, 5)
    scalar[..., 1:] *= norms
    f, grown = scalar[0], scalar[0] + scalar[1]  # f and ∂(r·f)/∂r
    degree = m[:, None] + np.arange(count)
    norm = np.sqrt(degree * (degree + 1))
    inverse = np.divide(1, norm, out=np.zeros_like(norm), where=norm > 0)
    below, above = _raising(degree - 1, m[:, None]), _raising(degree, m[:, None])
    lower, same, upper = np.s_[..., :-2], np.s_[..., 1:-1], np.s_[..., 2:]
    down, up, twist = (degree + 1) * below * inverse, degree * above * inverse, m[:, None] * inverse
    size = size[:, None, None, None]
    fields = np.zeros((5, *f[same].shape[1:]), complex)
    parts = np.moveaxis(fields.view(float).reshape(*fields.shape, 2), -1, 1)[:, : len(f)]
    parts[0] = (
        down * grown[lower] - up * grown[upper] - norm * below * f[lower] - norm * above * f[upper]
    ) / size
    parts[1], parts[2], parts[3] = (
        twist * f[same],
        size * (up * f[upper] - down * f[lower]),
        twist * grown[same],
    )
    parts[4] = norm * (-1.0) ** np.arange(count) * f[same]
    fields[2] -= fields[4] * (1 / (beta * permittivity))[:, None, None, None]  # the field of the charge
    return fields[:2], fields[2:4]
