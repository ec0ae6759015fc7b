"""The linear system of one parity and degree, and the loss and light that its solution gives.

Let x be n×E of the rest outside an interface, and D the jump of the beam's field, so that the rest inside is
x − D. With H the jump of its curl and a tilde for the reversed beam, ∫∫ J*·G·J is the stationary value of

    H̃·x + H·x̃ − Σ over the media of A(the rest, the reversed rest)

plus the path's bulk part and ``Jumps.local``. Before layers, the field that they reflect of the beam adds
D′ and H′ to the jumps, and the value gains the bare layers' own, less H̃·D′ + H·D̃′ + H̃′·D′.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lu_factor, lu_solve

from eelsweep._bem.loads import Moments
from eelsweep._bem.mesh import HOST, Z_PLANE
from eelsweep._bem.projection import Projection
from eelsweep._bem.spaces import Degrees, Spaces, real_product
from eelsweep._units import Complexes, Floats


class Answer(NamedTuple):
    """With a column for each beam."""

    work: Complexes  # this parity's share of ∫∫ J*·G·J
    trace: Complexes  # n×E on the host's interfaces


class Layout:
    """What does not depend on the energy."""

    def __init__(self, spaces: Spaces, parity: int, degrees: Degrees) -> None:
        self.mesh, self.parity = spaces.mesh, parity
        self.potentials = spaces.even_potentials(parity, degrees.electric)
        self.currents = spaces.magnetic(parity, degrees)
        self._curl = spaces.curl[self.currents][:, self.potentials]
        self._to_potentials = Projection(spaces.potentials, spaces.potential_mass, self.potentials)
        self._to_currents = Projection(spaces.currents, spaces.current_mass, self.currents)
        interface = spaces.currents.interface[self.currents]
        self.sides = [self.mesh.sides(medium)[interface] for medium in range(self.mesh.media.max() + 1)]

    def jump(self, moments: Moments) -> Complexes:
        """D. Its scalar is projected before the gradient is taken, so that the gradient has no curl."""
        jump = self._to_currents(moments.axial)
        jump += real_product(self._curl, self._to_potentials(moments.potential))
        return jump

    def reflected_work(self, forward: Moments, backward: Moments, reflected: Moments) -> Complexes:
        """−H̃·D′ − H·D̃′ − H̃′·D′. The columns of ``reflected`` alternate between the two beams."""
        jumps, curls = self.jump(reflected), reflected.curl[self.currents]
        work = paired(backward.curl[self.currents] + curls[:, 1::2] / 2, jumps[:, ::2])
        work += paired(forward.curl[self.currents] + curls[:, ::2] / 2, jumps[:, 1::2])
        return -len(self.mesh.images) * work


def _where(chosen: np.ndarray) -> np.ndarray | slice:
    return slice(None) if chosen.all() else np.flatnonzero(chosen)


class System:
    def __init__(self, layout: Layout, forms: Sequence[Complexes]) -> None:
        """``forms`` holds A of each medium."""
        self._layout, self._host = layout, forms[HOST]
        total = np.zeros((layout.currents.sum(),) * 2, complex)
        self._inner = []
        for sides, form in zip(layout.sides, forms, strict=True):
            total[... if sides.all() else np.ix_(sides != 0, sides != 0)] += form
            if (sides > 0).any():
                self._inner.append(
                    (_where(sides != 0), _where(sides > 0), _where(sides[sides != 0] > 0), form)
                )
        self._factors = lu_factor(total, True, False)

    def _load(self, moments: Moments) -> tuple[Complexes, Complexes, Complexes]:
        """The right-hand side, D, and A·D of the medium inside each interface."""
        load, jump = moments.curl[self._layout.currents], self._layout.jump(moments)
        answer = np.empty_like(jump)
        for bounds, outer, outer_of_bounds, form in self._inner:
            product = form[:, outer_of_bounds] @ jump[outer]
            load[bounds] += product
            answer[outer] = product[outer_of_bounds]
        return load, jump, answer

    def reactions(self, waves: Moments) -> Complexes:
        """Between all pairs of some fields in the host, less what they would be without the bodies."""
        load, jump, answer = self._load(waves)
        rest, curl = lu_solve(self._factors, load, check_finite=False), waves.curl[self._layout.currents]
        return np.asarray(len(self._layout.mesh.images) * (load.T @ rest - jump.T @ (answer + curl)))

    def solve(self, forward: Moments, backward: Moments | None) -> Answer:
        """A mirror plane across z makes the reversed beam needless."""
        layout = self._layout
        load, jump, answer = self._load(forward)
        rest = lu_solve(self._factors, load, check_finite=False)
        sign = 1 if backward or layout.parity & Z_PLANE else -1
        if backward:
            load, jump, _ = self._load(backward)
        work = sign * (paired(load, rest) - paired(jump, answer))
        return Answer(
            len(layout.mesh.images) * work, np.ascontiguousarray(rest[_where(layout.sides[HOST] != 0)])
        )

    def light(self, trace: Complexes) -> Floats:
        """Without layers: the part of the work's imaginary part that is radiated."""
        radiated = real_product(np.ascontiguousarray(self._host.imag), trace)
        light = -paired(trace.view(float), radiated.view(float)).reshape(-1, 2).sum(axis=1)
        return np.asarray(len(self._layout.mesh.images) * light)


def paired(first: NDArray, second: NDArray) -> NDArray:
    return np.asarray(np.einsum("ij,ij->j", first, second))
