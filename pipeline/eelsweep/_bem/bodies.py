"""What the boundary elements need to know of a body."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from eelsweep._physics.substrate.stack import Stack
from eelsweep._units import Complexes


class Geometry(NamedTuple):
    """A closed surface about the body's own origin."""

    kind: str  # see ``surfaces.catalogue``
    lengths: tuple[Any, ...]  # half-widths, or the corners of a polygon
    rounding: float = 0.0
    offset: float = 0.0  # outwards
    lumpy: bool = False  # fitted to a body without edges, faces or symmetry
    pieces: tuple[tuple[int, ...], ...] = ()  # the patches of each, where it has several


class Interface(NamedTuple):
    """A surface, and the medium just inside it."""

    geometry: Geometry
    size: float  # its least half-width
    sharpness: float  # 1 − Ω/2π for the solid angle Ω of its sharpest edge or corner; 0 if it is smooth
    material: str  # equal for equal materials
    permittivity: Complexes  # over the band, relative to the host


@dataclass(frozen=True)
class PlacedBody:
    key: str  # equal for equal interfaces
    turn: tuple[float, float, float]  # active z-y-z Euler angles [degrees]
    position: tuple[float, float, float]
    interfaces: tuple[Interface, ...] = field(compare=False)  # from the core out


@dataclass(frozen=True)
class PlacedLayers:
    key: str  # equal for equal stacks
    stack: Stack = field(compare=False)
