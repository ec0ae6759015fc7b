"""Between a method and the outputs: what a solved scene can tell, and how outputs are made of that.

Nothing here belongs to one method. A column is one beam: one speed at one position. Probabilities are for
the whole structure (one cell of an infinite chain), times the energy in the host [eV]; the method divides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from eelsweep._physics.problem import Band, Spectra
from eelsweep._units import Complexes, Floats, Integers


class Quantity(Enum):
    """The parts of a ``Solution`` that a method may offer, and that an output may need."""

    FAR_FIELD = "the far field"
    DIFFRACTION_ORDERS = "diffraction orders"
    MULTIPOLES = "multipoles"
    PARTICLE_LOSSES = "the loss to each particle"
    BULK_LOSS = "the bulk loss"
    BACKGROUND = "the bare substrate's values"
    PLANE_WAVE = "the answer to a plane wave"


# The error of an absorption is relative to itself plus this share of the scattering, since it may be zero.
FAINT_ABSORPTION = 0.1


def spherical_axes(theta: Floats | float, phi: Floats | float) -> Floats:
    """r̂, θ̂ and φ̂: shape (those three, x y z, *the angles')."""
    cos, sin, x, y = np.cos(theta), np.sin(theta), np.cos(phi), np.sin(phi)
    return np.array([[sin * x, sin * y, cos], [cos * x, cos * y, -sin], [-y, x, np.zeros_like(y)]])


class Illumination(NamedTuple):
    """A plane wave in the host that travels this way [radians]."""

    theta: float
    phi: float

    @property
    def axes(self) -> Floats:
        """The rows are its direction, θ̂ and φ̂."""
        return spherical_axes(*self)


class FarField(Protocol):
    """Amplitudes whose squares are probabilities per steradian. Angles are in radians.

    Directions into a half-space are NaN.
    """

    def amplitudes(self, theta: Floats, phi: Floats) -> Iterator[Complexes]:
        """For one run of ``theta`` after another: shape (theta, phi, θ̂ and φ̂, columns)."""

    def ring_means(self, theta: Floats) -> Floats:
        """The Stokes parameters' means over φ: shape (theta, columns, 4)."""

    def between(self, low: float, high: float) -> Floats:
        """All the light that escapes into the host between two polar angles: shape (columns,)."""


class Cones(NamedTuple):
    """The Smith–Purcell cones of an infinite chain."""

    orders: Integers  # those that propagate
    angles: Floats  # [radians]
    light: Floats  # (orders, columns)


class Solution(Protocol):
    """One structure at one energy. Each answer is None where the structure has no such thing."""

    def far_field(self) -> FarField | None: ...

    def cones(self) -> Cones | None: ...

    def loss_by_multipole(self, degrees: int) -> Floats | None:
        """Shape (columns, degrees, electric and magnetic), about each particle's own centre."""

    def light_by_multipole(self, degrees: int) -> Floats | None:
        """The same shape, about the origin."""

    def loss_by_particle(self) -> Floats | None:
        """Shape (columns, particles)."""

    def bulk_loss(self) -> Floats:
        """Shape (columns,): the path in each medium times its loss per nm."""

    def background(self) -> Floats | None:
        """Shape (EELS and CL, columns): those of the substrate without the particles."""

    def cross_sections(self) -> Floats | None:
        """Shape (scattering and absorption, columns, E along θ̂ and φ̂) [nm²], in the outputs' plane wave."""


class OwnDimension(NamedTuple):
    """A dimension that an output adds."""

    name: str
    long_name: str
    values: NDArray[Any]
    units: str = "1"


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    long_name: str
    dimensions: tuple[OwnDimension, ...] = ()  # those that follow the sweep's own
    units: str | None = None  # by default those of ``eels``
    probability: bool = True  # per eV, and per cell of a chain
    missing: str = ""  # the structures of the sweep for which it is NaN
    beyond: float = np.nan  # its value past the end of its first dimension, where a larger sweep goes on

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(dimension.values) for dimension in self.dimensions)


class Computable(Protocol):
    """What a method sees of an output."""

    needs: ClassVar[frozenset[Quantity]]

    @property
    def resolves_light(self) -> bool:
        """Whether it tells apart where the light goes, and so feels the amplitudes of weak multipoles."""

    @property
    def illumination(self) -> Illumination | None:
        """The plane wave whose cross sections it needs."""

    def variables(self) -> Sequence[Variable]: ...

    def compute(self, solution: Solution) -> dict[str, Floats | None]:
        """Arrays (columns, *own dimensions) by name. A variable that is None or left out stays NaN."""


class Outputs:
    """All that is asked beyond EELS and CL."""

    def __init__(self, *outputs: Computable) -> None:
        self.each = outputs

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return {variable.name: variable for output in self.each for variable in output.variables()}

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: variable.shape for name, variable in self.variables.items()}

    @property
    def resolves_light(self) -> bool:
        return any(output.resolves_light for output in self.each)

    @property
    def illumination(self) -> Illumination | None:
        return next((output.illumination for output in self.each if output.illumination), None)

    def split(self, quantities: frozenset[Quantity]) -> tuple["Outputs", "Outputs"]:
        """Those that need no more than these quantities, and the others."""
        within = [output for output in self.each if output.needs <= quantities]
        return Outputs(*within), Outputs(*(output for output in self.each if output not in within))

    def compute(self, solution: Solution) -> dict[str, Floats]:
        found = (item for output in self.each for item in output.compute(solution).items())
        return {name: values for name, values in found if values is not None}


def per_ev(spectra: Spectra, band: Band, cells: int, outputs: Outputs) -> Spectra:
    """Divides the probabilities, in place, by the energy in the host and by the cells of a chain."""
    divisor = band.index * band.energies * cells
    further = [values for name, values in spectra.extras.items() if outputs.variables[name].probability]
    for values in (spectra.eels, spectra.cl, *further):
        values /= divisor.reshape(-1, *[1] * (values.ndim - 1))
    return spectra
