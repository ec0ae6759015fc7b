"""Spherical modes in treams' default order: by degree, then m from −l to l, electric before magnetic.

A lower order's modes are therefore a leading slice of a higher order's.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eelsweep._units import Complexes, Floats, Integers

_POWERS_OF_I = np.array([1, 1j, -1, -1j])


class Modes(NamedTuple):
    degree: Integers
    m: Integers
    magnetic: Integers  # 0 for electric modes (treams' pol 1), 1 for magnetic ones (pol 0)


def mode_count(order: int) -> int:
    return 2 * order * (order + 2)


def order_of(count: int) -> int:
    """The order that has ``count`` modes."""
    return math.isqrt(count // 2 + 1) - 1


def mode_index(degree: Integers | int, m: Integers | int, magnetic: Integers | int) -> Integers:
    return np.asarray(2 * (degree * (degree + 1) + m - 1) + magnetic)


@lru_cache(maxsize=64)
def modes(order: int) -> Modes:
    degrees = np.arange(1, order + 1)
    degree = np.repeat(degrees, 2 * (2 * degrees + 1))
    index = np.arange(mode_count(order))
    return Modes(degree, index // 2 + 1 - degree * (degree + 1), index % 2)


def power_of_i(exponent: Integers | int) -> Complexes:
    """Exactly, where ``1j ** exponent`` rounds."""
    return np.asarray(_POWERS_OF_I[exponent % 4])


def parities(order: int) -> Floats:
    """The sign that each mode takes when space is inverted."""
    degree, _, magnetic = modes(order)
    return (-1.0) ** (degree + magnetic)


@lru_cache(maxsize=64)
def even_in_z(order: int) -> Integers:
    """The modes that z → −z leaves as they are: one kind for each degree and m."""
    return np.flatnonzero(np.sum(modes(order), axis=0) % 2 == 0)
