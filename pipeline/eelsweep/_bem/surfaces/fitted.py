"""Polynomial patches that were fitted to a model."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from eelsweep._bem.polynomials import powers
from eelsweep._bem.surfaces.patch import Patch
from eelsweep._units import Floats

# Along a lumpy element the normal turns to and fro. The fit has sized it to the bumps, and halving it would
# halve a whole ring of others.
LUMPY_TURN = 3.0  # times the usual one
_SQUARE = np.array([[[-1.0, -1], [1, 1]], [[-1, 1], [-1, 1]]])


@dataclass(frozen=True)
class Fitted:
    key: str  # equal for equal patches
    coefficients: Floats = field(compare=False, repr=False)  # as those of ``Elements``


def _place(coefficients: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """These patches face outwards already, so they need no direction."""
    u, v = powers(parameters, coefficients.shape[-1])
    points = np.einsum("...i,cij,...j->c...", u, coefficients, v)
    return points, points


def patches(coefficients: Floats) -> list[Patch]:
    return [Patch(_SQUARE, partial(_place, each)) for each in coefficients.swapaxes(0, 1)]
