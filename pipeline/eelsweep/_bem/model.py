"""A scene as the boundary elements see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eelsweep._bem.layers.face import Face
from eelsweep._bem.mesh import DIAGONAL, Mesh, reflection
from eelsweep._bem.spaces import Degrees, Spaces
from eelsweep._bem.system import Layout
from eelsweep._units import Floats, Integers


@dataclass(frozen=True, eq=False)
class Model:
    mesh: Mesh
    levels: tuple[Degrees, ...]  # the one that gives the result, then those that it is compared with
    size: float  # the least half-width of any body
    shells: tuple[tuple[int, int, float], ...] = ()  # inner and outer interface, and thickness
    face: Face | None = None  # of a substrate
    spared: Integers | None = None  # see ``Spaces``

    @cached_property
    def spaces(self) -> Spaces:
        return Spaces(self.mesh, self.levels[0].electric, self.spared)

    @cached_property
    def layouts(self) -> list[list[Layout]]:
        """By parity and level."""
        return [[Layout(self.spaces, parity, level) for level in self.levels] for parity in self.mesh.images]

    @property
    def media(self) -> range:
        return range(self.mesh.media.max() + 1)

    def fold(self, positions: Floats) -> tuple[Floats, Integers]:
        """Beams (n, 2) about the mesh's centre and mirrored to its side, and the image that each lay in.

        The diagonal comes first.
        """
        offsets = np.round(positions - self.mesh.centre[:2], 9)
        swapped = self.mesh.diagonal & (np.abs(offsets[:, 1]) > np.abs(offsets[:, 0]))
        offsets[swapped] = offsets[swapped, ::-1]
        images = (offsets < 0) @ np.array([1, 2]) & self.mesh.planes
        flips = np.array([reflection(image)[:2] for image in range(4)])[images]
        return offsets * flips, images | DIAGONAL * swapped
