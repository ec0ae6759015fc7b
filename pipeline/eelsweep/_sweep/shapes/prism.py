"""Triangles, hexagons and any other polygon, extruded."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from eelsweep._bem.bodies import Geometry
from eelsweep._bem.surfaces import polygons
from eelsweep._sweep.fields import Coordinate, Length, Model, Number
from eelsweep._sweep.shapes.base import register
from eelsweep._sweep.shapes.solid import Core, EdgeRadius, SolidShape
from eelsweep._units import Floats

_MOST_CORNERS = 32


class Corner(Model):
    x: Coordinate
    y: Coordinate


@register("prism")
class PrismShape(SolidShape):
    """A polygon in the x-y plane, extruded along z."""

    sides: Annotated[
        int | None, Number(least=3, most=_MOST_CORNERS, hint="For a round outline, write 'shape: cylinder'.")
    ] = None
    """Of a regular polygon with a corner on +x."""
    side: Length | None = None
    """The length of each, before the corners are rounded."""
    outline: tuple[Corner, ...] | None = None
    """The corners in order, in place of sides and side."""
    height: Length
    edge_radius: EdgeRadius = 0.0
    """Rounds all edges and corners, within the given outline and height."""

    @model_validator(mode="after")
    def _regular_or_given(self) -> Self:
        self.require_one("sides", "outline")
        self.require_one("side", "outline")
        if self.outline and not 3 <= len(self.outline) <= _MOST_CORNERS:
            raise ValueError(f"outline has {len(self.outline)} corners. Give 3 to {_MOST_CORNERS}.")
        return self

    def _corners(self) -> Floats:
        if self.outline:
            return np.array([(corner.x, corner.y) for corner in self.outline])
        assert self.sides and self.side
        angles = 2 * np.pi * np.arange(self.sides) / self.sides
        return (
            self.side / (2 * np.sin(np.pi / self.sides)) * np.column_stack([np.cos(angles), np.sin(angles)])
        )

    def _inner_corners(self) -> Floats:
        """Of the prism whose points are the centres of the rounding."""
        if not self.edge_radius or self.flaw():
            return self._corners()
        outline = polygons.tidy(self._corners())
        return outline - self.edge_radius * polygons.mitres(outline)

    def flaw(self) -> str | None:
        if flaw := polygons.flaw(self._corners()):
            return f"the outline {flaw}"
        outline = polygons.tidy(self._corners())
        if (turns := polygons.turns(outline)).min() < 0:
            x, y = outline[turns.argmin()]
            key = "edge_radius" if self.edge_radius else "coating" if self.coating else None
            return (
                key
                and f"{key} needs a convex outline, but this one is hollow at ({x:g}, {y:g}). Remove {key}."
            )
        used = np.tan(turns / 2) + np.tan(np.roll(turns, -1) / 2)
        most = min(self.height / 2, 0.99 * (np.linalg.norm(polygons.sides(outline), axis=1) / used).min())
        if self.edge_radius > most:
            what = "half of the height" if most == self.height / 2 else "the shortest side has room for"
            return (
                f"edge_radius is {self.edge_radius:g} nm, more than {what}. Lower it to {most:g} nm or less."
            )
        return None

    @property
    def plainly_convex(self) -> bool:
        return not self.outline

    def core(self) -> Core:
        reach = np.linalg.norm(self._inner_corners(), axis=1).max()
        radius = math.hypot(reach, self.height / 2 - self.edge_radius) + self.edge_radius
        if self.flaw():
            return Core(Geometry("prism", ()), radius, radius, 0)
        outline = polygons.tidy(self._corners())
        geometry = Geometry("prism", (self.height / 2, *map(tuple, outline.tolist())), self.edge_radius)
        size = min(self.height / 2, polygons.half_width(outline))
        sharp = self.edge_radius <= polygons.SLIVER * size
        return Core(
            geometry, radius, size, sharp * (0.5 + np.abs(polygons.turns(outline)).max() / (2 * np.pi))
        )

    def core_support(self, directions: Floats) -> Floats:
        corners = self._inner_corners()
        farthest = corners[(directions[:, :2] @ corners.T).argmax(axis=1)]
        height = np.copysign(self.height / 2 - self.edge_radius, directions[:, 2])
        return np.column_stack([farthest, height]) + self.edge_radius * directions
