"""A matrix over a cell's modes that has one block per body."""

from functools import cached_property

import numpy as np

from eelsweep._units import Complexes


class BlockDiagonal:
    """Each block is a matrix or, for a sphere, only its diagonal."""

    def __init__(self, blocks: list[Complexes], slices: list[slice]) -> None:
        self.blocks, self.slices = blocks, slices
        self._full = [(block, span) for block, span in zip(blocks, slices, strict=True) if block.ndim == 2]

    @property
    def is_diagonal(self) -> bool:
        return not self._full

    @cached_property
    def diagonal(self) -> Complexes:
        """One in the places of a full block."""
        return np.concatenate([block if block.ndim == 1 else np.ones(len(block)) for block in self.blocks])

    def __matmul__(self, vectors: Complexes) -> Complexes:
        """``vectors`` has shape (…, cell modes, columns)."""
        product = self.diagonal[:, None] * vectors
        for block, span in self._full:
            product[..., span, :] = block @ vectors[..., span, :]
        return product

    def append_to(self, matrices: Complexes) -> Complexes:
        """``matrices @ self``, in place."""
        matrices *= self.diagonal
        for block, span in self._full:
            matrices[..., span] = matrices[..., span] @ block
        return matrices

    def part(self, kept: list[np.ndarray], slices: list[slice]) -> "BlockDiagonal":
        """Only the modes ``kept`` of each body."""
        blocks = [
            block[modes] if block.ndim == 1 else block[np.ix_(modes, modes)]
            for block, modes in zip(self.blocks, kept, strict=True)
        ]
        return BlockDiagonal(blocks, slices)
