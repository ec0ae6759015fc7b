"""Cones, rings, bipyramids and cups."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from eelsweep._bem.bodies import Geometry
from eelsweep._bem.surfaces import polygons, profiles
from eelsweep._sweep.fields import LONGEST, Coordinate, Model, Number
from eelsweep._sweep.shapes.base import register
from eelsweep._sweep.shapes.solid import Core, EdgeRadius, SolidShape
from eelsweep._units import Floats

_MOST_CORNERS = 64


class ProfileCorner(Model):
    r: Annotated[float, Number("nm", least=0, most=LONGEST, hint="It is the distance from the z axis.")]
    z: Coordinate


@register("revolved")
class RevolvedShape(SolidShape):
    """A polygon, turned about z."""

    profile: tuple[ProfileCorner, ...]
    """Its corners in order. The last one joins the first."""
    edge_radius: EdgeRadius = 0.0
    """Rounds all edges and tips, and fills hollow edges."""

    @model_validator(mode="after")
    def _a_polygon(self) -> Self:
        if not 3 <= len(self.profile) <= _MOST_CORNERS:
            raise ValueError(f"profile has {len(self.profile)} corners. Give 3 to {_MOST_CORNERS}.")
        return self

    def _corners(self) -> Floats:
        return np.array([(corner.r, corner.z) for corner in self.profile])

    def _section(self) -> Floats:
        return profiles.whole_section(polygons.tidy(self._corners()))

    def _outline(self) -> Floats:
        """Points (r, z) along the rounded profile."""
        if not self.edge_radius or self.flaw():
            return self._corners()
        return profiles.sampled(profiles.pieces(self._section(), self.edge_radius, 0), 65)

    def flaw(self) -> str | None:
        if flaw := polygons.flaw(self._corners()):
            return f"the profile {flaw}"
        on_axis = polygons.tidy(self._corners())[:, 0] == 0
        if on_axis.any() and (on_axis.sum() != 2 or not (on_axis & np.roll(on_axis, 1)).any()):
            return (
                "the profile meets the axis at a single point, or twice. Let one side lie on r = 0, or none."
            )
        if self.edge_radius and not profiles.fits(self._section(), self.edge_radius, 0):
            return f"edge_radius is {self.edge_radius:g} nm, more than the profile has room for. Lower it."
        if self.coating and not profiles.fits(self._section(), self.edge_radius, self.coating.thickness):
            return (
                f"a coating of {self.coating.thickness:g} nm fills a hollow of the profile. Make it thinner."
            )
        return None

    @property
    def plainly_convex(self) -> bool:
        return False

    def core(self) -> Core:
        radius = float(np.linalg.norm(self._outline(), axis=1).max()) * (1 + 1e-4 * bool(self.edge_radius))
        if self.flaw():
            return Core(Geometry("revolved", ()), radius or 1.0, radius, 0)
        section = self._section()
        turns, size = polygons.turns(section), polygons.half_width(section)
        corners = np.where(section[:, 0] == 0, np.sin(np.abs(turns) / 2), np.abs(turns) / np.pi)
        sharp = corners.max() * (self.edge_radius <= polygons.SLIVER * size)
        hollow = corners.max(where=turns < 0, initial=0) * (self.edge_radius <= self.coating_thickness)
        geometry = Geometry("revolved", tuple(map(tuple, section.tolist())), self.edge_radius)
        return Core(geometry, radius, size, float(sharp), float(hollow))

    def core_support(self, directions: Floats) -> Floats:
        outline, azimuth = self._outline(), np.arctan2(directions[:, 1], directions[:, 0])
        meridional = np.column_stack([np.hypot(directions[:, 0], directions[:, 1]), directions[:, 2]])
        r, z = outline[(meridional @ outline.T).argmax(axis=1)].T
        return np.column_stack([r * np.cos(azimuth), r * np.sin(azimuth), z])
