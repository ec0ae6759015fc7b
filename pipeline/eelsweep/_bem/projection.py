"""From a field's moments to its coefficients."""

import numpy as np
from scipy import sparse
from scipy.linalg import inv
from scipy.sparse.csgraph import connected_components

from eelsweep._bem.spaces import Unknowns, real_product
from eelsweep._units import Booleans, Complexes


def _inverse_by_blocks(matrix: sparse.csr_array) -> sparse.csr_array:
    """Of a matrix that falls apart into small ones."""
    count, labels = connected_components(matrix, directed=False)
    if not count:
        return matrix
    order = np.argsort(labels, kind="stable")
    blocks = [
        inv(matrix[own][:, own].toarray()) for own in np.split(order, np.bincount(labels).cumsum()[:-1])
    ]
    back = np.argsort(order)
    return sparse.csr_array(sparse.block_diag(blocks, "csr"))[back][:, back]


class Projection:
    """Onto the ``chosen`` unknowns. Those within one element are eliminated first."""

    def __init__(self, unknowns: Unknowns, mass: sparse.csr_array, chosen: Booleans) -> None:
        inner, identity = np.diff(unknowns.gather.indptr) == 1, sparse.eye_array(len(unknowns), format="csr")
        within, shared = identity[chosen & inner], identity[chosen & ~inner]
        local = within.T @ _inverse_by_blocks(sparse.csr_array(within @ mass @ within.T)) @ within
        self._reduce = sparse.csr_array(shared - shared @ mass @ local)
        reduced = (self._reduce @ mass @ shared.T).toarray()
        self._inverse = inv(reduced) if len(reduced) else reduced
        self._local, self._extend = sparse.csr_array(local)[chosen], sparse.csr_array(self._reduce.T)[chosen]

    def __call__(self, moments: Complexes) -> Complexes:
        """``moments`` has a row for each of all the unknowns."""
        found = real_product(self._local, moments)
        found += real_product(self._extend, real_product(self._inverse, real_product(self._reduce, moments)))
        return found
