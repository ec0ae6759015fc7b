"""LU factorisation: of the whole matrix, or of each sector that symmetry splits it into."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._physics.coupling.symmetry import Sectors
from eelsweep._physics.problem import Cost
from eelsweep._physics.rates import CALL, ENTRY_BYTES, MULTIPLY_ADD, STREAMED_ENTRY
from eelsweep._physics.solvers.convolution import dense, grid_of, multiply, offset_table
from eelsweep._physics.solvers.toeplitz import Kernel
from eelsweep._units import Complexes

_BATCH = 50_000  # matrix entries that stay in the processor's cache
_MANY_COLUMNS = 24  # for which it pays to split the regular translations too
_UNEXCITED = 1e-14  # of the incident field: what rounding leaves in a sector that the beam misses


class Factorised:
    """Solves (1 − coupling)·x = b. The coupling matrix is used up."""

    def __init__(self, coupling: Complexes) -> None:
        np.negative(coupling, out=coupling)
        coupling.flat[:: len(coupling) + 1] += 1
        # LAPACK sees the transpose, which spares a copy.
        self._factors, self._pivots, singular = lapack.zgetrf(coupling.T, overwrite_a=True)
        if singular:
            raise np.linalg.LinAlgError("the structure rings without loss exactly at this energy")

    def __call__(self, sources: Complexes) -> Complexes:
        return np.asarray(lapack.zgetrs(self._factors, self._pivots, sources, trans=1)[0])


def direct_cost(grid: tuple[int, ...], width: int, columns: int, group: int = 1, excited: int = 1) -> Cost:
    """For ``excited`` sectors of a symmetry group of size ``group``, without the making of the kernels."""
    unknowns, offsets = math.prod(grid) * width, math.prod(2 * n - 1 for n in grid)
    size = unknowns / group
    seconds = excited * (size**3 / 3 + 1.5 * size**2 * columns) * MULTIPLY_ADD + 10 * (excited + 1) * CALL
    seconds += excited * size * unknowns * STREAMED_ENTRY * (2 if group == 1 else 4)
    radiating = excited * size**2 if columns >= _MANY_COLUMNS else unknowns**2
    seconds += (radiating * columns + 2 * unknowns**2) * MULTIPLY_ADD
    return Cost(seconds, ENTRY_BYTES * (excited * size**2 + 3 * offsets * width**2))


class Dense:
    def __init__(self, kernel: Kernel, tmatrix: BlockDiagonal) -> None:
        self._kernel = kernel
        self._inverse = Factorised(dense(tmatrix.append_to(kernel(False))))

    def solve(self, incident: Complexes) -> Complexes:
        return self._inverse(incident.reshape(-1, incident.shape[-1])).reshape(incident.shape)

    @cached_property
    def _regular(self) -> Complexes:
        return self._kernel(True)

    def radiate(self, outgoing: Complexes) -> Complexes:
        return multiply(self._regular, outgoing)


class Symmetric(Dense):
    """Factorises a sector only once a beam excites it."""

    def __init__(self, kernel: Kernel, tmatrix: BlockDiagonal, sectors: Sectors) -> None:
        self._kernel, self._sectors = kernel, sectors
        self._coupling = tmatrix.append_to(kernel(False))
        self._inverses: dict[int, Factorised] = {}
        self._radiators: dict[int, Complexes] = {}

    def _reduced(self, chosen: list[int], kernel: Complexes) -> Iterator[tuple[int, Complexes]]:
        """The matrices of some sectors. Symmetry repeats the rows of an orbit, so its first row is enough."""
        if not chosen:
            return
        table, width = offset_table(grid_of(kernel)), kernel.shape[-1]
        orbits, vectors, rows = self._sectors
        blocks, (site, mode) = kernel.reshape(-1, width, width), np.divmod(orbits[:, 0], width)
        weights, homes = vectors[..., 0].real.ravel(), [rows[at] // vectors.shape[1] for at in chosen]
        reduced = [np.empty((len(home),) * 2, complex) for home in homes]
        step = max(16, _BATCH // (len(table) * width))
        for start in range(0, len(orbits), step):
            batch = slice(start, start + step)
            whole = blocks[table[site[batch]], mode[batch, None]].reshape(len(site[batch]), -1)
            parts = (vectors @ whole.take(orbits, axis=1).transpose(1, 2, 0)).reshape(-1, len(whole))
            for at, home, matrix in zip(chosen, homes, reduced, strict=True):
                own = slice(*home.searchsorted([start, start + step]))
                part = parts.take(rows[at], axis=0).T[home[own] - start]
                np.multiply(part, 1 / weights[rows[at][own], None], out=matrix[own])
        yield from zip(chosen, reduced, strict=True)

    def _split(self, waves: Complexes) -> dict[int, Complexes]:
        """By sector, for those that are excited."""
        (orbits, vectors, rows), columns = self._sectors, waves.shape[-1]
        whole = (vectors.conj() @ waves.reshape(-1, columns).take(orbits, axis=0)).reshape(-1, columns)
        parts = [whole.take(own, axis=0) for own in rows]
        peaks = (
            np.array([np.abs(part.view(float)).max(axis=0) for part in parts])
            .reshape(-1, columns, 2)
            .max(axis=2)
        )
        excited = np.flatnonzero((peaks > _UNEXCITED * peaks.max(axis=0)).any(axis=1))
        return {at: parts[at] for at in excited.tolist()}

    def _joined(self, parts: dict[int, Complexes], shape: tuple[int, ...]) -> Complexes:
        orbits, vectors, rows = self._sectors
        whole, waves = np.zeros((*vectors.shape[:2], shape[-1]), complex), np.zeros(shape, complex)
        for at, part in parts.items():
            whole.reshape(-1, shape[-1])[rows[at]] = part
        members = vectors.swapaxes(1, 2) @ whole
        for member in reversed(range(orbits.shape[1])):  # the first one last, over its fillers
            waves.reshape(-1, shape[-1])[orbits[:, member]] = members[:, member]
        return waves

    def solve(self, incident: Complexes) -> Complexes:
        parts = self._split(incident)
        for at, matrix in self._reduced([at for at in parts if at not in self._inverses], self._coupling):
            self._inverses[at] = Factorised(matrix)
        return self._joined({at: self._inverses[at](part) for at, part in parts.items()}, incident.shape)

    def radiate(self, outgoing: Complexes) -> Complexes:
        if outgoing.shape[-1] < _MANY_COLUMNS:
            return super().radiate(outgoing)
        parts = self._split(outgoing)
        self._radiators.update(
            self._reduced([at for at in parts if at not in self._radiators], self._regular)
        )
        return self._joined({at: self._radiators[at] @ part for at, part in parts.items()}, outgoing.shape)
