"""Translation of spherical waves along the z axis, which keeps m.

A coefficient is a sum over p of a radial function z_p(kd) times an integral of three angular functions. The
integrals depend on nothing but the orders, so they are tabulated once. Like and unlike kinds are the A and B
of treams' ``special.tl_vsw_A`` and ``tl_vsw_B`` at θ = 0, which write the integrals as Wigner 3j symbols.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import CALL, ENTRY_BYTES, STREAMED_ENTRY
from eelsweep._physics.waves.angular import pi_and_tau, polar_quadrature
from eelsweep._physics.waves.bessel import spherical_hankel
from eelsweep._physics.waves.modes import power_of_i
from eelsweep._units import Complexes, Floats, Integers

KINDS = np.array([[0, 1], [1, 0]])  # like or unlike, by the kinds to and from
_TABLE_ORDERS = (8, 16, 24, 32, 48, 64, 80, 100)


class Radial(NamedTuple):
    """z_p = values·exp(log_size), both (p, pairs); ``log_size`` does not fall with p."""

    values: Complexes
    log_size: Floats


def radial_functions(kd: Floats, order: int, regular: bool) -> Radial:
    """j_p or h_p at signed distances k·d, (pairs,). At zero h_p is set to 0: no particle excites itself."""
    p = np.arange(order + 1)[:, None]
    sign = np.where((kd < 0) & (p % 2 == 1), -1.0, 1.0)
    if regular:
        return Radial(sign * special.spherical_jn(p, np.abs(kd)) + 0j, np.zeros(sign.shape))
    apart = kd != 0
    phase, log_size = spherical_hankel(np.where(apart, np.abs(kd), 1.0), order)
    return Radial(phase * sign * apart, log_size * apart)


@lru_cache(maxsize=1)
def _integrands(higher: int) -> tuple[Floats, Floats]:
    """At the nodes of a quadrature: π + τ by degree and m, and the weighted P_p."""
    nodes, weights = polar_quadrature(2 * higher + 2)
    legendre = special.legendre_p_all(2 * higher, nodes)[0] * weights
    legendre *= 2 * np.pi * (2 * np.arange(2 * higher + 1)[:, None] + 1)
    return np.add(*pi_and_tau(np.arccos(nodes), higher)), legendre


@lru_cache(maxsize=1024)
def _integrals(n: int, higher: int) -> tuple[Integers, Floats]:
    """For the lesser degree n, with the greater one running from n: which p count, and their weights.

    Shapes (greater degree, like and unlike kinds, n + 1) and (greater degree, like and unlike, m, n + 1).
    """
    # π − τ is π + τ mirrored, so the like and unlike integrands are the even and the odd part of one product.
    helical, legendre = _integrands(higher)
    greater = np.arange(n, higher + 1)
    products = helical[(greater * (greater + 1) - 1)[:, None] + np.arange(n + 1)]
    products *= products[0].copy()
    # For p from the difference of the degrees to their sum.
    integrals = products @ sliding_window_view(legendre, 2 * n + 1, axis=0)[: len(greater)]
    table, signs = np.zeros((len(greater), 2, n + 1, n + 1)), (-1.0) ** np.arange(n + 1)
    np.multiply(integrals[..., ::-2], signs, out=table[:, 0])
    np.multiply(integrals[:, 1:, -2::-2], signs[:n], out=table[:, 1, 1:, :n])
    drop = np.arange(2)[:, None] + 2 * np.arange(n + 1)  # how far p lies below the sum of the degrees
    return (n + greater[:, None, None] - drop).clip(0), table


def _rounded_up(order: int) -> int:
    return next((size for size in _TABLE_ORDERS if size >= order), order)


def coaxial_coefficients(radial: Radial, to_scale: Floats, from_scale: Floats) -> Complexes:
    """Scaled coefficients, shape (pairs, like and unlike kinds, m ≥ 0, degrees to, degrees from).

    The scales are logarithms, (pairs, degrees). At −m the unlike kinds change sign.
    """
    to_order, from_order = to_scale.shape[1], from_scale.shape[1]
    lower, higher = sorted((to_order, from_order))
    pairs = radial.values.shape[1]
    sums = np.zeros((to_order, from_order, 2, lower + 1, pairs), complex)
    for n in range(1, lower + 1):
        every_p, weights = _integrals(n, _rounded_up(higher))
        p = every_p[: higher - n + 1]
        terms = radial.values[p] * np.exp(radial.log_size[p] - radial.log_size[p[:, :1, :1]])
        summed = (weights[: len(p)] @ terms.view(float)).view(complex)
        sums[n - 1, n - 1 :, :, : n + 1] = summed[: from_order - n + 1]
        sums[n - 1 :, n - 1, :, : n + 1] = summed[: to_order - n + 1]
    to_degree, from_degree = np.arange(1, to_order + 1)[:, None], np.arange(1, from_order + 1)
    size = np.exp(radial.log_size[to_degree + from_degree] + to_scale.T[:, None] + from_scale.T)
    phase = power_of_i(2 * to_degree[:, :, None] - np.arange(2))
    sums *= (size[:, :, None] * phase[..., None])[:, :, :, None]
    return sums.transpose(4, 2, 3, 0, 1)


def _table_entries(lower: int, higher: int) -> float:
    return 2 / 3 * (lower + 2) ** 3 * (higher - 0.75 * lower + 1)


def coaxial_cost(pairs: int, to_order: int, from_order: int) -> Cost:
    lower, higher = sorted((to_order, from_order))
    entries = 2 * pairs * (lower + 1) * lower * higher
    streamed = 2 * entries + _table_entries(lower, higher) * (0.3 + 0.05 * pairs)
    return Cost((10 + 3 * lower) * CALL + streamed * STREAMED_ENTRY, ENTRY_BYTES * entries)


def table_bytes(order: int) -> float:
    """Of the integrals up to ``order``, which a process keeps, and of making them."""
    sizes = [size for size in _TABLE_ORDERS if size < _rounded_up(order)] + [_rounded_up(order)]
    entries = sum(_table_entries(min(size, order), size) for size in sizes)
    return 8 * entries + 100 * sizes[-1] ** 3
