"""Bessel functions as ratios and logarithms, which neither overflow nor underflow at any order.

The order runs along the first axis, from ``offset``: 0 for cylindrical waves, ½ for spherical ones.
Each result has the shape of its argument after that axis. DLMF numbers are those of https://dlmf.nist.gov.
"""

import numpy as np
from scipy import special

from eelsweep._units import Complexes, Floats

SPHERICAL = 0.5
CYLINDRICAL = 0.0
_RUN_UP = 30  # downward steps after which the seed's error is below rounding


def regular_ratios(z: Complexes, offset: float, order: int) -> Complexes:
    """z·J(ν+1, z)/J(ν, z) for ν = offset … offset + order.

    By DLMF 10.6.1, run downwards, which is the stable way for J (DLMF §10.74(iv)).
    """
    top = offset + order + _RUN_UP
    squared = z * z
    ratio = squared / (top + 1 + np.sqrt((top + 1) ** 2 - squared))
    large = np.abs(z) > top / 4
    if large.any():
        lower, upper = special.jve(top, z[large]), special.jve(top + 1, z[large])
        usable = np.abs(upper) > 1e-280
        ratio[large] = np.where(usable, z[large] * upper / np.where(usable, lower, 1), ratio[large])
    ratios = np.empty((order + 1, *z.shape), complex)
    for n in range(order + _RUN_UP, 0, -1):
        ratio = squared / (2 * (offset + n) - ratio)
        if n <= order + 1:
            ratios[n - 1] = ratio
    return ratios


def outgoing_ratios(
    z: Complexes | Floats, offset: float, order: int, lowest: Complexes | None = None
) -> Complexes:
    """z·H(ν+1, z)/H(ν, z) of the Hankel function of the first kind, by DLMF 10.6.1 run upwards.

    ``lowest`` is hankel1e(offset, z), if that is at hand.
    """
    ratios = np.empty((order + 1, *z.shape), complex)
    if offset:
        ratios[0] = 1 - 1j * z
    else:
        ratios[0] = z * special.hankel1e(1, z) / (special.hankel1e(0, z) if lowest is None else lowest)
    squared = z * z
    for n in range(1, order + 1):
        ratios[n] = 2 * (offset + n) - squared / ratios[n - 1]
    return ratios


def running_product(first: Complexes | Floats, factors: Complexes | Floats) -> Complexes:
    """``first``, then its product with each further factor along the first axis."""
    return np.cumprod(np.concatenate([first[None], factors]), axis=0)


def spherical_hankel(x: Floats, order: int) -> tuple[Complexes, Floats]:
    """Phase and logarithmic magnitude of h_p(x), p = 0 … order, for real x > 0.

    Starts from h_0 = −i·exp(ix)/x. The ratios of h_p are those of H at ν = p + ½ (DLMF §10.47).
    """
    steps = outgoing_ratios(x, SPHERICAL, order)[:-1] / x
    sizes = np.abs(steps)
    log_size = np.cumsum(np.log(np.concatenate([1 / x[None], sizes])), axis=0)
    return running_product(-1j * np.exp(1j * x), steps / sizes), log_size


def k_steps(x: Floats, scaled_k0: Floats, order: int) -> Floats:
    """K(m+1, x)/K(m, x) for m = 0 … order − 1, by DLMF 10.29.1 run upwards."""
    steps = np.empty((max(order, 1), *x.shape))
    steps[0] = special.k1e(x) / scaled_k0
    inverse = 2 / x
    for m in range(1, order):
        np.reciprocal(steps[m - 1], out=steps[m])
        steps[m] += m * inverse
    return steps[:order]


def log_k(x: Floats, order: int) -> Floats:
    """ln K_m(x), m = 0 … order."""
    scaled = special.k0e(x)
    return np.cumsum(np.concatenate([[np.log(scaled) - x], np.log(k_steps(x, scaled, order))]), axis=0)


def k_falloff(far: Floats, near: Floats, order: int) -> Floats:
    """K_m(far)/K_m(near), m = 0 … order: how much of a wave at ``near`` is left at ``far``."""
    far_k0, near_k0 = special.k0e(far), special.k0e(near)
    steps, near_steps = k_steps(far, far_k0, order), k_steps(near, near_k0, order)
    falloff = np.empty((order + 1, *np.broadcast_shapes(far.shape, near.shape)))
    falloff[0] = far_k0 / near_k0 * np.exp(near - far)
    np.divide(steps, near_steps, out=falloff[1:])
    if falloff[0].size < 200:
        return np.cumprod(falloff, axis=0, out=falloff)
    for m in range(order):  # quicker than cumprod along the first axis of a wide array
        falloff[m + 1] *= falloff[m]
    return falloff
