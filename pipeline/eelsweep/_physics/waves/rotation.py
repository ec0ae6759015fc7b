"""Rotations of spherical waves."""

from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag, eigh_tridiagonal

from eelsweep._physics.waves.modes import order_of, power_of_i
from eelsweep._units import Complexes, Floats


@lru_cache(maxsize=128)
def eigenvectors_of_jx(degree: int) -> Floats:
    """Columns, for the eigenvalues −degree … degree. Times i^(−m) they are those of J_y."""
    m = np.arange(-degree, degree + 1)
    ladder = np.sqrt(degree * (degree + 1) - m[:-1] * m[1:]) / 2
    return np.ascontiguousarray(eigh_tridiagonal(np.zeros(len(m)), ladder)[1])


def wigner_d(degree: int, angles: Floats, columns: int | None = None) -> Floats:
    """Wigner's small d, shape (angles, 2·degree + 1, 2·columns + 1), for |m'| ≤ ``columns``.

    Diagonalising J_y is stable at any degree, unlike the factorial sums (Feng, Wang, Yang and Jin,
    Phys. Rev. E 92, 043307, 2015). ``angles`` are in radians.
    """
    vectors = power_of_i(np.arange(degree, -degree - 1, -1))[:, None] * eigenvectors_of_jx(degree)
    skipped = 0 if columns is None else degree - columns
    phases = np.exp(-1j * np.multiply.outer(angles, np.arange(-degree, degree + 1)))
    kept = vectors[skipped : len(vectors) - skipped]
    return np.ascontiguousarray(((vectors * phases[:, None, :]) @ kept.conj().T).real)


def wigner_rotation(degree: int, alpha: float, beta: float, gamma: float) -> Complexes:
    """What an active z-y-z rotation [radians] does to one degree's coefficients.

    D = exp(−imα)·d(β)·exp(−im'γ), as treams' ``special.wignerd``; shape (2·degree + 1, 2·degree + 1).
    """
    m = np.arange(-degree, degree + 1)
    return np.exp(-1j * m * alpha)[:, None] * wigner_d(degree, np.array([beta]))[0] * np.exp(-1j * m * gamma)


def rotate_tmatrix(tmatrix: Complexes, euler: tuple[float, float, float]) -> Complexes:
    """D·T·D†, (modes, modes): the T-matrix of a particle turned by active z-y-z Euler angles [degrees]."""
    if not any(euler):
        return tmatrix
    degrees = range(1, order_of(len(tmatrix)) + 1)
    turn = np.kron(block_diag(*(wigner_rotation(n, *np.radians(euler)) for n in degrees)), np.eye(2))
    return turn @ tmatrix @ turn.conj().T
