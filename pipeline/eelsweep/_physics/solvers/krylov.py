"""GMRES for many right-hand sides of one system (Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856).

SciPy's orthogonalises against one vector after another in Python, which takes longer than our products do.
"""

import math
from collections.abc import Callable

import numpy as np

from eelsweep._physics.rates import CALL, ENTRY_BYTES, STREAMED_ENTRY
from eelsweep._physics.solvers.base import Stalled
from eelsweep._units import Complexes

Operator = Callable[[Complexes], Complexes]

RESIDUAL = 1e-10
MAX_ITERATIONS = 2000
_RESTART = 200
_STACK = 50_000  # unknowns × columns solved as one vector
_CANCELLED = 0.2  # a vector that shrinks to less than this share is orthogonalised twice


def _stack_width(unknowns: int) -> int:
    return max(1, _STACK // unknowns)


def _restart(length: int) -> int:
    return min(_RESTART, max(30, 30_000_000 // length))


def krylov_memory(unknowns: int, columns: int) -> float:
    length = unknowns * min(columns, _stack_width(unknowns))
    return ENTRY_BYTES * length * (_restart(length) + 10)


def krylov_seconds(unknowns: int, columns: int, iterations: int) -> float:
    """Of the orthogonalisation alone."""
    stacks = -(-columns // _stack_width(unknowns))
    return iterations * (6 * stacks * CALL + iterations / 3 * unknowns * columns * STREAMED_ENTRY)


def _norm(vector: Complexes) -> float:
    return math.sqrt(np.vdot(vector, vector).real)


def _cycle(apply: Operator, source: Complexes, most: int) -> tuple[Complexes, int]:
    """The x of least |apply(x) − source| in a Krylov space of up to ``most`` vectors, and their number."""
    size, steps = _norm(source), 0
    basis, hessenberg = np.empty((most + 1, len(source)), complex), np.zeros((most + 1, most), complex)
    basis[0] = source / size
    # The residual lies along the left null vector of the Hessenberg matrix, whose length tells its size.
    null = np.ones(most + 1, complex)
    while steps < most and size > RESIDUAL / 2 * _norm(null[: steps + 1]):
        known, column = basis[: steps + 1], hessenberg[:, steps]
        vector = apply(known[-1]) - known[-1]  # the operator is near one, and the rest is what is new
        column[steps] = 1
        length = _norm(vector)
        for _ in range(2):
            shares = (known @ vector.conj()).conj()
            vector -= shares @ known
            column[: steps + 1] += shares
            before, length = length, _norm(vector)
            if length > _CANCELLED * before:
                break
        steps += 1
        if length < 1e-100:
            break
        column[steps], basis[steps] = length, vector / length
        null[steps] = -(null[:steps] @ column[:steps]) / length
    orthogonal, triangle = np.linalg.qr(hessenberg[: steps + 1, :steps])
    return np.linalg.solve(triangle, size * orthogonal[0].conj()) @ basis[:steps], steps


def _solve_stack(
    couple: Operator, precondition: Operator, source: Complexes, limit: int
) -> tuple[Complexes, float]:
    """The solution, and its residual if that is too large."""

    def apply(flat: Complexes) -> Complexes:
        field = precondition(flat.reshape(source.shape))
        return (field - couple(field)).ravel()

    field, left = np.zeros_like(source), source
    while (residual := _norm(left)) > RESIDUAL and limit > 0:
        flat, steps = _cycle(apply, left.ravel(), min(_restart(source.size), limit))
        field += precondition(flat.reshape(source.shape))
        left, limit = source - field + couple(field), limit - steps
    return field, 0.0 if residual <= RESIDUAL else residual


def iterate(couple: Operator, precondition: Operator, incident: Complexes, limit: int) -> Complexes:
    """Solve f − couple(f) = incident, or raise Stalled after ``limit`` iterations."""
    field, worst = incident.copy(), 0.0
    step = _stack_width(incident[..., 0].size)
    for start in range(0, incident.shape[-1], step):
        columns = slice(start, start + step)
        # Solving for the scattered part keeps weak modes of the incident field exact.
        source = couple(incident[..., columns])
        peak = np.abs(source).max(axis=(0, 1))
        peak[peak < 1e-290] = 1
        scattered, residual = _solve_stack(couple, precondition, source / peak, limit)
        field[..., columns] += scattered * peak
        worst = max(worst, residual)
    if worst:
        raise Stalled(field, worst)
    return field
