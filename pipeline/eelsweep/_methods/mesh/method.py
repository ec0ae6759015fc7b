"""All particles' surfaces are solved at once, so the beam may pass anywhere."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._bem.bodies import PlacedBody, PlacedLayers
from eelsweep._bem.cost import Costs
from eelsweep._bem.resolution import MOST_ELEMENTS, Discretised, discretised
from eelsweep._bem.stored import is_stored
from eelsweep._jobs import Job
from eelsweep._methods.base import Counts, Method
from eelsweep._methods.mesh import checks
from eelsweep._methods.mesh.setup import MESH, SetupJob
from eelsweep._methods.mesh.spectra import spectra
from eelsweep._physics.outputs import Quantity
from eelsweep._physics.problem import Beams, Cost, Spectra
from eelsweep._physics.substrate.stack import stack_of
from eelsweep._scenes import Scene
from eelsweep._sweep.shapes.base import digest
from eelsweep._units import Complexes, Floats, Integers

_LEAST_ELEMENTS = 24  # of any interface
_BEYOND_REACH = Cost(1e9, 1e15)


class MeshMethod(Method):
    title = "the mesh method"
    offers = frozenset({Quantity.FAR_FIELD, Quantity.BULK_LOSS, Quantity.BACKGROUND, Quantity.PLANE_WAVE})
    smaller = "raise tolerance"

    @classmethod
    def takes(cls, scene: Scene) -> bool:
        return scene.method == "mesh" and bool(scene.shapes)

    @classmethod
    def may_have_jobs(cls, scene: Scene) -> bool:
        return cls.takes(scene)

    def check(self, checked: set[Hashable]) -> Iterator[str]:
        checks.check_structure(self.scene)
        if not self.scene.obstacle and checks.is_among_first(checked):
            yield from checks.check_mesh(self.scene, self.discretised)

    def mask(self, positions: Floats) -> NDArray[np.uint8]:
        return np.full(len(positions), self.scene.obstacle, np.uint8)

    def why_masked(self) -> str:
        raise AssertionError("the mesh masks no beam")

    def jobs(self) -> tuple[Job, ...]:
        if not (found := self.discretised):
            return ()
        cost = self._costs.setup(self._distinct_beams, is_stored(found.model))
        scene = self.scene
        job = SetupJob(
            found,
            self._wavenumbers,
            scene.positions(),
            scene.accuracy.tolerance,
            scene.outputs.resolves_light,
        )
        return (Job(self._key, cost.seconds, cost.memory, job, MESH),)

    def cost(self, counts: Counts, memory: float) -> Cost:
        if not self.discretised:
            return Cost(0, 0) if self.scene.obstacle else _BEYOND_REACH
        beams = min(counts.positions, self._distinct_beams)
        return self._costs.solve(counts.energies, counts.speeds, beams, self.scene.outputs.resolves_light)

    def solve(self, energies: Integers, beams: Beams, results: Mapping[str, Any], memory: float) -> Spectra:
        if not self.discretised:
            raise checks.too_large(self.scene)
        return spectra(self.scene, results[self._key], self.discretised, energies, beams)

    @cached_property
    def _bodies(self) -> tuple[PlacedBody, ...]:
        scene = self.scene
        cell = [shape.placed(scene.band) for shape in scene.shapes]
        return tuple(
            PlacedBody(body.key, body.turn, (x, y, z), body.interfaces)
            for site in scene.structure.centres().reshape(-1, len(cell), 3).tolist()
            for body, (x, y, z) in zip(cell, site, strict=True)
        )

    @cached_property
    def discretised(self) -> Discretised | None:
        """None for a scene with an obstacle, or with too many elements."""
        scene = self.scene
        if scene.obstacle or scene.structure.particle_count * _LEAST_ELEMENTS > MOST_ELEMENTS:
            return None
        k, tolerance = scene.band.wavenumbers, scene.accuracy.tolerance
        return discretised(self._bodies, k, self._largest_q, tolerance, layers=self._layers)

    @cached_property
    def _layers(self) -> PlacedLayers | None:
        """None without a substrate, or where it has no thickness."""
        scene = self.scene
        if not scene.substrate or scene.structure.face is None:
            return None
        layers = scene.substrate.at(scene.band.energies)
        stack = stack_of(layers.permittivity, layers.thicknesses, scene.band, scene.structure.face)
        key = digest(stack.permittivity, stack.thicknesses, stack.face)
        return PlacedLayers(key, stack) if len(stack.thicknesses) else None

    @property
    def _largest_q(self) -> float:
        band = self.scene.band
        return float(band.wavenumbers.max() / band.index / self.scene.betas.min())

    @cached_property
    def _wavenumbers(self) -> Complexes:
        assert self.discretised
        return self.discretised.wavenumbers(self.scene.band.wavenumbers)

    @cached_property
    def _key(self) -> str:
        scene = self.scene
        bodies = [(body.key, body.turn, body.position) for body in self._bodies]
        return digest(
            "mesh",
            bodies,
            scene.band.wavenumbers,
            self._largest_q,
            scene.accuracy.tolerance,
            scene.positions(),
            self._layers and self._layers.key,
            scene.outputs.resolves_light,
        )

    @cached_property
    def _costs(self) -> Costs:
        assert self.discretised
        return Costs(self.discretised.model, self._wavenumbers)

    @cached_property
    def _distinct_beams(self) -> int:
        assert self.discretised
        return len(np.unique(self.discretised.model.fold(self.scene.positions())[0] @ [1, 1j]))
