"""The chain's scalar sums against closed forms on the axis, and sums over diffraction orders off it."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from eelsweep._physics.waves.lattice import Bloch, axial_sums, scalar_sums

ONSET = math.tau / 294 / (1 / 0.7 + 1)
CHAINS = [
    Bloch(0.015, 0.7, 294),
    Bloch(0.0001, 0.9, 20),
    Bloch(0.015, 0.06, 5000),
    Bloch(0.1, 0.195, 500),
    Bloch(ONSET * (1 + 1e-7), 0.7, 294),
    Bloch(ONSET * (1 - 1e-7), 0.7, 294),
]


@pytest.mark.parametrize("chain", CHAINS)
def test_on_the_axis_the_sums_are_polylogarithms(chain):
    order, x = 14, mp.mpf(chain.k) * chain.pitch
    with mp.workdps(30):
        logs = [
            [mp.polylog(s + 1, mp.expj(x * (1 + side / mp.mpf(chain.beta)))) for s in range(order + 1)]
            for side in (1, -1)
        ]
        expected = [
            sum(
                (-1j) ** (p + 1 - s) * mp.fac(p + s) / (mp.fac(s) * mp.fac(p - s) * 2**s * x ** (s + 1))
                * ((-1) ** p * logs[0][s] + logs[1][s])
                for s in range(p + 1)
            )
            for p in range(order + 1)
        ]  # fmt: skip
    values, log_size = axial_sums([chain], np.zeros(1), order)
    size = np.exp(log_size[:, 0])
    assert_allclose(values[:, 0], np.array(expected, complex) / size, atol=1e-12 + chain.uncertainty)


@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize("distance", [0.4, 3.0])
def test_off_the_axis_the_sums_are_cylindrical_waves(chain, distance):
    order, rho, phi, z = 6, distance * chain.pitch, 0.7, 1.3 * chain.pitch
    size = chain.k * chain.pitch
    centre, span = round(size / chain.beta / math.tau), math.ceil(size / math.tau) + 60
    cosine = 1 / chain.beta - math.tau * np.arange(centre - span, centre + span + 1) / size
    sine = np.sqrt(1 - cosine**2 + 0j)
    values, log_size = scalar_sums(chain, np.array([[rho * math.cos(phi), rho * math.sin(phi), z]]), order)
    for p in range(order + 1):
        for q in range(p + 1):
            norm = math.sqrt((2 * p + 1) / (4 * math.pi) * math.factorial(p - q) / math.factorial(p + q))
            harmonic = norm * (-sine) ** q * special.legendre(p).deriv(q)(cosine) * np.exp(1j * q * phi)
            waves = special.hankel1(q, chain.k * sine * rho) * np.exp(1j * chain.k * cosine * z)
            expected = math.pi / size * 1j ** (q - p) * np.sum(harmonic * waves) / np.exp(log_size[p, 0])
            assert_allclose(values[p, 0, order + q], expected, rtol=chain.uncertainty, atol=1e-8)
