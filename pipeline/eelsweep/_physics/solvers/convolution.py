"""Block-Toeplitz matrices, given by a kernel of shape (*offsets along z, x and y, modes, modes)."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft

from eelsweep._physics.coupling.blocks import BlockDiagonal
from eelsweep._units import Complexes, Integers

_PADDED_BYTES = 2e8  # a larger kernel is transformed in place, at whatever length it has
_WEAK = 0.05  # a mode that couples less is left to the iteration
_SHORT = 64  # up to this length, a matrix product is quicker than an FFT


def grid_of(kernel: Complexes) -> tuple[int, ...]:
    return tuple((n + 1) // 2 for n in kernel.shape[:3])


@lru_cache(maxsize=8)
def offset_table(grid: tuple[int, ...]) -> Integers:
    """Where in the flattened kernel each pair of sites finds its block, shape (to, from)."""
    offsets = tuple(2 * n - 1 for n in grid)
    sites = np.asarray(np.ravel_multi_index(tuple(np.indices(grid).reshape(3, -1)), offsets))
    return np.asarray(sites[:, None] - sites + math.prod(offsets) // 2)


def dense(kernel: Complexes) -> Complexes:
    table, width = offset_table(grid_of(kernel)), kernel.shape[-1]
    if len(table) == 1:
        return kernel.reshape(width, width)
    rows = kernel.reshape(-1, width, width)[table[:, None, :], np.arange(width)[:, None]]
    return rows.reshape(len(table) * width, -1)


def multiply(kernel: Complexes, vectors: Complexes) -> Complexes:
    """The product by one matrix multiplication for each offset: the quickest way on a small grid."""
    grid, width = grid_of(kernel), kernel.shape[-1]
    sources = np.ascontiguousarray(np.moveaxis(vectors.reshape(*grid, width, -1), 3, 0))
    product = np.zeros_like(sources)
    for index in np.ndindex(kernel.shape[:3]):
        to = (slice(None), *(slice(max(0, i + 1 - n), i + 1) for i, n in zip(index, grid, strict=True)))
        source = (
            slice(None),
            *(slice(max(0, n - 1 - i), 2 * n - 1 - i) for i, n in zip(index, grid, strict=True)),
        )
        part = sources[source]
        product[to] += (kernel[index] @ part.reshape(width, -1)).reshape(part.shape)
    return np.moveaxis(product, 0, 3).reshape(vectors.shape)


@lru_cache(maxsize=64)
def _fourier_matrix(length: int, sign: int) -> Complexes:
    """The transform for a sign of −1, and its inverse for +1."""
    turns = np.outer(np.arange(length), np.arange(length)) % length / length
    return np.exp(sign * 1j * math.tau * turns) / (length if sign > 0 else 1)


def _along(axis: int, matrix: Complexes, values: Complexes) -> Complexes:
    product = matrix @ values.reshape(math.prod(values.shape[:axis]), values.shape[axis], -1)
    return product.reshape(*values.shape[:axis], -1, *values.shape[axis + 1 :])


class Circulant:
    """Multiplies by a block-circulant matrix, given by its Fourier transform.

    With ``padded``, it is larger than the grid, and holds a Toeplitz matrix.
    """

    def __init__(self, spectrum: Complexes, grid: tuple[int, ...], padded: bool) -> None:
        self._spectrum, self._grid = spectrum, grid
        self._kept = [slice(n - 1, 2 * n - 1) if padded else slice(None) for n in grid]
        self._axes = _long_axes(grid)

    def __call__(self, vectors: Complexes) -> Complexes:
        waves, lengths = vectors.reshape(*self._grid, *vectors.shape[1:]), self._spectrum.shape
        for axis in self._axes:
            if lengths[axis] <= _SHORT:
                waves = _along(axis, _fourier_matrix(lengths[axis], -1)[:, : self._grid[axis]], waves)
            else:
                waves = fft.fft(waves, lengths[axis], axis)
        waves = self._spectrum @ waves
        for axis in self._axes:
            if lengths[axis] <= _SHORT:
                waves = _along(axis, _fourier_matrix(lengths[axis], 1)[self._kept[axis]], waves)
            else:
                waves = fft.ifft(waves, axis=axis, overwrite_x=True)[*[slice(None)] * axis, self._kept[axis]]
        return waves.reshape(vectors.shape)


def _long_axes(grid: tuple[int, ...]) -> list[int]:
    return [axis for axis, n in enumerate(grid) if n > 1]


def convolution(kernel: Complexes) -> Circulant:
    """The product by FFTs. The kernel is used up."""
    grid = grid_of(kernel)
    axes = _long_axes(grid)
    lengths = (
        [fft.next_fast_len(kernel.shape[axis]) for axis in axes] if kernel.nbytes < _PADDED_BYTES else None
    )
    spectrum = fft.fftn(kernel, lengths, axes, overwrite_x=True)
    return Circulant(spectrum, grid, padded=True)


def _strong_modes(coupling: Complexes) -> Integers:
    """At least one. A mode counts by what comes back to it by way of all others."""
    parts = coupling.reshape(-1, *coupling.shape[-2:]).view(float)
    squares = np.einsum("smn,smn->mn", parts, parts).reshape(*coupling.shape[-2:], 2).sum(axis=2)
    strength = (squares.sum(axis=0) * squares.sum(axis=1)) ** 0.25
    return np.flatnonzero(~(strength < min(_WEAK, strength.max())))


def circulant_inverse(kernel: Complexes, tmatrix: BlockDiagonal) -> Callable[[Complexes], Complexes]:
    """The inverse of the circulant nearest to 1 − kernel·T (Chan, SIAM J. Sci. Stat. Comput. 9, 766).

    It solves the structure closed into a ring, which leaves only the edges to the iteration,
    and the modes that hardly couple.
    """
    grid = grid_of(kernel)
    ring = np.zeros((*grid, *kernel.shape[3:]), complex)
    halves = [[(slice(None), slice(n - 1, None)), (slice(1, None), slice(n - 1))][: min(n, 2)] for n in grid]
    z, x, y = (1 - np.abs(np.arange(1 - n, n)) / n for n in grid)
    weights = (z[:, None, None] * x[:, None] * y)[..., None, None]
    for choice in np.ndindex(*map(len, halves)):
        to, source = zip(*(half[pick] for half, pick in zip(halves, choice, strict=True)), strict=True)
        ring[to] -= weights[source] * kernel[source]
    strong = _strong_modes(tmatrix.append_to(ring))
    ring = ring.take(strong, axis=3).take(strong, axis=4)
    ring[0, 0, 0] += np.eye(len(strong))
    spectrum = fft.fftn(ring, axes=_long_axes(grid), overwrite_x=True)
    inverse = Circulant(np.linalg.inv(spectrum), grid, padded=False)

    def precondition(field: Complexes) -> Complexes:
        field = field.copy()
        field[:, strong] = inverse(field.take(strong, axis=1))
        return field

    return precondition
