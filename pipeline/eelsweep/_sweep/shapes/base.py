"""What a shape has to say about itself.

A new shape is one module in this package: a ``Shape`` with ``@register("name")``. Every module here is
imported to read any sweep, so it imports heavy libraries only inside its methods.
"""

import hashlib
import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from eelsweep._jobs import Job, Product
from eelsweep._physics.problem import Accuracy, Band, Body
from eelsweep._physics.scatterers import Scatterer
from eelsweep._sweep import shapes
from eelsweep._sweep.fields import Model, Position, Rotation
from eelsweep._units import Floats

if TYPE_CHECKING:
    from eelsweep._bem.bodies import Interface, PlacedBody

TMATRIX = Product("a particle's T-matrix", "T-matrices", "raise tolerance")


class Recipe(ABC):
    """How to get one particle's T-matrices over a band, wherever it stands and however it is turned."""

    key: str  # equal for equal particles, so that they share the work

    def jobs(self) -> tuple[Job, ...]:
        """What has to be computed before ``build``. A job whose result is cached ends at once."""
        return ()

    @abstractmethod
    def build(self, results: Mapping[str, Any], band: Band) -> Scatterer:
        """The unrotated particle, for any part of the band, from the jobs' results by key. Cheap."""


class Shape(Model):
    """One particle, with concrete numbers."""

    has_jobs: ClassVar[bool] = False  # whether its recipes may have any
    has_surface: ClassVar[bool] = False  # whether the mesh method can take it

    position: Position = Position()
    """Of the particle's centre."""
    rotation: Rotation = Rotation()
    """Active z-y-z Euler angles."""

    @abstractmethod
    def body(self) -> Body:
        """The circumscribing sphere, at ``position.xyz``. Called for every scene, so cheap."""

    @abstractmethod
    def recipe(self, band: Band, accuracy: Accuracy) -> Recipe:
        """For the sweep's whole band. Cheap."""

    def support(self, directions: Floats) -> Floats | None:
        """The points of the convex hull that lie farthest along unit ``directions``, both of shape (n, 3).

        About the particle's centre and before its rotation. None where only the sphere is known.
        """
        return None

    @property
    def walls(self) -> list[float]:
        """The radii [nm] at which a round body's layers meet."""
        return []

    @property
    def plainly_convex(self) -> bool:
        """Whether it is sure to fill its convex hull, and to hold its origin."""
        return True

    @property
    def prefers_mesh(self) -> bool:
        """Whether only boundary elements can compute it, as a whole scene or as a T-matrix."""
        return False

    def interfaces(self, band: Band) -> "tuple[Interface, ...]":
        """Its closed surfaces from the core out, if it ``has_surface``."""
        return ()

    def placed(self, band: Band) -> "PlacedBody":
        from eelsweep._bem.bodies import PlacedBody

        interfaces = self.interfaces(band)
        key = digest([(each.geometry, each.material) for each in interfaces], band.host, band.energies)
        return PlacedBody(key, self.rotation.angles, self.position.xyz, interfaces)

    def flaw(self) -> str | None:
        """Why these numbers make no body, with the remedy. A sweep masks such points."""
        return None

    def check(self, band: Band, accuracy: Accuracy) -> list[str]:
        """Before the run: raise ``InputError`` or return warnings. The caller adds the particle's key.

        Materials have been checked against the band already, and there is no ``flaw``.
        """
        return []

    def misfit(self, band: Band, gap: float = math.inf) -> Floats | None:
        """The relative error at each energy from solving a surface that is not quite the given one.

        ``gap`` is that to its nearest neighbour [nm].
        """
        return None

    def notes(self) -> list[str]:
        """What a user should be told of it, whatever the method."""
        return []

    def caveats(self, band: Band, tolerance: float) -> list[str]:
        """The same for warnings."""
        return []

    @property
    def libraries(self) -> tuple[str, ...]:
        """That compute its T-matrices. A result records their versions."""
        return ()

    def files(self) -> tuple[Path, ...]:
        """The files that the shape reads, apart from its materials'."""
        return ()

    def citations(self) -> tuple[str, ...]:
        """Whom to cite for the shape, apart from its materials."""
        return ()


ShapeType = TypeVar("ShapeType", bound=type[Shape])
_REGISTERED: dict[str, type[Shape]] = {}


def register(name: str) -> Callable[[ShapeType], ShapeType]:
    """Make ``shape: name`` mean the decorated model."""

    def add(model: ShapeType) -> ShapeType:
        _REGISTERED[name] = model
        return model

    return add


@cache
def shape_models() -> Mapping[str, type[Shape]]:
    for module in pkgutil.iter_modules(shapes.__path__):
        import_module(f"{shapes.__name__}.{module.name}")
    return _REGISTERED


def digest(*parts: object) -> str:
    """A key from arrays, and from values whose ``repr`` says all about them."""
    total = hashlib.sha256()
    for part in parts:
        data = part.tobytes() if hasattr(part, "tobytes") else repr(part).encode()
        total.update(len(data).to_bytes(8) + data)
    return total.hexdigest()[:32]
