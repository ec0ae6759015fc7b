"""``outputs.light``"""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from eelsweep._errors import InputError
from eelsweep._physics.outputs import Illumination, OwnDimension, Quantity, Solution, Variable
from eelsweep._sweep.fields import Angle, Model, Number
from eelsweep._sweep.outputs.base import Extent, Output
from eelsweep._units import Floats

_POLARIZATION = OwnDimension("polarization", "direction of E", np.array(["theta", "phi"]))


class Light(Model):
    """The direction in which the plane wave travels."""

    as_flag = True

    theta: Annotated[float, Number("degree", least=0, most=180)] = 0.0
    """From +z."""
    phi: Angle = 0.0
    """From +x."""


@dataclass
class CrossSections(Output):
    """Extinction, scattering and absorption of a plane wave that travels along +z, or this direction."""

    key = "light"
    value_type = Light
    needs = frozenset({Quantity.PLANE_WAVE})

    illumination: Illumination | None
    missing: str = ""

    @classmethod
    def from_key(cls, value: Light, extent: Extent) -> Self:
        if extent.wires:
            raise InputError(
                "infinite wires have no cross section in nm². Remove this output, or take a cylinder."
            )
        if extent.substrate:
            raise InputError(
                "cross sections are not computed on a substrate. Remove this output, or the substrate."
            )
        if not extent.finite:
            raise InputError(
                "an infinite chain has no cross section in nm². "
                "Remove this output, or add a finite chain.length."
            )
        illumination = Illumination(math.radians(value.theta), math.radians(value.phi))
        return cls(illumination, "infinite chains" * extent.infinite)

    def variables(self) -> list[Variable]:
        return [
            Variable(name, f"{name} cross section", (_POLARIZATION,), "nm^2", False, self.missing)
            for name in ("extinction", "scattering", "absorption")
        ]

    def compute(self, solution: Solution) -> dict[str, Floats | None]:
        if (found := solution.cross_sections()) is None:
            return {}
        scattering, absorption = found
        return {"extinction": scattering + absorption, "scattering": scattering, "absorption": absorption}
