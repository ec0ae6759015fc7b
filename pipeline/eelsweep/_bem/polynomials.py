"""Quadrature and shape functions on the square [−1, 1]²."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import leggauss

from eelsweep._units import Floats, Integers


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    return leggauss(count)


@cache
def square_weights(count: int) -> Floats:
    return np.outer(gauss(count)[1], gauss(count)[1]).ravel()


def powers(points: Floats, count: int) -> Floats:
    """1, t, t², … along a new last axis."""
    found = np.ones((*points.shape, count))
    for power in range(1, count):
        found[..., power] = found[..., power - 1] * points
    return found


def lagrange(points: Floats, count: int) -> Floats:
    """The polynomials that interpolate at ``count`` Gauss points, along a new last axis."""
    return powers(points, count) @ _from_values(count)


@cache
def _from_values(count: int) -> Floats:
    return np.asarray(np.linalg.inv(powers(gauss(count)[0], count)), float)


class ShapeFunctions(NamedTuple):
    """Values at the Gauss points, which run along the last axis with v varying fastest.

    The currents are Raviart–Thomas functions, in this order: one through each edge, n×∇ of each potential
    that vanishes at the corners, and one for each charge of zero mean. Lower degrees are subsets.
    """

    potentials: Floats  # N_i(u)·N_j(v), where N_0 and N_1 are linear and the others vanish at both ends
    indices: Integers  # i and j of each
    charges: Floats  # P_i(u)·P_j(v), per unit of du·dv
    charge_degrees: Integers  # along u and v, of the spaces in which they first appear
    currents: Floats  # (functions, along u and along v, points)
    divergence: Floats  # (charges, currents)


@cache
def shape_functions(degree: int, count: int) -> ShapeFunctions:
    t = gauss(count)[0]
    legendre = [Legendre.basis(i) for i in range(degree)]
    lines = [Legendre([0.5, -0.5]), Legendre([0.5, 0.5]), *(each.integ(lbnd=-1) for each in legendre[1:])]
    value, slope = np.array([line(t) for line in lines]), np.array([line.deriv()(t) for line in lines])
    plain, half, zero = np.array([each(t) for each in legendre]), np.full(count, 0.5), np.zeros((count,) * 2)
    outer = np.outer
    indices = sorted(np.ndindex(degree + 1, degree + 1), key=lambda pair: max(*pair, 1))
    pairs = list(np.ndindex(degree, degree))
    through_edges = [(zero, outer(half, value[j])) for j in (0, 1)]
    through_edges += [(-outer(value[i], half), zero) for i in (0, 1)]
    loops = [(-outer(value[i], slope[j]), outer(slope[i], value[j])) for i, j in indices[4:]]
    charged = [
        (outer(value[i + 1], plain[j]) * (i > 0), outer(plain[i], value[j + 1]) * (j > 0))
        for i, j in pairs[1:]
    ]
    currents = np.array(through_edges + loops + charged).reshape(-1, 2, count**2)
    divergence = np.zeros((degree**2, len(currents)))
    divergence[0, :4] = -0.25, 0.25, 0.25, -0.25
    divergence[1:, 4 + len(loops) :] = np.diag([(i > 0) + (j > 0) for i, j in pairs[1:]])
    return ShapeFunctions(
        np.array([outer(value[i], value[j]).ravel() for i, j in indices]),
        np.array(indices),
        np.array([outer(plain[i], plain[j]).ravel() for i, j in pairs]),
        np.array(pairs) + 1,
        currents,
        divergence,
    )
