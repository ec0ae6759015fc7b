"""The sweep file's top level, with one number wherever a sweep may give many."""

from typing import Annotated, Literal, Self

from pydantic import InstanceOf, model_validator

from eelsweep._physics.problem import MAX_LONE_ORDER
from eelsweep._sweep.fields import Angle, Coordinate, Length, Model, Number
from eelsweep._sweep.outputs import Requests
from eelsweep._sweep.parameters import Parameters
from eelsweep._sweep.scans import ListedPoint, PointOnLine
from eelsweep._sweep.shapes.base import Shape
from eelsweep._sweep.substrate import Substrate
from eelsweep._sweep.together import Groups

MAX_PARTICLES = 10**6
PLACEMENTS = ("impact", "x", "gap", "clearance", "points", "line")

Count = Annotated[int, Number(least=1, most=MAX_PARTICLES)]


class Beam(Model):
    """The electron, which moves along +z."""

    beta: Annotated[
        float | None,
        Number(least=1e-5, below=1, hint="It is the speed over c; for kV, write 'voltage' in its place."),
    ] = None
    """Speed over c."""
    voltage: Annotated[float | None, Number("kV", least=1e-7, most=1e7)] = None
    """Acceleration voltage."""
    impact: Coordinate | None = None
    """The beam passes at x = impact, y = 0."""
    x: Coordinate | None = None
    y: Coordinate | None = None
    gap: Coordinate | None = None
    """The beam passes at y = 0, this far beyond the largest x of any circumscribing sphere or wire."""
    clearance: Coordinate | None = None
    """The beam passes at y = 0, this far beyond where the bodies' true outline ends on that line."""
    points: ListedPoint | None = None
    """A list of {x, y}, or a mapping of names to them: the dimension beam_point."""
    line: PointOnLine | None = None
    """A line scan: the dimension beam_along, in nm from the start."""
    collection_mrad: Annotated[
        float, Number("mrad", least=1e-6, most=1571, hint="It is the semi-angle in mrad, such as 10.")
    ] = 10.0
    """The spectrometer's collection semi-angle. Only the bulk loss depends on it."""

    @model_validator(mode="after")
    def _one_speed_and_position(self) -> Self:
        self.require_one("beta", "voltage")
        if self.placed_by:
            self.require_one(*(key if key != "x" or self.y is None else "y" for key in PLACEMENTS))
        return self

    @property
    def placed_by(self) -> str | None:
        """The key that says where the beam passes. A bare substrate needs none."""
        return next((key for key in (*PLACEMENTS, "y") if getattr(self, key) is not None), None)


class Chain(Model):
    """Repeats the particles along z, centred on the origin."""

    length: Annotated[float, Number(least=1, most=MAX_PARTICLES, whole=True, infinite=True)]
    """Number of cells, or inf."""
    pitch: Length


class Array(Model):
    """Repeats the particles on a square grid in the x-y plane, centred on the origin."""

    size: Count | None = None
    """Sites along each side."""
    size_x: Count | None = None
    size_y: Count | None = None
    pitch: Length

    @model_validator(mode="after")
    def _square_or_rectangle(self) -> Self:
        self.require_one("size", "size_x")
        self.require_one("size", "size_y")
        return self

    @property
    def sites(self) -> tuple[int, int]:
        return (self.size or self.size_x or 1, self.size or self.size_y or 1)


class Tilt(Model):
    """Turns the whole structure about the x axis and then the y axis, right-handed, as a holder does."""

    x: Angle = 0.0
    y: Angle = 0.0


class Spec(Model):
    """An eelsweep sweep file. Wherever a number stands, a list or a range makes a dimension."""

    name: str = ""
    description: str = ""
    parameters: InstanceOf[Parameters] | None = None
    """Named numbers, lists, ranges or formulas, for use in any =formula. A swept one is a dimension."""
    together: InstanceOf[Groups] | None = None
    """Groups of equally long dimensions that move in step. The first of each names their dimension."""
    energy: Annotated[float | None, Number("eV", least=1e-6, most=1e5, dimension=True)] = None
    wavelength: Annotated[float | None, Number("nm", least=0.02, most=1e9, dimension=True)] = None
    """In vacuum, in place of energy."""
    beam: Beam
    host: Annotated[
        float,
        Number(
            least=1e-3,
            most=1e6,
            medium=True,
            hint="It has no loss or dispersion: for water, 1.77 or {index: 1.33}.",
        ),
    ] = 1.0
    """Real permittivity of the surrounding medium, or {index: n}."""
    particle: Shape | None = None
    particles: tuple[Shape, ...] | None = None
    chain: Chain | None = None
    array: Array | None = None
    tilt: Tilt = Tilt()
    substrate: Substrate | None = None
    method: Literal["auto", "tmatrix", "mesh"] = "auto"
    """T-matrices, or boundary elements on a mesh, which lets the beam pass anywhere."""
    lmax: Annotated[int | None, Number(least=1, most=MAX_LONE_ORDER, word="auto")] = None
    """Multipole order, or auto to meet the tolerance."""
    tolerance: Annotated[float, Number(least=1e-12, below=1, hint="It is relative, such as 1e-3.")] = 1e-3
    """Relative error that lmax: auto and meshes aim for. For boundary elements, 2e-2 if not given."""
    outputs: Requests = Requests()

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        self.require_one("energy", "wavelength")
        if self.shapes or not self.substrate:
            self.require_one("particle", "particles")
        return self

    @property
    def shapes(self) -> tuple[Shape, ...]:
        return (self.particle,) if self.particle else self.particles or ()
