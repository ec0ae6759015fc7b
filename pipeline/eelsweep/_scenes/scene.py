"""One structure in one host, with all the beams that a sweep sends past it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from eelsweep._flags import Reason
from eelsweep._physics.outputs import Outputs
from eelsweep._physics.problem import Accuracy, Band, Spectra, Structure
from eelsweep._scenes import geometry
from eelsweep._scenes.substrate import body_ends, face_of, first_past_face
from eelsweep._sweep.keys import KeyPath, dotted, show_value
from eelsweep._sweep.shapes.base import Shape
from eelsweep._sweep.spec import Spec
from eelsweep._sweep.substrate import Substrate
from eelsweep._units import Floats, Integers


def structure_of(spec: Spec) -> Structure:
    chain, array = spec.chain, spec.array
    structure = Structure(
        tuple(shape.body() for shape in spec.shapes),
        chain.length if chain else 1,
        chain.pitch if chain else 0.0,
        array.sites if array else (1, 1),
        array.pitch if array else 0.0,
    )
    if spec.substrate:
        return replace(structure, face=face_of(spec.substrate, structure, spec.shapes))
    return structure


@dataclass(frozen=True, eq=False)
class Scene:
    shapes: tuple[Shape, ...]  # one per body of the structure
    structure: Structure
    substrate: Substrate | None  # from the structure's face on
    band: Band  # all the sweep's energies
    betas: Floats
    x: Floats  # where the beams pass [nm], with an axis for each of the sweep's position dimensions
    y: Floats  # of the same shape; both may be broadcast views
    collection_mrad: float
    method: str  # "tmatrix" or "mesh"
    accuracy: Accuracy
    outputs: Outputs
    # For messages:
    paths: tuple[KeyPath, ...]  # of the shapes
    beam_key: str  # that places the beam
    swept: Mapping[str, Any]  # the swept values that move or resize a particle
    upright: "Scene | None" = None  # before its tilt, which lists each particle of a chain or an array

    @property
    def listed_cells(self) -> int:
        """Of a tilted chain. A method gives their total, where the result holds the value for each."""
        return self.upright.structure.grid[0] if self.upright else 1

    @property
    def position_count(self) -> int:
        return self.x.size

    def positions(self, *part: slice | Integers) -> Floats:
        """All, or a part along the position dimensions: shape (n, 2) [nm], the last dimension fastest."""
        return np.column_stack([self.x[part].ravel(), self.y[part].ravel()])

    def sample_positions(self, most: int) -> Floats:
        """Evenly thinned to about ``most`` along each dimension and its square in all. The ends stay."""
        each = most ** (2 / max(2, sum(size > 1 for size in self.x.shape)))
        kept = (np.r_[0 : size - 1 : math.ceil(size / each), size - 1] for size in self.x.shape)
        return self.positions(*np.ix_(*kept))

    def position_strips(self, most: int) -> Iterator[Floats]:
        """All positions, ``most`` at a time, so that a map of millions is never held whole."""
        for start in range(0, self.position_count, most):
            yield np.column_stack([self.x.flat[start : start + most], self.y.flat[start : start + most]])

    @cached_property
    def contact(self) -> tuple[geometry.Contact, tuple[int, int]]:
        return (
            self.upright.contact if self.upright else geometry.contact(self.structure, self.shapes, self.band)
        )

    @cached_property
    def buried(self) -> int | None:
        """The first body that reaches into the substrate, or lies behind it."""
        if not self.substrate:
            return None
        return first_past_face(self.structure, body_ends(self.structure, self.shapes))

    @cached_property
    def obstacle(self) -> Reason:
        """Why no beam at all can be computed, if that is so."""
        if any(shape.flaw() for shape in self.shapes):
            return Reason.IMPOSSIBLE_SHAPE
        if self.buried is not None:
            return Reason.BODY_CUTS_SUBSTRATE
        if self.contact[0] is geometry.Contact.NESTED and self.method != "mesh":
            return Reason.PARTICLES_NESTED
        return Reason.PARTICLES_COLLIDE if self.contact[0] is geometry.Contact.COLLISION else Reason.NONE

    @cached_property
    def _misfit(self) -> Floats | None:
        if self.upright:
            return self.upright._misfit
        found = [
            shape.misfit(self.band, geometry.nearest_gap(self.structure, self.shapes, self.band, index))
            for index, shape in enumerate(self.shapes)
            if shape.misfit(self.band) is not None
        ]
        return np.array(found).max(axis=0) if found else None

    def with_misfit(self, spectra: Spectra, energies: Integers) -> Spectra:
        """Its ``error`` also counts what the solved surfaces differ from the given ones."""
        if self._misfit is None:
            return spectra
        error = np.hypot(spectra.error, self._misfit[energies, None, None])
        beyond = (spectra.reason == Reason.NONE) & (error > self.accuracy.tolerance)
        reason = np.where(beyond, np.uint8(Reason.MODEL_MISFIT), spectra.reason)
        return replace(spectra, error=error, reason=reason)

    @property
    def place(self) -> str:
        """Where in the sweep this is, to go into a sentence."""
        values = [f"{name} = {show_value(value)}" for name, value in self.swept.items()]
        return f" (for one, at {', '.join(values)})" if values else ""

    @property
    def closest_pair(self) -> str:
        """The particles of ``contact``, by their keys."""
        i, j = self.contact[1]
        return f"{dotted(self.paths[i])} and {'its neighbour' if i == j else dotted(self.paths[j])}"
