"""How a medium answers a tangential field on its interfaces.

The answer is the form ∫ ∇×E·∇×E′ − k²·E·E′ of its source-free field, as a matrix for m = n×E:

    A = Cᵀ·V⁻¹·C − k²·V,   V = ∮∮ G·(a·b − div a·div b/k²),   C = ±½·∮ a·(n×b) − ∮∮ a·∇G×b

with + where the medium lies inside. V⁻¹·C takes m to j = n×∇×E.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve

from eelsweep._bem.dynamic import Retardation
from eelsweep._bem.far_field import Emission
from eelsweep._bem.layers.reflection import Blocks, Reflection
from eelsweep._bem.model import Model
from eelsweep._bem.spaces import real_product
from eelsweep._bem.static import Static
from eelsweep._units import Complexes


class Response(NamedTuple):
    form: Complexes
    emission: Complexes  # from m to the rows of an ``Emission``; without one it has no rows


class Medium:
    """Over a band of ``wavenumbers``. Only the host may have a ``reflection`` and an ``emission``."""

    def __init__(
        self,
        model: Model,
        static: Static,
        medium: int,
        wavenumbers: Complexes,
        reflection: Reflection | None = None,
        emission: Emission | None = None,
    ) -> None:
        spaces, (electric, magnetic) = model.spaces, model.levels[0]
        side = min(max(electric, magnetic + 2), electric + 1)
        self.model, self._static, self._retardation = model, static, Retardation(spaces, medium, side)
        self.index, self.wavenumbers, self.reflection, self.emission = (
            medium,
            wavenumbers,
            reflection,
            emission,
        )
        self._own = own = self._retardation.currents
        self._sides = spaces.mesh.sides(medium)[spaces.currents.interface[own]]
        self._twist = (sparse.diags_array(self._sides / 2) @ spaces.twist()[own][:, own]).tocoo()
        self._divergence = sparse.csr_array(spaces.divergence[:, own].T)

    def _blocks(self, k: complex) -> list[Blocks]:
        """By parity, at the first level."""
        spaces, static, own, top = self.model.spaces, self._static, self._own, self.model.levels[0]
        both = np.ix_(own, own) if len(own) < len(spaces.currents) else ...
        single, curl = self._retardation.matrices(k)
        for slot, matrix in enumerate(single):
            charges = real_product(self._divergence, (self._divergence @ static.scalar[slot]).T)
            matrix += static.vector[slot][both]
            matrix += k**2 * static.second_vector[slot][both]
            matrix -= charges * (1 / k**2)
        found = []
        for slot, parity in enumerate(spaces.mesh.images):
            coupling = curl.pop(0)
            coupling += static.curl[slot][both]
            coupling += k**2 * static.second_curl[slot][both]
            coupling[self._twist.coords] -= self._twist.data
            j, m = spaces.electric(parity, top)[own], spaces.magnetic(parity, top)[own]
            found.append(
                Blocks(own[j], own[m], single[slot][j][:, j], coupling[j][:, m], single[-1 - slot][m][:, m])
            )
        return found

    def responses(self, energy: int) -> Iterator[list[Response]]:
        """For one parity after another, at each level."""
        spaces, k = self.model.spaces, self.wavenumbers[energy]
        by_parity = self._blocks(k)
        if self.reflection:
            self.reflection.add(by_parity, energy)
        light = self.emission.matrices(k.real) if self.emission else None
        for slot, parity in enumerate(spaces.mesh.images):
            blocks, found = by_parity.pop(0), []
            for level, degrees in enumerate(self.model.levels):
                if level and self.reflection:
                    self.reflection.perturb(blocks, slot, energy)
                j, m = spaces.electric(parity, degrees), spaces.magnetic(parity, degrees)
                own, sides = blocks.only(j, m), self._sides[m[self._own]]
                part = own.coupling * -sides
                electric = lu_solve(lu_factor(own.electric, False, False), part, check_finite=False)
                form = part.T @ electric
                form -= own.magnetic * np.outer(k**2 * sides, sides)
                emission = form[:0]
                if light:  # the host counts m from its own side
                    emission = light[slot][1][:, m[self._own]] - light[slot][0][:, j[self._own]] @ electric
                found.append(Response(form, emission))
            yield found
