"""The job that all energies of a scene share."""

from dataclasses import dataclass

from eelsweep._bem.interpolation import TABLE_ACCURACY
from eelsweep._bem.resolution import Discretised
from eelsweep._bem.setup import Setup, set_up
from eelsweep._jobs import Product
from eelsweep._units import Complexes, Floats

MESH = Product("a mesh's set-up", "mesh set-ups", "raise tolerance")


@dataclass(frozen=True, eq=False)
class SetupJob:
    discretised: Discretised
    wavenumbers: Complexes
    positions: Floats
    tolerance: float
    far_field: bool

    def __call__(self) -> Setup:
        found, accuracy = self.discretised, TABLE_ACCURACY * self.tolerance
        return set_up(found.model, self.wavenumbers, self.positions, accuracy, self.far_field, found.stack)
