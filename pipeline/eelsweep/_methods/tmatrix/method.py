"""Each particle answers through its T-matrix, and the waves between particles are solved for."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eelsweep._flags import Reason
from eelsweep._jobs import Job
from eelsweep._methods.base import Counts, Method
from eelsweep._methods.tmatrix import checks
from eelsweep._methods.tmatrix.lines import check_lines
from eelsweep._physics.cost import Work, crossing_cost, estimate_cost
from eelsweep._physics.coupling.mirrored_beams import distinct_beams
from eelsweep._physics.coupling.symmetry import is_centred
from eelsweep._physics.order.forecast import ringing
from eelsweep._physics.order.neighbours import entry_decay
from eelsweep._physics.outputs import Outputs, Quantity
from eelsweep._physics.problem import Band, Beams, Cost, Spectra, Structure
from eelsweep._physics.scatterers import General, Scatterer
from eelsweep._physics.simulate import simulate
from eelsweep._physics.substrate.cost import bare_cost
from eelsweep._scenes import Scene, geometry
from eelsweep._sweep.shapes.base import Recipe
from eelsweep._sweep.shapes.round import MieRecipe
from eelsweep._units import Floats, Integers

_MOST_POSITIONS = 64  # along each axis, to find the closest beam
_MOST_MIRRORED = 2**17  # positions: a larger map is cut into tiles
_MOST_ENERGIES = 128  # at which the materials are looked at
_FEW_POSITIONS = 40  # more are interpolated inside a sphere


class TMatrixMethod(Method):
    title = "the T-matrix method"
    offers = frozenset(Quantity)
    smaller = "lower lmax or the number of particles"

    @classmethod
    def may_have_jobs(cls, scene: Scene) -> bool:
        return any(shape.has_jobs for shape in scene.shapes)

    def check(self, checked: set[Hashable]) -> Iterator[str]:
        yield from checks.check_scene(self.scene, checked)
        yield from check_lines(self.scene, checked)

    def mask(self, positions: Floats) -> NDArray[np.uint8]:
        if self.obstacle:
            return np.full(len(positions), self.obstacle, np.uint8)
        # A T-matrix tells nothing of the inside of its circumscribing sphere.
        closed = [body for body in self.scene.structure.bodies if body.kind == "general"]
        clear = geometry.clearance(self.scene.structure, positions, closed) > 0
        return np.where(clear, Reason.NONE, Reason.BEAM_HITS_PARTICLE).astype(np.uint8)

    def why_masked(self) -> str:
        return checks.why_masked(self.scene)

    @cached_property
    def recipes(self) -> tuple[Recipe, ...]:
        """One per body; none for a scene with an obstacle."""
        scene = self.scene
        return (
            () if self.obstacle else tuple(each.recipe(scene.band, scene.accuracy) for each in scene.shapes)
        )

    def jobs(self) -> tuple[Job, ...]:
        return tuple(job for recipe in self._distinct_recipes.values() for job in recipe.jobs())

    def scatterers(self, band: Band, results: Mapping[str, Any]) -> list[Scatterer]:
        """One per body, for any part of the scene's band. Equal particles are one object."""
        built = {key: recipe.build(results, band) for key, recipe in self._distinct_recipes.items()}
        turned: dict[object, Scatterer] = {}
        found = []
        for shape, recipe in zip(self.scene.shapes, self.recipes, strict=True):
            scatterer, angles = built[recipe.key], shape.rotation.angles
            if isinstance(scatterer, General):
                scatterer = turned.setdefault((recipe.key, angles), replace(scatterer, rotation=angles))
            found.append(scatterer)
        return found

    def cost(self, counts: Counts, memory: float) -> Cost:
        scene = self.scene
        if not scene.substrate:
            beams, light = (
                self._particles_cost(scene.structure, counts, memory),
                self._light_cost(counts, memory),
            )
            return Cost(beams.seconds + light.seconds, max(beams.memory, light.memory))
        bare = bare_cost(*counts, scene.outputs)
        if not scene.shapes:
            return bare
        particles = self._particles_cost(scene.structure.unrolled(), counts, memory)
        return Cost(bare.seconds + particles.seconds, max(bare.memory, particles.memory))

    def _work(self, structure: Structure, counts: Counts, memory: float) -> Work:
        scene, (clearance, centred, _) = self.scene, self._beams
        wavenumber, accuracy = float(scene.band.wavenumbers.max()), replace(scene.accuracy, memory=memory)
        # A tile of a map lacks the mirror images of its beams.
        distinct = self._distinct_share if counts.positions == scene.position_count else 1
        return Work(
            structure,
            wavenumber,
            *counts,
            clearance,
            accuracy,
            scene.outputs,
            centred,
            distinct,
            self._ringing,
        )

    def _light_cost(self, counts: Counts, memory: float) -> Cost:
        """The two polarisations of a plane wave cost what two distant beams do."""
        scene, structure = self.scene, self.scene.structure
        if not scene.outputs.illumination or structure.periodic:
            return Cost(0, 0)
        work = self._work(structure, Counts(counts.energies, 1, 2), memory)
        far = 100 * max(each.radius for each in structure.bodies)
        return estimate_cost(work._replace(clearance=far, outputs=Outputs(), centred=False, distinct=1))

    def _particles_cost(self, structure: Structure, counts: Counts, memory: float) -> Cost:
        scene, work, crossing = self.scene, self._work(structure, counts, memory), self._beams[2]
        if not crossing:
            return estimate_cost(work)
        outside, inside = (
            work._replace(positions=math.ceil(share * work.positions) or 1)
            for share in (1 - crossing, crossing)
        )
        slowness = work.wavenumber / float(scene.betas.min()) / scene.band.index
        entry = float(entry_decay(structure, self._sample).max()) if scene.substrate else 0
        beside, through = estimate_cost(outside), crossing_cost(inside, slowness, entry)
        return Cost(beside.seconds * (crossing < 1) + through.seconds, max(beside.memory, through.memory))

    def solve(self, energies: Integers, beams: Beams, results: Mapping[str, Any], memory: float) -> Spectra:
        scene = self.scene
        band, accuracy = (
            Band(scene.band.energies[energies], scene.band.host),
            replace(scene.accuracy, memory=memory),
        )
        beams = replace(beams, collection_mrad=scene.collection_mrad, of_map=self._is_map)
        layers = scene.substrate.at(band.energies) if scene.substrate else None
        spectra = simulate(
            scene.structure, self.scatterers(band, results), band, beams, accuracy, scene.outputs, layers
        )
        if accuracy.order:
            too_low = (spectra.reason == Reason.NONE) & (spectra.error > accuracy.tolerance)
            spectra.reason[too_low] = Reason.ORDER_TOO_LOW
        return spectra

    @property
    def obstacle(self) -> Reason:
        if not self.scene.obstacle and checks.cuts_substrate(self.scene) is not None:
            return Reason.SPHERE_CUTS_SUBSTRATE
        return self.scene.obstacle

    @property
    def _is_map(self) -> bool:
        return self.scene.position_count > _FEW_POSITIONS

    @cached_property
    def _distinct_recipes(self) -> dict[str, Recipe]:
        return {recipe.key: recipe for recipe in self.recipes}

    @cached_property
    def _ringing(self) -> tuple[float, ...]:
        """Of the strongest sphere or wire, at energies across the band."""
        scene = self.scene
        if scene.accuracy.order or scene.structure.lone:
            return (0.0,)  # it would change no estimate
        band = Band(scene.band.energies[:: -(-len(scene.band.energies) // _MOST_ENERGIES)], scene.band.host)
        strongest = np.zeros(len(band.energies))
        for recipe in self._distinct_recipes.values():
            if isinstance(recipe, MieRecipe):
                by_layer = ringing(recipe.build({}, band).permittivity / band.host)
                strongest = np.fmax(strongest, by_layer.max(axis=1))
        return tuple(strongest.tolist())

    @cached_property
    def _distinct_share(self) -> float:
        """Of the beams, when those that the outlines' symmetries map onto each other count once."""
        scene = self.scene
        if not self._is_map or scene.structure.lone or scene.position_count > _MOST_MIRRORED:
            return 1.0
        positions = next(scene.position_strips(_MOST_MIRRORED))
        return len(distinct_beams(scene.structure, (), positions)[0]) / len(positions)

    @cached_property
    def _sample(self) -> Floats:
        return self.scene.sample_positions(_MOST_POSITIONS)

    @cached_property
    def _beams(self) -> tuple[float, bool, float]:
        """The least clearance outside [nm], whether all run along the axis, and the share that crosses."""
        structure, positions = self.scene.structure, self._sample
        clearances = geometry.clearance(structure, positions)
        clear = clearances[clearances > 0]
        least = float(clear.min()) if len(clear) else min(body.radius for body in structure.bodies)
        crossing = (clearances <= 0) & (self.mask(positions) == 0)
        return least, is_centred(structure, positions), float(crossing.mean())
