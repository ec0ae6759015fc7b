"""Any body, from an STL, OBJ or STEP file."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from eelsweep._bem.bodies import Geometry
from eelsweep._physics.problem import Band
from eelsweep._sweep.fields import LONGEST, FilePath, Number
from eelsweep._sweep.shapes.base import register
from eelsweep._sweep.shapes.solid import Core, SolidShape
from eelsweep._units import Floats

if TYPE_CHECKING:
    from eelsweep._models.body import FittedBody

_UNITS = {"nm": 1.0, "um": 1e3, "mm": 1e6, "m": 1e9, "angstrom": 0.1, "pm": 1e-3}
_NAMES = (*_UNITS.items(), ("µm", 1e3), ("Å", 0.1))
_USUAL_WIDTH, _PLAUSIBLE_WIDTHS, _POSSIBLE_WIDTHS = 50.0, (2.5, 5e3), (0.3, 1e6)  # nm
_FAR_OFF = 1.5  # widths, from the origin to the middle
_EXACT = 1e-6  # least half-widths


@register("model")
class ModelShape(SolidShape):
    """The closed surface in an STL, OBJ or STEP file. It keeps the file's coordinates."""

    path: FilePath
    """An .stl, .obj, .step or .stp file."""
    unit: Annotated[float, Number("nm", above=0, most=LONGEST, names=_NAMES)] = 1.0
    """The length of 1 in the file: a name such as um, or a number such as a voxel's size."""
    coating: None = Field(None, exclude=True)

    @model_validator(mode="after")
    def _readable_and_within_reach(self) -> Self:
        width = self._width()
        if not _POSSIBLE_WIDTHS[0] < width < _POSSIBLE_WIDTHS[1] or self.core().radius > LONGEST:
            raise ValueError(
                f"{self.path}: it is {width:.3g} nm wide, which cannot be meant. {self._unit_advice()}"
            )
        return self

    @property
    def fit(self) -> "FittedBody":
        """Made once with the sweep, and sent to the workers with it."""
        if "fit" not in self.path.memo:
            from eelsweep._models.body import load_body

            self.path.memo["fit"] = load_body(self.path.path)
        return self.path.memo["fit"]

    @property
    def plainly_convex(self) -> bool:
        return False

    def core(self) -> Core:
        fit, unit = self.fit, self.unit
        geometry = Geometry(
            "fitted", (fit.fitted, unit), lumpy=fit.lumpy, pieces=tuple(map(tuple, fit.pieces))
        )
        return Core(geometry, unit * fit.extremes.radius, unit * fit.size, fit.sharpness)

    def core_support(self, directions: Floats) -> Floats:
        return self.unit * self.fit.extremes.support(directions)

    def misfit(self, band: Band, gap: float = math.inf) -> Floats:
        return self.fit.misfit(self.interfaces(band)[0].permittivity, gap / self.unit)

    def _bounds(self) -> Floats:
        """The lowest and the highest corner of its box."""
        return np.array([np.diag(self.core_support(sign * np.eye(3))) for sign in (-1, 1)])

    def _width(self) -> float:
        return float(np.ptp(self._bounds(), axis=0).max())

    def _unit_advice(self) -> str:
        own = self._width() / self.unit
        name, size = min(_UNITS.items(), key=lambda each: abs(np.log(own * each[1] / _USUAL_WIDTH)))
        guess = f": with 'unit: {name}' it is {own * size:.3g} nm" if size != self.unit else ""
        return f"Give 'unit', the length of 1 in the file{guess}."

    def notes(self) -> list[str]:
        (low, high), fit = self._bounds(), self.fit
        sizes = " × ".join(f"{each:.4g}" for each in high - low)
        middle = ", ".join(f"{each:.6g}" for each in np.round((low + high) / 2, 2) + 0.0)
        found = "; ".join([f"{self.path} is {sizes} nm in x, y and z, about ({middle})", *fit.notes])
        if fit.most_distance < _EXACT * fit.size:
            return [f"{found}. The mesh follows it exactly."]
        mean, most = self.unit * fit.mean_distance, self.unit * fit.most_distance
        return [
            f"{found}. The mesh lies {mean:.2g} nm (rms) and at most {most:.2g} nm from it, and changes "
            f"its volume by {round(fit.volume_change, 4) + 0.0:+.2%}."
        ]

    def caveats(self, band: Band, tolerance: float) -> list[str]:
        (low, high), found = self._bounds(), list(self.fit.warnings)
        if not _PLAUSIBLE_WIDTHS[0] <= (width := self._width()) <= _PLAUSIBLE_WIDTHS[1]:
            found.append(f"it is {width:.3g} nm wide, which is unusual. {self._unit_advice()}")
        elif np.linalg.norm(low + high) / 2 > _FAR_OFF * width and not any(self.position.xyz):
            middle = ", ".join(f"{each:.6g}" for each in (low + high) / 2)
            found.append(
                f"its middle is at ({middle}) nm, far from the origin, to which the beam and rotation refer. "
                "If that is not meant, bring it back with position."
            )
        if (change := self.fit.from_smooth(self.interfaces(band)[0].permittivity).max()) > tolerance:
            found.append(
                f"its facets are coarse, and the mesh keeps their volume. If the smooth body through their "
                f"corners is meant, its spectra may differ by {change:.0%}: export it with finer facets."
            )
        if beyond := int(((misfit := self.misfit(band)) > tolerance).sum()):
            found.append(
                f"the mesh smooths its facets or bumps, which may change the spectra by {misfit.max():.1%}. "
                f"So {beyond} of {len(misfit)} energies get status 4. Raise tolerance, or export it with "
                "finer facets and less noise."
            )
        return [f"{self.path}: {each}" for each in found]

    def files(self) -> tuple[Path, ...]:
        return (self.path.path,)
